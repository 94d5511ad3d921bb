"""A Monte Carlo study of a verified design under the random errors of its hardware."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.scales import value_text
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import Goal, Powers, Quantity, Term
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import aims_at
from necopt.verification.band import at_worst_frequencies
from necopt.verification.builds.allowance import CONFIDENCE, weights_norm
from necopt.verification.builds.sampler import BuildSampler
from necopt.verification.result import Result
from necopt.verification.verdict import Verdict

PERCENTS = np.arange(1, 100)

_FINENESS = 3.0
_BATCH_NUMBERS = 1 << 19
_MORE_FREQUENCIES = 7
"""Builds are judged at so many even steps of a continuous band, beside the nominal design's worst."""
_NO_YIELD = 0.01
_Z_95 = 1.959964
_ROUNDING = 1e-6
"""The linear model and the direct solve differ by less."""


def wilson_interval(passed: int, trials: int) -> list[float]:
    """Wilson's 95% interval for a share, which stays sound at 0 and at 1."""
    from scipy.stats import binomtest

    return [float(end) for end in binomtest(passed, trials).proportion_ci(0.95, "wilson")]


def _dense_goal(setup: Setup, outcome: Result) -> tuple[Goal, list[tuple[float, float]]]:
    """The verified terms on a dense grid that holds the design's own peaks; their ratios and exposures."""
    terms = []
    nominal = []
    found: dict[Quantity, Floats] = {}
    for condition in setup.conditions:
        radiation = setup.exact_model.radiate(outcome.weights, condition.point)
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


def _yield(passed: Bools) -> dict[str, Any]:
    return {"yield": float(passed.mean()), "yield_interval": wilson_interval(int(passed.sum()), len(passed))}


def _spread(term: Term, ratios: Floats, nominal: float) -> dict[str, Any]:
    """The mean is that of the squared ratio, so for a level it is the mean power."""
    assert term.stated is not None
    value = term.stated.value
    squares = ratios**2
    mean = squares.mean()
    reach = _Z_95 * squares.std(ddof=1) / math.sqrt(len(squares))
    return {
        "nominal": value(nominal),
        "mean": value(math.sqrt(mean)),
        "mean_interval": sorted(value(math.sqrt(max(end, 1e-30))) for end in (mean - reach, mean + reach)),
        "percentiles": {
            str(percent): value(float(ratio))
            for percent, ratio in zip(PERCENTS, np.percentile(ratios, PERCENTS))
        },
    }


class Tally:
    """One figure or requirement: its worst ratio under any condition, and whether it held, in each build."""

    def __init__(self, term: Term, trials: int) -> None:
        self.term = term
        self.nominal = 0.0
        self.exposure = 0.0
        """The weights' norm over the term's bottom, to which the errors' part of a level is proportional."""
        self.limit = term if term.limit else None
        self.ratios = np.zeros(trials)
        self.passed = np.ones(trials, bool)

    def add(self, term: Term, ratios: Floats, batch: slice) -> None:
        if term.is_floor == self.term.is_floor:
            self.ratios[batch] = np.maximum(self.ratios[batch], ratios)
        if term.limit is not None:
            self.limit = term
            self.passed[batch] &= ratios <= term.limit * (1 + _ROUNDING)

    def data(self, done: int) -> dict[str, Any]:
        stated = (self.limit or self.term).stated
        assert stated is not None
        data: dict[str, Any] = {
            "id": stated.id,
            "name": stated.name,
            "unit": stated.unit,
            "relation": stated.relation,
        }
        if self.limit:
            data |= {"wanted": stated.wanted, **_yield(self.passed[:done])}
        return (
            data if stated.subject == "width" else data | _spread(self.term, self.ratios[:done], self.nominal)
        )


def _tallies(goal: Goal, nominal: list[tuple[float, float]], trials: int) -> dict[Term, Tally]:
    """A figure that is both the objective and limited has one tally."""
    limits = {t.stated.name: t.stated.wanted for t in goal.terms if t.stated and t.limit}
    by_name: dict[tuple[str, float | None], Tally] = {}
    tallies = {}
    for term, (ratio, exposure) in zip(goal.terms, nominal):
        assert term.stated is not None
        key = term.stated.name, term.stated.wanted if term.limit else limits.get(term.stated.name)
        if key not in by_name:
            by_name[key] = Tally(term, trials)
        tallies[term] = tally = by_name[key]
        if term.is_floor == tally.term.is_floor:
            tally.nominal = max(tally.nominal, ratio)
            tally.exposure = max(tally.exposure, exposure)
    return tallies


def build_many(
    setup: Setup, outcome: Result, seed: int, stop: Callable[[], bool]
) -> tuple[BuildSampler, list[Tally], int]:
    """Each figure's tally over builds under `setup.problem.tolerance`, and how many were built."""
    setup = at_worst_frequencies(setup, outcome, _MORE_FREQUENCIES)
    problem = setup.problem
    errors = setup.problem.tolerance
    assert errors is not None
    driven = outcome.weights != 0
    dying = errors.failure_rate > 0
    field_model = outcome.field_model.for_search(driven, dying)
    goal, nominal = _dense_goal(replace(setup, antenna=outcome.antenna), outcome)
    sampler = BuildSampler(problem, field_model, outcome.weights, goal.probes, seed)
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
            tally.add(term, np.where(alive, _worst(term, powers), max(1, 2 * (term.limit or 0))), batch)
        done = batch.stop
    return sampler, list(dict.fromkeys(tallies.values())), done


def tolerance_study(
    setup: Setup, outcome: Result, seed: int, stop: Callable[[], bool] = lambda: False
) -> dict[str, Any] | None:
    """Percentiles and yields under `setup.problem.tolerance`. None if stopped before there are any."""
    sampler, distinct, done = build_many(setup, outcome, seed, stop)
    errors = sampler.errors
    if done < 2:
        return None
    return {
        "trials": done,
        "seed": seed,
        "robust": errors.robust,
        "position_model": sampler.position_model,
        "position_axes": "xyz"[: sampler.axes],
        "errors": {
            "amplitude_db": errors.amplitude_db,
            "phase_deg": errors.phase_deg,
            "position_wl": sampler.position_wl,
            "failure_rate": errors.failure_rate,
        },
        **_yield(np.logical_and.reduce([tally.passed[:done] for tally in distinct])),
        "figures": [tally.data(done) for tally in distinct],
    }


def yield_warnings(study: dict[str, Any], outcome: Result) -> Iterator[str]:
    """For the limits that a design misses in too many builds. They speak of this design alone."""
    if outcome.status == "unmet":
        return
    advice = (
        "Loosen it, or lower the errors"
        if study["robust"]
        else "tolerance.robust = true designs for the errors"
    )
    for each in study["figures"]:
        if "yield" not in each or each["yield_interval"][1] >= CONFIDENCE:
            continue
        text = f"The {each['name']} holds in only {each['yield']:.0%} of builds"
        if each["yield"] < _NO_YIELD and each["relation"] == "<=" and each["unit"] == "dB":
            text += ", as it is under this design's error floor"
        if "percentiles" in each and each["relation"] != "=":
            reached = value_text(each["percentiles"][f"{100 * CONFIDENCE:.0f}"], each["unit"])
            text += f"; {CONFIDENCE:.0%} of them reach {reached}"
        yield f"{text}. {advice}."
