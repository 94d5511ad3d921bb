"""Sizes as variables of arrays, against scans of the variable and nec2c."""

import csv

import nec2c
import numpy as np
import pytest
from support import needs

import necopt

LINE = {
    "array": {"layout": "linear", "count": 4, "spacing": 0.5},
    "element": {"kind": "dipole", "length": 0.47, "radius": 0.002, "axis": "y", "segments": 5},
    "pattern": {"phi": 0},
    "goal": {"maximize": "gain"},
    "solve": {"workers": 1, "generations": 1, "population": 2},
}
YAGI = """SY gap=0.2, half=0.25, boom=gap+0.1
GW 1 5 0 -0.23 0 0 0.23 0 0.002
GW 2 5 0 -half -gap 0 half -gap 0.002
GE 0
EX 0 1 3 0 1 0
FR 0 1 0 0 300 0
"""


def problem(**tables):
    return necopt.Problem(**{name: LINE.get(name, {}) | tables.get(name, {}) for name in LINE | tables})


@pytest.mark.parametrize("model", ["mom", "analytic"])
def test_the_spacing_of_most_gain_is_that_of_a_scan(model):
    varied = problem(vary={"array": {"spacing": [0.3, 1.2]}}, solve={"model": model})
    with necopt.Evaluator(varied) as evaluator:
        scanned = -evaluator(np.linspace(0, 1, 46)[:, None])
    result = necopt.optimize(varied)
    assert scanned.max() - 1e-3 < result.objective.reached < scanned.max() + 0.02
    assert result.tuned["array.spacing"] == pytest.approx(0.3 + 0.02 * scanned.argmax(), abs=0.02)


@needs("nec2c")
def test_each_length_is_saved_cut_and_confirmed_by_nec2c(tmp_path):
    vary = {"element": {"length": {"each": ["400 mm", "520 mm"]}}, "feed": {"source_ohms": [30, 120]}}
    result = necopt.optimize(
        problem(vary=vary, goal={"maximize": None, "minimize": "vswr"}, pattern={"beam": 15})
    )
    result.save(tmp_path)
    loaded = necopt.load_result(tmp_path)
    lengths, ohms = loaded.tuned["element.length"], loaded.tuned["feed.source_ohms"]
    assert loaded.tuned == result.tuned and loaded.problem.element.length == tuple(lengths)
    with (tmp_path / "cutting-list.csv").open() as file:
        cut_mm = sorted(float(row["length_mm"]) for row in csv.DictReader(file))
    assert cut_mm == pytest.approx(sorted(999.308 * np.array(lengths)), abs=0.01)
    impedances = nec2c.run((tmp_path / "design.nec").read_text())[0].impedances_ohms - ohms
    reflection = abs((impedances - ohms) / (impedances + ohms)).max()
    assert (1 + reflection) / (1 - reflection) == pytest.approx(result.objective.reached, abs=0.005)
    assert result.objective.reached < result.details["sizes"]["start"]["objective"] - 0.1


def test_an_error_of_its_tolerance_costs_at_most_a_tenth_of_a_decibel():
    varied = problem(vary={"array": {"spacing": [0.3, 1.2]}})
    result = necopt.optimize(varied)
    (study,) = result.details["sizes"]["sensitivities"]
    spacings = result.tuned["array.spacing"] + study["tolerance"] * np.array([-1, 1, -2.5, 2.5])
    with necopt.Evaluator(varied) as evaluator:
        losses_db = result.objective.reached + evaluator((spacings[:, None] - 0.3) / 0.9)
    assert losses_db[:2].max() <= 0.1 < losses_db[2:].max()


def test_an_elements_symbols_keep_a_derived_limit_beside_free_weights(tmp_path):
    asked = necopt.Problem(
        **LINE
        | {
            "element": {"kind": "deck", "text": YAGI},
            "vary": {"weights": "amplitude", "symbols": {"gap": [0.05, 0.3], "half": [0.22, 0.28]}},
            "pattern": {"phi": 0, "sidelobes_beyond": 35},
            "goal": {"maximize": "realised_gain", "max_sidelobe_db": -20, "symbols": {"boom": [0, 0.2]}},
        }
    )
    result = necopt.optimize(asked)
    assert result.status == "met" and result.tuned["gap"] == pytest.approx(0.1, abs=1e-4)
    result.save(tmp_path)
    assert f"gap={result.tuned['gap']}" in (tmp_path / "tuned.nec").read_text()


def test_wires_that_the_bounds_would_let_touch_stay_clear():
    """Collinear dipoles gain from length, until their tips meet."""
    result = necopt.optimize(problem(element={"axis": "x"}, vary={"element": {"length": [0.3, 0.9]}}))
    assert 0.45 < result.tuned["element.length"] <= 0.5 - 2 * 0.002


def test_a_vertical_stays_above_the_ground():
    ground = {"kind": "perfect", "height": 0.3}
    goal = {"maximize": None, "minimize": "reactance"}
    vary = {"ground": {"height": [0.05, 0.3]}}
    tables = {"element": {"axis": "z", "length": 0.42}, "pattern": {"beam": 80}, "array": {"count": 1}}
    result = necopt.optimize(problem(ground=ground, vary=vary, goal=goal, **tables))
    assert 0.21 < result.tuned["ground.height"] < 0.22


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"ground": {"height": [0.1, 0.3]}}, r"vary.ground.height: needs a \[ground\]"),
        ({"array": {"radius": [1, 2]}}, "vary.array.radius: does not apply"),
        ({"array": {"spacing": {"x": [0.5, 1]}}}, 'is for layout = "planar"'),
        ({"element": {"length": [0.5, 0.4]}}, "low above 0 and below high"),
        ({"element": {"lenght": [0.4, 0.5]}}, "Did you mean length"),
        ({"symbols": {"a": [0, 1]}}, "names the SY cards of a deck"),
    ],
)
def test_a_size_that_cannot_vary_is_refused_by_name(vary, words):
    with pytest.raises(necopt.InputError, match=words):
        problem(vary=vary)


def test_the_smith_chart_leaves_out_loaded_ports(tmp_path):
    vary = {"array": {"spacing": [0.2, 0.3]}, "loads": [1, 3, 4]}
    necopt.optimize(problem(vary=vary, solve={"generations": 0})).save(tmp_path)
    assert "The impedance of each driven port" in (tmp_path / "report.html").read_text()
