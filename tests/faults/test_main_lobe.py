"""Verdicts where the main lobe's edge is left open, the peak rule, and designs that miss by a hair."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import necopt
from necopt.report.pages.rerun import problem_toml
from necopt.report.summary import verdict
from necopt.saving.plain import json_text
from necopt.study.stored import result_data

PROBLEMS = Path(__file__).parent / "main_lobe"
SINES = np.linspace(-1, 1, 8001)


def fault(name):
    return necopt.load(PROBLEMS / f"{name}.toml")


def line(count=12, weights="complex", failed=None, **tables):
    array = {"layout": "linear", "count": count, "spacing": 0.5, "failed": failed}
    return necopt.Problem(**{"array": array, "pattern": {"phi": 0}, "vary": {"weights": weights}, **tables})


def words(result):
    return " ".join(verdict(result))


def reopened(result, folder):
    (folder / "result.json").write_text(json_text(result_data(result)))
    return necopt.load_result(folder)


def chebyshev(count, sidelobe_db):
    with warnings.catch_warnings(action="ignore"):
        return chebwin(count, -sidelobe_db)


def summed_sidelobe_db(weights):
    """Of a broadside line at half a wavelength, outside its first minima, by direct sum."""
    field = abs(np.exp(1j * np.pi * np.outer(SINES, np.arange(len(weights)))) @ weights)
    middle = len(SINES) // 2
    highest = 0
    for side in (field[middle:] / field[middle], field[middle::-1] / field[middle]):
        minimum = np.argmax((np.diff(side) > 0) & (side[:-1] < 0.9))
        highest = max(highest, side[minimum:].max())
    return 20 * np.log10(highest)


def summed_directivity_dbi(weights):
    return 10 * np.log10(abs(weights.sum()) ** 2 / (abs(weights) ** 2).sum())


def test_a_limit_that_a_taper_meets_is_met():
    result = necopt.optimize(fault("false-infeasible"))
    assert result.status == "met"
    assert summed_sidelobe_db(result.weights) <= -30
    assert summed_directivity_dbi(result.weights) > summed_directivity_dbi(chebyshev(16, -30)) - 0.005


def test_a_limit_that_a_product_of_tapers_meets_is_met_over_the_hemisphere():
    result = necopt.optimize(fault("false-infeasible-planar"))
    assert result.status == "met"
    assert result.metrics["directivity_dbi"] >= 17.70
    assert len(result.search.proof_region[0]["sidelobes_beyond"]) == 72


def test_a_repair_widens_the_beam_to_meet_its_limit():
    [row] = necopt.failures(necopt.optimize(fault("false-infeasible-failures")), [[8]]).rows
    assert row.recovered.status == "met"
    assert summed_sidelobe_db(row.recovered.weights) <= -22


def test_a_main_lobe_that_takes_in_the_first_sidelobe_serves_another_goal():
    result = necopt.optimize(
        line(16, "amplitude", failed=[8], goal={"maximize": "directivity", "max_sidelobe_db": -22})
    )
    assert result.status == "met"
    assert summed_sidelobe_db(result.weights) <= -22


@pytest.mark.parametrize(
    ("name", "level_db"), [("false-optimum", -31.5), ("false-optimum-dynamic-range", -31)]
)
def test_the_beam_widens_until_a_limit_stops_it(name, level_db):
    result = necopt.optimize(fault(name))
    assert result.status == "met"
    assert summed_sidelobe_db(result.weights) <= level_db
    assert not result.search.notes


@pytest.mark.parametrize(("count", "level_db"), [(7, -24), (10, -45), (19, -36)])
def test_a_tapers_own_directivity_gives_its_sidelobes_back(count, level_db):
    least_dbi = summed_directivity_dbi(chebyshev(count, level_db)) - 0.006
    result = necopt.optimize(line(count, "amplitude", goal={"min_directivity_dbi": least_dbi}))
    assert summed_sidelobe_db(result.weights) <= level_db + 0.05


def test_a_steered_beam_uses_all_of_its_width():
    result = necopt.optimize(fault("steered-beamwidth-optimum"))
    assert result.status == "met"
    assert result.objective.reached <= -25.25
    assert result.metrics["half_power_beamwidth_deg"] == pytest.approx(12.39, abs=0.01)
    assert "half-power points between 49.2" in words(result)


def test_free_phases_squint_away_from_a_null_to_keep_their_width():
    pattern = {"phi": 0, "beam": 20, "sidelobes_beyond": 16, "nulls": [{"at": 30, "depth_db": -40}]}
    limited = necopt.optimize(line(pattern=pattern, goal={"max_beamwidth": 9.5}))
    free = necopt.optimize(line(pattern=pattern))
    assert free.metrics["half_power_beamwidth_deg"] < 9.5
    assert limited.objective.reached == pytest.approx(free.objective.reached, abs=0.05)


@pytest.mark.parametrize("goal", [{}, {"min_taper_efficiency": 0.1}])
def test_endless_widening_keeps_the_start_designs_minima_and_says_so(goal, tmp_path):
    result = reopened(necopt.optimize(line(goal=goal)), tmp_path)
    edge_deg = np.degrees(np.arcsin(1 / 6))
    [region] = json.loads((tmp_path / "result.json").read_text())["search"]["proof_region"]
    assert result.search.proof == "optimal"
    assert np.ravel(region["sidelobes"]) == pytest.approx([-90, -edge_deg, edge_deg, 90], abs=0.01)
    assert "optimum with sidelobes from -90 to -9.59" in words(result)
    assert "begin 9.59 deg from the beam; pattern.sidelobes_beyond" in words(result)


def test_only_what_holds_whatever_the_edge_is_said_without_its_region():
    beyond_any = necopt.optimize(line(8, goal={"min_directivity_dbi": 10, "max_sidelobe_db": -20}))
    assert (beyond_any.search.proof, beyond_any.search.proof_region) == ("infeasible", ())
    assert "No design can meet them all" in words(beyond_any)

    in_conflict = necopt.optimize(line(8, goal={"min_directivity_dbi": 8.9, "max_sidelobe_db": -40}))
    assert in_conflict.search.proof == "infeasible_in_region"
    assert "No design" not in words(in_conflict) and "with sidelobes from -90 to" in words(in_conflict)

    slack = necopt.optimize(line(goal={"maximize": "directivity", "max_sidelobe_db": -10}))
    assert (slack.search.proof, slack.search.proof_region) == ("optimal", ())


@pytest.mark.parametrize("method", ["ga", "pso", "cmaes", "hybrid"])
def test_every_method_meets_a_limit_that_needs_a_wider_beam(method):
    goal = {"maximize": "directivity", "max_sidelobe_db": -28}
    vary = {"weights": "amplitude", "symmetric": True}
    result = necopt.optimize(line(8, vary=vary, goal=goal, solve={"method": method, "generations": 60}))
    assert result.status == "met"
    assert summed_sidelobe_db(result.weights) <= -28


def test_a_front_of_gain_and_sidelobes_is_no_worse_than_chebyshevs():
    asked = line(8, "amplitude", goal={"trade_off": ["gain", "peak_sidelobe"]}, solve={"population": 6})
    points = necopt.optimize(asked).details["front"]["points"]
    assert len(points) > 3
    for point in points:
        level_db = point["metrics"]["peak_sidelobe_db"]
        rival_dbi = summed_directivity_dbi(chebyshev(8, level_db))
        assert point["metrics"]["directivity_dbi"] > rival_dbi - 0.02


def test_a_correction_meets_a_limit_outside_its_own_minima():
    designed = necopt.optimize(line(8, goal={"maximize": "directivity", "max_sidelobe_db": -35}))
    comparison = necopt.compare(designed, dipole={"length": 0.47, "segments": 7}, correct=True)
    assert (comparison.mom.status, comparison.corrected.status) == ("unmet", "met")


def test_gain_below_the_elements_peak_has_no_peak_rule():
    result = necopt.optimize(fault("four-square-peak-rule"))
    assert result.status == "met"
    assert result.objective.reached == pytest.approx(7.32, abs=0.01)
    assert "peaks 1.1 dB above the beam direction" in words(result)


def test_a_stated_peak_rule_holds_after_saving_even_at_its_default_value(tmp_path):
    pattern = {"phi": 0, "nulls": [{"at": 7, "depth_db": -40}]}
    free = line(pattern=pattern, goal={"maximize": "directivity"})
    result = necopt.optimize(free.replace(goal={"max_peak_above_beam_db": 0.1}))
    (tmp_path / "again.toml").write_text(problem_toml(result.problem))
    assert necopt.optimize(free).metrics["peak_above_beam_db"] > 0.2
    for asked in (reopened(result, tmp_path).problem, necopt.load(tmp_path / "again.toml")):
        assert necopt.optimize(asked).metrics["peak_above_beam_db"] <= 0.1


def test_the_default_peak_rule_says_when_it_binds():
    pattern = {"phi": 0, "sidelobes_beyond": 16}
    assert not necopt.optimize(line(pattern=pattern)).search.notes
    pushed = necopt.optimize(line(pattern=pattern | {"nulls": [{"at": 10, "depth_db": -40}]}))
    assert "binds here; goal.max_peak_above_beam_db" in words(pushed)


def test_a_flat_top_by_phases_is_finished():
    result = necopt.optimize(fault("flat-top-near-miss").replace(solve={"generations": 0, "population": 2}))
    levels_db = result.pattern(np.linspace(-20, 20, 4001), 0)
    assert result.status == "met"
    assert levels_db.min() >= -3


@pytest.mark.parametrize("method", ["ga", "pso", "cmaes"])
def test_a_miss_by_a_hair_is_finished_under_any_method(method):
    """The start misses by 0.05 dB, and a few random designs will not do better."""
    start = {"taper": "chebyshev", "sidelobe_db": -29.95}
    solve = {"method": method, "generations": 0, "population": 4}
    goal = {"maximize": "directivity", "max_sidelobe_db": -30}
    result = necopt.optimize(line(weights="amplitude", start=start, goal=goal, solve=solve))
    assert result.status == "met"
    assert summed_sidelobe_db(result.weights) == pytest.approx(-30.05, abs=0.05)


def test_a_beam_below_the_horizon_is_told_its_range(tmp_path):
    with pytest.raises(necopt.InputError, match=r"range = \[0, 180\]"):
        fault("downtilt-message")
    text = (PROBLEMS / "downtilt-message.toml").read_text()
    file = tmp_path / "downtilt.toml"
    file.write_text(f"{text}range = [0, 180]\n")
    assert necopt.optimize(necopt.load(file)).metrics["gain_dbi"] == pytest.approx(8.44, abs=0.02)


def test_the_peak_of_a_cone_is_given_on_the_cut():
    metrics = necopt.optimize(fault("peak-direction")).metrics
    assert (metrics["peak_theta_deg"], metrics["peak_phi_deg"]) == pytest.approx((2.78, 180), abs=0.01)
