"""Sets of directions: sampled finely enough for the aperture, and searched for their true peaks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from necopt.arrays import Floats

Level = Callable[[Floats], Floats]
"""From directions (D, 3) to a power (D,)."""

_PEAK_WINDOW_DB = 1.5
"""The samples of a curve never miss a lobe's top by as much as this."""
EXTRA_LOBES_PER_RADIAN = 2
"""These are added to the aperture's lobes, to allow for the element and for superdirective weights."""
_CURVE_POINTS = 129
"""Lobes are counted along this many points. The number is odd, so that one is the curve's middle."""
_PEAK_SAMPLES_PER_LOBE = 24
"""Finer than a search's samples, so that a peak which fell between those is seen."""
_ZOOMS = 4
_ZOOM_SAMPLES = 9
"""Each zoom narrows a peak's bracket to a quarter."""


class Region(Protocol):
    def samples(self, fineness: float = 1.0) -> Floats:
        """Directions (D, 3). At a fineness of 1, no lobe's top is missed by more than a fraction of a dB."""

    def averaging(self) -> tuple[Floats, Floats]:
        """Directions (D, 3) and shares (D,) that sum to 1, for a mean over the region."""

    def peaks(self, level: Level) -> Floats:
        """The directions (D, 3) of the highest local maxima, refined between the samples."""

    def rest(self) -> "Region":
        """All of the pattern's range that is not in this region."""


def near_the_top(values: Floats, window_db: float = _PEAK_WINDOW_DB) -> Floats:
    """Which samples are high enough that their lobe could be the highest."""
    return np.asarray(values >= 10 ** (-window_db / 10) * values.max(initial=0))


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
        """Values of t, and the number of lobes that can fit between `low` and each.

        A step du in direction turns the phase of a source at r by 2 pi r . du. One lobe is a whole turn
        between the two sources that differ most.
        """
        t = np.linspace(self.low, self.high, _CURVE_POINTS)
        steps = np.diff(self.path(t), axis=0)
        of_aperture = np.ptp(self.hull_wl @ steps.T, axis=0)
        counts = of_aperture + EXTRA_LOBES_PER_RADIAN * np.linalg.norm(steps, axis=1)
        return t, np.concatenate([[0], np.cumsum(counts + 1e-12)])

    def steps(self, per_lobe: float) -> Floats:
        """Values of t with this many to a lobe. A short curve has more: deep nulls ripple faster."""
        if self.high <= self.low:
            return np.array([self.low])
        t, lobes = self.lobes
        count = int(np.ceil(per_lobe * max(lobes[-1], 1.0))) + 1
        return np.asarray(np.interp(np.linspace(0, lobes[-1], count), lobes, t))

    def peaks(self, level: Level) -> Floats:
        """The highest maxima (D, 3): sample, and zoom in between each crest's neighbours."""
        t = self.steps(_PEAK_SAMPLES_PER_LOBE)
        values = level(self.path(t))
        tops = np.flatnonzero(crests(values) & near_the_top(values))
        best = t[tops]
        if len(t) == 1 or not len(tops):
            return self.path(best)
        low = t[np.maximum(tops - 1, 0)]
        high = t[np.minimum(tops + 1, len(t) - 1)]
        rows = np.arange(len(tops))
        for _ in range(_ZOOMS):
            trials = np.linspace(low, high, _ZOOM_SAMPLES, axis=1)
            highest = level(self.path(trials.ravel())).reshape(trials.shape).argmax(axis=1)
            best = trials[rows, highest]
            low = trials[rows, np.maximum(highest - 1, 0)]
            high = trials[rows, np.minimum(highest + 1, _ZOOM_SAMPLES - 1)]
        return self.path(best)
