"""The highest sidelobe off a cut, against closed forms."""

import numpy as np
import pytest

import necopt
from necopt.report.summary import verdict

SHORT = {"kind": "short_dipole", "axis": "y"}


def judged(layout, count, spacing=0.5, **tables):
    array = {"layout": layout, "count": count, "spacing": spacing}
    return necopt.optimize(necopt.Problem(array=array, **tables))


def first_sidelobe_db(count):
    """Of a uniform line."""
    phase = np.linspace(2 * np.pi / count, np.pi, 20_001)
    return 20 * np.log10(abs(np.sin(count * phase / 2) / np.sin(phase / 2)).max() / count)


def test_a_diagonal_cut_hides_the_principal_planes():
    result = judged("planar", [8, 6], pattern={"phi": 45})
    metrics = result.metrics
    assert metrics["peak_sidelobe_db"] < -25
    assert metrics["sidelobe_anywhere_db"] == pytest.approx(first_sidelobe_db(6), abs=0.01)
    assert metrics["sidelobe_anywhere_phi_deg"] % 180 == pytest.approx(90, abs=0.1)
    there = result.pattern(metrics["sidelobe_anywhere_theta_deg"], metrics["sidelobe_anywhere_phi_deg"])
    assert there == pytest.approx(metrics["sidelobe_anywhere_db"], abs=1e-6)
    assert "Elsewhere a lobe reaches -12.4 dB" in verdict(result)[-1]


@pytest.mark.parametrize(("layout", "count"), [("linear", 12), ("linear", 300), ("planar", [40, 2])])
def test_a_steered_cone_or_fan_is_no_sidelobe(layout, count):
    result = judged(layout, count, element=SHORT, pattern={"phi": 0, "beam": 35})
    along = count if layout == "linear" else count[0]
    assert result.metrics["sidelobe_anywhere_db"] == pytest.approx(first_sidelobe_db(along), abs=0.02)
    assert verdict(result) == ["All requirements are met."]


def test_a_line_has_a_grating_cone_that_an_oblique_cut_misses():
    metrics = judged("linear", 10, 1.2, pattern={"phi": 60}).metrics
    assert metrics["peak_sidelobe_db"] < -12
    assert metrics["sidelobe_anywhere_db"] == pytest.approx(0, abs=0.02)


def test_a_ring_has_the_first_sidelobe_of_its_bessel_function():
    ring = {"layout": "circular", "count": 32, "radius": 1.5}
    metrics = necopt.optimize(necopt.Problem(array=ring, pattern={"theta": 90})).metrics
    assert metrics["sidelobe_anywhere_db"] == pytest.approx(20 * np.log10(0.40276), abs=0.02)


def test_both_lobes_of_a_difference_beam_are_main_lobes():
    metrics = judged("planar", [8, 6], pattern={"phi": 0, "difference": True}).metrics
    assert metrics["sidelobe_anywhere_db"] < -8


def test_the_worst_scan_counts():
    pattern = {"phi": 45, "scan": [50]}
    metrics = judged("planar", [6, 6], 0.9, pattern=pattern).metrics
    assert metrics["sidelobe_anywhere_db"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("layout", "count", "pattern"), [("linear", 8, {"phi": 0}), ("planar", [4, 4], {})])
def test_there_is_no_figure_where_all_is_judged(layout, count, pattern):
    assert "sidelobe_anywhere_db" not in judged(layout, count, pattern=pattern).metrics
