"""The local step for continuous genes: which solver, and how moved wires are corrected by MoM."""

import numpy as np

from necopt.arrays import Floats
from necopt.errors import NecoptError
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.local_model import LocalModel, Room, moves_are_approximate
from necopt.search.continuous.sqp import sqp
from necopt.search.task import ArrayTask, Best

MOST_SQP_GENES = 64
"""SQP's work grows as the cube of the genes, and beyond this many descent is quicker."""
_CORRECTIONS = 25


def has_gradients(task: ArrayTask) -> bool:
    return not task.goal.follows_minima and task.fitness is None and not task.space.discrete.all()


def _local_step(local: LocalModel, genome: Floats, pull: float, passes: int, iterations: int) -> Floats:
    room = Room.around(local.task, genome, pull)
    if (~local.task.space.discrete).sum() <= MOST_SQP_GENES:
        genome = sqp(local, genome, room, passes, iterations)
    else:
        genome = descend(local, genome, room, ORDERS if passes > 2 else ORDERS[:3], iterations)
    return allowed(local.task, genome)


def allowed(task: ArrayTask, genome: Floats) -> Floats:
    """The same design within the bounds. All figures are ratios, so the weights' scale is free."""
    if task.encoding.cartesian:
        parts = task.encoding.roles == "amplitude"
        genome = np.where(parts, genome / max(abs(genome[parts]).max(), 1e-300), genome)
    return np.asarray(task.space.repair(genome[None])[0])


def judged(task: ArrayTask, genome: Floats) -> Best:
    objective, violation = task.judge(genome[None])
    return Best(genome, float(objective[0]), float(violation[0]))


def explore(task: ArrayTask, genome: Floats, anchor: Floats) -> Best:
    """A quick local optimum, judged by the linear model at `anchor`, which costs no new solve."""
    local = LocalModel(task, anchor)
    genome = _local_step(local, genome, 0.0, 2, 60)
    objective, violation = task.goal.judge(local.powers(task.goal, genome))
    return Best(genome, float(objective[0]), float(violation[0]))


def polish(task: ArrayTask, genome: Floats, iterations: int = 100) -> Best:
    """A local optimum on all the goal's rows, judged by the task.

    Moves under coupling are found on the cheap model, which one MoM solve then corrects. Moving gets dearer
    each time, so the steps shrink, and the cheap model's error with them, until the requirements hold.
    """
    if not moves_are_approximate(task):
        return judged(task, _local_step(LocalModel(task, genome), genome, 0.0, 8, iterations))
    best = Best(genome, np.inf, np.inf)
    for step in range(_CORRECTIONS):
        try:
            moved = _local_step(LocalModel(task, genome), genome, min(0.3 * 3**step, 1e6), 4, iterations // 2)
            LocalModel(task, moved).powers(task.goal, moved)
        except NecoptError:
            continue
        genome, found = moved, judged(task, moved)
        gain = best.objective - found.objective
        best = min(best, found, key=lambda design: design.rank)
        if task.expired() or (best.violation == 0 and abs(gain) < 0.02):
            break
    return best
