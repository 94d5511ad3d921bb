"""Sets of directions: sampled finely enough for the aperture, and searched for their true peaks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from necopt.arrays import Floats

Level = Callable[[Floats], Floats]
"""From directions (D, 3) to a power (D,)."""

_PEAK_WINDOW = 10 ** (-1.5 / 10)


class Region(Protocol):
    def samples(self, fineness: float = 1.0) -> Floats:
        """Directions (D, 3). At a fineness of 1, no lobe's top is missed by more than a fraction of a dB."""

    def averaging(self) -> tuple[Floats, Floats]:
        """Directions (D, 3) and shares (D,) that sum to 1, for a mean over the region."""

    def peaks(self, level: Level) -> Floats:
        """The directions (D, 3) of the highest local maxima, refined between the samples."""

    def rest(self) -> "Region":
        """All of the pattern's range that is not in this region."""


def near_the_top(values: Floats) -> Floats:
    """Which samples are high enough that their lobe could be the highest."""
    return np.asarray(values >= _PEAK_WINDOW * values.max(initial=0))


def crests(values: Floats) -> Floats:
    """Which values (D,) are no lower than their neighbours in the list."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.asarray((values >= padded[:-2]) & (values >= padded[2:]))


@dataclass(frozen=True, eq=False)
class Curve:
    """The directions `path(t)` for t from `low` to `high`, seen from an antenna that spans `hull_wl`."""

    path: Callable[[Floats], Floats]
    low: float
    high: float
    hull_wl: Floats

    @cached_property
    def lobes(self) -> tuple[Floats, Floats]:
        """Values of t, and the number of lobes that can fit between `low` and each."""
        t = np.linspace(self.low, self.high, 129)
        steps = np.diff(self.path(t), axis=0)
        # Two more lobes a radian allow for the element's pattern and for superdirective weights.
        counts = np.ptp(self.hull_wl @ steps.T, axis=0) + 2 * np.linalg.norm(steps, axis=1)
        return t, np.concatenate([[0], np.cumsum(counts + 1e-12)])

    def steps(self, per_lobe: float) -> Floats:
        """Values of t with this many to a lobe. A short curve has more: deep nulls ripple faster."""
        if self.high <= self.low:
            return np.array([self.low])
        t, lobes = self.lobes
        count = int(np.ceil(per_lobe * max(lobes[-1], 1.0))) + 1
        return np.asarray(np.interp(np.linspace(0, lobes[-1], count), lobes, t))

    def peaks(self, level: Level) -> Floats:
        t = self.steps(24)
        values = level(self.path(t))
        tops = np.flatnonzero(crests(values) & near_the_top(values))
        low, high = t[np.maximum(tops - 1, 0)], t[np.minimum(tops + 1, len(t) - 1)]
        best, rows = t[tops], np.arange(len(tops))
        for _ in range(4 if len(t) > 1 and len(tops) else 0):
            trials = np.linspace(low, high, 9, axis=1)
            at = level(self.path(trials.ravel())).reshape(trials.shape).argmax(axis=1)
            best = trials[rows, at]
            low, high = trials[rows, np.maximum(at - 1, 0)], trials[rows, np.minimum(at + 1, 8)]
        return self.path(best)
