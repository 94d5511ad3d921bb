"""Where a pattern is strongest: the one beam finder."""

import math
from collections.abc import Callable

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.geometry.directions import tangents
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.regions import Level

CONTENDER_DB = 2.0
"""A lobe whose sample is this near the highest may yet be the highest, between the samples."""
TIE_DB = 1e-6
"""Levels this near each other differ only by rounding."""

_LEAST_MARGIN_DB = 1e-4
"""Lobes this near each other stay equal, or rounding would make a symmetrical beam jump with frequency."""
_FINEST_REACH_DEG = 0.01
"""The climb ends at the precision to which a beam's angles are reported."""
_STENCIL = np.array(sorted(np.ndindex(5, 5), key=lambda at: math.dist(at, (2, 2)))) / 2 - 1
"""5 x 5 trial moves from -1 to 1, the shortest first, so that a tie moves a peak least."""
_REACH_SHRINKS = 2.5
"""Each round then still covers the quarter of the last one's reach by which that may have missed."""
_MARGIN_SHRINKS = 4
"""The margin for a lobe to stay in the race shrinks more slowly than the loss beside its top does."""
_TURNED_OVER = np.array([1, 1, -1])


def share_below(level_db: float) -> float:
    """The share of a power that is lost in so many dB: a `tie` for `strongest`."""
    return float(1 - 10 ** (-level_db / 10))


def first_highest(powers: Floats, tie: float) -> Ints:
    """The index (...) of the first of the powers (..., D) that is within the share `tie` of the highest."""
    return np.asarray(_ties_with_highest(powers, tie).argmax(axis=-1))


def _ties_with_highest(powers: Floats, tie: float) -> Bools:
    return np.asarray(powers >= powers.max(axis=-1, keepdims=True) * (1 - tie))


def strongest(
    directions: Floats, level: Level, tie: float = 0.0, prefer: Callable[[Floats], Floats] | None = None
) -> Floats:
    """The strongest (3,) of some directions (D, 3).

    Symmetry makes equal peaks common, and rounding must not choose among them. So those within the share
    `tie` of the highest power count as equal. The one that `prefer` scores highest is taken, or the first.
    """
    powers = level(directions)
    tied = directions[_ties_with_highest(powers, tie)]
    return np.asarray(tied[prefer(tied).argmax() if prefer else 0])


def climb_to_strongest(starts: Floats, level: Level, reach_deg: Floats) -> Floats:
    """The top (3,) of the highest lobe, from a sample (D, 3) on each. Of equal lobes, the first is taken.

    This is a pattern search. Each sample moves to the best of a stencil round it, which at first reaches
    `reach_deg` (2,) along theta and phi, and then shrinks. Lobes that can no longer win are dropped.

    Several patterns are climbed at once if `starts` is (F, D, 3), and `level` takes directions (F, T, 3).
    """
    tops = starts
    patterns = starts.shape[:-2]
    margin_db = CONTENDER_DB
    while reach_deg.max() > _FINEST_REACH_DEG:
        trials = tops[..., None, :] + (np.radians(reach_deg) * _STENCIL) @ tangents(tops)
        trials /= np.linalg.norm(trials, axis=-1, keepdims=True)
        powers = level(trials.reshape(*patterns, -1, 3)).reshape(trials.shape[:-1])
        reach_deg = reach_deg / _REACH_SHRINKS
        margin_db = max(margin_db / _MARGIN_SHRINKS, _LEAST_MARGIN_DB)
        best_trials = first_highest(powers, share_below(TIE_DB))
        tops = np.take_along_axis(trials, best_trials[..., None, None], axis=-2)[..., 0, :]
        contenders = _ties_with_highest(powers.max(axis=-1), share_below(margin_db))
        tops = np.take_along_axis(tops, _indices_of(contenders)[..., None], axis=-2)
    return np.asarray(tops[..., 0, :])


def _indices_of(chosen: Bools) -> Ints:
    """Where each row of (..., D) is true, in order. A row with fewer than another repeats its first."""
    order = np.argsort(~chosen, axis=-1, kind="stable")[..., : chosen.sum(axis=-1).max()]
    return np.where(np.take_along_axis(chosen, order, axis=-1), order, order[..., :1])


def lobe_tops(level: Level, hull_wl: Floats, over_ground: bool) -> Floats:
    """The tops (D, 3) of the highest lobes in any direction, of an antenna that spans `hull_wl` (K, 3)."""
    whole = Hemisphere(hull_wl).whole()
    above = whole.peaks(level)
    if over_ground:
        return above
    below = whole.peaks(lambda directions: level(directions * _TURNED_OVER))
    return np.vstack([above, below * _TURNED_OVER])
