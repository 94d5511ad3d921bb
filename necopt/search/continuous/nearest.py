"""What to do with a design that misses its limits.

`restore_limits` makes the least change that meets them, whatever the objective is. `come_nearest` minimises
the violation, for limits that may be out of reach.
"""

from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.metrics.terms import MARGIN_DB, Goal, from_db
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.loaded_model import descend_with_loads, has_loads
from necopt.search.continuous.local_model import LocalModel, StepBounds
from necopt.search.continuous.polish import MOST_SQP_GENES, allowed, polish
from necopt.search.continuous.shaped_starts import has_floors, without_nulls
from necopt.search.continuous.sqp import FULL_PASSES, sqp
from necopt.search.task import ArrayTask

_PULL = 100.0
"""The cost of moving a gene across its range. Larger values only slow SQP's first steps."""
_MOST_DISCRETE_STEPS = 8
"""A design that needs more changes than this did not miss its limits by a hair."""
_MOST_NEIGHBOURS = 2000
"""Of a large array's neighbours only a sample is judged, since a user's objective may be slow."""
_SQP_ITERATIONS = 100
_DESCENT_ITERATIONS = 150
_TWO_RUNS = (ORDERS[0], ORDERS[0])
"""With no objective the order means nothing. The second run has the multipliers from the first."""


def fresh_start(task: ArrayTask) -> Floats:
    """A random genome from which to come nearer, with no null in any flat top.

    A flat top with a null in it is a local optimum of the violation, which only another start leaves.
    """
    [genome] = task.space.random(1)
    return without_nulls(LocalModel(task, genome), genome) if has_floors(task.goal) else genome


def come_nearest(task: ArrayTask, genome: Floats) -> None:
    """Minimise the violation from `genome`, and then the objective if none is left."""
    found = polish(task, genome, elastic=True)
    if found.violation == 0:
        polish(task, found.genome)


def attainable_limits(task: ArrayTask) -> Goal:
    """The goal's limits. While no design meets them all, those that the best misses are put where it is."""
    limits = _limits(task)
    if not limits.terms or not 0 < task.best.violation < np.inf:
        return limits
    powers = LocalModel(task, task.best.genome).powers(limits, task.best.genome)
    terms = []
    for term in limits.terms:
        reached = float(term.worst(powers)[0]) * from_db(MARGIN_DB)
        terms.append(replace(term, limit=max(term.limit or 0.0, reached)))
    return Goal(tuple(terms))


def restore_limits(task: ArrayTask) -> None:
    """Look for a design near the task's best that meets the limits. The task keeps what is found.

    This needs no gradient of the objective, so it also serves a user's function and a paper's fitness.
    """
    if not task.space.discrete.all():
        task.judge(allowed(task, _projection(task, task.best.genome))[None])
    for _ in range(_MOST_DISCRETE_STEPS if task.space.discrete.any() else 0):
        before = task.best
        if before.violation == 0 or task.expired():
            break
        task.judge(_neighbours(task, before.genome))
        if task.best is before:
            break


def _limits(task: ArrayTask) -> Goal:
    return Goal(tuple(term for term in task.goal.terms if term.limit is not None))


def _projection(task: ArrayTask, genome: Floats) -> Floats:
    """Minimise the distance from `genome` under the limits alone, over the continuous genes."""
    feasibility = task.variant(goal=_limits(task), fitness=None)
    bounds = replace(StepBounds.around(task, genome), pull=_PULL / np.maximum(task.space.spans, 1e-9) ** 2)
    if has_loads(task):
        return descend_with_loads(feasibility, bounds, _TWO_RUNS, _DESCENT_ITERATIONS)
    local = LocalModel(feasibility, genome)
    if (~task.space.discrete).sum() <= MOST_SQP_GENES:
        return sqp(local, genome, bounds, FULL_PASSES, _SQP_ITERATIONS)
    return descend(local, genome, bounds, _TWO_RUNS, _DESCENT_ITERATIONS)


def _neighbours(task: ArrayTask, genome: Floats) -> Floats:
    """Genomes (K, G) with one discrete gene a step up or down."""
    genes = rng().permutation(np.flatnonzero(task.space.discrete))[: _MOST_NEIGHBOURS // 2]
    steps = np.zeros((len(genes), len(genome)))
    steps[np.arange(len(genes)), genes] = 1
    return task.space.repair(np.vstack([genome + steps, genome - steps]))
