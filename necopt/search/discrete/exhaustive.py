"""The best of all designs, by enumeration."""

import math

from necopt.arrays import Floats
from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.enumeration import Enumeration
from necopt.search.loop import Settings, State
from necopt.search.task import ArrayTask

MOST_DESIGNS = 1 << 16
_MOST_WORK = 2e11
_GENERATION_WORK = 1e10


def design_work(task: ArrayTask) -> float:
    """Roughly the operations that it takes to judge one design."""
    rows = sum(row_count(task, probe) for probe in task.goal.probes)
    return rows * (300 + 8 * task.field_model.antenna.count) + FixedGeometry(task, None).switching_work()


def is_enumerable(task: ArrayTask) -> bool:
    return task.space.size <= MOST_DESIGNS and task.space.size * design_work(task) <= _MOST_WORK


class Exhaustive(Enumeration[ArrayTask]):
    """The task keeps the best design, so there is no state."""

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        work = task.space.size * design_work(task)
        self._parts = min(math.ceil(work / _GENERATION_WORK), int(task.space.size))

    @property
    def parts(self) -> int:
        return self._parts

    def take(self, genomes: Floats, state: State) -> State:
        FixedGeometry(self.task, None).merits(genomes)
        return state
