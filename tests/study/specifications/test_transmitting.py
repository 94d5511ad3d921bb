"""EIRP, masks and contours, against closed forms and nec2c."""

import csv

import by_nec2c
import numpy as np
import pytest
from designs import DIPOLE, LINE
from support import ROOT, needs

import necopt
from necopt.errors import InputError
from necopt.report.curves import curves_of
from necopt.report.export.folder import weights_csv

POWER = {"max_power_w": 2}
CSC2 = {"from": 15, "to": 45, "shape": "csc2", "ripple_db": 2}


def transmitter(pattern, **tables):
    usual = {"array": LINE, "feed": POWER, "vary": {"weights": "complex"}, "goal": {"maximize": "eirp"}}
    return necopt.Problem(**usual | {"pattern": {"phi": 0} | pattern} | tables)


def test_the_most_eirp_is_that_of_a_uniform_array():
    result = necopt.optimize(transmitter({"beam": 20}))
    assert result.objective.reached == pytest.approx(10 * np.log10(6**2 * 2), abs=1e-3)
    assert result.search.proof == "optimal"


def test_a_split_source_is_one_amplifier():
    array = {"layout": "deck", "file": ROOT / "tests" / "faults" / "decks" / "problems" / "split-source.nec"}
    metrics = necopt.optimize(transmitter({"beam": 20}, array=array, vary={})).metrics
    assert metrics["eirp_dbw"] == pytest.approx(metrics["realised_gain_dbi"] + 10 * np.log10(2))


@needs("nec2c")
def test_a_mask_in_watts_follows_the_scan():
    mask = {"off_axis": [25, 90], "max_dbw": [[25, 6], [50, 0], [50, 4], [90, 4]], "join": "log"}
    result = necopt.optimize(transmitter({"scan": [15], "masks": [mask]}, element=DIPOLE | {"radius": 0.001}))
    theta = np.linspace(-90, 90, 181)
    incident_w = abs(result.weights).max() ** 2 / 400
    excesses = []
    for beam in (0, 15):
        fields, _ = by_nec2c.solve(result, 5, [(each, 0) for each in theta], beam=(beam, 0))
        eirp_dbw = 10 * np.log10(fields**2 / 59.96 * 2 / incident_w)
        away = abs(theta - beam)
        allowed = np.where(away <= 50, 6 - 6 * np.log2(np.maximum(away, 1) / 25), 4)
        excesses.append((eirp_dbw - allowed)[(away >= 25) & (away <= 90)].max())
        assert eirp_dbw[theta == beam] > result.objective.reached - 0.03
    [row] = result.requirements
    assert row.met
    assert max(excesses) == pytest.approx(row.reached, abs=0.05)
    assert result.search.proof is None

    ports = list(csv.DictReader(weights_csv(result).splitlines()))
    forward, reflected = (
        np.array([float(each[key]) for each in ports]) for key in ("forward_w", "reflected_w")
    )
    assert forward.max() == pytest.approx(2)
    np.testing.assert_allclose(reflected / forward, ((result.vswr - 1) / (result.vswr + 1)) ** 2, rtol=1e-4)


def test_a_mask_of_gain_from_a_file_is_judged_and_drawn_all_round_the_beam(tmp_path):
    path = tmp_path / "envelope.csv"
    path.write_text("off axis (deg),gain (dBi)\n30,5\n180,-10\n")
    pattern = {"phi": None, "beam": [20, 30], "masks": [{"off_axis": [40, 120], "max_dbi": path}]}
    problem = transmitter(pattern, array={"layout": "planar", "count": [3, 3], "spacing": 0.5}, vary={})
    assert problem.pattern.masks[0].max_dbi == ((30, 5), (180, -10))
    result = necopt.optimize(problem)

    theta, phi = np.meshgrid(np.arange(0, 90.1, 0.5), np.arange(0, 360, 0.5))
    cosines = np.tensordot(by_nec2c.unit_vector(20, 30), by_nec2c.unit_vector(theta, phi), 1)
    away = np.degrees(np.arccos(cosines.clip(-1, 1)))
    excess = (result.gain_dbi(theta, phi) - (5 - (away - 30) / 10))[(away >= 40) & (away <= 120)]
    assert result.requirements[0].reached == pytest.approx(excess.max(), abs=0.03)

    curves = curves_of(result)
    [drawn_db] = curves.limits(curves.cuts[0], np.array([70.0])).upper
    assert drawn_db == pytest.approx(3 - result.gain_dbi(20, 30), abs=1e-6)

    with pytest.raises(InputError, match=r"masks\[1\]\.max_dbw: .*envelope\.csv: has its levels in dbi"):
        transmitter({"masks": [{"off_axis": [40, 120], "max_dbw": path}]})


def test_a_contour_is_one_row_at_a_free_level():
    pattern = {"shaped": [CSC2], "sidelobes": [[-90, -5], [65, 90]]}
    result = necopt.optimize(transmitter(pattern, array=LINE | {"count": 8}, goal={}))
    theta = np.linspace(15, 45, 601)
    ripple_db = np.ptp(result.pattern(theta, 0) + 20 * np.log10(np.sin(np.radians(theta))))
    [row] = result.requirements
    assert (row.id, row.met) == ("contour", True)
    assert row.reached == pytest.approx(ripple_db, abs=1e-3)
    assert result.objective.reached < -31


def test_a_contour_far_under_the_peak_is_pointed_out():
    table = {"from": 25, "to": 35, "levels_db": [[0, 0], [50, 10]]}
    result = necopt.optimize(transmitter({"shaped": [table]}, vary={}))
    theta = np.linspace(25, 35, 601)
    assert result.requirements[0].reached == pytest.approx(
        np.ptp(result.pattern(theta, 0) - theta / 5), abs=1e-3
    )
    assert any("The contour stays 12.4 dB under the peak" in each for each in result.warnings)


def test_the_cross_polar_level_near_the_beam_alone():
    element = {"kind": "short_dipole", "axis": "y"}
    pattern = {"phi": 45, "polarisation": "y"}
    problem = transmitter(pattern, element=element, vary={}, goal={"cross_polar_within": 5})
    result = necopt.optimize(problem)
    cosine = np.cos(np.radians(5))
    expected_db = result.pattern(5, 45) + 20 * np.log10((1 - cosine) / (1 + cosine))
    assert result.metrics["cross_polar_db"] == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({}, r'"eirp" needs the power of the sources\. Add feed\.max_power_w'),
        ({"masks": [{"off_axis": [9, 90], "max_dbw": 0}]}, r"max_dbw: .* Add feed\.max_power_w"),
        ({"masks": [{"off_axis": [9, 90], "from": 3, "max_db": -9}]}, "needs either `off_axis`, or both"),
        ({"masks": [{"off_axis": [9, 90], "max_db": [[9, -9], [50, -20]]}]}, "Add points"),
        ({"masks": [{"off_axis": [0, 90], "max_db": [0, -20], "join": "log"}]}, "needs angles above 0"),
        ({"shaped": [CSC2], "masks": [{"off_axis": [9, 90], "max_db": -9}]}, "needs one beam direction"),
        ({"shaped": [CSC2 | {"from": -5}]}, "where the cosecant is infinite"),
    ],
)
def test_a_key_that_cannot_apply_names_the_fix(pattern, message):
    with pytest.raises(InputError, match=message):
        transmitter(pattern, feed={})
