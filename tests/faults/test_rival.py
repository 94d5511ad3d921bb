"""The hunt is worth something only if its rival is right, and catches claims that are slightly false."""

import os
import runpy
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hunt.antenna import antenna_of
from hunt.claims import Claim, examine
from hunt.figures import FIGURES
from hunt.judge import Judge
from hunt.kinds.sizes import with_sizes
from hunt.rival import taper
from hunt.sky import unit
from hunt.trial import Trial, guarded

LINE = {"layout": "linear", "count": 8, "spacing": 0.5}
# Dolph's level for sidelobes beyond 20 degrees.
DOLPH_DB = -20 * np.log10(np.cosh(7 * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.radians(20))))))
PLACED = {"array": LINE, "vary": {"weights": "complex"}, "pattern": {"phi": 0, "sidelobes_beyond": 20}}
UNPLACED = {
    "array": LINE,
    "vary": {"weights": "amplitude"},
    "pattern": {"phi": 0},
    "goal": {"maximize": "directivity", "max_sidelobe_db": -30},
}
DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "segments": 7}
LOADED = {
    "array": {"layout": "linear", "count": 2, "spacing": 0.15},
    "element": DIPOLE,
    "vary": {"loads": [1], "load_ohms": [-200, 200]},
    "pattern": {"theta": 90, "beam": 0},
    "goal": {"maximize": "gain"},
    "solve": {"model": "mom"},
}
CARDS = "SY rear=0.25\nGW 1 7 0 0 -0.235 0 0 0.235 0.001\nGW 2 7 -0.15 0 -rear -0.15 0 rear 0.001\n"
TUNED = {
    "array": {"layout": "deck", "text": CARDS},
    "vary": {"symbols": {"rear": [0.2, 0.3]}},
    **{name: LOADED[name] for name in ("pattern", "goal", "solve")},
}


def honest(tables, weights, **sizes):
    """A design's true figure, with no proof."""
    judge = Judge(with_sizes(tables, sizes))
    reached = judge.objective.scale.from_db(judge.worst_db(judge.objective, weights))
    return Claim(weights, judge.antenna.positions, judge.meets(weights), reached, sizes=sizes)


def chebyshev(sidelobe_db):
    return taper(Judge(PLACED).antenna.positions, -sidelobe_db) + 0j


def findings_on(tables, claim):
    return examine(tables, claim, [], np.random.default_rng(0))


def kinds(tables, claim):
    return [fault.partition(":")[0] for fault in findings_on(tables, claim).faults]


@pytest.mark.parametrize("ground", [None, {"kind": "perfect", "height": 0.3}])
def test_its_coupled_gain_is_that_of_the_engines_own_pattern(ground):
    element = {"kind": "dipole", "axis": "y", "length": 0.47, "radius": 0.001, "segments": 7}
    tables = {"array": LINE | {"count": 3}, "element": element, "ground": ground}
    antenna = antenna_of(tables | {"feed": {"source_ohms": 0}, "solve": {"model": "mom"}})
    context = antenna.context(310)
    context.ex_card(0, 1, 4, 0, 1.0, 0, 0, 0, 0, 0)
    context.rp_card(0, 5, 1, 0, 0, 0, 0, 5, 40, 20, 0, 0, 0)
    watts = context.get_input_parameters(0).get_power()[0]
    fields = antenna.fields(310, unit(np.arange(5, 90, 20), 40))[..., 0]
    gains_dbi = 10 * np.log10((abs(fields) ** 2).sum(axis=1) / watts)
    assert gains_dbi == pytest.approx(context.get_radiation_pattern(0).get_gain().ravel(), abs=2e-3)


def test_its_figures_are_those_of_closed_forms():
    judge = Judge(UNPLACED)
    weights = chebyshev(-35)
    assert judge.worst_db(FIGURES["peak_sidelobe"], weights) == pytest.approx(-35, abs=1e-3)
    directivity = weights.real.sum() ** 2 / (weights.real**2).sum()
    assert -judge.worst_db(FIGURES["directivity"], weights) == pytest.approx(10 * np.log10(directivity))


def test_it_upholds_dolphs_optimum_and_reaches_it():
    claim = replace(honest(PLACED, chebyshev(DOLPH_DB)), proof="optimal", bound=DOLPH_DB)
    findings = examine(PLACED, claim, [], np.random.default_rng(0))
    assert findings.faults == []
    assert findings.is_matched


def test_it_catches_an_optimum_that_is_a_tenth_of_a_decibel_short():
    claim = honest(PLACED, chebyshev(DOLPH_DB + 0.1))
    assert kinds(PLACED, replace(claim, proof="optimal")) == ["optimal"]
    assert kinds(PLACED, replace(claim, bound=DOLPH_DB + 0.03)) == ["bound"]


def test_a_disproof_may_hold_in_its_region_and_be_false_without_it():
    claim = honest(UNPLACED, chebyshev(DOLPH_DB))

    def beyond(edge):
        region = {"where": "", "sidelobes": [[-90, -edge], [edge, 90]]}
        return replace(claim, proof="infeasible_in_region", region=(region,))

    assert kinds(UNPLACED, beyond(20)) == []
    assert kinds(UNPLACED, beyond(24)) == ["infeasible_in_region"]
    assert kinds(UNPLACED, replace(claim, proof="infeasible")) == ["infeasible"]


def test_it_catches_a_false_enumeration():
    tables = PLACED | {"vary": {"weights": "on_off"}}
    thinned = np.array([1, 0, 1, 1, 1, 1, 1, 1], complex)
    assert kinds(tables, replace(honest(tables, thinned), proof="exhaustive")) == ["exhaustive"]


def test_it_catches_a_limit_that_is_passed_a_wrong_figure_and_a_forbidden_design():
    claim = honest(UNPLACED, chebyshev(-29.95))
    assert kinds(UNPLACED, replace(claim, is_met=True)) == ["met"]
    assert kinds(UNPLACED, replace(claim, reached=claim.reached + 0.05)) == ["figure"]
    assert kinds(UNPLACED | {"vary": {"weights": "amplitude", "dynamic_range_db": 6}}, claim) == ["controls"]


def test_a_warning_and_a_crash_are_faults():
    trial = Trial(0)
    guarded(trial, "drawn", lambda: warnings.warn("overflow", RuntimeWarning, stacklevel=1))
    guarded(trial, "drawn", lambda: 1 / 0)
    assert [fault.split(": ")[1] for fault in trial.faults] == ["warning", "crash"]


@pytest.mark.parametrize(
    ("tables", "sizes", "fed", "mhz"),
    [(TUNED, {"rear": 0.26}, 0, 300), (LOADED, {"1": 60}, 1, 320), (LOADED, {"1": -60}, 1, 320)],
)
def test_its_decks_and_loads_have_the_engines_own_gain_and_impedance(tables, sizes, fed, mhz):
    judge = Judge(with_sizes(tables, sizes) | {"pattern": tables["pattern"] | {"band_mhz": [mhz]}})
    context = judge.antenna.context(mhz)
    if ohms := sizes.get("1"):
        radians_per_s = 2 * np.pi * 300e6
        henries, farads = (ohms / radians_per_s, 0) if ohms > 0 else (0, -1 / (ohms * radians_per_s))
        context.ld_card(0, 1, 4, 4, 0, henries, farads)
    context.ex_card(0, fed + 1, 4, 0, 1.0, 0, 0, 0, 0, 0)
    context.rp_card(0, 1, 2, 0, 0, 0, 0, 90, 0, 0, 180, 0, 0)
    front_dbi, back_dbi = context.get_radiation_pattern(0).get_gain().ravel()
    [impedance] = context.get_input_parameters(0).get_impedance()

    def figure(name):
        return FIGURES[name].scale.from_db(judge.worst_db(FIGURES[name], judge.antenna.driven + 0j))

    assert figure("gain") == pytest.approx(front_dbi, abs=0.02)
    assert figure("front_to_back") == pytest.approx(front_dbi - back_dbi, abs=0.005)
    assert figure("reactance") == pytest.approx(abs(impedance.imag), abs=0.01)
    assert figure("impedance_error") == pytest.approx(abs(impedance - 50), abs=0.01)


@pytest.mark.parametrize(
    ("tables", "weights", "name", "good", "poor", "forbidden"),
    [(TUNED, [1], "rear", 0.243, 0.21, 0.31), (LOADED, [0, 1], "1", 30, -100, 210)],
)
def test_it_catches_poor_forbidden_and_misreported_sizes(tables, weights, name, good, poor, forbidden):
    def claim(size):
        return honest(tables, np.array(weights) * Judge(tables).controls.steering, **{name: size})

    findings = findings_on(tables, claim(good))
    assert (findings.faults, findings.beaten) == ([], None)
    assert findings_on(tables, claim(poor)).beaten
    assert kinds(tables, claim(forbidden)) == ["controls"]
    assert kinds(tables, replace(claim(poor), reached=claim(good).reached)) == ["figure"]


def test_it_catches_a_wrong_yield():
    """Two elements in step keep a null at -20 dB while their phases differ by under 2 arctan(0.1)."""
    tables = {
        "array": LINE | {"count": 2},
        "vary": {"weights": "complex"},
        "pattern": {"phi": 0, "nulls": [{"at": 90, "depth_db": -20}]},
        "goal": {"maximize": "directivity"},
        "tolerance": {"phase_deg": np.degrees(2 * np.arctan(0.1)) / 2**0.5, "robust": True},
    }

    def claim(of_all, of_null):
        study = {
            "trials": 1000,
            "yield": of_all,
            "figures": [{"id": "null", "wanted": -20, "yield": of_null}],
        }
        return replace(honest(tables, np.ones(2, complex)), study=study)

    assert kinds(tables, claim(0.683, 0.683)) == []
    assert kinds(tables, claim(0.79, 0.683)) == ["yield"]
    assert kinds(tables, claim(0.683, 0.57)) == ["yield"]


def test_it_catches_a_limit_that_holds_only_at_the_ends_of_a_scan():
    """The two ends each put a zero of the pattern on the null, and a sidelobe passes it between them."""
    end, null = np.degrees(np.arcsin([0.25, 0.75]))
    pattern = {"phi": 0, "scan": [end], "nulls": [{"at": null, "depth_db": -30}]}
    listed = {"array": LINE, "vary": {}, "pattern": pattern, "goal": {"maximize": "directivity"}}
    ranged = listed | {"pattern": pattern | {"scan": {"from": 0, "to": end}}}
    claim = replace(honest(listed, np.ones(8, complex)), swept_beams=(0, end))
    assert kinds(ranged, claim) == ["met"]
    assert kinds(ranged, replace(claim, doubts_scan=True)) == []
    assert kinds(ranged, replace(claim, is_met=False, requirements={("null", -30): -25})) == ["figure"]


def test_it_catches_a_figure_that_leaves_out_the_edge_of_a_cone():
    grid = {"layout": "planar", "count": [2, 2], "spacing": [0.5, 0.5]}
    tables = {"array": grid, "vary": {}, "pattern": {"beam": [0, 0]}, "goal": {"maximize": "directivity"}}
    claim = honest(tables, np.ones(4, complex))
    assert kinds(tables, claim) == []
    assert kinds(tables | {"pattern": {"beam": [0, 0], "scan": {"theta_to": 30}}}, claim) == ["figure"]


def test_it_catches_a_limit_that_is_missed_on_the_finer_mesh():
    goal = {"maximize": "gain"}

    def tables(element, **solve):
        return LOADED | {
            "array": LINE | {"count": 1},
            "element": {"kind": "dipole", "length": 0.5, "radius": 0.001} | element,
            "vary": {"weights": "complex"},
            "goal": goal,
            "solve": {"model": "mom", **solve},
        }

    weights = np.ones(1, complex)
    most_ohms = 1.001 * 10 ** (Judge(tables({"segments": 11})).worst_db(FIGURES["reactance"], weights) / 20)
    goal["max_reactance_ohms"] = most_ohms
    claim = honest(tables({"segments": 11}), weights)
    assert kinds(tables({"segments": 11}), claim) == kinds(tables({}, finer_mesh=False), claim) == []
    assert kinds(tables({}), claim) == kinds(tables({"segments": 11}, finer_mesh=True), claim) == ["met"]
    doctored = replace(claim, is_met=False, finer={("reactance", most_ohms): most_ohms})
    assert kinds(tables({}), doctored) == ["figure"]


def test_it_catches_a_count_of_elements_that_is_not_the_least():
    tables = UNPLACED | {"pattern": PLACED["pattern"], "goal": {"minimize": "active", "max_sidelobe_db": -15}}
    assert kinds(tables, replace(honest(tables, chebyshev(-18)), proof="optimal")) == ["optimal"]


def test_a_design_is_beaten_by_over_a_decibel_although_it_claims_nothing():
    assert findings_on(PLACED, honest(PLACED, chebyshev(DOLPH_DB + 0.9))).beaten is None
    findings = findings_on(PLACED, honest(PLACED, chebyshev(DOLPH_DB + 1.1)))
    assert findings.beaten
    assert findings.faults == []


def test_a_design_is_beaten_if_it_is_far_from_a_limit_that_can_be_met():
    assert findings_on(UNPLACED, honest(UNPLACED, chebyshev(-29.5))).beaten is None
    assert findings_on(UNPLACED, honest(UNPLACED, chebyshev(-28.5))).beaten


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"solve": {"method": "ga"}}, {}),
        ({"solve": {"generations": 1}}, {}),
        ({"tolerance": {"robust": True}}, {}),
        ({}, {"is_interrupted": True}),
        ({}, {"keeps_width": True}),
    ],
)
def test_an_unfair_comparison_is_left_out_with_its_reason(tables, said):
    findings = findings_on(PLACED | tables, replace(honest(PLACED, chebyshev(DOLPH_DB + 3)), **said))
    assert findings.beaten is None
    assert findings.left_out


def test_the_command_tells_a_beaten_design_from_a_false_claim(capsys, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    monkeypatch.setattr("os.environ", dict(os.environ))
    command = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "false_claims.py"))
    clean, beaten, false = Trial(0), Trial(1, beaten=["far"]), Trial(2, faults=["met"])
    assert [command["exit_status"](each) for each in ([clean], [clean, beaten], [beaten, false])] == [0, 3, 1]
    command["summarise"]([clean, beaten])
    assert "beaten by over 1 dB: 1" in capsys.readouterr().out
