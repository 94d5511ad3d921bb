"""The voltage that a current on one segment induces along another, by NEC-2's own rules.

Lengths are in radians. With G = exp(-j R) / R, a current I(t) on a filament along z has the field

    E = -j eta / (4 pi) x integral of I(t) (z G + grad dG/dz) dt.

As in NEC, it is read at the centre of the other segment and a radius off its axis. Beyond the interaction
range the source is lumped into one current moment, and the ground adds an image (Burke and Poggio,
Numerical Electromagnetics Code, part I, sections III.3 and IV).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.array_factor import blocks
from necopt.geometry.directions import turned
from necopt.geometry.elements import fresnel
from necopt.nec.farfield import current_terms
from necopt.nec.mesh import build_mesh
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, ENGINE_OHMS, Model

_FIELD_OHMS = -1j * ENGINE_OHMS / (4 * math.pi)
_NEAR_SHARE = 4.771341189 * 8 * math.pi**2 / ENGINE_OHMS
"""Within range the engine keeps NEC's constant for eta / (8 pi^2), 11 parts in a million below its own."""
_MIRROR = np.array([1.0, 1.0, -1.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
"""Gauss's rule integrates what is left of G when 1 / R is taken out. That is smooth, so few points do."""
_PAIRS_AT_ONCE = 1 << 13
"""So many pairs of segments are taken at once, which keeps the temporary arrays in the processor's cache."""


class Segments(NamedTuple):
    """Centres and unit axes (..., 3), and half lengths and radii (...)."""

    centres: Floats
    axes: Floats
    halves: Floats
    radii: Floats

    def take(self, index: Ints | slice) -> "Segments":
        return Segments(*(part[index] for part in self))

    def flat(self) -> "Segments":
        """Those of elements (N, S) in one list."""
        return Segments(*(part.reshape(-1, *part.shape[2:]) for part in self))


class _Pairs(NamedTuple):
    """The geometry of sources seen from observers. `offset` runs from one centre to the other."""

    along: Floats
    """The offset along the source's axis."""
    toward: Complexes
    """The offset along the observer's axis."""
    cosine: Complexes
    """The cosine of the angle between the two axes."""
    squared: Floats
    """The offset's squared length, and the observer's squared radius."""


def _lumped_field(pairs: _Pairs) -> Complexes:
    """The field of a Hertzian dipole of unit moment, without the factor `_FIELD_OHMS`."""
    distance = np.sqrt(pairs.squared)
    inverse = 1 / distance
    radial = pairs.along * pairs.toward / pairs.squared
    near = (pairs.cosine - 3 * radial) * inverse
    wave = np.empty(distance.shape, complex)
    wave.real = np.cos(distance) * inverse
    wave.imag = -np.sin(distance) * inverse
    wave *= (pairs.cosine - radial - near * inverse) - 1j * near
    return wave


def _exact_fields(pairs: _Pairs, halves: Floats) -> Complexes:
    """The fields (3, ...) of the currents 1, sin t and cos t, without the factor `_FIELD_OHMS`.

    Integrating by parts leaves values at the segment's ends, with s = t - z and a distance rho from the axis:

        E_z   =  [I dG/dt - I' G] + integral of (I + I'') G dt
        E_rho = -[I dG/drho + exp(-j R) (s I' / R - j I'') / rho]

    Only the constant current has I + I'' other than 0.
    """
    rho_squared = pairs.squared - pairs.along**2
    sideways = pairs.toward - pairs.along * pairs.cosine
    fields = np.zeros((3, *halves.shape), complex)
    for side in (-1, 1):
        sine = side * np.sin(halves)
        cosine = np.cos(halves)
        s = side * halves - pairs.along
        distance = np.sqrt(rho_squared + s**2)
        wave = np.exp(-1j * distance)
        by_current = (1 + 1j * distance) * wave / distance**3 * (sideways - s * pairs.cosine)
        by_slope = -wave / distance * (pairs.cosine + s * sideways / rho_squared)
        by_bend = 1j * wave * sideways / rho_squared
        fields[0] += side * (by_current + np.arcsinh(s / np.sqrt(rho_squared)) * pairs.cosine)
        fields[1] += side * (sine * (by_current - by_bend) + cosine * by_slope)
        fields[2] += side * (cosine * (by_current - by_bend) - sine * by_slope)
    for node, weight in zip(_NODES, _WEIGHTS):
        distance = np.sqrt(rho_squared + (node * halves - pairs.along) ** 2)
        fields[0] += weight * halves * (np.exp(-1j * distance) - 1) / distance * pairs.cosine
    return _NEAR_SHARE * fields


def _dot(first: list[Floats], second: list[Floats]) -> Floats:
    return np.asarray(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])


@dataclass(frozen=True, eq=False)
class Kernel:
    """The coupling between copies of the element `model`."""

    model: Model
    frequency_mhz: float

    @property
    def radians_per_m(self) -> float:
        return math.tau * self.frequency_mhz / ENGINE_LIGHT_M_MHZ

    @property
    def reach(self) -> float:
        """The distance from which a source is lumped."""
        range_wl = self.model.interaction_range_wl
        return math.tau * (1.0 if range_wl is None else range_wl)

    @cached_property
    def segments(self) -> Segments:
        """The element's own (S,)."""
        mesh = build_mesh(self.model.wires, self.model.ground_contact)
        axes = (mesh.ends_m[:, 1] - mesh.ends_m[:, 0]) / mesh.lengths_m[:, None]
        scale = self.radians_per_m
        return Segments(scale * mesh.centres_m, axes, scale * mesh.lengths_m / 2, scale * mesh.radii_m)

    @cached_property
    def _terms(self) -> Complexes:
        return current_terms(self.model, self.frequency_mhz)

    @cached_property
    def moments(self) -> Complexes:
        """(S, S): from an element's centre currents to its segments' current moments."""
        constant, _, cosine = self._terms
        halves = self.segments.halves[:, None]
        return np.asarray(2 * halves * constant + 2 * np.sin(halves) * cosine)

    def placed(self, moves: Floats, turns_deg: Floats | None = None, tilts: Floats | None = None) -> Segments:
        """The segments (N, S) of copies that are tilted (N, 3, 3), turned about z (N,), and moved (N, 3)."""
        own = self.segments
        tilting = np.eye(3)[None] if tilts is None else tilts.transpose(0, 2, 1)
        angles_deg = np.zeros((len(moves), 1)) if turns_deg is None else turns_deg[:, None]
        shape = len(moves), len(own.halves)
        return Segments(
            turned(own.centres @ tilting, angles_deg) + moves[:, None],
            turned(own.axes @ tilting, angles_deg),
            np.broadcast_to(own.halves, shape),
            np.broadcast_to(own.radii, shape),
        )

    def _pairs(self, observers: Segments, sources: Segments) -> list[_Pairs]:
        """Observers (..., A) and sources (..., B) as pairs (..., A, B); over ground, the images too."""

        def of_observer(vectors: Floats) -> list[Floats]:
            return [vectors[..., :, None, axis] for axis in range(3)]

        def of_source(vectors: Floats) -> list[Floats]:
            return [vectors[..., None, :, axis] for axis in range(3)]

        found = []
        for is_image in (False, True) if self.model.ground else (False,):
            mirror = _MIRROR if is_image else 1.0
            ends = zip(of_observer(observers.centres), of_source(sources.centres * mirror))
            offset = [here - there for here, there in ends]
            squared = _dot(offset, offset) + observers.radii[..., None] ** 2
            source_axis = of_source(sources.axes * mirror)
            axis = of_observer(observers.axes)
            if is_image:
                axis = self._reflected(axis, offset, squared)
            found.append(
                _Pairs(_dot(offset, source_axis), _dot(offset, axis), _dot(axis, source_axis), squared)
            )
        return found

    def _reflected(self, axis: list[Floats], offset: list[Floats], squared: Floats) -> list[Complexes]:
        """The observer's axis, with each polarisation scaled by its reflection coefficient."""
        ground = self.model.ground
        assert ground is not None
        if ground.kind in ("perfect", "mininec"):
            return [-part for part in axis]
        x, y, z = offset
        flat_squared = x**2 + y**2
        cosines = np.where(flat_squared > 1e-12, z / np.sqrt(squared), 1)
        coefficients = fresnel(ground.relative_permittivity(self.frequency_mhz), cosines.ravel())
        vertical, horizontal = -coefficients.T.reshape(2, *cosines.shape)
        across = (horizontal - vertical) * (x * axis[1] - y * axis[0]) / np.maximum(flat_squared, 1e-12)
        return [vertical * axis[0] - y * across, vertical * axis[1] + x * across, vertical * axis[2]]

    def lumped(self, observers: Segments, sources: Segments) -> Complexes:
        """The field (A, B) along observers (A,), for a unit moment on sources (B,) out of reach."""
        fields = np.empty((len(observers.halves), len(sources.halves)), complex)
        for rows in blocks(len(fields), len(sources.halves), _PAIRS_AT_ONCE):
            fields[rows] = sum(map(_lumped_field, self._pairs(observers.take(rows), sources)))
        return _FIELD_OHMS * fields

    def between(self, observers: Segments, sources: Segments) -> Complexes:
        """Volts (M, S, S) on each of M elements' segments, for unit centre currents on its partner's."""
        count, size = observers.halves.shape
        volts = np.empty((count, size, size), complex)
        step = max(_PAIRS_AT_ONCE // size**2, 1)
        for first in range(0, count, step):
            chunk = slice(first, first + step)
            volts[chunk] = self._between(observers.take(chunk), sources.take(chunk))
        volts *= 2 * _FIELD_OHMS * observers.halves[:, :, None]
        return volts

    def _between(self, observers: Segments, sources: Segments) -> Complexes:
        size = sources.halves.shape[1]
        fields = np.zeros((sources.halves.size, size), complex)
        for pairs in self._pairs(observers, sources):
            near = pairs.squared < self.reach**2
            if not near.all():
                fields += np.where(near, 0, _lumped_field(pairs)).reshape(-1, size) @ self.moments
            if near.any():
                halves = np.broadcast_to(sources.halves[:, None], near.shape)
                exact = np.zeros((3, *near.shape), complex)
                exact[:, near] = _exact_fields(_Pairs(*(part[near] for part in pairs)), halves[near])
                fields += (exact.reshape(3, -1, size) @ self._terms).sum(axis=0)
        return fields.reshape(-1, size, size)
