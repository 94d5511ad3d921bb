"""The hunt is worth something only if its rival is right, and catches claims that are slightly false."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from hunt.antenna import antenna_of
from hunt.claims import Claim, examine
from hunt.figures import FIGURES
from hunt.judge import Judge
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


def honest(tables, weights):
    """A design's true figure, with no proof."""
    judge = Judge(tables)
    reached = judge.objective.scale.from_db(judge.worst_db(judge.objective, weights))
    return Claim(weights, judge.antenna.positions, judge.meets(weights), reached)


def chebyshev(sidelobe_db):
    return taper(Judge(PLACED).antenna.positions, -sidelobe_db) + 0j


def kinds(tables, claim):
    return [fault.partition(":")[0] for fault in examine(tables, claim, [], np.random.default_rng(0)).faults]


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
