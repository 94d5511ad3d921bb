"""Continuous weights of a large coupled array: choose its currents first, and then the weights that drive them.

Coupling changes how much current an element carries far more than how that current is shaped. So the best
pattern is nearly that of the best uncoupled array with the same currents, which is many times cheaper to
find. One solve turns those currents into weights, and a descent on the coupled model does the rest.
"""

from collections.abc import Sequence

import numpy as np

from necopt.arrays import Floats
from necopt.fields.sources.analytic import Analytic
from necopt.metrics.terms import Goal
from necopt.search.continuous.convex import MOST_CONE_GENES, Convex
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.local_model import LocalModel, Room
from necopt.search.continuous.polish import allowed, judged
from necopt.search.continuous.shaped_starts import has_floors
from necopt.search.loop import State
from necopt.search.task import ArrayTask, Best

_ITERATIONS = 300
_CORRECTING_ORDERS = ORDERS[2:]
_CORRECTING_ITERATIONS = 150
_POLISHING_ORDERS = ORDERS[-2:]
_POLISHING_ITERATIONS = 60
_KEPT_DB = 1.5
"""A design that coupling costs no more than this needs only a polish."""


def suits_currents(task: ArrayTask) -> bool:
    """Is the coupled model dear, with many complex weights that can drive any currents, for a pencil beam?"""
    is_free = task.encoding.is_linear and task.encoding.cartesian and task.space.genes > MOST_CONE_GENES
    has_objective = any(term.limit is None for term in _on_pattern(task.goal).terms)
    return task.field_model.has.approximates and is_free and has_objective and not has_floors(task.goal)


def _on_pattern(goal: Goal) -> Goal:
    """The terms that need no ports, nor a total power."""

    def is_on_pattern(kind: str) -> bool:
        return kind in ("field", "array_factor", "weights")

    return Goal(tuple(t for t in goal.terms if all(is_on_pattern(each.probe.kind) for each in t.quantities)))


def _descended(task: ArrayTask, genome: Floats, orders: Sequence[float], iterations: int) -> Best:
    found = descend(LocalModel(task, genome), genome, Room.around(task, genome), orders, iterations)
    return judged(task, allowed(task, found))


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
        ideal = _descended(uncoupled, allowed(task, task.space.start), ORDERS, _ITERATIONS)
        currents, _ = task.encoding.design(ideal.genome)
        weights = task.field_model.weights_for(currents, task.goal.probes[0].point)
        real = judged(task, allowed(task, task.encoding.encode(weights)))
        kept = real.violation == 0 and real.objective < ideal.objective + _KEPT_DB
        return {"genome": real.genome, "kept": np.array(kept)}

    def step(self, state: State, generation: int) -> State:
        if state["kept"]:
            _descended(self.task, state["genome"], _POLISHING_ORDERS, _POLISHING_ITERATIONS)
        else:
            _descended(self.task, state["genome"], _CORRECTING_ORDERS, _CORRECTING_ITERATIONS)
        return state

    def _improve(self) -> bool:
        iterations = _CORRECTING_ITERATIONS if self.task.best.violation else _POLISHING_ITERATIONS
        _descended(self.task, self.task.best.genome, _POLISHING_ORDERS, iterations)
        return True
