"""The moment matrix Z of any wires, for which Z I = V, and the slopes of a Z I for the adjoint method.

Slopes with respect to the segments have a last axis of eight, in the order of `Segments`: three for the
centre, three for the axis, and one each for the half length and the radius.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.nec.mesh import Mesh
from necopt.nec.model import Model
from necopt.nec.moments.basis import Basis
from necopt.nec.moments.kernel import (
    FIELD_OHMS,
    MIRROR,
    PAIRS_AT_ONCE,
    ExactFields,
    LumpedField,
    Pairs,
    Segments,
    direct_pairs,
    image_pairs,
    reach_of,
)

CENTRE, AXIS, HALF, RADIUS = slice(0, 3), slice(3, 6), 6, 7
_MOST_KEPT_SEGMENTS = 400
"""A larger model works its fields out again for the slopes, since keeping them takes 1 kB a pair."""


def segments_in(table: Floats) -> Segments:
    """The segments of a table (S, 8)."""
    return Segments(table[:, CENTRE], table[:, AXIS], table[:, HALF], table[:, RADIUS])


class _Block:
    """Some observers, `rows`, with all the sources or with all their images."""

    def __init__(
        self, segments: Segments, rows: slice, pairs: Pairs, near: Bools, reflection: Complexes | float | None
    ) -> None:
        self.segments = segments
        self.rows = rows
        self.near = near
        self.reflection = reflection
        """It is None where the sources are the wires themselves."""
        self.near_sources = np.nonzero(near)[1]
        self.exact = ExactFields(pairs.take(near), segments.halves[self.near_sources])
        self.lumped = None if near.all() else LumpedField(pairs)
        halves = segments.halves
        self._moments = np.array([2 * halves, 0 * halves, 2 * np.sin(halves)])

    @cached_property
    def fields(self) -> Complexes:
        """Those (3, rows, S) of each source's three currents."""
        if self.lumped is None:
            return self.exact.fields.reshape(3, *self.near.shape)
        fields: Complexes = self._moments[:, None] * self.lumped.field
        for own, exact in zip(fields, self.exact.fields):
            own[self.near] = exact
        return fields

    @cached_property
    def _unit_slopes(self) -> tuple[list[Complexes], list[Complexes]]:
        return self.exact.slopes(), self.lumped.slopes() if self.lumped else []

    def _pair_slopes(self, terms: Complexes) -> list[Complexes]:
        """Those (rows, S) of the field of these currents (3, S), in the order of `ExactFields.slopes`."""
        exact, lumped = self._unit_slopes
        near_terms = terms[:, self.near_sources]
        near = [(each * near_terms).sum(axis=0) for each in exact]
        if self.lumped is None:
            return [each.reshape(self.near.shape) for each in near]
        moments = (self._moments * terms).sum(axis=0)
        moments_by_half = 2 * terms[0] + 2 * np.cos(self.segments.halves) * terms[2]
        found = [*(each * moments for each in lumped), self.lumped.field * moments_by_half]
        for own, exact_part in zip(found, near):
            own[self.near] = exact_part
        return found

    def add_slopes(self, terms: Complexes, adjoints: Complexes, slopes: Complexes) -> None:
        """Add to `slopes` (R, S, 8) those of each adjoint (R, S) times the field of these currents (3, S).

        With observers at p along a, and sources at q along u, the pairs are (p - q).u, (p - q).a, a.u and
        |p - q|^2. Each sum over one side of the pairs is then a product of matrices.
        """
        by_along, by_toward, by_cosine, by_squared, by_half = self._pair_slopes(terms)
        sources = self.segments
        if self.reflection is not None:
            # Over real ground this leaves out how the reflection coefficients change.
            by_toward = by_toward * self.reflection
            by_cosine = by_cosine * self.reflection
            sources = sources.mirrored()
        p, a, _, radii = self.segments.take(self.rows)
        q, u, _, _ = sources
        weights = adjoints[:, self.rows]

        toward = by_toward.sum(axis=1)[:, None]
        squared = by_squared.sum(axis=1)[:, None]
        by_centres = by_along @ u + toward * a + 2 * (squared * p - by_squared @ q)
        by_axes = toward * p - by_toward @ q + by_cosine @ u
        of_observers = np.column_stack([by_centres, by_axes, 0 * radii, 2 * radii * squared[:, 0]])
        slopes[:, self.rows] += weights[:, :, None] * of_observers

        def summed(by_pairs: Complexes, vectors: Floats) -> Complexes:
            """The sum (R, S, 3) over the observers, each with its weight and its vector."""
            weighted = (weights[:, None] * vectors.T).reshape(-1, len(vectors))
            return np.asarray(weighted @ by_pairs).reshape(len(weights), 3, len(q)).transpose(0, 2, 1)

        along = (weights @ by_along)[:, :, None]
        squared = (weights @ by_squared)[:, :, None]
        by_centres = -along * u - summed(by_toward, a) - 2 * (summed(by_squared, p) - squared * q)
        by_axes = summed(by_along, p) - along * q + summed(by_cosine, a)
        mirror = 1.0 if self.reflection is None else MIRROR
        slopes[..., CENTRE] += by_centres * mirror
        slopes[..., AXIS] += by_axes * mirror
        slopes[..., HALF] += weights @ by_half


class MomentMatrix:
    """The matrix `ohms` (S, S) of bare wires, from their centre currents to the voltages on their segments.

    The `segments` stand in for the wires of `model`, and are joined as its `mesh` is. NEC's lumping makes
    small steps where a pair crosses the interaction range. Given the `near` pairs of another matrix of the
    same model, this one lumps those that it did, and so has no step.
    """

    def __init__(
        self,
        segments: Segments,
        model: Model,
        mesh: Mesh,
        frequency_mhz: float,
        near: Sequence[Bools] | None = None,
    ) -> None:
        self.segments = segments
        self.basis = Basis(segments.halves, segments.radii, mesh.nodes, mesh.grounded)
        self._model = model
        self._frequency_mhz = frequency_mhz
        self.near = list(near or ())
        count = len(segments.halves)
        self._kept = list(self._blocks()) if count <= _MOST_KEPT_SEGMENTS else []
        self._fields = np.zeros((3, count, count), complex)
        for block in self._kept or self._blocks():
            self._fields[:, block.rows] += block.fields
        self._volts_per_field = -2 * FIELD_OHMS * segments.halves
        self.ohms: Complexes = self._volts_per_field[:, None] * self.basis.by_currents(
            self._fields.transpose(1, 0, 2)
        )

    def _views(self) -> Iterator[tuple[slice, Pairs, Complexes | float | None]]:
        segments = self.segments
        count = len(segments.halves)
        step = max(PAIRS_AT_ONCE // count, 1)
        for first in range(0, count, step):
            rows = slice(first, first + step)
            yield rows, direct_pairs(segments.take(rows), segments), None
            if ground := self._model.ground:
                yield rows, *image_pairs(segments.take(rows), segments, ground, self._frequency_mhz)

    def _blocks(self) -> Iterator[_Block]:
        for number, (rows, pairs, reflection) in enumerate(self._views()):
            if number == len(self.near):
                self.near.append(pairs.squared < reach_of(self._model) ** 2)
            yield _Block(self.segments, rows, pairs, self.near[number], reflection)

    def slopes(self, currents: Sequence[Complexes], adjoints: Sequence[Complexes]) -> list[Complexes]:
        """Those (R, S, 8) of adjoints (R, S) @ Z @ currents (S,), for each pair of the two lists."""
        terms = [self.basis.terms(each) for each in currents]
        weights = [each * self._volts_per_field for each in adjoints]
        found = [np.zeros((*each.shape, 8), complex) for each in adjoints]
        for block in self._kept or self._blocks():
            for own_terms, own_weights, slopes in zip(terms, weights, found):
                block.add_slopes(own_terms, own_weights, slopes)
        for own_currents, own_adjoints, own_weights, slopes in zip(currents, adjoints, weights, found):
            by_terms = (own_weights @ self._fields).transpose(1, 0, 2)
            by_halves, by_radii = self.basis.by_sizes(own_currents, by_terms)
            # A segment's voltage is the field times its length.
            slopes[..., HALF] += by_halves + own_adjoints * (self.ohms @ own_currents / self.segments.halves)
            slopes[..., RADIUS] += by_radii
        return found
