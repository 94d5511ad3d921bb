"""The field that a current on one segment makes along another, and its slopes.

With g = exp(-j R) / R, a current I(t) on a filament along z has the field

    E = -j eta / (4 pi) x integral of I(t) (z g + grad dg/dz) dt.

As in NEC, it is read at the centre of the other segment and a radius off its axis. Beyond the interaction
range the source is lumped into one current moment, and the ground adds an image (sections III.3 and IV).
The fields here are without the factor `FIELD_OHMS`.
"""

import math
from typing import NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.geometry.elements import fresnel
from necopt.nec.model import ENGINE_OHMS, Ground, Model

FIELD_OHMS = -1j * ENGINE_OHMS / (4 * math.pi)
MIRROR = np.array([1.0, 1.0, -1.0])
PAIRS_AT_ONCE = 1 << 13
"""So many pairs of segments are taken at once, which keeps the temporary arrays in the processor's cache."""

_NEAR_SHARE = 4.771341189 * 8 * math.pi**2 / ENGINE_OHMS
"""Within range the engine keeps NEC's constant for eta / (8 pi^2), 11 parts in a million below its own."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
"""Gauss's rule integrates what is left of g when 1 / R is taken out. That is smooth, so few points do."""
_ENDS = np.array([[-1.0], [1.0]])


class Segments(NamedTuple):
    """Centres and unit axes (..., 3), and half lengths and radii (...)."""

    centres: Floats
    axes: Floats
    halves: Floats
    radii: Floats

    @classmethod
    def between(cls, ends: Floats, radii: Floats) -> "Segments":
        """Those with these ends (S, 2, 3)."""
        spans = ends[:, 1] - ends[:, 0]
        lengths = np.linalg.norm(spans, axis=1)
        return cls(ends.mean(axis=1), spans / lengths[:, None], lengths / 2, radii)

    def take(self, index: Ints | slice) -> "Segments":
        return Segments(*(part[index] for part in self))

    def flat(self) -> "Segments":
        """Those of elements (N, S) in one list."""
        return Segments(*(part.reshape(-1, *part.shape[2:]) for part in self))

    def mirrored(self) -> "Segments":
        return self._replace(centres=self.centres * MIRROR, axes=self.axes * MIRROR)


class Pairs(NamedTuple):
    """The geometry of sources seen from observers. The offset runs from one centre to the other."""

    along: Floats
    """The offset along the source's axis."""
    toward: Complexes
    """The offset along the observer's axis."""
    cosine: Complexes
    """The cosine of the angle between the two axes."""
    squared: Floats
    """The offset's squared length, and the observer's squared radius."""

    def take(self, chosen: Bools) -> "Pairs":
        return Pairs(*(part[chosen] for part in self))


def reach_of(model: Model) -> float:
    """The distance from which a source is lumped."""
    return math.tau * (1.0 if model.interaction_range_wl is None else model.interaction_range_wl)


def direct_pairs(observers: Segments, sources: Segments) -> Pairs:
    """Observers (..., A) and sources (..., B) as pairs (..., A, B)."""
    offset, squared = _offsets(observers, sources)
    return _pairs(offset, squared, _of_observers(observers.axes), sources)


def image_pairs(
    observers: Segments, sources: Segments, ground: Ground, frequency_mhz: float
) -> tuple[Pairs, Complexes | float]:
    """The same for the sources' images, and the reflection coefficient in the plane of incidence.

    The coefficients of both polarisations are taken into the observer's axis.
    """
    images = sources.mirrored()
    offset, squared = _offsets(observers, images)
    axis = _of_observers(observers.axes)
    if ground.kind in ("perfect", "mininec"):
        return _pairs(offset, squared, [-part for part in axis], images), -1.0
    x, y, z = offset
    flat_squared = x**2 + y**2
    cosines = np.where(flat_squared > 1e-12, z / np.sqrt(squared), 1)
    coefficients = fresnel(ground.relative_permittivity(frequency_mhz), cosines.ravel())
    vertical, horizontal = -coefficients.T.reshape(2, *cosines.shape)
    across = (horizontal - vertical) * (x * axis[1] - y * axis[0]) / np.maximum(flat_squared, 1e-12)
    reflected = [vertical * axis[0] - y * across, vertical * axis[1] + x * across, vertical * axis[2]]
    return _pairs(offset, squared, reflected, images), vertical


def _of_observers(vectors: Floats) -> list[Floats]:
    return [vectors[..., :, None, axis] for axis in range(3)]


def _of_sources(vectors: Floats) -> list[Floats]:
    return [vectors[..., None, :, axis] for axis in range(3)]


def _dot(first: list[Floats], second: list[Floats]) -> Floats:
    return np.asarray(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])


def _offsets(observers: Segments, sources: Segments) -> tuple[list[Floats], Floats]:
    ends = zip(_of_observers(observers.centres), _of_sources(sources.centres))
    offset = [here - there for here, there in ends]
    return offset, _dot(offset, offset) + observers.radii[..., None] ** 2


def _pairs(offset: list[Floats], squared: Floats, axis: list[Floats], sources: Segments) -> Pairs:
    source_axis = _of_sources(sources.axes)
    return Pairs(_dot(offset, source_axis), _dot(offset, axis), _dot(axis, source_axis), squared)


def phasors(angles: Floats) -> Complexes:
    """exp(j angles), in about half the time of the complex exponential."""
    found = np.empty(angles.shape, complex)
    found.real = np.cos(angles)
    found.imag = np.sin(angles)
    return found


class _Green:
    """g at distances R, and g1, g2 and g3. Each is -2 times the slope of the last with respect to R^2."""

    def __init__(self, squared: Floats) -> None:
        self.distance = np.sqrt(squared)
        self._inverse = 1 / squared
        self.wave = phasors(-self.distance)
        self.g = self.wave * (self.distance * self._inverse)
        self.g1 = (self.g + 1j * self.wave) * self._inverse

    def g2(self) -> Complexes:
        return np.asarray((3 * self.g1 - self.g) * self._inverse)

    def g3(self, g2: Complexes) -> Complexes:
        return np.asarray((5 * g2 - self.g1) * self._inverse)


class LumpedField:
    """The field of a Hertzian dipole of unit moment: cosine (g - g1) + along x toward x g2."""

    def __init__(self, pairs: Pairs) -> None:
        self._pairs = pairs
        self._green = green = _Green(pairs.squared)
        self._g2 = green.g2()
        self._by_cosine = green.g - green.g1
        self.field: Complexes = pairs.cosine * self._by_cosine + (pairs.along * pairs.toward) * self._g2

    def slopes(self) -> list[Complexes]:
        """With respect to each of the four parts of the pairs."""
        along, toward, cosine, _ = self._pairs
        g2 = self._g2
        by_squared = (cosine / 2) * (g2 - self._green.g1) - (along * toward / 2) * self._green.g3(g2)
        return [toward * g2, along * g2, self._by_cosine, by_squared]


class ExactFields:
    """The `fields` (3, P) of the currents 1, sin t and cos t, for pairs (P,) whose sources have these halves.

    Integrating by parts leaves values at the segment's ends, with s = t - z and a distance rho from the axis:

        E_z         = [-I s g1 - I' g] + integral of (I + I'') g dt
        E_rho / rho = [I g1 - I' s g / rho^2 + j I'' exp(-j R) / rho^2]

    Only the constant current has I + I'' other than 0.
    """

    def __init__(self, pairs: Pairs, halves: Floats) -> None:
        self._pairs = pairs
        self._halves = halves
        self._sine = np.sin(halves)
        self._cosine = np.cos(halves)
        self._rho_squared = rho_squared = pairs.squared - pairs.along**2
        self._sideways = pairs.toward - pairs.along * pairs.cosine
        self._s = s = _ENDS * halves - pairs.along
        self._ends = ends = _Green(rho_squared + s**2)

        self._inner_distances = np.sqrt(rho_squared + (_NODES[:, None] * halves - pairs.along) ** 2)
        self._inner_waves = phasors(-self._inner_distances)
        first, last = np.arcsinh(s / np.sqrt(rho_squared))
        smooth_part = (self._inner_waves - 1) * (_WEIGHTS[:, None] / self._inner_distances)

        self._axial = self._across(-s * ends.g1, -ends.g)
        self._axial[0] += last - first + halves * smooth_part.sum(axis=0)
        self._radial = self._across(ends.g1, ends.g * (-s / rho_squared), ends.wave * (1j / rho_squared))
        self.fields = self._observed(self._axial, self._radial)

    def _across(
        self, by_current: Complexes, by_slope: Complexes | None = None, by_bend: Complexes | None = None
    ) -> Complexes:
        """[I by_current + I' by_slope + I'' by_bend] (3, P), from those factors (2, P) at the two ends."""
        first, last = by_current if by_bend is None else by_current - by_bend
        found = np.empty((3, len(first)), complex)
        found[0] = by_current[1] - by_current[0]
        found[1] = self._sine * (last + first)
        found[2] = self._cosine * (last - first)
        if by_slope is not None:
            found[1] += self._cosine * (by_slope[1] - by_slope[0])
            found[2] -= self._sine * (by_slope[1] + by_slope[0])
        return found

    def _observed(self, axial: Complexes, radial: Complexes) -> Complexes:
        """The part along the observer's axis, of E_z and E_rho / rho."""
        return np.asarray(
            (_NEAR_SHARE * self._pairs.cosine) * axial + (_NEAR_SHARE * self._sideways) * radial
        )

    def _by_along(self, fields: Complexes, of_ends: Complexes) -> Complexes:
        """Moving the observer is moving the current the other way: -[I H] + the field of I'.

        H, `of_ends` (2, P), is the field of a Hertzian dipole at each end.
        """
        found = -self._across(of_ends)
        found[1] += fields[2]
        found[2] -= fields[1]
        return found

    def _axial_by_rho_squared(self, g2: Complexes) -> Complexes:
        s = self._s
        ends = self._ends
        found = self._across((s / 2) * g2, ends.g1 / 2)
        first, last = s / (ends.distance * self._rho_squared)
        distances = self._inner_distances
        smooth_part = (self._inner_waves * (1 + 1j * distances) - 1) * (_WEIGHTS[:, None] / distances**3)
        found[0] -= (last - first + self._halves * smooth_part.sum(axis=0)) / 2
        return found

    def slopes(self) -> list[Complexes]:
        """Those (3, P) with respect to each of the four parts of the pairs, and then to the source's half."""
        along = self._pairs.along
        s = self._s
        g2 = self._ends.g2()
        axial_of_ends = self._ends.g - self._ends.g1 + s**2 * g2
        radial_of_ends = -s * g2
        axial_by_along = self._by_along(self._axial, axial_of_ends)
        radial_by_along = self._by_along(self._radial, radial_of_ends)
        # The field has no divergence, which gives the last of its slopes.
        radial_by_rho_squared = (axial_by_along + 2 * self._radial) * (-0.5 / self._rho_squared)

        by_squared = self._observed(self._axial_by_rho_squared(g2), radial_by_rho_squared)
        by_toward = _NEAR_SHARE * self._radial
        by_cosine = _NEAR_SHARE * self._axial - along * by_toward
        by_along = self._observed(axial_by_along - self._radial, radial_by_along) - (2 * along) * by_squared
        # A longer segment gains a Hertzian dipole at each end.
        by_half = self._across(_ENDS * self._observed(axial_of_ends, radial_of_ends))
        return [by_along, by_toward, by_cosine, by_squared, by_half]
