"""The extent of the main beam, found by walking outwards from it along rays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.metrics.regions import Level

SHOULDER = 0.81
"""A dip that stays above this share of the beam's power is a ripple on the beam, not its edge."""

NULL_DB = -60.0
"""A beam is a null if it is this far under the power that it could have."""

RAY_STEPS_PER_LOBE = 32
"""Fine enough that a walk does not step over a shallow minimum."""

_CHUNK = 64
"""Steps taken along each ray at once. The beam's edge is near, so the rest of a ray is seldom needed."""
_FINE_SAMPLES = 65
"""So many samples span the two steps round a rough find. The number is odd, so the find is among them."""
_ZOOMS_INTO_A_NULL = 4
_DEEPEST_ZOOM = 1e-12
"""Each looks 30 dB deeper, so together they reach this share of a sample's power."""


def is_null(power: float, possible_power: float) -> bool:
    """Is the beam's power too low for any level to be relative to it?

    `possible_power` is what the antenna could give instead, such as its peak, or its mean over the sphere.
    """
    return bool(power <= 10 ** (NULL_DB / 10) * possible_power)


def first_minimum(outward: Floats, beam_power: Floats | float, *, must_rise: bool = False) -> Ints:
    """Walk out from the beam to the first minimum, where the main beam ends and the sidelobes begin.

    That is the first sample below the `SHOULDER` after which the power stops falling.

    Parameters
    ----------
    outward
        Powers (..., T), in order of distance from the beam.
    beam_power
        The power in the beam: one number, or (..., 1).
    must_rise
        Whether the power must rise again. If not, a level stretch ends the beam too.

    Returns
    -------
    The index (...) of the minimum; T - 1, the last, where there is none before it.

    Examples
    --------
    >>> int(first_minimum(np.array([1.0, 0.9, 0.95, 0.1, 0.2, 0.0]), 1.0))
    3
    """
    here = outward[..., :-1]
    following = outward[..., 1:]
    stops_falling = following > here if must_rise else following >= here
    return _first_or_end(stops_falling & (here <= SHOULDER * beam_power))


def _first_or_end(hits: Bools) -> Ints:
    """The index (...) of the first of the hits (..., T), or T if there is none."""
    end = np.ones((*hits.shape[:-1], 1), bool)
    return np.asarray(np.concatenate([hits, end], axis=-1).argmax(axis=-1))


def outside_minima(powers: Floats, beam_row: int) -> Bools:
    """Which samples of cuts (..., D), in order, lie beyond the beam's first minima.

    A side that falls all the way has no sidelobes. Where both do, the lowest point stands for them.
    """
    outside = np.zeros(powers.shape, bool)
    has_sidelobes = np.zeros((*powers.shape[:-1], 1), bool)
    for side in (slice(beam_row, None), slice(beam_row, None, -1)):
        outward = powers[..., side]
        minimum = first_minimum(outward, outward[..., :1])[..., None]
        outside[..., side] = np.arange(outward.shape[-1]) > minimum
        has_sidelobes |= minimum < outward.shape[-1] - 1
    if has_sidelobes.all():
        return outside
    is_lowest = np.arange(powers.shape[-1]) == powers.argmin(axis=-1, keepdims=True)
    return np.where(has_sidelobes, outside, is_lowest)


def beyond_minima(powers: Floats, beam_row: int) -> Floats:
    """The highest power (K, 1) outside the first minima of cuts (K, D) sampled in order."""
    return np.asarray((powers * outside_minima(powers, beam_row)).max(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Rays:
    """`path` turns distances (R, T) from the beam into directions (R, T, 3). Ray r + R/2 opposes ray r."""

    path: Callable[[Floats], Floats]
    steps: Floats
    """A distance (R,) that is small against a lobe."""
    lengths: Floats

    def _levels(self, level: Level, distances: Floats) -> Floats:
        return level(self.path(distances).reshape(-1, 3)).reshape(distances.shape)

    def _walk(self, level: Level, floor: float, find: Callable[[Floats], Ints]) -> Floats:
        """The distance (R,) of the first find on each ray; NaN where there is none.

        `find` takes a stretch of levels (R, T + 1), and gives an index (R,), which is T for no find. It looks
        for a level under `floor`.
        """
        result = np.full(len(self.steps), np.nan)
        start = 0
        while (np.isnan(result) & (start * self.steps < self.lengths)).any():
            index = find(self._stretch(level, start, floor, np.isnan(result)))
            distance = (start + index) * self.steps
            is_found = (index < _CHUNK) & (distance < self.lengths)
            result = np.where(np.isnan(result) & is_found, distance, result)
            start += _CHUNK
        return result

    def _stretch(self, level: Level, start: int, floor: float, is_open: Bools) -> Floats:
        """The levels (R, T + 1) from step `start` on. A dip that may pass under `floor` has its true depth.

        Where the beam is far under other lobes, a whole null can lie between two samples that are above it.
        Only the rays (R,) that are still open are looked at so closely.
        """
        distances = self.steps[:, None] * np.arange(start - 1, start + _CHUNK + 2)
        distances = np.minimum(distances, self.lengths[:, None])
        powers = self._levels(level, distances)
        here = powers[:, 1:-1].copy()
        rises = np.stack([powers[:, :-2], powers[:, 2:]]) - here
        is_dip = rises.min(axis=0) >= 0
        # A parabola's lowest point is under its lowest sample by less than the rise to the next ones.
        in_doubt = is_dip & (here > floor) & (here - rises.max(axis=0) < floor)
        in_doubt &= is_open[:, None] & (_DEEPEST_ZOOM * here < floor)
        while len(rays := np.flatnonzero(in_doubt.any(axis=1))):
            nearest = in_doubt.argmax(axis=1)
            _, depths = self._bottoms(level, (start + nearest) * self.steps, _ZOOMS_INTO_A_NULL)
            here[rays, nearest[rays]] = depths[rays]
            in_doubt[rays, nearest[rays]] = False
        return here

    def _around(self, level: Level, distances: Floats, reaches: Floats) -> tuple[Floats, Floats]:
        """Finer distances (R, T) as far as `reaches` (R,) to each side, and their levels."""
        finer = np.nan_to_num(distances)[:, None] + reaches[:, None] * np.linspace(-1, 1, _FINE_SAMPLES)
        finer = np.clip(finer, 0, self.lengths[:, None])
        return finer, self._levels(level, finer)

    def _bottoms(self, level: Level, distances: Floats, zooms: int) -> tuple[Floats, Floats]:
        """The distances (R,) and levels (R,) of the lowest points within a step of these."""
        rays = np.arange(len(distances))
        for zoom in range(zooms):
            finer, powers = self._around(level, distances, self.steps / (_FINE_SAMPLES // 2) ** zoom)
            distances = finer[rays, powers.argmin(axis=1)]
        return distances, powers.min(axis=1)

    def half_power(self, level: Level, beam_power: float) -> Floats:
        """The distance (R,) at which the power has fallen to half; NaN where it never does."""
        half = beam_power / 2
        rough = self._walk(level, half, lambda powers: _first_or_end(powers[:, 1:] < half))
        finer, powers = self._around(level, rough, self.steps)
        # Interpolate between the last sample above half power and the first below it.
        rays = np.arange(len(rough))
        below = np.maximum((powers < half).argmax(axis=1), 1)
        high = powers[rays, below - 1]
        low = powers[rays, below]
        share = (high - half) / np.maximum(high - low, 1e-300)
        inner = finer[rays, below - 1]
        outer = finer[rays, below]
        return np.where(np.isnan(rough), np.nan, inner + np.clip(share, 0, 1) * (outer - inner))

    def first_minima(self, level: Level, beam_power: float) -> Floats:
        """The distance (R,) of the first minimum; NaN where there is none."""
        rough = self._walk(level, SHOULDER * beam_power, lambda powers: first_minimum(powers, beam_power))
        lowest, _ = self._bottoms(level, rough, zooms=1)
        return np.where(np.isnan(rough), np.nan, lowest)


def width(distances: Floats) -> float | None:
    """The widest span across the beam between opposite rays, if any has two ends."""
    spans = distances.reshape(2, -1).sum(axis=0)
    return None if np.isnan(spans).all() else float(np.nanmax(spans))
