"""The power that an antenna accepts, to which its gain refers.

NEC's ports and its far field agree on the power only to a few parts in a thousand of what each element
handles alone. Where the fields of close elements nearly cancel, that error is larger than the power itself,
which at the ports may even be negative. The far field has no such fault, so it is used:

- An array of lossless elements accepts what it radiates, over the average gain that NEC gives one element.
  For ordinary weights this is NEC's own input power.
- Any other accepts what its ports say, but no less than it radiates, within NEC's usual error.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.fields.polarisation import power
from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.geometry.directions import sphere_quadrature
from necopt.nec.engine import solve
from necopt.nec.model import Model

_MOST_AVERAGE_GAIN = 1.05
"""A sound NEC model radiates up to this many times the power that its ports take."""


class Balance(NamedTuple):
    """How the accepted power follows from that radiated."""

    per_radiated: float
    """The least watts accepted for each watt radiated."""
    is_lossless: bool
    """It is also the most."""

    def accepted_w(self, port_w: Floats | float, radiated_w: Floats | float) -> Floats:
        least = self.per_radiated * np.asarray(radiated_w)
        return least if self.is_lossless else np.asarray(np.maximum(port_w, least))


@lru_cache(maxsize=256)
def _input_per_radiated(element: Model, frequency_mhz: float, extent_wl: tuple[float, ...]) -> float:
    solution = solve(element, frequency_mhz)
    directions, solid_angles = sphere_quadrature(np.array(extent_wl), element.ground is not None)
    radiated_w = power(solution.far_field(directions)) @ solid_angles / (2 * FREE_SPACE_OHMS)
    return float(solution.input_power_w / radiated_w)


def power_balance(antenna: Antenna, frequency_mhz: float) -> Balance | None:
    """None where the ports' own power stands: one port has nothing to cancel with."""
    if antenna.port_count == 1 or not antenna.has_wires:
        return None
    unit = antenna.unit
    has_lossy_ground = unit.ground is not None and unit.ground.kind != "perfect"
    # One average gain describes neither a platform, nor an element that can be driven in several ways.
    has_one_pattern = not (antenna.whole or antenna.platform or antenna.ports_each > 1)
    if not has_one_pattern or unit.loads or unit.links or has_lossy_ground or antenna.circuit:
        return Balance(1 / _MOST_AVERAGE_GAIN, is_lossless=False)
    first = antenna.only(np.arange(antenna.count) == 0)
    extent_wl = np.ptp(first.hull_wl, axis=0) * frequency_mhz / antenna.frequency_mhz
    ratio = _input_per_radiated(antenna.alone(0), frequency_mhz, tuple(extent_wl.round(2).tolist()))
    return Balance(ratio, is_lossless=True)
