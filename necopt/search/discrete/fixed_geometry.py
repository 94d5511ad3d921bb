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
        self.antenna = self.field_model.antenna.moved(offsets_wl)
        self.linear: Linear = self.field_model.linear(offsets_wl)
        self._is_the_task = self.field_model.model != "mom-direct" and offsets_wl is None

    def fields(self, probes: list[Probe], weights: Complexes, all_on: bool = False) -> list[Complexes]:
        """Each probe's values (K, rows, P). With `all_on`, a weight of 0 does not switch its port off."""
        voltages, found = {}, []
        for probe in probes:
            point, excitations = probe.point, weights
            if self.linear.switching and probe.kind not in ("weights", "array_factor"):
                if point not in voltages:
                    network = self.field_model.network(self.antenna, point.frequency_mhz)
                    steered = weights * point.steering(self.antenna.positions_wl)
                    voltages[point] = (
                        steered @ network.mixing(self.field_model.driven).T
                        if all_on
                        else network.voltages(steered)
                    )
                excitations = voltages[point]
            found.append(self.linear.operator(probe).apply(excitations))
        return found

    def switching_work(self) -> float:
        """Roughly the operations that it takes to terminate one design's undriven ports."""
        if not self.linear.switching:
            return 0.0
        feed, total = self.antenna.feed, 0.0
        for point in {probe.point for probe in self.task.goal.probes}:
            ports = len(self.field_model.network(self.antenna, point.frequency_mhz).owners)
            held = ports if feed.drive == "current" else ports / 3
            total += 3e5 + 1500 * held**2 + 3 * held**3 + 16 * ports**2
        return total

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
        task.evaluations += len(genomes)
        if merits.min() < best_merit(task) - 1e-3:
            task.judge(genomes[[merits.argmin()]])
        return merits
