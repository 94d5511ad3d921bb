"""What each subarray of a design is set to, as a result keeps it in `details["subarrays"]`."""

from typing import Any

import numpy as np

from necopt.fields.feed_matrix import FeedMatrix
from necopt.problem.assembly.setup import Setup
from necopt.verification.result import Result

SUBARRAYS = "subarrays"
"""The name in `details`."""


def subarray_settings(setup: Setup, result: Result) -> list[dict[str, Any]]:
    """Each subarray's elements and weight. Where elements are steered, their phases come on top of it."""
    antenna = setup.antenna
    beamformer = antenna.beamformer
    assert beamformer is not None
    bits = antenna.feed.phase_bits
    # Stepped phases were rounded at the layout's own positions.
    shifters = beamformer.element_shifters(antenna.port_positions_wl if bits else result.positions_wl, bits)
    feed = FeedMatrix(beamformer.channels, shifters).without(result.weights == 0)
    return [
        {
            "elements": (antenna.owners[members] + 1).tolist(),
            "weight": [float(weight.real), float(weight.imag)],
        }
        | ({"ports": (members + 1).tolist()} if antenna.ports_each > 1 else {})
        for members, weight in zip(feed.members, feed.nearest(result.weights + 0j))
        if not np.any(antenna.loaded[members])
    ]
