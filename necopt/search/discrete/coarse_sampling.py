"""Goals with fewer rows, for searches whose finds are judged afterwards on all of them."""

from dataclasses import replace

import numpy as np

from necopt.metrics.terms import Goal, Quantity

_FEW_ROWS = 24
"""A quantity with no more rows than this is cheap already, and is left whole."""
_CUT_STRIDE = 3
"""Every third row of a cut still shows each lobe and the minimum before it."""
_FINENESS = 0.25
"""Regions keep about this share of their rows."""


def coarse(goal: Goal) -> Goal:
    """The goal with three to five rows to a lobe."""

    def thinned(quantity: Quantity) -> Quantity:
        directions = quantity.probe.directions
        if directions is None or len(directions) <= _FEW_ROWS:
            return quantity
        if quantity.reduce == "beyond_minima":
            through_beam = np.arange(quantity.beam_row % _CUT_STRIDE, len(directions), _CUT_STRIDE)
            rows = np.union1d(through_beam, [0, len(directions) - 1])
            return replace(
                quantity.at(directions[rows]), beam_row=int(np.searchsorted(rows, quantity.beam_row))
            )
        if quantity.region is None or quantity.shares is not None:
            return quantity
        samples = quantity.region.samples(_FINENESS)
        return quantity.at(samples) if len(samples) else quantity

    return goal.mapped(thinned)
