"""Tally builds whose sources err or whose elements stray, on the linear model and with no solve for each."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import Goal, Powers, Quantity, Term
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import aims_at
from necopt.verification.builds.allowance import is_low_ceiling, weights_norm
from necopt.verification.builds.sampler import BuildSampler
from necopt.verification.builds.tally import Tallies, Tally
from necopt.verification.result import Result
from necopt.verification.verdict import Verdict

_FINENESS = 3.0
_BATCH_NUMBERS = 1 << 19


def _dense_goal(setup: Setup, result: Result) -> tuple[Goal, list[tuple[float, float]]]:
    """The verified terms on a dense grid that holds the design's own peaks; their ratios and exposures."""
    terms = []
    nominal = []
    found: dict[Quantity, Floats] = {}
    for condition in setup.conditions:
        radiation = setup.exact_model.radiate(result.weights, condition.point)
        own = Verdict(setup, condition, radiation).terms
        named = [term for term in own if term.stated and not term.stated.is_guard]
        if not aims_at(setup.problem, "sidelobes"):
            named.insert(0, own.figure(PEAK_SIDELOBE))
        terms += named
        norm = weights_norm(condition.point)
        nominal += [
            (true_ratio(term, radiation, found), true_ratio(Term(norm, term.bottom), radiation, found))
            for term in named
        ]

    def dense(quantity: Quantity) -> Quantity:
        if quantity.region is None:
            return quantity
        return quantity.at(np.vstack([quantity.region.samples(_FINENESS), found[quantity]]))

    return Goal(tuple(terms)).mapped(dense), nominal


def _worst(term: Term, powers: Powers) -> Floats:
    if term.subject != "width":
        return term.worst(powers)
    # A squint raises one edge of the beam and lowers the opposite one, but leaves its width alone.
    one, opposite = np.split(term.ratios(powers), 2, axis=1)
    return np.asarray(np.sqrt(one * opposite).max(axis=1))


def _tallies(goal: Goal, nominal: list[tuple[float, float]], trials: int) -> dict[Term, Tally]:
    """A figure that is both the objective and limited has one tally. So have the two sides of a window."""
    limits = {term.stated.name: term.stated for term in goal.terms if term.stated and term.limit}
    by_name: dict[tuple[str, float | None], Tally] = {}
    tallies = {}
    for term, (ratio, exposure) in zip(goal.terms, nominal):
        assert term.stated is not None
        stated = term.stated if term.limit else limits.get(term.stated.name, term.stated)
        key = stated.name, None if math.isnan(stated.wanted) else stated.wanted
        tallies[term] = tally = by_name.setdefault(key, Tally(stated, trials))
        if _is_shown(term):
            tally.nominal = max(tally.nominal, ratio)
            tally.limit = term.limit or tally.limit
        if is_low_ceiling(term):
            tally.exposure = max(tally.exposure or 0.0, exposure)
    return tallies


def _is_shown(term: Term) -> bool:
    """A level that is held from both sides is shown by its ceiling."""
    return not (term.is_floor and term.stated is not None and term.stated.relation == "=")


def tally_linear_builds(setup: Setup, result: Result, seed: int, stop: Callable[[], bool]) -> Tallies:
    """Each figure's tally under the setup's conditions and errors."""
    errors = setup.problem.tolerance
    assert errors is not None
    driven = result.weights != 0
    field_model = result.field_model.for_search(driven, errors.failure_rate > 0)
    goal, nominal = _dense_goal(replace(setup, antenna=result.antenna), result)
    sampler = BuildSampler(setup.problem, field_model, result.weights, goal.probes, seed)
    tallies = _tallies(goal, nominal, errors.trials)
    rows = sum(len(driven) if probe.directions is None else len(probe.directions) for probe in goal.probes)
    size = max(1, _BATCH_NUMBERS // (rows + 4 * len(driven)))
    done = 0
    while done < errors.trials and not stop():
        builds = sampler.draw(min(size, errors.trials - done))
        powers = sampler.powers(builds)
        batch = slice(done, done + len(builds.weights))
        alive = builds.weights.any(axis=1)
        for term, tally in tallies.items():
            # With every element dead there is no beam, and nothing is low against it.
            ratios = np.where(alive, _worst(term, powers), max(1, 2 * (term.limit or 0)))
            if _is_shown(term):
                tally.add(ratios, batch)
            if term.limit is not None:
                tally.test(ratios / term.limit, batch)
        done = batch.stop
    return Tallies(list(dict.fromkeys(tallies.values())), done, sampler.position_model, "xyz"[: sampler.axes])
