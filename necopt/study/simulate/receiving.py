"""How a solved deck receives: its temperature, and its G/T in the direction of its beam."""

import math
from dataclasses import dataclass

from necopt.errors import InputError
from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.geometry.sky import AMBIENT_K, Sky
from necopt.nec.engine import Solution
from necopt.study.simulate.pattern_metrics import sampled_extent_wl

_HOTTEST_K = 1e12


@dataclass(frozen=True)
class Station:
    """The sky over an antenna, and the receiver behind it."""

    sky: Sky
    receiver_k: float

    def figures(self, solution: Solution, incident_w: float, gain_dbi: float) -> tuple[float, float]:
        """The antenna temperature, and G/T for this gain. `metrics.noise` defines them."""
        over_ground = solution.model.ground is not None
        directions, solid_angles = self.sky.quadrature(sampled_extent_wl(solution), over_ground)
        watts = (abs(solution.far_field(directions)) ** 2).sum(axis=1) * solid_angles / (2 * FREE_SPACE_OHMS)
        lost_w = max(solution.input_power_w - watts.sum(), 0)
        kelvins = float(watts @ self.sky.kelvins(directions) + AMBIENT_K * lost_w) / incident_w
        kelvins += self.receiver_k
        return kelvins, gain_dbi + 10 * math.log10(solution.input_power_w / incident_w / kelvins)


def station_of(
    sky_k: float | None, ground_k: float | None, receiver_k: float | None, zenith: tuple[float, float] | None
) -> Station | None:
    """The station with these temperatures, or None if none is given. The defaults are those of [noise]."""
    if sky_k is None:
        if (ground_k, receiver_k, zenith) != (None, None, None):
            raise InputError("G/T needs the sky's temperature too. Give --sky-k, or sky_k in Python.")
        return None
    ground_k = AMBIENT_K if ground_k is None else ground_k
    receiver_k = receiver_k or 0.0
    if not (0 < sky_k <= _HOTTEST_K and 0 <= ground_k <= _HOTTEST_K and 0 <= receiver_k <= _HOTTEST_K):
        raise InputError("temperatures are in kelvin. Give the sky's above 0, and the others at least 0.")
    theta_deg, phi_deg = zenith or (0.0, 0.0)
    if not (0 <= theta_deg <= 180 and abs(phi_deg) <= 360):
        raise InputError("the zenith is no direction. Give theta from 0 to 180 and phi from 0 to 360.")
    return Station(Sky.facing(sky_k, ground_k, (theta_deg, phi_deg)), receiver_k)
