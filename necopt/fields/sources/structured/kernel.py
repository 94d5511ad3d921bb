"""The coupling between copies of one element, by the kernel in `nec.moments`. Lengths are in radians."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.array_factor import blocks
from necopt.geometry.directions import turned
from necopt.nec.farfield import current_terms
from necopt.nec.mesh import build_mesh
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Model
from necopt.nec.moments.kernel import (
    FIELD_OHMS,
    PAIRS_AT_ONCE,
    ExactFields,
    LumpedField,
    Pairs,
    Segments,
    direct_pairs,
    image_pairs,
    reach_of,
)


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
        return reach_of(self.model)

    @cached_property
    def segments(self) -> Segments:
        """The element's own (S,)."""
        mesh = build_mesh(self.model.wires, self.model.ground_contact)
        return Segments.between(self.radians_per_m * mesh.ends_m, self.radians_per_m * mesh.radii_m)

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

    def _pairs(self, observers: Segments, sources: Segments) -> list[Pairs]:
        """Observers (..., A) and sources (..., B) as pairs (..., A, B); over ground, the images too."""
        found = [direct_pairs(observers, sources)]
        if ground := self.model.ground:
            found.append(image_pairs(observers, sources, ground, self.frequency_mhz)[0])
        return found

    def lumped(self, observers: Segments, sources: Segments) -> Complexes:
        """The field (A, B) along observers (A,), for a unit moment on sources (B,) out of reach."""
        fields = np.empty((len(observers.halves), len(sources.halves)), complex)
        for rows in blocks(len(fields), len(sources.halves), PAIRS_AT_ONCE):
            fields[rows] = sum(LumpedField(each).field for each in self._pairs(observers.take(rows), sources))
        return FIELD_OHMS * fields

    def between(self, observers: Segments, sources: Segments) -> Complexes:
        """Volts (M, S, S) on each of M elements' segments, for unit centre currents on its partner's."""
        count, size = observers.halves.shape
        volts = np.empty((count, size, size), complex)
        step = max(PAIRS_AT_ONCE // size**2, 1)
        for first in range(0, count, step):
            chunk = slice(first, first + step)
            volts[chunk] = self._between(observers.take(chunk), sources.take(chunk))
        volts *= 2 * FIELD_OHMS * observers.halves[:, :, None]
        return volts

    def _between(self, observers: Segments, sources: Segments) -> Complexes:
        size = sources.halves.shape[1]
        fields = np.zeros((sources.halves.size, size), complex)
        for pairs in self._pairs(observers, sources):
            near = pairs.squared < self.reach**2
            if not near.all():
                fields += np.where(near, 0, LumpedField(pairs).field).reshape(-1, size) @ self.moments
            if near.any():
                halves = np.broadcast_to(sources.halves[:, None], near.shape)
                exact = np.zeros((3, *near.shape), complex)
                exact[:, near] = ExactFields(pairs.take(near), halves[near]).fields
                fields += (exact.reshape(3, -1, size) @ self._terms).sum(axis=0)
        return fields.reshape(-1, size, size)
