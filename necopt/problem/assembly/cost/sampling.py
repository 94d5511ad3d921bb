"""What it costs to sum a design's far field over many directions. The constants are of one core."""

import math

import numpy as np

from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.model import Abilities

_PER_SQUARE_WL = 36 * math.pi
"""Directions of a hemisphere's grid for each square wavelength of aperture: 6 to a lobe along u and v."""
_QUADRATURE_SHARE = 0.4
"""The radiated power takes about this share of the grid's directions."""
_DIRECTION_S = 6e-7
_SEGMENT_S = 1.2e-7
"""For a direction: the element's pattern, and what each segment or its image adds to that."""
_PRODUCT_S = 3e-10
_PHASOR_S = 2.5e-8
"""For a direction and an element: each of its currents, and off a lattice its sine and cosine."""
_TURNED_FACTOR = 4
_MOST_SPHERE_S = 90.0
"""Beyond this, a large coupled array's figures of the whole sphere would take longer than its solve."""


def hemisphere_directions(antenna: Antenna, scale: float = 1.0) -> float:
    """About how many directions resolve every lobe above the horizon, at `scale` times the frequency."""
    x, y, z = np.ptp(antenna.hull_wl, axis=0) * scale + 1
    return float(_PER_SQUARE_WL * (x * y + z * max(x, y) * min(1, z / min(x, y))))


def is_separable(antenna: Antenna) -> bool:
    """Do the elements stand in rows and columns, so that a grid of directions shares most of its sums?"""
    lattice = ArrayFactor(antenna.positions_wl, np.zeros((0, 3))).lattice
    return lattice is not None and lattice.is_level and not antenna.is_turned


def _seconds_each(antenna: Antenna, has: Abilities) -> tuple[float, float]:
    """The time for one direction: the element's pattern, and the sum over the elements."""
    currents = antenna.unit.segment_count if has.wires else 1
    is_one_piece = antenna.whole or (has.wires and antenna.platform)
    if has.wires and is_one_piece:
        currents = antenna.segment_count
    pattern_s = _DIRECTION_S + _SEGMENT_S * currents * (2 if antenna.over_ground else 1)
    if is_one_piece:
        return pattern_s, 0.0
    element_s = _PRODUCT_S * currents + (0 if is_separable(antenna) else _PHASOR_S)
    return pattern_s, antenna.count * element_s * (_TURNED_FACTOR if antenna.is_turned else 1)


def grid_seconds(antenna: Antenna, has: Abilities, directions: float) -> float:
    """The time for one design's field on so many directions of a grid or a cut."""
    pattern_s, sum_s = _seconds_each(antenna, has)
    return directions * (pattern_s + (0 if is_separable(antenna) else sum_s))


def sphere_seconds(antenna: Antenna, has: Abilities) -> float:
    """The time for one design's radiated power and true peak, which need the whole sphere."""
    directions = hemisphere_directions(antenna) * (1 if antenna.over_ground else 2)
    quadrature_s = _QUADRATURE_SHARE * directions * sum(_seconds_each(antenna, has))
    return grid_seconds(antenna, has, directions) + quadrature_s


def is_sphere_affordable(antenna: Antenna, has: Abilities) -> bool:
    """False for a large coupled array that is wide but sparse, such as one ring of thousands of elements."""
    return not has.approximates or sphere_seconds(antenna, has) <= _MOST_SPHERE_S
