"""The extent of the main beam, found by walking outwards from it along rays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.regions import Level

SHOULDER = 0.81
"""A dip that stays above this share of the beam's power is a ripple on the beam, not its edge."""

_CHUNK = 64


@dataclass(frozen=True, eq=False)
class Rays:
    """`path` turns distances (R, T) from the beam into directions (R, T, 3). Ray r + R/2 opposes ray r."""

    path: Callable[[Floats], Floats]
    steps: Floats
    """A distance (R,) that is small against a lobe."""
    lengths: Floats

    def _levels(self, level: Level, distances: Floats) -> Floats:
        return level(self.path(distances).reshape(-1, 3)).reshape(distances.shape)

    def _first(self, level: Level, found: Callable[[Floats], Bools]) -> Floats:
        """The distance (R,) at which `found`, given runs of levels (R, T + 1), first holds; else NaN."""
        result, start = np.full(len(self.steps), np.nan), 0
        while (np.isnan(result) & (start * self.steps < self.lengths)).any():
            distances = self.steps[:, None] * np.arange(start, start + _CHUNK + 1)
            clipped = np.minimum(distances, self.lengths[:, None])
            hits = found(self._levels(level, clipped)) & (distances[:, :-1] < self.lengths[:, None])
            first = (start + hits.argmax(axis=1)) * self.steps
            result = np.where(np.isnan(result) & hits.any(axis=1), first, result)
            start += _CHUNK
        return result

    def _around(self, level: Level, distances: Floats) -> tuple[Floats, Floats]:
        """Finer distances (R, T) a step to each side, and their levels."""
        finer = np.nan_to_num(distances)[:, None] + self.steps[:, None] * np.linspace(-1, 1, 65)
        finer = np.clip(finer, 0, self.lengths[:, None])
        return finer, self._levels(level, finer)

    def half_power(self, level: Level, beam_power: float) -> Floats:
        """The distance (R,) at which the power has fallen to half; NaN where it never does."""
        half = beam_power / 2
        rough = self._first(level, lambda values: values[:, 1:] < half)
        finer, values = self._around(level, rough)
        rows, below = np.arange(len(rough)), np.maximum((values < half).argmax(axis=1), 1)
        high, low = values[rows, below - 1], values[rows, below]
        share = (high - half) / np.maximum(high - low, 1e-300)
        inner, outer = finer[rows, below - 1], finer[rows, below]
        return np.where(np.isnan(rough), np.nan, inner + np.clip(share, 0, 1) * (outer - inner))

    def first_minima(self, level: Level, beam_power: float) -> Floats:
        """The distance (R,) of the first minimum; NaN where there is none."""
        shoulder = SHOULDER * beam_power
        rough = self._first(level, lambda v: (v[:, 1:] >= v[:, :-1]) & (v[:, :-1] <= shoulder))
        finer, values = self._around(level, rough)
        return np.where(np.isnan(rough), np.nan, finer[np.arange(len(rough)), values.argmin(axis=1)])


def width(distances: Floats) -> float | None:
    """The widest span across the beam between opposite rays, if any has two ends."""
    spans = distances.reshape(2, -1).sum(axis=0)
    return None if np.isnan(spans).all() else float(np.nanmax(spans))


def beyond_minima(powers: Floats, beam_row: int) -> Floats:
    """The highest power (K, 1) outside the first minima of cuts (K, D) sampled in order."""
    highest = np.zeros(len(powers), powers.dtype)
    shoulder = SHOULDER * powers[:, beam_row, None]
    for side in (powers[:, beam_row:], powers[:, beam_row::-1]):
        turned = (side[:, 1:] >= side[:, :-1]) & (side[:, :-1] <= shoulder)
        outside = np.logical_or.accumulate(turned, axis=1)
        # A beam that falls all the way has its lowest point, the end, as its sidelobe.
        highest = np.maximum(highest, (side[:, 1:] * outside).max(axis=1, initial=0))
        if side.shape[1] > 1:
            highest = np.maximum(highest, side[:, -1])
    return highest[:, None]
