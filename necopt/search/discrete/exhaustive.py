"""The best of all designs, by enumeration."""

import math
from functools import cached_property

from necopt.arrays import Floats
from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.enumeration import Enumeration
from necopt.search.loop import State
from necopt.search.task import ArrayTask

MOST_DESIGNS = 1 << 16
"""No more designs are enumerated than 16 switches have."""
_MOST_WORK = 2e11
"""An enumeration takes no more operations than an open-ended search would."""
_GENERATION_WORK = 1e10
"""A generation takes this many operations, which is about a second of one core."""
_DESIGNS_BY_FUNCTION = 2000
"""The designs in a generation under a user's function, whose cost is unknown."""


def design_work(task: ArrayTask) -> float:
    """Roughly the operations that it takes to judge one design."""
    rows = sum(row_count(task, probe) for probe in task.goal.probes)
    row_work = 300 + 8 * task.field_model.antenna.port_count
    return rows * row_work + FixedGeometry(task, None).switching_work()


def is_enumerable(task: ArrayTask) -> bool:
    """Are the designs few and cheap enough to try them all?"""
    return task.space.size <= MOST_DESIGNS and task.space.size * design_work(task) <= _MOST_WORK


class Exhaustive(Enumeration[ArrayTask]):
    """The task keeps the best design, so there is no state."""

    @cached_property
    def parts(self) -> int:
        task = self.task
        designs = _GENERATION_WORK / design_work(task) if task.fitness is None else _DESIGNS_BY_FUNCTION
        return math.ceil(task.space.size / max(designs, 1))

    def take(self, genomes: Floats, state: State) -> State:
        if self.task.fitness is None:
            FixedGeometry(self.task, None).merits(genomes)
        else:
            self.task.judge(genomes)
        return state
