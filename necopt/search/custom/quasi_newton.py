"""Descent on a user's objective, within the designs that meet the limits.

This is sequential quadratic programming. The limits have exact derivatives, so each step stays in a null
however deep it is, and only the objective's gradient comes from differences. No step depends on the unit of
the objective.

A user's objective is often the worst of many levels, and has a corner wherever two are equal. BFGS learns a
corner as a direction of great curvature, and slides along it, provided that each step crosses the corner.
So the line search asks for the weak Wolfe conditions (Lewis and Overton, 2013; with constraints, Curtis,
Mitchell and Overton, 2017). SLSQP's does not, which is why the built-in goals' driver is not used here.
"""

from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.nearest import attainable_limits
from necopt.search.continuous.polish import allowed, judged
from necopt.search.custom.limits import Limits, Step, best_step
from necopt.search.custom.slopes import FiniteDifferences
from necopt.search.ranking import Best
from necopt.search.stopping import LEAST_PROGRESS_DB
from necopt.search.task import ArrayTask

_FIRST_STEP = 0.05
_LONGEST_STEP = 0.5
"""Both are lengths, with each gene in units of its range."""
_NUDGE_DIFFERENCES = 30
_NUDGE_RANGE = (1e-4, 1e-3)
"""A symmetric design lies exactly on a corner, where differences give no true slope. So a descent begins so
many of their steps away, within these shares of a gene's range."""
_DECREASE = 1e-4
_FLATTENING = 0.5
"""The two Wolfe conditions, with Lewis and Overton's constants."""
_BISECTIONS = 20
_LEAST_CURVATURE = 0.2
"""Powell's damping: the share of the model's curvature along a step that an update must keep."""
_STEPS_A_ROUND = 10
"""After each round the rows that offend are added, and the design is offered to the task."""
_RESTORATIONS = 6
"""At most this many Newton steps lead back onto the limits. Each squares the miss."""
_LEAST_PATIENCE = 20
"""The descent ends after so many steps without a gain, or as many as there are genes."""
_MOST_FAILURES = 3
"""The descent ends after so many line searches that find nothing lower. Each resets the curvature."""


class _Point(NamedTuple):
    genes: Floats
    value: float
    gradient: Floats
    slacks: Floats
    slopes: Floats


class _Descent:
    """`factor` (C, C) times its transpose is the inverse Hessian, which so stays positive definite."""

    def __init__(self, task: ArrayTask, genome: Floats, difference: float) -> None:
        self.task = task
        self.objective = FiniteDifferences(task, genome, difference)
        self.limits = Limits(task, attainable_limits(task), genome)
        self.prices = np.zeros(0)
        """What the merit of a design charges for a unit's miss in each row."""
        self._nudge = float(np.clip(_NUDGE_DIFFERENCES * difference, *_NUDGE_RANGE))
        self.restart(genome[~task.space.discrete])

    def restart(self, genes: Floats) -> None:
        """Begin beside these genes, with no knowledge of the curvature."""
        spans = self.objective.spans
        nudged = genes + self._nudge * spans * rng().standard_normal(len(genes))
        self.point: _Point = self._measured(np.clip(nudged, *self.limits.bounds))
        if not np.isfinite(self.point.value):
            self.point = self._measured(genes)
        steepness = np.linalg.norm(self.point.gradient * spans) or 1.0
        self.factor = np.diag(spans * np.sqrt(_FIRST_STEP / steepness))

    def _measured(self, genes: Floats) -> _Point:
        return _Point(genes, *self.objective.gradient(genes), *self.limits.at(genes))

    def step(self) -> bool:
        """Move to a design of lower merit. False if none is found."""
        here = self.point
        step = best_step(here.gradient @ self.factor, here.slacks, here.slopes @ self.factor)
        if step is None or not step.direction.any():
            return False
        earlier = self.prices if len(self.prices) == len(here.slacks) else 0.0
        self.prices = np.maximum(2 * step.multipliers, earlier / 2 + step.multipliers)
        direction = self.factor @ step.direction
        length = self._line_search(direction, step)
        if length == 0:
            return False
        self.point = there = self._measured(np.clip(here.genes + length * direction, *self.limits.bounds))
        turn = there.gradient - here.gradient - step.multipliers @ (there.slopes - here.slopes)
        self._learn(length * step.direction, turn @ self.factor)
        return True

    def _line_search(self, direction: Floats, step: Step) -> float:
        """By bisection, a length at which the merit has fallen and the Lagrangian's slope has flattened."""
        here = self.point
        miss = self.prices @ np.maximum(-here.slacks, 0)
        promised = min(here.gradient @ direction - miss, 0)
        first_slope = -step.direction @ step.direction
        low = 0.0
        length = high = min(1.0, _LONGEST_STEP / float(np.linalg.norm(direction / self.objective.spans)))
        for _ in range(_BISECTIONS):
            genes = np.clip(here.genes + length * direction, *self.limits.bounds)
            value, slope = self.objective.along(genes, direction)
            slacks, slopes = self.limits.at(genes)
            merit = value + self.prices @ np.maximum(-slacks, 0)
            slope -= step.multipliers @ (slopes @ direction)
            if not merit < here.value + miss + _DECREASE * length * promised:
                high = length
            elif length == high or slope > _FLATTENING * first_slope:
                return length
            else:
                low = length
            if self.task.expired():
                break
            length = (low + high) / 2
        return low

    def _learn(self, step: Floats, turn: Floats) -> None:
        """The BFGS update, from a step and the turn of the gradient, both in the factor's coordinates."""
        expected = step @ step
        found = step @ turn
        if not (expected > 0 and np.isfinite(found)):
            return
        if found < _LEAST_CURVATURE * expected:
            share = (1 - _LEAST_CURVATURE) * expected / (expected - found)
            turn = share * turn + (1 - share) * step
            found = _LEAST_CURVATURE * expected
        change = step / np.sqrt(found) / np.sqrt(expected) - turn / found
        self.factor += np.outer(self.factor @ step, change)

    def offer(self) -> Best:
        """Judge the design nearest to this one that meets the limits, and take in the rows that offend."""
        genes = self.point.genes
        for _ in range(_RESTORATIONS):
            if self.limits.anchor(self.objective.genomes(genes)):
                break
            slacks, slopes = self.limits.at(genes)
            step = best_step(np.zeros(len(genes)), slacks, slopes @ self.factor)
            if step is None:
                break
            genes = np.clip(genes + self.factor @ step.direction, *self.limits.bounds)
        if genes is not self.point.genes:
            self.limits.anchor(self.objective.genomes(self.point.genes))
        slacks, slopes = self.limits.at(self.point.genes)
        self.point = self.point._replace(slacks=slacks, slopes=slopes)
        return judged(self.task, allowed(self.task, self.objective.genomes(genes)))


def descend(task: ArrayTask, genome: Floats, difference: float, evaluations: float) -> None:
    """Go downhill from a genome, for about so many evaluations at most. The task keeps the best design.

    `difference` is the step of the finite differences, as a share of each gene's range.
    """
    last_evaluation = task.evaluations + evaluations
    descent = _Descent(task, genome, difference)
    if not np.isfinite(descent.point.value):
        return
    # A model of coupled elements that move holds only near its anchor.
    steps_a_round = 1 if moves_are_approximate(task) else _STEPS_A_ROUND
    patience = max(_LEAST_PATIENCE, len(descent.point.genes))
    record = Best(genome, np.inf, np.inf)
    idle = 0
    failures = 0
    while idle < patience and failures < _MOST_FAILURES:
        for _ in range(steps_a_round):
            if task.expired() or task.evaluations >= last_evaluation:
                descent.offer()
                return
            idle += 1
            if not descent.step():
                failures += 1
                descent.restart(descent.point.genes)
                break
        offered = descent.offer()
        if offered.beats(record, LEAST_PROGRESS_DB):
            record = offered
            idle = 0
            failures = 0
