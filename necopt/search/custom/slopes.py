"""A user's objective as a function of the continuous genes, and its slopes by finite differences."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.task import ArrayTask

_DIFFERENCES = (1e-8, 1e-6, 1e-4)
"""The steps to try, as shares of a gene's range. The longer ones are for a function in single precision."""
_STRAIGHT = 0.01
"""Over steps that suit it, a function's successive rises agree to within this share."""
_TEST_STEPS = 4
_TEST_POINTS = 3
_TEST_SHAKE = 0.03
"""An optimum often lies on a corner of the function, so its smoothness is tested this far away."""


def values_of(task: ArrayTask, genomes: Floats) -> Floats:
    """The objective (K,) alone; NaN where it has no value. The task counts the designs, and keeps none."""
    assert task.fitness is not None
    unlimited = task.variant(fitness=replace(task.fitness, keeps_limits=False))
    values, _ = unlimited.measure(genomes)
    task.count(len(genomes))
    return np.where(np.isfinite(values), values, np.nan)


def shortest_difference(task: ArrayTask) -> float:
    """The shortest step that measures the objective's slope near the best design.

    It is 0 if none does, as for a count, a rounded value or a noisy one.
    """
    space = task.space
    spans = np.where(space.discrete, 0, space.spans)
    shakes = _TEST_SHAKE * spans * rng().standard_normal((_TEST_POINTS, space.genes))
    points = space.repair(task.best.genome + shakes)
    inwards = np.where(points > space.lower + spans / 2, -spans, spans) * rng().random(points.shape)
    for difference in _DIFFERENCES:
        lines = points[:, None] + difference * np.arange(_TEST_STEPS + 1)[:, None] * inwards[:, None]
        values = values_of(task, lines.reshape(-1, space.genes)).reshape(_TEST_POINTS, -1)
        rises = np.diff(values)
        is_straight = np.ptp(rises, axis=1) < _STRAIGHT * abs(rises).min(axis=1)
        if is_straight.sum() > _TEST_POINTS / 2:
            return difference
    return 0.0


class FiniteDifferences:
    """The objective of the C continuous genes, with the others as `genome` has them."""

    def __init__(self, task: ArrayTask, genome: Floats, difference: float) -> None:
        self._task = task
        self._genome = genome
        self._free = ~task.space.discrete
        spans = task.space.spans[self._free]
        self.spans = np.where(spans > 0, spans, 1.0)
        self._steps = difference * self.spans
        self._middle = task.space.lower[self._free] + spans / 2

    def genomes(self, genes: Floats) -> Floats:
        """Whole genomes (..., G) from continuous genes (..., C)."""
        genomes = np.tile(self._genome, (*genes.shape[:-1], 1))
        genomes[..., self._free] = genes
        return genomes

    def along(self, genes: Floats, direction: Floats) -> tuple[float, float]:
        """The value, and its derivative along a direction (C,)."""
        length = 1 / np.linalg.norm(direction / self._steps)
        here, behind = values_of(self._task, self.genomes(np.array([genes, genes - length * direction])))
        return float(here), float((here - behind) / length)

    def gradient(self, genes: Floats) -> tuple[float, Floats]:
        """The value and the gradient (C,), from one batch. A gene whose step gives no value has no slope."""
        steps = np.where(genes > self._middle, -self._steps, self._steps)
        values = values_of(self._task, self.genomes(np.vstack([genes, genes + np.diag(steps)])))
        return float(values[0]), np.nan_to_num((values[1:] - values[0]) / steps)
