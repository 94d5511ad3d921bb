"""Scores of discrete designs that cost no solve, for tasks whose own scores do."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.linear import Linear
from necopt.fields.probes import Probe
from necopt.search.ranking import FAILED, merits_of
from necopt.search.task import ArrayTask

_BATCH_NUMBERS = 1 << 21
"""At most this many designs x rows are scored at once, which bounds the memory."""
_WORTH_A_SOLVE_DB = 1e-3
"""A smaller gain may be only rounding, and the task's own score may cost a solve."""


def row_count(task: ArrayTask, probe: Probe) -> int:
    """How many values a probe reads: one for each direction, or else for each element."""
    return task.field_model.antenna.port_count if probe.directions is None else len(probe.directions)


class FixedGeometry:
    """The task's linear model with the elements held at one geometry, where it is exact."""

    def __init__(self, task: ArrayTask, offsets_wl: Floats | None) -> None:
        self.task = task
        self.field_model = task.field_model
        self.linear: Linear = self.field_model.linear(offsets_wl)
        self._is_the_task = not self.field_model.has.solves_each_design and offsets_wl is None

    def fields(self, probes: list[Probe], weights: Complexes, all_on: bool = False) -> list[Complexes]:
        """Each probe's values (K, rows, P). With `all_on`, a weight of 0 does not switch its port off."""
        return self.linear.fields(probes, weights, self.field_model.driven if all_on else None)

    def switching_work(self) -> float:
        """Roughly the operations that it takes to terminate one design's undriven ports."""
        points = {probe.point for probe in self.task.goal.probes}
        return sum(self.linear.switching_work(point) for point in points)

    def merits(self, genomes: Floats) -> Floats:
        """Each genome's merit (K,) on all of the goal's rows. The task keeps the best design."""
        task = self.task
        if self._is_the_task:
            return merits_of(*task.judge(genomes))
        rows = sum(row_count(task, probe) for probe in task.goal.probes)
        batch = max(1, _BATCH_NUMBERS // rows)
        weights, _ = task.encoding.decode(genomes)
        parts = []
        for first in range(0, len(genomes), batch):
            powers = self.linear.powers(task.goal.probes, weights[first : first + batch])
            parts.append(merits_of(*task.goal.judge(powers)))
        merits: Floats = np.nan_to_num(np.concatenate(parts), nan=FAILED)
        task.count(len(genomes))
        if merits.min() < task.best.merit - _WORTH_A_SOLVE_DB:
            task.judge(genomes[[merits.argmin()]])
        return merits
