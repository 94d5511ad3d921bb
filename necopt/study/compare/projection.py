"""The correction of an array that is too large for matrices of ports by ports.

It starts from the voltages that drive the designed currents, which take one solve. What is left is the
change in the current's shape along each wire, and that is small. So the array factor tells well how the
pattern answers to a change of the feed currents, while exact solves tell where the pattern is:

    E(i + d) = E_exact(i) + s A_ideal d,    to first order in the change of shape.

Each round finds a short step d that brings the pattern's true extremes within their limits on that model,
and solves for the voltages that drive it. This is defect correction (Stetter, 1978).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from necopt.arrays import Complexes, Floats
from necopt.fields.model import FieldModel
from necopt.fields.operators import FarField
from necopt.fields.polarisation import Polarisation, component, power
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.fields.radiator import ideal_radiator
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import TINY, Quantity, Term, from_db, to_db

_ROUNDS = 8
"""Each costs two solves, and takes away most of what was left."""
_LEAST_PROGRESS = 0.7
"""Limits whose violation falls to no less than this share in two rounds cannot all be met."""
_MARGIN_DB = 0.03
"""A step aims this far inside a limit, since the lobes' tops move a little with it."""
_LEAST_SCALE = 0.01
"""An excess is relative to its limit, but to no less than this of the beam, or nulls drown all else."""
_MAX_CHANGE = 0.3
"""Of the designed currents. A longer step makes another design."""
_BOTH_PARTS: list[Polarisation] = ["theta", "phi"]
"""Asked for one by one, since an operator for both may merge them into a component of its own."""
_LBFGS_OPTIONS = {"maxiter": 300, "maxcor": 20, "ftol": 0.0, "gtol": 1e-12}


@dataclass(frozen=True, eq=False)
class _Rows:
    """Directions whose magnitudes are to stay between `low` and `high` (D,), under a step of the currents."""

    fields: Complexes
    """(D, P), as solved."""
    ideal: Sequence[FarField]
    """One for each of the P components."""
    gain: complex
    """s, the solved field over the ideal one."""
    low: Floats
    high: Floats
    scales: Floats

    def excess(self, step: Complexes) -> tuple[float, Complexes]:
        """Half the sum of the squared excesses, and g (N,) such that it changes by Re(g . d step)."""
        fields = self.fields + self.gain * _apply(self.ideal, step)
        sizes = np.sqrt(power(fields)) + TINY
        excess = (sizes - np.clip(sizes, self.low, self.high)) / self.scales
        by_fields = fields.conj() * (excess / self.scales / sizes)[:, None]
        slopes = [part.transpose(column[:, None]) for part, column in zip(self.ideal, by_fields.T)]
        return float(excess @ excess / 2), self.gain * np.sum(slopes, axis=0)


def _apply(parts: Sequence[FarField], currents: Complexes) -> Complexes:
    return np.hstack([part.apply(currents[None])[0] for part in parts])


def project(
    model: FieldModel, terms: Sequence[Term], designed: Complexes, point: OperatingPoint
) -> tuple[Complexes, bool]:
    """The weights (N,) that come nearest to the terms' limits, and whether they meet them.

    The feed currents at `point` stay near the `designed` ones (N,). Only limits on the pattern's level are
    held; the verification judges the others.
    """
    terms = [term for term in terms if _limits_a_level(term)]
    watched: dict[Quantity, Floats] = {}
    currents = designed
    tried: list[tuple[float, Complexes]] = []
    for _ in range(_ROUNDS):
        weights = model.weights_for(currents, point)
        solved = {at: model.radiate(weights, at) for at in {term.top.probe.point for term in terms}}
        found: dict[Quantity, Floats] = {}
        shares = [true_ratio(term, solved[term.top.probe.point], found) / (term.limit or 1) for term in terms]
        tried.append((float(np.maximum(to_db(shares), 0).sum()), weights))
        has_stalled = len(tried) > 2 and tried[-1][0] > _LEAST_PROGRESS * tried[-3][0]
        if tried[-1][0] == 0 or has_stalled:
            break
        for quantity, directions in found.items():
            watched[quantity] = np.vstack([directions, watched.get(quantity, directions[:0])])
        rows = [
            each for term in terms for each in _rows(term, solved[term.top.probe.point], watched, currents)
        ]
        currents = currents + _step(rows, designed)
        if np.linalg.norm(currents - designed) > _MAX_CHANGE * np.linalg.norm(designed):
            break
    violation_db, weights = min(tried, key=lambda pair: pair[0])
    return weights, violation_db == 0


def _limits_a_level(term: Term) -> bool:
    return all(
        each.probe.kind == "field" and each.reduce in ("each", "max") for each in (term.top, term.bottom)
    )


def _rows(
    term: Term, radiation: Radiation, watched: dict[Quantity, Floats], currents: Complexes
) -> Iterator[_Rows]:
    """The rows that the term limits, and those of its reference, which is held where it is."""
    limited, reference = (
        each.at(watched[each]) if each in watched else each
        for each in ((term.bottom, term.top) if term.is_floor else (term.top, term.bottom))
    )
    powers = radiation.read(reference.probe)
    level = float(np.sqrt(reference.squares({reference.probe: powers[None]}).max()))
    aim = term.aim * from_db(-_MARGIN_DB)
    shape = 1.0 if limited.scales is None else 1 / limited.scales
    assert limited.probe.directions is not None and reference.probe.directions is not None
    bound = np.full(len(limited.probe.directions), level / aim if term.is_floor else level * aim) * shape
    sizes = np.sqrt(powers)
    held = np.where(sizes == sizes.max(), sizes, 0), np.full(len(sizes), sizes.max())
    ranges = (bound, bound + np.inf) if term.is_floor else (0 * bound, bound)

    point = term.top.probe.point
    radiator = ideal_radiator(radiation.antenna, point.frequency_mhz)
    steering = radiation.antenna.steering(point)
    gain = None
    for probe, (low, high) in ((reference.probe, held), (limited.probe, ranges)):
        assert probe.directions is not None
        parts = _BOTH_PARTS if probe.polarisation is None else [probe.polarisation]
        ideal = [FarField(radiator, probe.directions, part, steering) for part in parts]
        fields = component(radiation.field(probe.directions), probe.directions, probe.polarisation)
        if gain is None:
            own = _apply(ideal, currents)
            gain = complex(np.vdot(own, fields) / np.vdot(own, own))
        scales = np.maximum(np.where(np.isfinite(high), high, low), _LEAST_SCALE * level)
        yield _Rows(fields, ideal, gain, low, high, scales)


def _step(rows: Sequence[_Rows], designed: Complexes) -> Complexes:
    """The change of currents (N,) that takes the excesses away.

    A gradient method that starts from 0 moves only in ways that the rows see, so its step is a short one.
    """
    # L-BFGS-B's first step has unit length, which is to be a small part of the design.
    unit = (designed != 0) * _LEAST_SCALE**2 * np.linalg.norm(designed)

    def cost(parts: Floats) -> tuple[float, Floats]:
        costs, slopes = zip(*(each.excess(unit * parts.view(complex)) for each in rows))
        return sum(costs), (unit * np.sum(slopes, axis=0).conj()).view(float)

    found = minimize(cost, np.zeros(2 * len(designed)), jac=True, method="L-BFGS-B", options=_LBFGS_OPTIONS)
    return np.asarray(unit * found.x.view(complex))
