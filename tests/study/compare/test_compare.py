import json

import nec2c
import numpy as np
import pytest
from designs import DIPOLE, LINE, design, problem, three_nulls
from support import EXAMPLES, ROOT, needs

import necopt
from necopt.report.comparison_words import comparison_verdict
from necopt.report.export.folder import design_deck
from necopt.saving.plain import json_text

NULLS_DEG = [-20, 33, 50]


@pytest.fixture(scope="module")
def nulls():
    return necopt.compare(three_nulls(), correct=True)


def nec2c_levels_db(result, theta_deg):
    sizes = nec2c.field(design_deck(result), [(theta, 0) for theta in (0, *theta_deg)])
    return 20 * np.log10(sizes[1:] / sizes[0])


def test_coupling_fills_the_nulls_and_the_correction_restores_them(nulls):
    found = nulls.findings[:3]
    assert [each.fate for each in nulls.findings] == ["lost", "lost", "lost", "survives"]
    np.testing.assert_allclose([each.mom.reached for each in found], [-77, -61, -50], atol=0.5)
    assert all(each.corrected.reached <= -80 for each in found)
    assert (nulls.mom.status, nulls.status) == ("unmet", "met")
    theta_deg = np.linspace(-90, 90, 181)
    sizes = [10 ** (each.pattern(theta_deg, 0) / 20) for each in (nulls.analytic, nulls.corrected)]
    np.testing.assert_allclose(*sizes, atol=1e-4)


@needs("nec2c")
def test_nec2c_confirms_the_filled_and_the_restored_nulls(nulls):
    np.testing.assert_allclose(nec2c_levels_db(nulls.mom, NULLS_DEG), [-77, -61, -50], atol=0.5)
    np.testing.assert_allclose(nec2c_levels_db(nulls.corrected, NULLS_DEG), -80, atol=0.3)


def test_null_shifts_agree_with_a_dense_search(nulls):
    theta_deg = np.linspace(32, 33.6, 3201)
    before, after = (theta_deg[each.pattern(theta_deg, 0).argmin()] for each in (nulls.analytic, nulls.mom))
    assert nulls.null_shifts["mom"]["null at 33"] == pytest.approx(after - before, abs=2e-3)
    assert abs(nulls.null_shifts["corrected"]["null at 33"]) < 2e-3


def test_the_beam_s_true_direction_is_found():
    comparison, theta_deg = necopt.compare(problem(pattern={"phi": 0, "beam": 45})), np.linspace(35, 55, 4001)
    assert comparison.beams_deg["analytic"][0] == pytest.approx(45, abs=1e-3)
    peak_deg = theta_deg[comparison.mom.pattern(theta_deg, 0).argmax()]
    assert abs(peak_deg - 45) > 0.2
    assert comparison.beams_deg["mom"][0] == pytest.approx(peak_deg, abs=0.01)


def test_an_isotropic_design_is_restored_on_dipoles_around_its_failed_element():
    result = necopt.optimize(necopt.load(EXAMPLES / "validate-nulls.toml"))
    comparison = necopt.compare(result, dipole={"length": 0.47, "segments": 5}, correct=True)
    assert comparison.mom.problem.element.axis == "y"
    assert comparison.analytic.metrics == pytest.approx(result.metrics)
    assert (comparison.mom.status, comparison.status) == ("unmet", "met")
    assert np.flatnonzero(comparison.corrected.weights == 0).tolist() == [2]
    assert comparison.corrected.metrics["peak_sidelobe_db"] < result.metrics["peak_sidelobe_db"] + 1.01


@needs("nec2c")
@pytest.mark.parametrize("feed", [{"off": "open", "drive": "current"}, {"off": "short"}, {"off": "removed"}])
def test_the_correction_allows_for_each_state_of_a_failed_port(feed):
    pattern = {"phi": 0, "beam": 0, "nulls": [{"at": 40, "depth_db": -60}]}
    tables = {"vary": {"weights": "complex"}, "solve": {"model": "analytic"}, "pattern": pattern}
    comparison = necopt.compare(
        design(array=LINE | {"count": 10, "failed": [2]}, feed=feed, **tables), correct=True
    )
    assert (comparison.mom.status, comparison.status) == ("unmet", "met")
    assert comparison.corrected.weights[1] == 0
    assert nec2c_levels_db(comparison.corrected, [40])[0] < -59.7


def test_the_correction_holds_over_the_hemisphere_and_a_band():
    # A uniform line of four has its first null at 30 degrees, and nearly so across this band.
    result = problem(
        array={"layout": "planar", "count": [4, 2], "spacing": 0.5},
        ground={"kind": "perfect", "height": 0.25},
        start=None,
        pattern={"band_mhz": [299, 301], "nulls": [{"at": [30, 0], "depth_db": -45}]},
    )
    comparison = necopt.compare(result, correct=True)
    assert (comparison.mom.status, comparison.status) == ("unmet", "met")


def test_moved_elements_stay_where_the_result_has_them():
    result = design(element=None, vary={"position": 0.1}, solve={"generations": 2})
    assert abs(np.diff(result.positions_wl[:, 0]) - 0.5).max() > 0.01
    comparison = necopt.compare(result, dipole={"length": 0.47}, correct=True)
    np.testing.assert_allclose(comparison.corrected.positions_wl, result.positions_wl, atol=1e-12)
    assert "[vary] does not allow" not in " ".join(comparison.warnings)


def test_a_correction_beyond_the_hardware_is_warned_of():
    comparison = necopt.compare(problem(vary={"weights": "phase"}), correct=True)
    assert "[vary] does not allow" in comparison.warnings[-1]


def test_only_mom_judges_the_ports_and_a_hopeless_limit_is_not_blamed_on_coupling():
    comparison = necopt.compare(
        problem(goal={"max_vswr": 1.01, "max_sidelobe_db": -40}, feed={"match": True})
    )
    fates = {each.mom.name: each.fate for each in comparison.findings}
    assert (fates["active VSWR"], fates["peak sidelobe"]) == ("unmet", "never_met")
    assert comparison_verdict(comparison)[0].startswith("Not all requirements are met")


def test_the_verdict_tells_of_sidelobes_that_rise_without_a_limit():
    comparison = necopt.compare(problem(start={"taper": "chebyshev", "sidelobe_db": -45}, pattern={"phi": 0}))
    assert comparison.status == "met"
    assert "rises from -45.0 to" in comparison_verdict(comparison)[1]
    assert "peak sidelobe" in comparison._repr_html_()


@pytest.mark.parametrize(
    ("tables", "arguments", "message"),
    [
        ({"element": None}, {}, "--dipole-length"),
        ({"element": None}, {"dipole": {"length": 0.5, "axis": "x"}}, "element 1.* element 2"),
        ({}, {"dipole": {"lenght": 0.5}}, "no key 'lenght'"),
        ({}, {"weights": [1, 2]}, "6 finite numbers"),
        ({}, {"weights": [np.nan] * 6}, "6 finite numbers"),
        ({"array": LINE | {"failed": [1]}}, {"weights": np.eye(6)[0]}, "only failed elements"),
    ],
)
def test_mistakes_name_their_fix(tables, arguments, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.compare(problem(**tables), **arguments)


def test_weights_found_under_mom_are_not_corrected_again(nulls):
    for result in (nulls.corrected, design(element=DIPOLE, vary={"weights": "complex"})):
        with pytest.raises(necopt.InputError, match="allow for coupling already"):
            necopt.compare(result, correct=True)


def assert_holds(now, sample, place=""):
    if isinstance(sample, dict):
        for key in sample.keys() - {"versions"}:
            assert_holds(now[key], sample[key], f"{place}.{key}")
    elif isinstance(sample, list):
        assert len(now) == len(sample), place
        for pair in zip(now, sample):
            assert_holds(*pair, place)
    else:
        assert now == (pytest.approx(sample, abs=0.02) if isinstance(sample, float) else sample), place


def test_the_first_format_is_kept():
    sample = json.loads((ROOT / "tests" / "samples" / "comparison-1.json").read_text())
    now = necopt.compare(necopt.Problem(**sample["problem"]), correct=True)
    assert sample["format"] == 1
    assert_holds(json.loads(json_text(now.to_dict())), sample)
