"""Goals with fewer rows, for searches whose finds are judged afterwards on all of them."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.metrics.beam import SHOULDER
from necopt.metrics.terms import Goal, Quantity

_FEW_ROWS = 24


def coarse(goal: Goal) -> Goal:
    """The goal with three to five rows to a lobe."""

    def thinned(quantity: Quantity) -> Quantity:
        directions = quantity.probe.directions
        if directions is None or len(directions) <= _FEW_ROWS:
            return quantity
        if quantity.reduce == "beyond_minima":
            rows = np.union1d(np.arange(quantity.beam_row % 3, len(directions), 3), [0, len(directions) - 1])
            return replace(
                quantity.at(directions[rows]), beam_row=int(np.searchsorted(rows, quantity.beam_row))
            )
        if quantity.region is None or quantity.shares is not None:
            return quantity
        samples = quantity.region.samples(0.25)
        return quantity.at(samples) if len(samples) else quantity

    return goal.mapped(thinned)


def distinct_rows(magnitudes: Floats) -> Ints:
    """The first of each set of rows that agree in random designs (designs, rows), as mirrored rows do."""
    marks = (magnitudes / (magnitudes.max() + 1e-300)).round(9)
    return np.sort(np.unique(marks, axis=1, return_index=True)[1])


def outside_minima(powers: Floats, beam_row: int) -> Bools:
    """Which rows of cuts (..., rows) `beyond_minima` looks at."""
    outside = np.zeros(powers.shape, bool)
    shoulder = SHOULDER * powers[..., beam_row, None]
    for rows in (slice(beam_row, None), slice(beam_row, None, -1)):
        side = powers[..., rows]
        if side.shape[-1] > 1:
            turned = (side[..., 1:] >= side[..., :-1]) & (side[..., :-1] <= shoulder)
            turned[..., -1] = True
            outside[..., rows][..., 1:] = np.arange(turned.shape[-1]) >= turned.argmax(axis=-1)[..., None]
    return outside
