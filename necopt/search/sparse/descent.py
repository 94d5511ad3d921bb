"""Descents on the screen, many at once: from a blunt norm on few samples to a sharp one on many."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.genes import LEAST_AMPLITUDE
from necopt.geometry.aperture import Aperture
from necopt.search.sparse.frames import Frame
from necopt.search.sparse.lbfgs import minimise_each
from necopt.search.sparse.screen import Screen, element_start
from necopt.search.task import ArrayTask


class Stage(NamedTuple):
    order: int
    """This is the p of the norm."""
    fineness: float
    iterations: int
    share: float = 1.0
    """Only this best share of the designs that began takes part, as in successive halving."""


ROUGH = (Stage(4, 0.2, 30), Stage(12, 0.25, 50), Stage(40, 0.45, 60, 1 / 3), Stage(160, 0.9, 80, 1 / 8))
"""These stages rank random starts. A mutant leaves out the first, which would forget its parent."""
FINE = (Stage(160, 1.5, 150), Stage(640, 3, 250, 1 / 2), Stage(2560, 6, 250, 1 / 4))
"""These finish a design, on samples finer than the goal's so that no lobe rises between those."""

_LEAST_GAIN = 0.01
"""A descent stops once it gains less than this over the norm's order, in nepers."""
CROWDING_PER_ORDER = 0.5
"""A square wavelength of overlap costs this times the norm's order."""
_BATCH_NUMBERS = 1 << 17
"""Designs are evaluated in batches of about this many rows and pairs, which stay in the cache."""


class Designs(NamedTuple):
    """Points (K, N, D) and amplitudes (K, N), with their costs (K,) on the screen."""

    points: Floats
    amplitudes: Floats
    costs: Floats


class Descent:
    """The variables are a frame's, and then for each free amplitude an angle, whose sine squared sets it."""

    def __init__(self, task: ArrayTask, aperture: Aperture) -> None:
        self.task = task
        self._aperture = aperture
        self._screens: dict[float, Screen] = {}
        controls = task.encoding.controls
        self._start = element_start(controls)
        self._phasors = np.exp(1j * np.angle(self._start)) * controls.by_element(controls.driven).any(axis=1)
        self._varies_amplitudes = controls.kind in ("amplitude", "complex")
        range_db = controls.dynamic_range_db
        self._least = 10 ** (-range_db / 20) if range_db else LEAST_AMPLITUDE

    def screen(self, fineness: float) -> Screen:
        if fineness not in self._screens:
            self._screens[fineness] = Screen(self.task, self._aperture, fineness)
        return self._screens[fineness]

    def _angles(self, frame: Frame, amplitudes: Floats) -> Floats:
        if not self._varies_amplitudes:
            return np.zeros((len(amplitudes), 0))
        _, firsts = np.unique(frame.groups, return_index=True)
        shares = (amplitudes[:, firsts] - self._least) / (1 - self._least)
        # At either end an angle has no gradient.
        return np.asarray(np.arcsin(np.sqrt(np.clip(shares, 1e-4, 1 - 1e-2))))

    def _amplitudes(self, frame: Frame, angles: Floats) -> Floats:
        if not self._varies_amplitudes:
            start = abs(self._start)
            return np.tile(start / start.max(), (len(angles), 1))
        return np.asarray(self._least + (1 - self._least) * np.sin(angles[:, frame.groups]) ** 2)

    def _cost(self, frame: Frame, stage: Stage, places: int, values: Floats) -> tuple[Floats, Floats]:
        screen = self.screen(stage.fineness)
        size = max(_BATCH_NUMBERS // (screen.rows + frame.count**2 // 2), 1)
        variables = values[:, :places]
        angles = values[:, places:]
        points = frame.points(variables)
        weights = self._amplitudes(frame, angles) * self._phasors
        stiffness = CROWDING_PER_ORDER * stage.order
        cost = np.empty(len(values))
        by_points = np.empty(points.shape)
        by_weights = np.empty(weights.shape, complex)
        for first in range(0, len(values), size):
            rows = slice(first, first + size)
            cost[rows], by_points[rows], by_weights[rows] = screen.cost(
                points[rows], weights[rows], stage.order
            )
            crowding, by_crowding = frame.crowding(points[rows])
            cost[rows] += stiffness * crowding
            by_points[rows] += stiffness * by_crowding
        self.task.count(len(values))
        by_angles = np.zeros_like(angles)
        if self._varies_amplitudes:
            np.add.at(by_angles.T, frame.groups, (by_weights * self._phasors).real.T)
            by_angles *= (1 - self._least) * np.sin(2 * angles)
        return cost, np.hstack([frame.pull_back(variables, by_points), by_angles])

    def run(self, frame: Frame, variables: Floats, amplitudes: Floats, stages: Sequence[Stage]) -> Designs:
        """The designs that last through all the stages, best first."""
        count, places = variables.shape
        values = np.hstack([variables, self._angles(frame, amplitudes)])
        costs = np.zeros(count)
        for stage in stages:
            values = values[: int(np.ceil(stage.share * count))]
            cost = partial(self._cost, frame, stage, places)
            values, costs = minimise_each(
                cost, values, stage.iterations, _LEAST_GAIN / stage.order, self.task.expired
            )
            values = values[np.argsort(costs)]
        points = frame.points(values[:, :places])
        return Designs(points, self._amplitudes(frame, values[:, places:]), np.sort(costs))
