"""Scores of discrete designs that cost no solve, for tasks whose own scores do."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.linear import Linear
from necopt.fields.probes import Probe
from necopt.search.task import FAILED, ArrayTask

UNMET = 1000.0
"""Every merit above half of this is that of a design that misses a requirement."""
_BATCH_NUMBERS = 1 << 21


def merit(objective: Floats, violation: Floats) -> Floats:
    """One number that sorts designs as the task ranks them."""
    return np.where(violation > 0, UNMET + violation + 0.02 * objective, objective)


def best_merit(task: ArrayTask) -> float:
    return float(merit(np.array(task.best.objective), np.array(task.best.violation)))


def row_count(task: ArrayTask, probe: Probe) -> int:
    return task.field_model.antenna.count if probe.directions is None else len(probe.directions)


class FixedGeometry:
    """The task's linear model with the elements held at one geometry, where it is exact."""

    def __init__(self, task: ArrayTask, offsets_wl: Floats | None) -> None:
        self.task, self.field_model = task, task.field_model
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
        """(K,), on all of the goal's rows. The task's best design follows them."""
        task = self.task
        if self._is_the_task:
            return merit(*task.judge(genomes))
        size = max(1, _BATCH_NUMBERS // sum(row_count(task, probe) for probe in task.goal.probes))
        weights = task.encoding.decode(genomes)[0]
        parts = [
            merit(*task.goal.judge(self.linear.powers(task.goal.probes, weights[k : k + size])))
            for k in range(0, len(genomes), size)
        ]
        merits: Floats = np.nan_to_num(np.concatenate(parts), nan=FAILED)
        task.count(len(genomes))
        if merits.min() < best_merit(task) - 1e-3:
            task.judge(genomes[[merits.argmin()]])
        return merits
