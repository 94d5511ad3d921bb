"""The design nearest to requirements that a search of phases or positions has not met.

Under limits that cannot be met, SQP has no good answer and ranks its optima poorly. So the excess itself is
minimised, from many starts: a flat top with a null in it is a local optimum, which only another start leaves.
"""

from collections.abc import Callable, Iterable

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.continuous.descent import descend
from necopt.search.continuous.local_model import LocalModel, Room
from necopt.search.continuous.polish import MOST_SQP_GENES, allowed, judged, polish
from necopt.search.continuous.shaped_starts import has_floors, without_nulls
from necopt.search.continuous.sqp import FULL_PASSES, QUICK_PASSES, sqp
from necopt.search.task import ArrayTask

_WORK = 5_000
"""Evaluations of a small problem after which no further start is tried."""
_MOST_STARTS = 200
_FRESH_SHARE = 0.5
"""Of the further starts. They are drawn from the whole space, and the others are mutants of the best."""
_FITTED_SHARE = 0.7
"""Of the fresh starts of a shaped beam, which are first cleared of nulls."""
_QUICK_ITERATIONS = 40
_FULL_ITERATIONS = 150


def _nearer(task: ArrayTask, genome: Floats, passes: int, iterations: int) -> Floats:
    genome = allowed(task, genome)
    found = sqp(LocalModel(task, genome), genome, Room.around(task, genome), passes, iterations, elastic=True)
    return judged(task, allowed(task, found)).genome


def come_nearest(
    task: ArrayTask,
    starts: Iterable[Floats] = (),
    mutant: Callable[[Floats], Floats] | None = None,
    cost: float = 1,
) -> None:
    """Lower the violation of the task's best design. `cost` is that of an evaluation, 1 for a small problem.

    Without `mutant`, only the best design and the `starts` are followed.
    """
    space = task.space
    if space.genes > MOST_SQP_GENES:
        genome = task.best.genome
        found = descend(LocalModel(task, genome), genome, Room.around(task, genome))
        polish(task, judged(task, allowed(task, found)).genome)
        return
    _nearer(task, task.best.genome, FULL_PASSES, _FULL_ITERATIONS)
    first_best = task.best
    most_evaluations = task.evaluations + _WORK / cost
    waiting = list(starts)
    for _ in range(_MOST_STARTS):
        if task.best.violation == 0 or task.evaluations > most_evaluations or task.expired():
            break
        if waiting:
            start = waiting.pop(0)
        elif mutant is None:
            break
        elif rng().random() < _FRESH_SHARE:
            start = rng().uniform(space.lower, space.upper)
            if has_floors(task.goal) and rng().random() < _FITTED_SHARE:
                start = without_nulls(LocalModel(task, start), start)
        else:
            start = mutant(task.best.genome)
        _nearer(task, start, QUICK_PASSES, _QUICK_ITERATIONS)
    if task.best is not first_best:
        _nearer(task, task.best.genome, FULL_PASSES, _FULL_ITERATIONS)
    if task.best.violation == 0:
        polish(task, task.best.genome)
