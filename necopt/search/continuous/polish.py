"""The local step for continuous genes: which solver, and how moved wires are corrected by MoM."""

import numpy as np

from necopt.arrays import Floats
from necopt.errors import NecoptError
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.local_model import LocalModel, StepBounds, moves_are_approximate
from necopt.search.continuous.sqp import FULL_PASSES, QUICK_PASSES, sqp
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask

MOST_SQP_GENES = 64
"""SQP's work grows as the cube of the genes, and beyond this many descent is quicker."""

# A quick search only ranks a child, so it stops early. Each pass adds the rows that offend.
_QUICK_ITERATIONS = 60
_QUICK_ORDERS = ORDERS[:3]
_CORRECTION_PASSES = 4
"""A correction has half the passes of a full polish, since its model is about to be replaced."""

_CORRECTIONS = 25
"""The most MoM solves in one polish."""
_FIRST_PULL = 0.3
_PULL_GROWTH = 3
_MOST_PULL = 1e6
"""The cost of moving an element across its range: slight at first, and in the end enough to hold it."""
_SETTLED_DB = 0.02
"""A correction that changes the objective by less is not worth another solve."""


def has_gradients(task: ArrayTask) -> bool:
    """Is there a continuous gene, and a built-in objective on fixed directions?"""
    return not task.goal.follows_minima and task.fitness is None and not task.space.discrete.all()


def _local_step(
    local: LocalModel, genome: Floats, pull: float, passes: int, iterations: int, elastic: bool
) -> Floats:
    bounds = StepBounds.around(local.task, genome, pull)
    if (~local.task.space.discrete).sum() <= MOST_SQP_GENES:
        genome = sqp(local, genome, bounds, passes, iterations, elastic)
    else:
        genome = descend(
            local, genome, bounds, ORDERS if passes > QUICK_PASSES else _QUICK_ORDERS, iterations
        )
    return allowed(local.task, genome)


def allowed(task: ArrayTask, genome: Floats) -> Floats:
    """The same design within the bounds. All figures are ratios, so the weights' scale is free."""
    if task.encoding.cartesian:
        parts = task.encoding.roles == "amplitude"
        genome = np.where(parts, genome / max(abs(genome[parts]).max(), 1e-300), genome)
    return np.asarray(task.space.repair(genome[None])[0])


def judged(task: ArrayTask, genome: Floats) -> Best:
    """One genome with its scores. The task counts it, and keeps it if it is the best."""
    objective, violation = task.judge(genome[None])
    return Best(genome, float(objective[0]), float(violation[0]))


def explore(task: ArrayTask, genome: Floats, anchor: Floats, elastic: bool = False) -> Best:
    """A quick local optimum, judged by the linear model at `anchor`, which costs no new solve."""
    local = LocalModel(task, anchor)
    genome = _local_step(local, genome, 0.0, QUICK_PASSES, _QUICK_ITERATIONS, elastic)
    return Best(genome, *local.judge(genome))


def polish(task: ArrayTask, genome: Floats, iterations: int = 100, elastic: bool = False) -> Best:
    """A local optimum on all the goal's rows, judged by the task. If `elastic`, it may pass the limits.

    Moves under coupling are found on the cheap model, which one MoM solve then corrects. Moving gets dearer
    each time, so the steps shrink, and the cheap model's error with them, until the requirements hold.
    """
    if not moves_are_approximate(task):
        local = LocalModel(task, genome)
        return judged(task, _local_step(local, genome, 0.0, FULL_PASSES, iterations, elastic))
    best = Best(genome, np.inf, np.inf)
    for step in range(_CORRECTIONS):
        pull = min(_FIRST_PULL * _PULL_GROWTH**step, _MOST_PULL)
        try:
            local = LocalModel(task, genome)
            moved = _local_step(local, genome, pull, _CORRECTION_PASSES, iterations // 2, elastic)
            LocalModel(task, moved).powers(task.goal, moved)  # raises if the new places cannot be solved
        except NecoptError:
            continue
        genome = moved
        found = judged(task, moved)
        gain = best.objective - found.objective
        best = min(best, found, key=lambda design: design.rank)
        if task.expired() or (best.violation == 0 and abs(gain) < _SETTLED_DB):
            break
    return best
