import numpy as np
import pytest
from designs import LINE, design, problem
from support import MODELS

import necopt
from necopt import plots
from necopt.report import style
from necopt.report.pages.result import port_sections, result_page


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


@pytest.fixture(scope="module")
def result():
    pattern = {
        "phi": 0,
        "beam": 0,
        "sidelobes_beyond": 25,
        "nulls": [{"at": 40, "depth_db": -50}],
        "masks": [{"from": -80, "to": -60, "max_db": [-24, -18]}],
    }
    solve = {"method": "ga", "generations": 8, "population": 12}
    return design(array=LINE | {"failed": [2]}, vary={"weights": "complex"}, pattern=pattern, solve=solve)


@pytest.mark.parametrize("name", plots.__all__)
def test_each_plot_draws_on_the_axes_given_and_labels_them(result, name):
    shown = necopt.compare(problem()) if name in ("plot_comparison", "plot_difference") else result
    of_a_run = name in ("plot_azimuth", "plot_elevation")
    if of_a_run or name.startswith("plot_sweep"):
        simulation = necopt.simulate(MODELS / "yagi.nec")
        shown = simulation.runs[0] if of_a_run else simulation
    axes = style.new_axes("polar" if of_a_run else {"plot_polar": "polar", "plot_3d": "3d"}.get(name))
    assert getattr(plots, name)(shown, axes) is axes
    assert axes.has_data()
    assert axes.get_xlabel() or "dB" in axes.get_title() + axes.figure.axes[-1].get_ylabel()


def test_the_pattern_shows_its_curves_mask_and_null(result):
    drawn = lines(plots.plot_pattern(result))
    assert {"start", "failed", "optimised"} < set(drawn)
    theta_deg, levels_db = drawn["optimised"].T
    np.testing.assert_allclose(levels_db, np.maximum(result.pattern(theta_deg, 0), -80), atol=1e-6)
    np.testing.assert_allclose(drawn["null wanted"], [[40, -50]])
    limit = drawn["limit"][~np.isnan(drawn["limit"][:, 1])]
    np.testing.assert_allclose(limit[[0, -1]], [[-80, -24], [-60, -18]])


def test_the_map_has_u_across_and_v_up():
    array = {"layout": "planar", "count": [8, 8], "spacing": 0.5}
    levels_db = (
        plots.plot_uv(design(array=array, element=None, pattern={"beam": [30, 90]})).images[0].get_array()
    )
    row, column = np.unravel_index(levels_db.argmax(), levels_db.shape)
    np.testing.assert_allclose(np.linspace(-1, 1, len(levels_db))[[column, row]], [0, 0.5], atol=0.01)


def test_the_layout_numbers_its_elements_and_marks_the_failed(result):
    axes = plots.plot_layout(result)
    assert [text.get_text() for text in axes.texts] == list("123456")
    assert lines(axes)["failed (1)"].tolist() == [[-0.75, 0]]


def test_a_port_that_absorbs_power_is_flagged():
    start = {"amplitudes": [1, 0.02], "phases_deg": [0, 0]}
    result = design(array=LINE | {"count": 2, "spacing": 0.15}, start=start, pattern={"phi": 0})
    assert result.impedances_ohms[1].real < 0
    for plot in (plots.plot_impedance, plots.plot_vswr):
        assert lines(plot(result))["absorbs power"][:, 0].tolist() == [2]
    assert next(port_sections(result)).tables[0].rows[1][-1] == "absorbs power"


def test_a_plot_that_does_not_apply_says_why(result):
    ideal = design(element=None)
    for plot in (plots.plot_impedance, plots.plot_vswr, plots.plot_coupling):
        with pytest.raises(necopt.InputError, match="no ports"):
            plot(ideal)
    with pytest.raises(necopt.InputError, match='projection="polar"'):
        plots.plot_polar(result, style.new_axes())
    with pytest.raises(necopt.InputError, match="no cut 1"):
        plots.plot_pattern(result, cut=1)


def test_a_large_planar_array_has_a_small_report_without_the_interactive_cut():
    array = {"layout": "planar", "count": [18, 18], "spacing": 0.5, "failed": [7]}
    page = result_page(design(array=array, element=None, pattern={"beam": [20, 30]}))
    assert 'class="explorer"' not in page
    assert "From above" in page
    assert len(page) < 1_500_000
