"""Elements with several ports, and sequential rotation."""

import csv
import json

import numpy as np
import pytest
from crossed import CROSS, crosses, hands
from support import needs

import necopt
from necopt import plots
from necopt.fields.probes import OperatingPoint, Probe
from necopt.problem.assembly.setup import build

FIXED = {"weights": "none"}


@pytest.mark.parametrize("model", ["analytic", "mom", "mom-direct"])
def test_a_turnstile_has_the_axial_ratio_of_the_closed_form(model):
    """In the plane of one arm, of half length h, it is (cos(kh sin t) - cos kh) / ((1 - cos kh) cos t)."""
    coplanar = CROSS.replace("0.006", "0.0003").replace("0.002", "0.0001")
    problem = crosses(
        array={"count": 1},
        element={"text": coplanar},
        vary=FIXED,
        pattern={"beam": 50},
        goal={"maximize": "gain", "max_axial_ratio_db": 10},
        solve={"model": model},
    )
    kh, theta = 2 * np.pi * 0.23, np.radians(50)
    ratio = (np.cos(kh * np.sin(theta)) - np.cos(kh)) / (1 - np.cos(kh)) / np.cos(theta)
    assert necopt.optimize(problem).metrics["axial_ratio_db"] == pytest.approx(
        -20 * np.log10(ratio), abs=0.06
    )


@pytest.mark.parametrize(("hand", "steps"), [("rhcp", [1, -1j, -1, 1j]), ("lhcp", [1, 1j, -1, -1j])])
def test_rotated_linear_elements_start_circular(hand, steps):
    problem = necopt.Problem(
        array={"layout": "planar", "count": [2, 2], "spacing": 0.5},
        element={"kind": "short_dipole", "axis": "x", "rotations_deg": [0, 90, 180, 270]},
        pattern={"polarisation": hand},
        goal={"max_axial_ratio_db": 0.01},
    )
    result = necopt.optimize(problem)
    assert result.weights == pytest.approx(steps)
    assert result.metrics["axial_ratio_db"] < 1e-6


def test_a_rotation_is_about_the_normal():
    facing_x = {"layout": "positions", "positions": [[0, 0, 0]], "normals": [[1, 0, 0]]}
    element = {"kind": "dipole", "length": 0.47, "axis": "y", "rotations_deg": [90]}
    [wire] = build(necopt.Problem(array=facing_x, element=element)).antenna.model().wires
    assert wire.end_m == pytest.approx((0, 0, 0.235), abs=1e-3)


def test_the_start_has_the_ex_values_unless_each_port_is_given():
    def start(**keys):
        return build(crosses(array={"count": 2}, start={"steer": False, **keys})).start_weights

    assert start() == pytest.approx([1, -1j, 1, -1j])
    assert start(amplitudes=[1, 2], phases_deg=[0, 90]) == pytest.approx([1, -1j, 2j, 2])
    assert start(amplitudes=[1, 2, 3, 4], phases_deg=[0] * 4) == pytest.approx([1, 2, 3, 4])


def test_the_analytic_power_of_a_lattice_is_that_of_the_sphere():
    setup = build(crosses(array={"layout": "planar", "count": [9, 9]}))
    weights = np.random.default_rng(0).normal(size=(162, 2)) @ [1, 1j]
    probe = Probe("radiated", OperatingPoint(300.0))
    [summed] = setup.ideal_model.read([probe], weights)
    assert setup.ideal_model.powers([probe], weights[None], None)[probe][0] == pytest.approx(summed)


@needs("nec2c")
def test_the_axial_ratio_holds_over_a_band_and_a_scan_on_rotated_subarrays():
    problem = crosses(
        element={"rotations_deg": [0, 90, 180, 270]},
        ground={"kind": "perfect", "height": 0.25},
        feed={"subarrays": 2, "steer": "element"},
        pattern={"band_mhz": [295, 305], "scan": [20]},
        goal={"max_axial_ratio_db": 1.5},
    )
    result = necopt.optimize(problem)
    gains, ratios = np.array([hands(result, at, mhz, 10) for at in (10, 20) for mhz in (295, 305)]).T
    assert result.status == "met" and ratios.max() < 1.52
    assert result.objective.reached == pytest.approx(gains.min(), abs=0.02)
    within = result.weights[2:4] / result.weights[:2]
    assert within == pytest.approx([-1j * np.exp(-2j * np.pi * 0.6 * np.sin(np.radians(10)))] * 2)


def test_symmetry_keeps_the_hand():
    result = necopt.optimize(crosses(vary={"symmetric": True}, goal={"max_axial_ratio_db": 2}))
    assert result.status == "met"
    assert abs(result.weights.reshape(4, 2)) == pytest.approx(abs(result.weights.reshape(4, 2)[::-1]))


@needs("nec2c")
def test_a_switch_and_a_failure_take_a_whole_element():
    result = necopt.optimize(crosses(array={"failed": [2]}, vary={"weights": "on_off", "active": [1, 2]}))
    on = result.weights.reshape(4, 2) != 0
    assert (on[:, 0] == on[:, 1]).all() and on.sum() == 4 and not on[1].any()
    assert result.metrics["active_elements"] == 2
    assert result.objective.reached == pytest.approx(hands(result, 10)[0], abs=0.02)
    rows = necopt.failures(result).rows
    assert [row.elements for row in rows] == [(n + 1,) for n in np.flatnonzero(on[:, 0])]
    assert [np.count_nonzero(row.damaged.weights) for row in rows] == [2, 2]


@pytest.mark.parametrize(
    "tables",
    [
        {"vary": {"position": 0.05, "loads": [1]}, "feed": {"subarrays": 2}},
        {"vary": {"position": "free"}, "array": {"spacing": 0.8}},
    ],
)
def test_the_ports_of_an_element_move_together(tables):
    evaluator = necopt.Evaluator(crosses(**tables))
    genome = evaluator.repair(np.random.default_rng(1).uniform(evaluator.lower, evaluator.upper))
    result = evaluator.result(genome)
    assert (result.positions_wl[::2] == result.positions_wl[1::2]).all()
    assert abs(result.positions_wl - build(result.problem).antenna.port_positions_wl).max() > 0.01


def test_a_saved_result_has_every_port_and_starts_a_new_run(tmp_path):
    result = necopt.optimize(crosses(array={"count": 2}, tolerance={"position": 0.01, "trials": 10}))
    result.save(tmp_path)
    assert len(json.loads((tmp_path / "result.json").read_text())["elements"]) == 4
    rows = list(csv.DictReader((tmp_path / "weights.csv").read_text().splitlines()))
    assert [(row["port"], row["element"]) for row in rows] == [("1", "1"), ("2", "1"), ("3", "2"), ("4", "2")]
    assert (tmp_path / "array.s4p").exists()
    for source in (tmp_path, tmp_path / "weights.csv"):
        again = build(result.problem.replace(start={"file": str(source)}))
        assert again.start_weights == pytest.approx(result.weights)

    assert len(np.unique(plots.plot_layout(result).lines[0].get_xydata(), axis=0)) == 4
    [curve] = [line for line in plots.plot_pattern(result).lines if line.get_label() == "cross-polar"]
    assert curve.get_ydata().max() == pytest.approx(result.metrics["cross_polar_db"], abs=0.05)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"element": {"rotations_deg": [0, 90]}}, "element.rotations_deg: has 2 entries for 4 elements"),
        ({"start": {"amplitudes": [1] * 5}}, "5 entries for 4 elements with 8 ports"),
        ({"vary": {"loads": [9]}}, "there is no port 9"),
        ({"vary": {"loads": [4]}, "array": {"failed": [2]}}, "port 4 is in array.failed too"),
        (
            {"element": {"kind": "dipole", "text": None, "length": 0.47, "rotations_deg": [0] * 4}},
            "does nothing to a dipole along z",
        ),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(necopt.InputError, match=message):
        crosses(**tables)
