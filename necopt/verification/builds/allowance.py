"""Optimise for a problem's random errors: each level is judged with the field that they add to it.

Independent errors of relative variance s^2 add to the field in any direction a nearly Gaussian one, of
variance s^2 sum |w_n e_n|^2 (Ruze, 1952). With the embedded fields e_n at their root mean square, that is a
multiple of the weights' norm, so a convex problem stays convex. Where a subarray shares an error, its field
stands in the sum in place of its elements'.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint, Probe
from necopt.metrics.terms import Goal, Quantity, Term, from_db
from necopt.problem.problem import Problem
from necopt.verification.builds.sampler import shared_errors

CONFIDENCE = 0.95
DEEPEST = 0.95
"""The most of a limit that is left to the errors. A null with a twentieth of it loses next to no yield."""

LimitKey = tuple[str, str, float]
Margins = Mapping[LimitKey, float]
"""A margin is the noise on a low ceiling, or the share by which another limit is drawn in."""

_LOW = 0.5
"""A ceiling above this ratio shapes the beam itself, where errors count for little."""
_ROOM_DB = 1.5
"""A ceiling nearer than this to the error floor would leave no room for a taper."""
_FUTILE = 0.05
"""A null that can bear less than this share of its noise holds in under 1% of builds, however deep."""
_ROWS_PER_LOBE = 16
"""So many neighbouring samples count as one lobe, within which the errors' field is much the same."""
_MOST_SOLVED_ROWS = 24
"""A large array's embedded fields are judged on this many rows, since each costs a solve."""
_MOST_ROWS = 200
"""Embedded fields vary slowly with direction, so this many rows show their strength."""


def is_robust(problem: Problem) -> bool:
    """Is the design to allow for errors, and are there any?"""
    errors = problem.tolerance
    if errors is None or not errors.robust:
        return False
    return bool(
        errors.failure_rate
        or errors.has_size_errors
        or any(_error_variances(problem, 1, problem.frequency_mhz))
    )


def weights_norm(point: OperatingPoint) -> Quantity:
    return Quantity(Probe("weights", point), "norm")


def _error_variances(problem: Problem, count: int, frequency_mhz: float) -> tuple[float, float, float]:
    """Of an element's field, relative to its mean: from its attenuator, its module and its position.

    Small independent errors add their variances. For spreads of a dB in amplitude, phi radians in phase and
    d wavelengths in position, and a failure rate p,

        s^2 = (a ln(10) / 20)^2 + phi^2 + (2 pi d)^2 + p / (1 - p).
    """
    errors = problem.tolerance
    assert errors is not None
    position_wl = problem.wavelengths(errors.position) * frequency_mhz / problem.frequency_mhz
    # Failures so rare that they fit among the builds that may miss have no bearing on the others.
    failures_matter = count * errors.failure_rate > (1 - CONFIDENCE) / 2
    rate = errors.failure_rate if failures_matter else 0.0
    return (
        (errors.amplitude_db * math.log(10) / 20) ** 2,
        math.radians(errors.phase_deg) ** 2 + rate / (1 - rate),
        (2 * math.pi * position_wl) ** 2,
    )


def _strengths(field_model: FieldModel, quantity: Quantity, sharing: FeedMatrix | None = None) -> Floats:
    """The root mean square (rows,) over the elements of what a unit weight adds to some of the rows.

    The fields of elements on one channel of `sharing` are summed first.
    """
    if quantity.probe.directions is not None:
        most = _MOST_SOLVED_ROWS if field_model.has.approximates else _MOST_ROWS
        quantity = quantity.at(quantity.probe.directions[:: 1 + len(quantity.probe.directions) // most])
    driven = field_model.driven
    matrix = field_model.linear(None, driven).operator(quantity.probe).matrix() * driven
    if sharing is not None:
        matrix = sharing.pull_back(matrix.reshape(-1, len(driven))).reshape(*matrix.shape[:2], -1)
    squares = (abs(matrix) ** 2).sum(axis=(1, 2)) / driven.sum()
    if quantity.scales is not None:
        squares *= quantity.scales**2
    return np.asarray(np.sqrt(squares.sum(keepdims=True) if quantity.reduce == "norm" else squares))


def _error_fields(problem: Problem, field_model: FieldModel, top: Quantity) -> Floats:
    """s e (rows,): the root mean square of the field that the errors add, for weights of unit norm."""
    antenna = field_model.antenna
    attenuators, modules = shared_errors(antenna)
    count = np.count_nonzero(modules.total(field_model.driven))
    variances = _error_variances(problem, int(count), top.probe.point.frequency_mhz)
    if antenna.beamformer is None or not antenna.beamformer.has_subarrays:
        return math.sqrt(sum(variances)) * _strengths(field_model, top)
    shifters = antenna.beamformer.element_shifters(antenna.port_positions_wl, antenna.feed.phase_bits)
    sharings = (replace(attenuators, factors=shifters), modules, None)
    squares = [
        each * _strengths(field_model, top, sharing) ** 2 for each, sharing in zip(variances, sharings)
    ]
    return np.asarray(np.sqrt(np.sum(squares, axis=0)))


def _noise(problem: Problem, field_model: FieldModel, top: Quantity) -> float:
    """The field that errors add to a quantity, for weights of unit norm.

    In one direction its magnitude is Rayleigh distributed, and passes t times its root mean square s e with
    probability exp(-t^2). Over L independent lobes the chance is at most L exp(-t^2), so the allowance is

        s e sqrt(ln(L / (1 - CONFIDENCE))).

    A mean over directions gets s e alone.
    """
    fields = _error_fields(problem, field_model, top)
    if top.probe.directions is None or top.reduce == "mean":
        return float(fields.mean())
    # The highest of L independent Rayleigh magnitudes stays under this with the stated confidence.
    lobes = max(len(top.probe.directions) / _ROWS_PER_LOBE, 1)
    return float(fields.max()) * math.sqrt(math.log(lobes / (1 - CONFIDENCE)))


def is_low_ceiling(term: Term) -> bool:
    """Is it an upper limit on a level so low that the errors' field is what fills it?"""
    is_ceiling = term.stated is not None and term.stated.relation == "<=" and not term.is_floor
    return is_ceiling and term.top.probe.kind == "field" and term.limit is not None and term.limit < _LOW


def _floor(field_model: FieldModel, term: Term, noise: float) -> float:
    """The least ratio of the errors' field to the beam's: that of the weights matched to the beam.

    By the Cauchy-Schwarz inequality, N elements of strength e give a beam of at most e sqrt(N) |w|.
    """
    return noise / (
        float(_strengths(field_model, term.bottom).max()) * math.sqrt(field_model.driven.sum()) + 1e-300
    )


def _first_guess(problem: Problem, field_model: FieldModel, term: Term) -> float:
    """The noise on a term, before any build has been tried.

    A null that cannot bear all of it takes what it can, and so becomes deep. A whole region cannot be made
    deep, and in a null far under the errors' field depth gains nothing, so those get none.
    """
    if term.limit is None:
        has_field = "field" in (term.top.probe.kind, term.bottom.probe.kind)
        return _noise(problem, field_model, term.top) if has_field else 0.0
    if not is_low_ceiling(term):
        return 0.0
    noise = _noise(problem, field_model, term.top)
    bearable = term.limit / (_floor(field_model, term, noise) * from_db(_ROOM_DB) + 1e-300)
    if bearable >= 1:
        return noise
    return DEEPEST * bearable * noise if term.top.region is None and bearable > _FUTILE else 0.0


def allow_for_errors(
    problem: Problem, field_model: FieldModel, goal: Goal, margins: Margins | None = None
) -> Goal:
    """The goal with room for the errors, if `robust` is set.

    The objective and each low ceiling are judged with their noise times |w| added to the field, which favours
    weights of small norm for their beam. Other limits are drawn in, once `margins` say how far.
    Without those, each ceiling has a first guess at its noise.
    """
    if not is_robust(problem):
        return goal
    norm = weights_norm(goal.probes[0].point)

    def with_room(term: Term) -> Term:
        if term.limit is None or margins is None:
            noise = _first_guess(problem, field_model, term)
        else:
            margin = margins.get(term.stated.key, 0.0) if term.stated else 0.0
            if not is_low_ceiling(term) or (problem.tolerance and problem.tolerance.has_size_errors):
                return replace(term, limit=term.limit * (1 - margin)) if margin else term
            noise = margin
        return replace(term, noise=noise, norm=norm) if noise else term

    return Goal(tuple(map(with_room, goal.terms)))
