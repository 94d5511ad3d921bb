"""The far field of many elements that are each turned their own way, without a pattern for each.

An element of radius r about z has few harmonics in azimuth: little more than k r. Its pattern at any turn is
therefore a trigonometric interpolation of its patterns at a few evenly spaced turns. With the interpolation's
shares moved into the currents, all elements have the same patterns, and the sum over them is one product.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.radiator import Pattern, Radiator
from necopt.geometry.directions import highest_harmonic, turned

_NEGLIGIBLE = 1e-11
"""A combination of patterns is left out if the currents use it less than this share of the strongest."""


def _turn_count(radius_wl: float) -> int:
    return 2 * highest_harmonic(radius_wl) + 1


def shares_patterns(radiator: Radiator, radius_wl: float) -> bool:
    """Are the elements turned in so many ways that interpolation saves work?"""
    return len(radiator.groups) > 2 * _turn_count(radius_wl) * len({each for _, _, each in radiator.groups})


def _mixed(pattern: Pattern, turns_deg: Floats, mixtures: Complexes, directions: Floats) -> Complexes:
    """The sum over G turns of the pattern (D, 2, S) times that turn's mixture (S, R)."""
    return np.asarray(
        sum(pattern(turned(directions, -turn)) @ each for turn, each in zip(turns_deg, mixtures))
    )


def _total(parts: list[Callable[[Floats], Complexes]], directions: Floats) -> Complexes:
    return np.asarray(sum(part(directions) for part in parts))


def field_of(radiator: Radiator, currents: Complexes, radius_wl: float) -> Callable[[Floats], Complexes]:
    """The far field of currents (N, S), for elements that reach so far from their axes of turning."""
    if not shares_patterns(radiator, radius_wl):
        return partial(radiator.field, currents=currents.ravel())
    count = _turn_count(radius_wl)
    patterns = dict.fromkeys(pattern for _, _, pattern in radiator.groups)
    turns_deg = np.arange(count) * 360 / count
    parts: list[Callable[[Floats], Complexes]] = []
    for pattern in patterns:
        groups = [(members, turn) for members, turn, own in radiator.groups if own is pattern]
        elements = np.concatenate([members for members, _ in groups])
        own_turns_deg = np.concatenate([np.full(len(members), turn) for members, turn in groups])
        apart_deg = (own_turns_deg[:, None] - turns_deg + 180) % 360 - 180
        spread = _interpolation(np.radians(apart_deg), count)[:, :, None] * currents[elements, None]
        left, sizes, right = np.linalg.svd(spread.reshape(len(elements), -1), full_matrices=False)
        rank = max(int((sizes > _NEGLIGIBLE * sizes[0]).sum()), 1)
        mixed = partial(_mixed, pattern, turns_deg, right[:rank].T.reshape(count, -1, rank))
        alike = Radiator(radiator.positions_wl[elements], ((np.arange(len(elements)), 0.0, mixed),), rank)
        parts.append(partial(alike.field, currents=(left[:, :rank] * sizes[:rank]).ravel()))
    return partial(_total, parts)


def _interpolation(angles: Floats, count: int) -> Floats:
    """Dirichlet's kernel, for angles within half a turn: 1 at 0, and 0 at the other `count` - 1 samples."""
    return np.asarray(np.sinc(count * angles / (2 * np.pi)) / np.sinc(angles / (2 * np.pi)))
