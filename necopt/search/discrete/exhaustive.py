"""The best of all designs, by enumeration."""

import math

from necopt.arrays import Floats
from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.enumeration import Enumeration
from necopt.search.loop import Settings, State
from necopt.search.task import ArrayTask

MOST_DESIGNS = 1 << 16
"""As many as 16 switches have."""
_MOST_WORK = 2e11
"""In operations: no more than an open-ended search would spend."""
_GENERATION_WORK = 1e10
"""About a second of one core, between reports of progress."""


def design_work(task: ArrayTask) -> float:
    """Roughly the operations that it takes to judge one design."""
    rows = sum(row_count(task, probe) for probe in task.goal.probes)
    row_work = 300 + 8 * task.field_model.antenna.count
    return rows * row_work + FixedGeometry(task, None).switching_work()


def is_enumerable(task: ArrayTask) -> bool:
    """Are the designs few and cheap enough to try them all?"""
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
