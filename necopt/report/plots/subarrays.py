"""Colours that tell neighbouring subarrays apart."""

import numpy as np
from scipy.spatial import KDTree

from necopt.fields.feed_matrix import FeedMatrix
from necopt.report import style
from necopt.verification.result import Result

_PALETTE = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.BLACK)
"""Without vermilion, which marks a failure."""
_NEIGHBOURS = 8
"""Of an element on a grid, the diagonal ones included."""


def subarray_colours(result: Result) -> list[str] | None:
    """A colour for each port; None if there are no subarrays.

    Each subarray in turn takes the colour that its neighbours have least, and of those the next in order.
    """
    beamformer = result.antenna.beamformer
    if beamformer is None or not beamformer.has_subarrays:
        return None
    antenna = result.antenna
    points = antenna.positions_wl
    _, subarrays = np.unique(beamformer.channels[:: antenna.ports_each], return_inverse=True)
    _, nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))
    unset = len(_PALETTE)
    colours = np.full(len(points), unset)
    for number, members in enumerate(FeedMatrix.joining(subarrays).members):
        taken = np.bincount(colours[nearest[members]].ravel(), minlength=unset + 1)
        order = np.roll(np.arange(unset), -number)
        colours[members] = order[taken[order].argmin()]
    return [_PALETTE[colour] for colour in colours[antenna.owners]]
