"""Patterns with more than one main lobe: the two of a difference beam, or several beams at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from necopt.arrays import Floats
from necopt.geometry.directions import polar_about
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.peaks import strongest
from necopt.metrics.regions import Level, Region

Across = Literal[True, "x", "y"]
"""How a difference beam's lobes lie: along a cut, or along an axis."""

_TOP_LOBES = 0.75
"""Two even halves in antiphase peak 0.74 wavelengths over the aperture's length from their null."""
_HALF_POWER_LOBES = 0.44
"""A uniform sum beam falls to half power this many wavelengths over that length from its peak."""
_LEAST_RISE = 0.7
"""Slope x offset. It is 1.6 without a taper and 1.1 for sidelobes of -60 dB, but near 0 for a double null."""
_RIM_WL = 0.5
"""An aperture reaches about a quarter of a wavelength beyond each of its end elements."""
_SLOPE_SHARE = 0.1
"""The slope is taken over this share of the way to a lobe's top, where it is even to half a percent."""
_STEP = 1e-6
_EQUAL_LOBES = 1e-6
"""Powers this near each other differ only by rounding."""


def as_direction(domain: Domain, vector: Floats) -> Direction:
    values = domain.values(vector).tolist()
    return (values[0], values[1]) if isinstance(values, list) else float(values)


def _is_level(domain: Domain) -> bool:
    hull_wl = domain.of_aperture.hull_wl
    return bool(np.ptp(hull_wl[:, 2]) < np.ptp(hull_wl[:, :2], axis=0).min() / 2)


def _along_null(domain: Hemisphere, null: Any, across: Across, widening: float) -> tuple[Direction, ...]:
    """Where the sum beam would be at half power, on the cone in which the two halves cancel."""
    centre = domain.directions(null)
    axis = np.eye(3)["xy".index(str(across))] if _is_level(domain) else across_null(domain, null, across)
    axis = axis / (np.linalg.norm(axis) + 1e-300)
    length_wl = np.ptp(domain.of_aperture.hull_wl @ np.cross(axis, centre)) + _RIM_WL
    angles_rad = widening * _HALF_POWER_LOBES / length_wl * np.array([[1], [-1]])
    points = scipy.spatial.transform.Rotation.from_rotvec(angles_rad * axis).apply(centre)
    return tuple(as_direction(domain, point) for point in points if domain.covers(point))


def across_null(domain: Domain, null: Any, across: Across) -> Floats:
    """How the direction (3,) changes for a step of one of the domain's units from the null towards a lobe."""
    if isinstance(domain, Cut):
        return np.asarray((domain.directions(null + _STEP) - domain.directions(null - _STEP)) / (2 * _STEP))
    centre = domain.directions(null)
    axis, other = np.eye(3)[:2] if across == "x" else np.eye(3)[1::-1]
    # On a level array, keeping the other of u and v divides the elements into the halves that are built.
    tangent = np.cross(other, centre) if _is_level(domain) else axis - (axis @ centre) * centre
    return np.asarray(np.radians(tangent / (np.linalg.norm(tangent) + 1e-300)))


@dataclass(frozen=True)
class Difference:
    """A null, and where the lobes to its two sides are looked for: within `offset` of their `centres`."""

    null: Direction
    centres: tuple[Direction, Direction]
    offset: float
    """From the null to each centre, in the domain's unit."""
    line: tuple[Direction, ...] = ()
    """Off a cut the null is a line between the lobes. These are on it, to each side of `null`."""

    @classmethod
    def around(cls, domain: Domain, null: Any, across: Across, widening: float = 1.0) -> "Difference":
        """The beam whose lobes peak where an untapered aperture's do, or `widening` times as far out."""
        tangent = across_null(domain, null, across)
        radians_per_unit = float(np.linalg.norm(tangent)) + 1e-12
        length_wl = np.ptp(domain.of_aperture.hull_wl @ tangent) / radians_per_unit + _RIM_WL
        angle_rad = float(widening * _TOP_LOBES / length_wl)
        offset = angle_rad / radians_per_unit
        if isinstance(domain, Cut):
            return cls(null, (null + offset, null - offset), offset)
        forwards = np.cos(angle_rad) * domain.directions(null)
        sideways = np.sin(angle_rad) * tangent / radians_per_unit
        centres = as_direction(domain, forwards + sideways), as_direction(domain, forwards - sideways)
        return cls(null, centres, offset, _along_null(domain, null, across, widening))

    def lobes(self, domain: Domain) -> list[Region]:
        return [domain.within(centre, self.offset) for centre in self.centres]

    def tops(self, domain: Domain, level: Level) -> Floats:
        """Where (2, 3) a pattern's two lobes peak, the stronger first."""
        tops = np.array([strongest(lobe.peaks(level), level) for lobe in self.lobes(domain)])
        first, second = level(tops)
        return tops[::-1] if second > first * (1 + _EQUAL_LOBES) else tops

    def least_slope(self, domain: Domain) -> float:
        """The least rise from the null, for each degree, that still makes a pattern a difference beam."""
        offset_deg = polar_about(domain.directions(self.null), domain.directions(self.centres))[0].max()
        return float(f"{_LEAST_RISE / offset_deg:.2g}")

    def beside_null(self, domain: Domain) -> Floats:
        """The directions (2, 3) in which the slope is measured."""
        null = domain.directions(self.null)
        if isinstance(domain, Cut):
            return domain.directions(np.add(self.null, _SLOPE_SHARE * np.subtract(self.centres, self.null)))
        near = null + _SLOPE_SHARE * (domain.directions(self.centres) - null)
        return np.asarray(near / np.linalg.norm(near, axis=1, keepdims=True))


def union(domain: Domain, regions: Sequence[Any]) -> Region:
    """The region that holds all of these regions of the domain."""
    first, *others = regions
    if not others:
        return first  # type: ignore[no-any-return]
    if isinstance(domain, Cut):
        return domain.sectors([interval for region in regions for interval in region.intervals])
    return replace(  # type: ignore[no-any-return]
        first,
        depth=lambda directions: np.max([region.depth(directions) for region in regions], axis=0),
        borders=tuple(border for region in regions for border in region.borders),
    )
