"""Optimise for a problem's random errors: each level is judged with the field that they add to it.

Independent errors of relative variance s^2 add to the field in any direction a nearly Gaussian one, of
variance s^2 sum |w_n e_n|^2 (Ruze, 1952). With the embedded fields e_n at their root mean square, that is a
multiple of the weights' norm, so a convex problem stays convex.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.metrics.terms import Goal, Quantity, Term, from_db, to_db
from necopt.problem.problem import Problem

CONFIDENCE = 0.95

_LOW = 0.5
"""A ceiling above this ratio shapes the beam itself, where errors count for little."""
_ROOM_DB = 1.5
"""A ceiling nearer than this to the error floor would leave no room for a taper."""
_ROWS_PER_LOBE = 16
"""So many neighbouring samples count as one lobe, within which the errors' field is much the same."""
_MOST_ROWS = 200
"""Embedded fields vary slowly with direction, so this many rows show their strength."""


def _error_variance(problem: Problem, count: int, frequency_mhz: float) -> float:
    """Of an element's contribution to the field, relative to its mean.

    Small independent errors add their variances. For spreads of a dB in amplitude, phi radians in phase and
    d wavelengths in position, and a failure rate p,

        s^2 = (a ln(10) / 20)^2 + phi^2 + (2 pi d)^2 + p / (1 - p).
    """
    errors = problem.tolerance
    assert errors is not None
    position_wl = problem.wavelengths(errors.position) * frequency_mhz / problem.frequency_mhz
    spreads = (
        errors.amplitude_db * math.log(10) / 20,
        math.radians(errors.phase_deg),
        2 * math.pi * position_wl,
    )
    # Failures so rare that they fit among the builds that may miss have no bearing on the others.
    failures_matter = count * errors.failure_rate > (1 - CONFIDENCE) / 2
    rate = errors.failure_rate if failures_matter else 0.0
    return sum(spread**2 for spread in spreads) + rate / (1 - rate)


def _strengths(field_model: FieldModel, quantity: Quantity) -> Floats:
    """The root mean square (rows,) over the elements of what a unit weight adds to some of the rows."""
    if quantity.probe.directions is not None:
        quantity = quantity.at(quantity.probe.directions[:: 1 + len(quantity.probe.directions) // _MOST_ROWS])
    matrix = (
        field_model.linear(None, field_model.driven)
        .operator(quantity.probe)
        .matrix()[..., field_model.driven]
    )
    squares = (abs(matrix) ** 2).sum(axis=1).mean(axis=1)
    if quantity.scales is not None:
        squares *= quantity.scales**2
    return np.asarray(np.sqrt(squares.sum(keepdims=True) if quantity.reduce == "norm" else squares))


def _noise(problem: Problem, field_model: FieldModel, top: Quantity) -> float:
    """The field that errors add to a quantity, for weights of unit norm.

    In one direction its magnitude is Rayleigh distributed, and passes t times its root mean square s e with
    probability exp(-t^2). Over L independent lobes the chance is at most L exp(-t^2), so the allowance is

        s e sqrt(ln(L / (1 - CONFIDENCE))).

    A mean over directions gets s e alone.
    """
    strengths = _strengths(field_model, top)
    spread = math.sqrt(_error_variance(problem, int(field_model.driven.sum()), top.probe.point.frequency_mhz))
    if top.probe.directions is None or top.reduce == "mean":
        return spread * float(strengths.mean())
    # The highest of L independent Rayleigh magnitudes stays under this with the stated confidence.
    lobes = max(len(top.probe.directions) / _ROWS_PER_LOBE, 1)
    return spread * float(strengths.max()) * math.sqrt(math.log(lobes / (1 - CONFIDENCE)))


def _is_affected(term: Term) -> bool:
    if term.limit is None:
        return term.top.probe.kind == "field" or term.bottom.probe.kind == "field"
    is_ceiling = term.stated is not None and term.stated.relation == "<=" and not term.is_floor
    return is_ceiling and term.top.probe.kind == "field" and term.limit < _LOW


def _floor(field_model: FieldModel, term: Term, noise: float) -> float:
    """The least ratio of the errors' field to the beam's: that of the weights matched to the beam.

    By the Cauchy-Schwarz inequality, N elements of strength e give a beam of at most e sqrt(N) |w|.
    """
    return noise / (
        float(_strengths(field_model, term.bottom).max()) * math.sqrt(field_model.driven.sum()) + 1e-300
    )


def _assessed(
    problem: Problem, field_model: FieldModel, goal: Goal
) -> Iterator[tuple[Term, float, float | None]]:
    """Each term that errors affect, its noise, and the error floor if its limit lies under that."""
    if problem.tolerance is None or not problem.tolerance.robust:
        return
    for term in filter(_is_affected, goal.terms):
        noise = _noise(problem, field_model, term.top)
        floor = _floor(field_model, term, noise) * from_db(_ROOM_DB)
        yield term, noise, floor if term.limit is not None and term.limit < floor else None


def allow_for_errors(problem: Problem, field_model: FieldModel, goal: Goal) -> Goal:
    """The goal with noise on its objective and on the ceilings that can bear it, if `robust` is set.

    Each such term is then judged with its noise times |w| added to its field, which favours weights of
    small norm for their beam. A ceiling under the error floor is left nominal, since no weights could hold
    it.
    """
    noises = {
        term: noise for term, noise, floor in _assessed(problem, field_model, goal) if noise and not floor
    }
    if not noises:
        return goal
    norm = Quantity(Probe("weights", goal.probes[0].point), "norm")
    return Goal(tuple(replace(t, noise=noises[t], norm=norm) if t in noises else t for t in goal.terms))


def floor_warnings(problem: Problem, field_model: FieldModel, goal: Goal) -> list[str]:
    """For the ceilings that no weights could hold under the errors."""
    floors: dict[str, float] = {}
    for term, _, floor in _assessed(problem, field_model, goal):
        if floor and term.stated:
            floors[term.stated.name] = max(floor, floors.get(term.stated.name, 0))
    if not floors:
        return []
    return [
        f"Under the error floor, and so held for the nominal design only: {', '.join(floors)}. These errors "
        f"allow about {math.ceil(to_db(max(floors.values())))} dB in {CONFIDENCE:.0%} of builds. "
        "Ask for no less, or lower the errors."
    ]
