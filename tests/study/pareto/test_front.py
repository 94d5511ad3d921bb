import csv
import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from support import EXAMPLES

import necopt
from necopt.cli.app import main
from necopt.search.evolutionary.nsga2 import undominated

THINNING = necopt.load(EXAMPLES / "hardware" / "front-thinning.toml")
BEAMWIDTH = necopt.load(EXAMPLES / "hardware" / "front-beamwidth.toml")


def figures(result):
    return np.array([list(point["figures"].values()) for point in result.details["front"]["points"]])


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(each) for each in arguments])
    return stopped.value.code


@pytest.fixture(scope="module")
def exhaustive_front():
    """The lowest sidelobe at each count, where that beats all lower counts."""
    u, lowest = np.linspace(0, 1, 4001), {}
    cosines = np.cos(np.pi * np.outer(np.arange(10) + 0.5, u))
    for half in list(product((0, 1), repeat=10))[1:]:
        level, count = abs(half @ cosines) / sum(half), 2 * sum(half)
        if len(rises := np.flatnonzero(np.diff(level) > 0)):
            lowest[count] = min(lowest.get(count, 1), 20 * np.log10(level[rises[0] :].max()))
    return [(db, n) for n, db in lowest.items() if all(db < other for m, other in lowest.items() if m < n)]


@pytest.mark.parametrize(("method", "seed"), [("auto", 0), ("nsga2", 0)])
def test_the_front_of_twenty_elements_is_that_of_exhaustive_search(exhaustive_front, method, seed):
    result = necopt.optimize(THINNING.replace(solve={"method": method}), seed=seed)
    assert figures(result) == pytest.approx(np.array(sorted(exhaustive_front)), abs=0.005)
    assert (result.search.method, result.search.proof == "exhaustive") == (method, method == "auto")
    assert 4 < result.metrics["active_elements"] < 18


def chebyshev_width_deg(count, sidelobe_db):
    ratio = 10 ** (-sidelobe_db / 20)
    at_peak, at_half = (np.cosh(np.arccosh(each) / (count - 1)) for each in (ratio, ratio / 2**0.5))
    return 2 * np.degrees(np.arcsin(2 * np.arccos(at_half / at_peak) / np.pi))


def test_the_convex_sweep_gives_dolphs_curve():
    result = necopt.optimize(BEAMWIDTH.replace(solve={"population": 5}))
    found = figures(result)
    assert result.search.method == "convex" and len(found) == 5 and found[0, 0] < -50 < -15 < found[-1, 0]
    assert found[:, 1] == pytest.approx([chebyshev_width_deg(16, db) for db in found[:, 0]], abs=0.01)


def test_nsga2_comes_near_dolphs_curve():
    found = figures(necopt.optimize(BEAMWIDTH.replace(solve={"method": "nsga2", "population": 40})))
    useful = found[found[:, 0] < -13]
    best = [brentq(lambda db, w=w: chebyshev_width_deg(16, db) - w, -80, -4) for w in useful[:, 1]]
    assert len(useful) > 8
    assert np.median(useful[:, 0] - best) < 1.5


def test_gain_against_sidelobes_on_coupled_dipoles_keeps_the_nulls():
    problem = necopt.load(EXAMPLES / "hardware" / "failures.toml")
    result = necopt.optimize(
        problem.replace(goal={"trade_off": ["peak_sidelobe", "gain"]}, solve={"population": 4})
    )
    found, point = figures(result), result.front[1]
    assert len(found) == 4 and (np.diff(found, axis=0) > 0).all()
    assert point.pattern([-30, 45], 0).max() <= -60
    assert point.gain_dbi(0, 0) == pytest.approx(found[1, 1])
    alone = necopt.optimize(problem.replace(goal={"min_gain_dbi": found[1, 1] - 0.005}))
    assert alone.objective.reached == pytest.approx(found[1, 0], abs=0.1)
    assert necopt.failures(point, [[1]]).status == "met"


@pytest.mark.parametrize(
    "tables",
    [
        {"goal": {"trade_off": ["active", "beamwidth", "gain"], "max_sidelobe_db": -11}},
        {"array": {"layout": "planar", "count": [4, 4]}, "pattern": {"phi": None, "beam": [0, 0]}},
        {
            "vary": {"weights": "phase", "phase_bits": 3, "position": 0.1},
            "goal": {"trade_off": ["beamwidth", "peak_sidelobe"]},
            "tolerance": {"phase_deg": 3, "robust": True, "trials": 10},
            "solve": {"generations": 4, "population": 8},
        },
    ],
)
def test_every_point_is_met_undominated_and_as_stored(tables):
    result = necopt.optimize(THINNING.replace(**tables))
    front, found = result.details["front"], figures(result)
    costs = found * [-1 if each["key"] == "gain_dbi" else 1 for each in front["figures"]]
    assert len(found) > 1
    assert all((costs <= row).all(axis=1).sum() == 1 for row in costs)
    assert all(point["status"] == "met" for point in front["points"])
    assert np.array_equal(result.front[front["point"] - 1].weights, result.weights)
    last = result.front[-1]
    assert last.metrics == pytest.approx(front["points"][-1]["metrics"], abs=1e-6)
    assert ("tolerance" in last.details) == ("tolerance" in tables)


def test_limits_that_cannot_be_met_give_the_nearest_design():
    result = necopt.optimize(THINNING.replace(goal={"max_sidelobe_db": -20}))
    assert result.status == "unmet"
    assert figures(result) == pytest.approx(np.array([[-15.53, 18]]), abs=0.01)


def test_a_resumed_run_ends_with_the_same_front(tmp_path):
    problem, seen = THINNING.replace(solve={"method": "nsga2", "generations": 6, "population": 8}), []
    path = tmp_path / "state.npz"
    cut = necopt.optimize(problem, progress=seen.append, stop=lambda: len(seen) > 2, checkpoint=path)
    assert cut.search.interrupted and len(cut.front)
    resumed = necopt.optimize(problem, checkpoint=path, resume=True)
    assert resumed.details["front"] == necopt.optimize(problem).details["front"]


@pytest.mark.parametrize(
    ("tables", "text"),
    [
        ({"solve": {"method": "convex"}}, "solve.method"),
        ({"solve": {"options": {"crossover": 2}}}, "solve.options.crossover"),
        ({"vary": None, "goal": {"trade_off": ["peak_sidelobe", "gain"]}}, "nothing may change"),
    ],
)
def test_mistakes_are_named(tables, text):
    with pytest.raises(necopt.InputError, match=text):
        necopt.optimize(THINNING.replace(**tables))


def test_any_point_is_exported_as_a_full_result(tmp_path, capsys):
    assert run("optimize", EXAMPLES / "hardware" / "front-thinning.toml", "--out", tmp_path) == 0
    assert "The front has 9 verified points" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert "Points of the front" in (tmp_path / "report.html").read_text()
    assert run("export", tmp_path, "--point", 2) == 0
    point = necopt.load_result(tmp_path / "point-2")
    assert np.count_nonzero(point.weights) == int(rows[1]["active_elements"]) == 16
    assert point.metrics["peak_sidelobe_db"] == pytest.approx(float(rows[1]["peak_sidelobe_db"]))
    assert [run("export", tmp_path, "--point", number) for number in (2, 0, 10)] == [2, 2, 2]

    data = json.loads((tmp_path / "result.json").read_text())
    data["details"]["front"]["points"][0]["weights"].pop()
    (tmp_path / "result.json").write_text(json.dumps(data))
    assert run("export", tmp_path, "--point", 1) == 2
    assert "point 1 is damaged" in capsys.readouterr().err


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1, max_size=30))
def test_undominated_rows_are_those_of_the_definition(rows):
    expected = {a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows)}
    assert [rows[k] for k in undominated(np.array(rows))] == sorted(expected)


@pytest.mark.parametrize("seed", range(2))
def test_a_lone_cosine_element_does_not_take_over_a_front(seed):
    """Its field falls to exactly 0 and stays there, so it has no sidelobes to be judged by."""
    problem = necopt.Problem(
        array={"layout": "cylinder", "count": [6, 2], "radius": 0.48, "spacing": 0.55},
        element={"kind": "cosine"},
        vary={"weights": "on_off"},
        pattern={"region": "sphere", "beam": [90, 0]},
        goal={"trade_off": ["peak_sidelobe", "active"]},
        solve={"generations": 15, "population": 30, "seed": seed},
    )
    points = necopt.optimize(problem).details["front"]["points"]
    assert all(each["metrics"]["active_elements"] > 1 for each in points)
    assert all(-40 < each["metrics"]["peak_sidelobe_db"] < 0 for each in points)
