"""Continuous weights of a large coupled array: first its currents, and then the weights that drive them.

Coupling changes how much current an element carries far more than how that current is shaped. So the best
pattern is nearly that of the best uncoupled array with the same currents, which is many times cheaper to
find. One solve turns those currents into weights, and a descent on the coupled model does the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.space import MOST_CONE_GENES
from necopt.fields.sources.analytic import Analytic
from necopt.metrics.terms import Goal
from necopt.search.continuous.convex import Convex
from necopt.search.continuous.descent import ORDERS, SmoothedGoal, descend_on
from necopt.search.continuous.local_model import LocalModel, StepBounds
from necopt.search.continuous.nearest import restore_limits
from necopt.search.continuous.polish import allowed, judged
from necopt.search.continuous.shaped_starts import has_floors
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.loop import State
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask


class _Run(NamedTuple):
    """A descent: its `iterations` at each order, and again for each stiffening while a limit is passed."""

    orders: Sequence[float]
    iterations: int
    stiffenings: int = 0


_ROUGH = _Run(ORDERS[:4], 200)
"""The blunt norms hardly see what lies between the samples, so they run on the coarse ones."""
_FINE = _Run(ORDERS[4:7], 120)
_POLISH = _Run(ORDERS[-2:], 60, 3)
_CORRECTION = _Run(ORDERS[2:], 120, 10)
_KEPT_DB = 1.5
"""A design that coupling costs no more than this needs only a polish."""


def suits_currents(task: ArrayTask) -> bool:
    """Is the coupled model dear, with many complex weights that can drive any currents, for a pencil beam?"""
    is_free = task.encoding.is_linear and task.encoding.cartesian and task.space.genes > MOST_CONE_GENES
    has_objective = any(term.limit is None for term in _on_pattern(task.goal).terms)
    is_free = is_free and task.field_model.antenna.circuit is None
    return task.field_model.has.approximates and is_free and has_objective and not has_floors(task.goal)


def _on_pattern(goal: Goal) -> Goal:
    """The terms that need no ports, nor a total power."""

    def is_on_pattern(kind: str) -> bool:
        return kind in ("field", "array_factor", "weights")

    return Goal(tuple(t for t in goal.terms if all(is_on_pattern(each.probe.kind) for each in t.quantities)))


def _descend(task: ArrayTask, genome: Floats, run: _Run) -> Floats:
    smooth = SmoothedGoal(LocalModel(task, genome), task.goal)
    return allowed(task, descend_on(smooth, genome, StepBounds.around(task, genome), *run))


def _within_limits(task: ArrayTask, genome: Floats) -> Best:
    """The design, or if it misses a limit, the nearest that does not. Either way the task judges it."""
    alone = task.variant()
    if judged(alone, genome).violation > 0 and not task.expired():
        restore_limits(alone)
    return judged(task, alone.best.genome)


class ByCurrents(Convex):
    """`start` finds the currents, and the one generation corrects for all that they leave out.

    The state holds the `genome` that drives those currents, and whether it `kept` the uncoupled level.
    """

    @property
    def generations(self) -> int:
        return 1

    def can_resume(self, state: State) -> bool:
        return "kept" in state

    def start(self) -> State:
        task = self.task
        uncoupled = task.variant(field_model=Analytic(task.field_model.antenna), goal=_on_pattern(task.goal))
        rough = uncoupled.variant(goal=coarse(uncoupled.goal))
        genome = _descend(rough, allowed(task, task.space.start), _ROUGH)
        ideal = judged(uncoupled, _descend(uncoupled, genome, _FINE))
        currents, _ = task.encoding.weights_and_moves(ideal.genome)
        weights = task.field_model.weights_for(currents, task.goal.probes[0].point)
        real = _within_limits(task, allowed(task, task.encoding.encode(weights)))
        kept = real.violation == 0 and real.objective < ideal.objective + _KEPT_DB
        return {"genome": real.genome, "kept": np.array(kept)}

    def step(self, state: State, generation: int) -> State:
        _within_limits(
            self.task, _descend(self.task, state["genome"], _POLISH if state["kept"] else _CORRECTION)
        )
        return state

    def _improve(self) -> bool:
        _within_limits(self.task, _descend(self.task, self.task.best.genome, _POLISH))
        return True
