"""The brightness of the sky and the ground, and samples that integrate a pattern against it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.directions import angles_deg, sphere_quadrature, unit_vectors, wedge_quadrature
from necopt.geometry.wires import Point

AMBIENT_K = 290.0
"""The temperature of an antenna's own losses."""


@dataclass(frozen=True)
class Sky:
    """The half of all directions about `zenith` is at `sky_k`, and the other half is at `ground_k`."""

    sky_k: float
    ground_k: float = AMBIENT_K
    zenith: Point = (0.0, 0.0, 1.0)
    is_rough: bool = False
    """A tilted horizon is sampled well enough for a descent, but not for a proof."""

    @classmethod
    def facing(cls, sky_k: float, ground_k: float, zenith_deg: tuple[float, float]) -> "Sky":
        """With the zenith given as theta and phi."""
        x, y, z = unit_vectors(*zenith_deg).round(15).tolist()
        return cls(sky_k, ground_k, (x, y, z))

    def kelvins(self, directions: Floats) -> Floats:
        """The temperature (D,) in each direction."""
        return np.where(directions @ self.zenith > 0, self.sky_k, self.ground_k)

    def quadrature(self, extent_wl: Floats, upper_half: bool) -> tuple[Floats, Floats]:
        """As `sphere_quadrature`, but no rule spans the horizon, where the temperature has a step."""
        if self.sky_k == self.ground_k:
            return sphere_quadrature(extent_wl, upper_half)
        if not any(self.zenith[:2]):
            above, solid_angles = sphere_quadrature(extent_wl, upper_half=True)
            if upper_half:
                return above, solid_angles
            return np.vstack([above, above * [1, 1, -1]]), np.tile(solid_angles, 2)
        # The horizon crosses the xy plane along one line, and both cut the sphere into wedges about it.
        tilt_deg, bearing_deg = map(float, angles_deg(np.array(self.zenith)))
        edges_deg = [tilt_deg - 90, tilt_deg + 90, tilt_deg + 270]
        if upper_half:
            edges_deg = [-90, tilt_deg - 90, 90]
        wedges = [
            wedge_quadrature(extent_wl, bearing_deg, *each, self.is_rough) for each in pairwise(edges_deg)
        ]
        directions, shares = zip(*wedges)
        return np.vstack(directions), np.concatenate(shares)
