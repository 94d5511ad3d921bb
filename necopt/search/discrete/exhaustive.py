"""Trying every design, where there are few enough."""

import math

import numpy as np

from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

MOST_DESIGNS = 1 << 16
_MOST_WORK = 2e11
_GENERATION_WORK = 1e10


def design_work(task: ArrayTask) -> float:
    """Roughly the operations that it takes to judge one design."""
    rows = sum(row_count(task, probe) for probe in task.goal.probes)
    return rows * (300 + 8 * task.field_model.antenna.count) + FixedGeometry(task, None).switching_work()


def design_count(task: ArrayTask) -> int:
    return math.prod(int(span) for span in task.space.spans)


def is_enumerable(task: ArrayTask) -> bool:
    if not task.space.discrete.all() or design_count(task) > MOST_DESIGNS:
        return False
    return design_count(task) * design_work(task) <= _MOST_WORK


class Exhaustive(Method):
    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.array = task
        self._parts = min(
            math.ceil(design_count(task) * design_work(task) / _GENERATION_WORK), design_count(task)
        )

    @property
    def generations(self) -> int:
        return self._parts - 1

    def _try(self, part: int) -> None:
        space = self.task.space
        numbers = np.arange(part, design_count(self.array), self._parts)
        genomes = space.lower + np.column_stack(np.unravel_index(numbers, space.spans.astype(int).tolist()))
        if space.sizes.any():
            counts = genomes @ space.sizes
            genomes = genomes[(counts >= space.active[0]) & (counts <= space.active[1])]
        if len(genomes):
            FixedGeometry(self.array, None).merits(genomes)
        self.task.proof = "exhaustive" if part == self._parts - 1 else None

    def start(self) -> State:
        self._try(0)
        return {}

    def step(self, state: State, generation: int) -> State:
        self._try(generation)
        return state

    def refine(self) -> bool:
        self.task.proof = None
        for part in range(self._parts):
            if not self.task.expired():
                self._try(part)
        return True
