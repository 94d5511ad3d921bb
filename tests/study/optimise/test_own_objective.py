"""A user's own objective, against closed forms and enumeration."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import necopt

CASES = Path(__file__).parents[3] / "examples" / "cases"
NULL = {"at": 40, "depth_db": -100}
CLUTTER_DEG = np.linspace(-60, -10, 26)
NOISE = 1e-3
QUICK = {"generations": 0}


def line(count=8, **tables):
    """Its goal has no rule on the peak, so the null is the only limit."""
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.5},
        pattern={"phi": 0, "beam": 0, "nulls": [NULL]},
        vary={"weights": "complex"},
        goal={"maximize": "taper_efficiency"},
        solve=QUICK,
    ).replace(**tables)


def steering(theta_deg, count=8):
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(theta_deg)), np.arange(count)))


def interference(design):
    """Clutter and noise over the signal, for one design or many."""
    clutter = (10 ** (design.pattern(CLUTTER_DEG, 0) / 10)).mean(axis=-1)
    weights = design.weights
    return clutter + NOISE * (abs(weights) ** 2).sum(axis=-1) / abs(weights.sum(axis=-1)) ** 2


def least_interference():
    """Frost's beamformer, with a gain of 1 in the beam and of 0 in the null."""
    rows = steering(CLUTTER_DEG)
    covariance = rows.conj().T @ rows / len(rows) + NOISE * np.eye(8)
    held = steering([0, NULL["at"]])
    return np.linalg.inv(held @ np.linalg.solve(covariance, held.conj().T))[0, 0].real


def value(result):
    return result.details["own_objective"]["value"]


@pytest.mark.parametrize("name", ["recover-two-nulls", "recover-two-nulls-3-failed", "circular-three-nulls"])
def test_the_peak_sidelobe_reaches_the_proved_optimum_from_another_goal(name):
    problem = necopt.load(CASES / f"{name}.toml")
    best = necopt.optimize(problem)
    if spans := problem.pattern.sidelobes:
        angles = problem.pattern.theta, np.concatenate([np.linspace(*span, 150) for span in spans])
    else:
        side = np.linspace(problem.pattern.sidelobes_beyond, 90, 150)
        angles = np.concatenate([-side, side]), 0
    result = necopt.optimize(
        problem.replace(goal={"maximize": "taper_efficiency"}, solve=QUICK),
        objective=lambda design: design.pattern(*angles).max(axis=1),
        vectorized=True,
    )
    assert best.search.proof == "optimal" and result.status == "met"
    assert result.metrics["peak_sidelobe_db"] < best.objective.reached + 1
    assert result.search.proof is None and result.objective.bound is None


@pytest.mark.parametrize(("scale", "vectorized"), [(1e-15, True), (1, False), (1e20, True)])
def test_the_closed_form_is_reached_at_any_scale(scale, vectorized):
    result = necopt.optimize(line(), objective=lambda d: scale * interference(d), vectorized=vectorized)
    assert result.status == "met"
    assert value(result) / scale == pytest.approx(interference(result))
    assert value(result) / scale == pytest.approx(least_interference(), rel=1e-3)
    assert result.search.history[-1][1] == pytest.approx(value(result), rel=1e-6, abs=0)


def test_a_descent_leaves_the_corner_that_a_symmetric_design_lies_on():
    """Three elements null both directions with the weights 1, -2 cos(pi sin 30), 1."""
    result = necopt.optimize(
        line(3, pattern={"nulls": None}), objective=lambda d: 10 ** (d.pattern([-30, 30], 0).max() / 20)
    )
    assert abs(result.weights) == pytest.approx([1, 0, 1], abs=1e-3)


def test_a_function_without_slopes_is_searched_within_the_null():
    result = necopt.optimize(
        line(), objective=lambda d: np.ceil(100 * np.log10(interference(d))), vectorized=True
    )
    assert result.status == "met"
    assert 10 * np.log10(interference(result) / least_interference()) < 1


def test_a_stated_cmaes_is_searched_within_the_null():
    problem = line(solve={"method": "cmaes", "generations": 250})
    result = necopt.optimize(problem, objective=interference, vectorized=True)
    assert (result.status, result.search.method) == ("met", "cmaes")
    assert 10 * np.log10(value(result) / least_interference()) < 1


@pytest.mark.parametrize("method", ["ga", "pso"])
def test_a_weak_search_is_no_worse_than_the_goals_own_design(method):
    problem = line(solve={"method": method, "generations": 2})
    result = necopt.optimize(problem, objective=lambda d: 1e9 * interference(d), vectorized=True)
    assert (result.status, result.search.method) == ("met", method)
    assert interference(result) <= interference(necopt.optimize(line())) * (1 + 1e-9)


@pytest.mark.parametrize(
    "tables",
    [
        {"vary": {"weights": "amplitude"}},
        {"vary": {"weights": "phase"}},
        {"vary": {"weights": "none", "position": 0.2}},
        {"vary": {"phase_bits": 5}},
        {"array": {"count": 12}, "feed": {"subarrays": 2}},
        {"pattern": {"band_mhz": [295, 305]}},
    ],
    ids=str,
)
def test_each_control_gains_on_the_goals_own_design(tables):
    problem = line(**tables)
    result = necopt.optimize(problem, objective=interference, vectorized=True)
    assert result.status == "met"
    assert value(result) < 0.9 * interference(necopt.optimize(problem))


@pytest.mark.parametrize("count", [10, 18])
def test_thinning_finds_what_enumeration_does(count):
    """The smaller array's designs are all tried, and the larger's are walked."""
    problem = line(
        count, vary={"weights": "on_off", "active": [7, 7]}, pattern={"nulls": None}, solve={"generations": 4}
    )
    chosen = np.array(list(itertools.combinations(range(count), 7)))
    fields = steering(CLUTTER_DEG, count)[:, chosen].sum(axis=-1) / 7
    result = necopt.optimize(problem, objective=interference, vectorized=True)
    assert np.count_nonzero(result.weights) == 7 and result.search.proof is None
    assert value(result) < 1.05 * ((abs(fields) ** 2).mean(axis=0).min() + NOISE / 7)


def test_the_main_lobe_may_widen_under_a_limit_on_the_sidelobes():
    problem = line(pattern={"nulls": None}, goal={"max_sidelobe_db": -20, "max_peak_above_beam_db": 0.1})
    result = necopt.optimize(problem, objective=lambda d: -d.pattern([-8, 8], 0).min(axis=1), vectorized=True)
    assert result.status == "met"
    near_deg = np.linspace(0, 22, 89)
    first_null_deg = near_deg[necopt.optimize(problem).pattern(near_deg, 0).argmin()]
    assert result.pattern(first_null_deg, 0) > -15


def test_a_population_is_shown_as_its_designs_are_verified():
    def at_another_frequency(design):
        count = len(design.weights)
        assert design.weights.shape == (count, 8) and design.positions_wl.shape == (count, 8, 3)
        assert abs(design.weights).max(axis=1) == pytest.approx(1)
        levels_db = design.pattern([[-30], [20]], [0, 0, 0], 330)
        assert levels_db.shape == (count, 2, 3)
        field = design.weights @ np.exp(1.1j * np.pi * np.sin(np.radians(20)) * np.arange(8))
        assert 10 ** (levels_db[:, 1, 0] / 20) == pytest.approx(abs(field / design.weights.sum(axis=1)))
        return interference(design)

    problem = line(array={"frequency_mhz": 300})
    assert necopt.optimize(problem, objective=at_another_frequency, vectorized=True).status == "met"


def test_nan_rejects_a_design():
    def tapered_a_little(design):
        return np.where(abs(design.weights).min(axis=1) < 0.5, np.nan, interference(design))

    result = necopt.optimize(line(), objective=tapered_a_little, vectorized=True)
    assert result.status == "met" and abs(result.weights).min() >= 0.5
    assert value(result) < interference(necopt.optimize(line()))
    with pytest.raises(necopt.InputError, match="no finite number"):
        necopt.optimize(line(), objective=lambda design: np.nan)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), necopt.InputError("mine")])
def test_an_exception_reaches_the_caller_unchanged(error):
    calls = itertools.count()

    def failing(design):
        if next(calls) == 100:
            raise error
        return interference(design)

    with pytest.raises(type(error)) as caught:
        necopt.optimize(line(), objective=failing)
    assert caught.value is error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": lambda d: 1.0, "vectorized": True}, r"returned shape \(\).*shape \(1,\)"),
        ({"objective": lambda d: d.weights[:, 0], "vectorized": True}, "complex128"),
        ({"objective": lambda d: None}, "returned NoneType"),
        ({"objective": "gain"}, "Pass a function"),
        ({"vectorized": True}, "no objective"),
    ],
)
def test_a_mistaken_function_is_refused(arguments, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.optimize(line(), **arguments)


@pytest.mark.parametrize("reports", [1, 3])
def test_a_run_stopped_in_either_stage_resumes_to_the_same_design(reports, tmp_path):
    problem = line(solve={"generations": 2})
    file = tmp_path / "checkpoint.npz"
    seen = []
    own = {"objective": interference, "vectorized": True}
    whole = necopt.optimize(problem, **own)
    cut = necopt.optimize(
        problem, checkpoint=file, progress=seen.append, stop=lambda: len(seen) >= reports, **own
    )
    resumed = necopt.optimize(problem, checkpoint=file, resume=True, **own)
    assert cut.search.interrupted and value(cut) == pytest.approx(interference(cut))
    assert resumed.weights == pytest.approx(whole.weights, abs=1e-12)
    assert not resumed.search.interrupted


def test_a_tuned_decks_limits_hold_at_any_scale():
    text = "SY half=0.24\nGW 1 7 0 0 -half 0 0 half 0.001\nGE 0\nEX 0 1 4 0 1 0\nFR 0 1 0 0 300 0\n"
    problem = necopt.Problem(
        array={"layout": "deck", "text": text},
        vary={"symbols": {"half": [0.2, 0.3]}},
        pattern={"theta": 90, "beam": 0},
        goal={"maximize": "gain", "max_vswr": 2},
        solve={"workers": 1, "generations": 1},
    )
    result = necopt.optimize(problem, objective=lambda design: 1e15 * design.tuned["half"])
    assert result.status == "met" and result.vswr[0] == pytest.approx(2, abs=0.02)
    assert value(result) == 1e15 * result.tuned["half"]
    with pytest.raises(necopt.InputError, match="vectorized: is for arrays"):
        necopt.optimize(problem, objective=interference, vectorized=True)
