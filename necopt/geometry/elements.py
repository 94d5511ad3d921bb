"""The radiator that a layout repeats, and the ground under it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.wires import Point, Wire

_FEWEST_SEGMENTS = 7
"""Even a short dipole needs several, to show how its current falls to the ends."""
_SEGMENTS_PER_WL = 22
"""A half-wave dipole gets 11."""
_FEWEST_SEGMENTS_PER_WL = 10
"""NEC's guideline, which holds however thick the wire is."""
_SHORTEST_SEGMENT_RADII = 8
"""NEC's guideline for its thin-wire kernel."""


@dataclass(frozen=True)
class Element:
    """An ideal radiator or a centre-fed wire, at the origin along the unit vector `axis`.

    An isotropic or cosine element has no wire, and its `axis` only chooses its polarisation.
    """

    kind: Literal["isotropic", "cosine", "short_dipole", "dipole"] = "isotropic"
    axis: Point = (0.0, 0.0, 1.0)
    length_wl: float = 0.0
    radius_wl: float = 0.0
    segments: int = 1
    exponent: float = 0.0
    normal: Point = (0.0, 0.0, 1.0)
    """A cosine element's field is the cosine of the angle from `normal`, to the power `exponent`."""

    @property
    def is_scalar(self) -> bool:
        """Is it polarised alike however it is turned, so that the fields of its copies add as numbers?"""
        return self.kind in ("isotropic", "cosine")

    def tilted(self, tilt: Floats) -> "Element":
        """Rotated by a matrix (3, 3)."""
        x, y, z = (tilt @ (self.normal if self.is_scalar else self.axis)).tolist()
        return replace(self, normal=(x, y, z)) if self.is_scalar else replace(self, axis=(x, y, z))

    def image(self) -> "Element":
        """The element's image in a perfect ground, which reverses horizontal currents."""
        x, y, z = self.normal if self.is_scalar else self.axis
        return replace(self, normal=(x, y, -z)) if self.is_scalar else replace(self, axis=(-x, -y, z))

    def wire(self, wavelength_m: float) -> Wire:
        x, y, z = (part * self.length_wl * wavelength_m / 2 for part in self.axis)
        return Wire(1, self.segments, (-x, -y, -z), (x, y, z), self.radius_wl * wavelength_m)


@dataclass(frozen=True)
class Plane:
    """Flat ground, `height_wl` below the layout's origin. Perfect unless it has a permittivity."""

    height_wl: float
    permittivity: float | None = None
    conductivity_s_m: float = 0.0


def fresnel(permittivity: complex | None, cosines: Floats) -> Complexes:
    """Reflection (D, 2) of E-theta and E-phi, relative to that of a perfect ground (None)."""
    if permittivity is None:
        return np.ones((len(cosines), 2))
    cosines = np.maximum(cosines, 1e-17)
    root = np.sqrt(permittivity - 1 + cosines**2)
    vertical = (permittivity * cosines - root) / (permittivity * cosines + root)
    return np.column_stack([vertical, (root - cosines) / (root + cosines)])


def segments_for(length_wl: float, radius_wl: float) -> int:
    """An odd count: about 22 a wavelength and at least 7, but fewer if they would be under 8 radii long."""
    wanted = max(_FEWEST_SEGMENTS, np.ceil(_SEGMENTS_PER_WL * length_wl))
    allowed = max(
        3,
        np.ceil(_FEWEST_SEGMENTS_PER_WL * length_wl),
        length_wl // (_SHORTEST_SEGMENT_RADII * radius_wl) - 1,
    )
    return int(min(wanted, allowed)) // 2 * 2 + 1
