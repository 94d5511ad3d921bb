"""The least change that brings a design back within its limits, whatever its objective is."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.metrics.terms import Goal
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.loads import LoadedModel, has_loads
from necopt.search.continuous.local_model import LocalModel, Room
from necopt.search.continuous.polish import MOST_SQP_GENES, allowed
from necopt.search.continuous.sqp import FULL_PASSES, sqp
from necopt.search.task import ArrayTask

_PULL = 100.0
"""The cost of moving a gene across its range. Larger values only slow SQP's first steps."""
_MOST_DISCRETE_STEPS = 8
"""A design that needs more changes than this did not miss its limits by a hair."""
_MOST_NEIGHBOURS = 2000
"""Of a large array's neighbours only a sample is judged, since a user's objective may be slow."""
_ITERATIONS = 100
"""As many as a polish has."""
_TWO_RUNS = (ORDERS[0], ORDERS[0])
"""With no objective the order means nothing. The second run has the multipliers from the first."""


def restore_limits(task: ArrayTask) -> None:
    """Look for a design near the task's best that meets the limits. The task keeps what is found.

    This needs no gradient of the objective, so it also serves a user's function and a paper's fitness.
    """
    if not task.space.discrete.all():
        task.judge(_projected(task, task.best.genome)[None])
    for _ in range(_MOST_DISCRETE_STEPS if task.space.discrete.any() else 0):
        before = task.best
        if before.violation == 0 or task.expired():
            break
        task.judge(_neighbours(task, before.genome))
        if task.best is before:
            break


def _projected(task: ArrayTask, genome: Floats) -> Floats:
    """Minimise the distance from `genome` under the limits alone, over the continuous genes."""
    limits = Goal(tuple(term for term in task.goal.terms if term.limit is not None))
    feasibility = task.variant(goal=limits, fitness=None)
    pull = _PULL / np.maximum(task.space.spans, 1e-9) ** 2
    room = replace(Room.around(feasibility, genome), pull=pull)
    local = (LoadedModel if has_loads(task) else LocalModel)(feasibility, genome)
    if not has_loads(task) and (~task.space.discrete).sum() <= MOST_SQP_GENES:
        found = sqp(local, genome, room, passes=FULL_PASSES, iterations=_ITERATIONS)
    else:
        found = descend(local, genome, room, orders=_TWO_RUNS)
    return allowed(task, found)


def _neighbours(task: ArrayTask, genome: Floats) -> Floats:
    """Genomes (K, G) with one discrete gene a step up or down."""
    genes = rng().permutation(np.flatnonzero(task.space.discrete))[: _MOST_NEIGHBOURS // 2]
    steps = np.zeros((len(genes), len(genome)))
    steps[np.arange(len(genes)), genes] = 1
    return task.space.repair(np.vstack([genome + steps, genome - steps]))
