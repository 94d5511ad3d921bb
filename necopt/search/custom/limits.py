"""The limits near a design, as rows with exact derivatives, and the best step that keeps them."""

from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.terms import Goal
from necopt.search.continuous.local_model import LocalModel, StepBounds, WorkingSet
from necopt.search.continuous.sqp import limit_slack, most_rows
from necopt.search.task import ArrayTask

_RELAXATIONS = (1.0, 0.3, 0.03, 0.0)
"""The shares of each miss that a step is asked to mend, in turn, while its rows contradict each other."""
_CONTRADICTION = 1e-9
"""The least-distance problem has no solution if its residual is under this."""
_NNLS_SWEEPS = 10
"""Neighbouring rows are nearly parallel, so the solver needs more than its usual three."""
_TINY = 1e-300


class Limits:
    """The limits on the working rows and the C continuous genes' bounds, as slacks that must be 0 or more."""

    def __init__(self, task: ArrayTask, limits: Goal, genome: Floats) -> None:
        self._task = task.variant(goal=limits, fitness=None)
        self._free = ~task.space.discrete
        bounds = StepBounds.around(task, genome)
        lower = bounds.lower[self._free]
        upper = bounds.upper[self._free]
        each = np.eye(len(lower))
        self._bound_slopes = np.vstack([each[np.isfinite(lower)], -each[np.isfinite(upper)]])
        self._bound_offsets = np.concatenate([-lower[np.isfinite(lower)], upper[np.isfinite(upper)]])
        self.bounds = lower, upper
        powers = LocalModel(self._task, genome).powers(limits, genome)
        self._working = WorkingSet(limits, powers, most_rows(genome))
        self.anchor(genome)

    def anchor(self, genome: Floats) -> bool:
        """Make the model exact at this design, and add the rows that offend there. Do all limits hold?"""
        goal = self._task.goal
        local = LocalModel(self._task, genome)
        powers = local.powers(goal, genome)
        self._working.grow(powers)
        self._slack = limit_slack(local, self._working, genome) if goal.terms else None
        return all(term.worst(powers)[0] <= term.limit for term in goal.terms)

    def at(self, genes: Floats) -> tuple[Floats, Floats]:
        """The slacks (rows,) and their derivatives (rows, C)."""
        to_bounds = self._bound_slopes @ genes + self._bound_offsets
        if self._slack is None:
            return to_bounds, self._bound_slopes
        values, slopes = self._slack(genes)
        return np.concatenate([values, to_bounds]), np.vstack([slopes, self._bound_slopes])


class Step(NamedTuple):
    direction: Floats
    multipliers: Floats
    """What the objective would gain from a unit more of each slack (rows,)."""


def best_step(gradient: Floats, slacks: Floats, slopes: Floats) -> Step | None:
    """Minimise gradient . p + |p|^2 / 2, with slacks + slopes p >= 0. None if the solver fails."""
    for share in _RELAXATIONS:
        wanted = np.where(slacks < 0, share * slacks, slacks)
        # With u = p + gradient, the shortest u is sought.
        shortest = _least_distance(slopes, slopes @ gradient - wanted)
        if shortest is not None:
            return Step(shortest.direction - gradient, shortest.multipliers)
    return None


def _least_distance(matrix: Floats, least: Floats) -> Step | None:
    """The shortest u with matrix u >= least (Lawson and Hanson, Solving Least Squares Problems, ch. 23)."""
    from scipy.optimize import nnls

    if not (np.isfinite(matrix).all() and np.isfinite(least).all()):
        return None
    norms = np.linalg.norm(matrix, axis=1)
    rows = np.flatnonzero(norms > _TINY)
    distances = least[rows] / norms[rows]
    multipliers = np.zeros(len(least))
    farthest = distances.max(initial=0.0)
    if farthest == 0:
        return Step(np.zeros(matrix.shape[1]), multipliers)
    system = np.vstack([matrix[rows].T / norms[rows], distances / farthest])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        shares, _ = nnls(system, target, maxiter=_NNLS_SWEEPS * sum(system.shape))
    except RuntimeError:
        return None
    residual = 1 - system[-1] @ shares
    if not residual > _CONTRADICTION:
        return None
    multipliers[rows] = farthest * shares / residual / norms[rows]
    return Step(multipliers @ matrix, multipliers)
