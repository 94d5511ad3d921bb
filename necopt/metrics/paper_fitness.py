"""The papers' fitness functions, on field magnitudes. Lower is better, and each returns (K,) for K designs.

Magnitudes are relative to the beam unless a function says otherwise. `nulls` (K, J) holds the highest in each
null, and `depths` (J,) the magnitudes wanted there.
"""

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.terms import to_db

ACHARYA_ANGLES = 181
"""The paper sums its pattern over each degree from -90 to 90."""


def mangoud(sidelobe: Floats | float, nulls: Floats) -> Floats:
    """Equation 5: sidelobe + sum of nulls, in dB. With a `sidelobe` of 0 it is equation 3, upside down."""
    return to_db(sidelobe + nulls.sum(axis=1))


def abu_al_nadi(levels: Floats, template: Floats) -> Floats:
    """Equation 19: the most dB by which levels (K, D) pass the template (D,)."""
    return to_db((levels / template).max(axis=1))


def elkamchouchi_1(beam: Floats, nulls: Floats) -> Floats:
    """Equation 1 with C = 1. Magnitudes are not relative to the beam, but to one element's field."""
    return np.asarray(nulls.sum(axis=1) + abs(beam - 1))


def elkamchouchi_2(mean: Floats, nulls: Floats, depths: Floats, weight: float) -> Floats:
    """Equation 4: the pattern's mean level, plus `weight` times the nulls' distances from their depths."""
    return np.asarray(weight * abs(nulls - depths).sum(axis=1) + mean)


def acharya(
    misfit: Floats, null_sum: Floats, sidelobes: Floats, mask_db: float, samples: int, weight: float
) -> Floats:
    """Equation 2, on magnitudes relative to the peak.

    `misfit` is the mean distance from the desired pattern, and `null_sum` the nulls' sum by degrees.
    `sidelobes` (K, D) are those of the pattern's `samples` that lie under the mask.
    """
    excess_db = np.maximum(to_db(sidelobes) - mask_db, 0)
    mean_square_excess = (excess_db**2).sum(axis=1) / samples
    return np.asarray(ACHARYA_ANGLES * misfit + weight * null_sum + mean_square_excess)


def noaman(sidelobe: Floats, tops: Floats, nulls: Floats, depths: Floats, weight: float) -> Floats:
    """Equation 5; with flat `tops` (K, D), equation 6; with nulls, equation 7, where `weight` is A2."""
    ripple = abs(1 - tops).max(axis=1, initial=0)
    shape = np.maximum(sidelobe, ripple)
    if not len(depths):
        return np.asarray(shape)
    null_excess = np.maximum(nulls - depths, 0).sum(axis=1)
    return np.asarray((1 - weight) * shape + weight * null_excess)
