"""The rows that need no solve: wires must stay apart and above the ground, and sizes within their limits."""

from collections.abc import Hashable

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.fields.adjoint.hardware import Hardware
from necopt.fields.adjoint.tangents import Tangents
from necopt.metrics.terms import LIMIT_WEIGHT
from necopt.nec.gaps import near_pairs, piece_distances
from necopt.nec.mesh import wire_ends
from necopt.study.tune.rows.base import FreeGenes, Group
from necopt.verification.hardware import hardware_limits

_CLEARANCE = 1.5
"""The least distance between two axes, or to a wire's image, over that at which the wires would touch."""
_WATCHED_WL = 0.25
"""Wires that are twice as far apart as this, at the start of a descent, are taken to stay clear."""
_CLOSEST = 6
"""So many of the narrowest gaps are rows at a time."""
_INSIDE = 1e-5
"""A limit on a size is drawn in by this share, which covers the rounding of the sizes."""
_STEP = 1e-7


_LENGTH_STEP_WL = 0.02
_MOVE_STEP_WL = 0.08
"""A wire that grows by the first is detuned, and one that moves by the second couples quite otherwise."""
_LARGEST_STEP = 0.2
"""Of a gene's range."""


class WireRows:
    """The gaps that are watched are those of the genome that `free` starts from."""

    def __init__(self, free: FreeGenes, kept: dict[Hashable, Tangents]) -> None:
        self._free = free
        first = self._read(free.start)
        self._tangents = free.tangents(self._read, "wires", kept)
        self.groups = [Group(LIMIT_WEIGHT)] * (1 + len(first["limits"]))

        ends, radii = first["ends"], first["radii"]
        self._pairs = near_pairs(ends, radii + _WATCHED_WL) if len(ends) else (np.zeros(0, int),) * 2
        self._over_ground = free.built(free.start)[0].antenna.over_ground
        clearances = self._clearances(ends, radii)
        # Wires that touch are joined, and those that are drawn close may stay so.
        self._watched = np.flatnonzero(clearances > 1)
        self._least = np.minimum(clearances[self._watched], _CLEARANCE)

    def _read(self, genes: Floats) -> Hardware:
        setup, design = self._free.built(genes)
        antenna = setup.antenna.moved(design.moves_wl)
        wires = antenna.model().wires if antenna.has_wires else ()
        return {
            "ends": wire_ends(wires) / antenna.wavelength_m,
            "radii": np.array([wire.radius_m for wire in wires]) / antenna.wavelength_m,
            "positions": antenna.positions_wl,
            "limits": np.array([share for _, share in hardware_limits(setup, antenna.positions_wl)]),
        }

    def _clearances(self, ends: Floats, radii: Floats) -> Floats:
        one, other = self._pairs
        between = piece_distances(ends[one], ends[other]) / (radii[one] + radii[other])
        above_ground = (ends[:, :, 2] / radii[:, None]).ravel() if self._over_ground else np.zeros(0)
        return np.concatenate([between, above_ground])

    def _gaps(self, ends: Floats, radii: Floats) -> Floats:
        """The share that each watched gap takes. It falls slowly, so that a wide gap is no huge row."""
        return np.asarray(1 - np.arcsinh(self._clearances(ends, radii)[self._watched] / self._least - 1))

    def values(self, genes: Floats) -> list[Floats]:
        arrays = self._tangents.at(genes)
        narrowest = -np.sort(-self._gaps(arrays["ends"], arrays["radii"]))[:_CLOSEST]
        return [narrowest, *(arrays["limits"][:, None] + _INSIDE)]

    def _slopes(self, genes: Floats, name: str) -> Floats:
        """Those (..., G) of one array."""
        slopes = np.zeros((*self._tangents.at(genes)[name].shape, len(genes)))
        if tangent := self._tangents.slopes(genes).get(name):
            slopes[..., tangent.genes] = tangent.slopes
        return slopes

    def slopes(self, genes: Floats) -> list[Floats]:
        arrays = self._tangents.at(genes)
        gaps = self._gaps(arrays["ends"], arrays["radii"])
        narrowest = np.argsort(-gaps)[:_CLOSEST]
        of_gaps = np.zeros((len(narrowest), len(genes)))
        if len(narrowest):
            of_gaps = self._gap_slopes(genes, self._watched[narrowest])
            of_gaps /= -(self._least[narrowest] * np.cosh(1 - gaps[narrowest]))[:, None]
        return [of_gaps, *self._slopes(genes, "limits")[:, None]]

    def _gap_slopes(self, genes: Floats, chosen: Ints) -> Floats:
        """Those (K, G) of some of the clearances, from a small step of the wires along each gene."""
        arrays = self._tangents.at(genes)
        steps = np.pad(_STEP * self._slopes(genes, "ends"), [(0, 0)] * 3 + [(0, 1)])
        ends = np.moveaxis(arrays["ends"][..., None] + steps, -1, 1)
        radii = arrays["radii"][:, None] + np.pad(_STEP * self._slopes(genes, "radii"), [(0, 0), (0, 1)])
        one, other = self._pairs
        rows = []
        for number in chosen.tolist():
            if number < len(one):
                a, b = one[number], other[number]
                rows.append(piece_distances(ends[a], ends[b]) / (radii[a] + radii[b]))
            else:
                wire, end = divmod(number - len(one), 2)
                rows.append(ends[wire, :, end, 2] / radii[wire])
        found = np.array(rows)
        return np.asarray((found[:, :-1] - found[:, -1:]) / _STEP)

    def steps(self) -> Floats:
        """For each gene (G,), a change that alters the antenna about as much as any other's does.

        Bounds say little of that: what detunes an element is nothing to a spacing.
        """
        free = self._free
        ends = self._tangents.at(free.start)["ends"]
        by_ends = self._slopes(free.start, "ends")
        spans = ends[:, 1] - ends[:, 0]
        axes = spans / np.linalg.norm(spans, axis=1, keepdims=True)
        growths = abs(np.einsum("wx,wxg->wg", axes, by_ends[:, 1] - by_ends[:, 0])).max(axis=0, initial=0)
        by_points = np.concatenate([by_ends.mean(axis=1), self._slopes(free.start, "positions")])
        moves = np.linalg.norm(by_points, axis=1).max(axis=0)
        effects = [
            growths / _LENGTH_STEP_WL,
            moves / _MOVE_STEP_WL,
            1 / (_LARGEST_STEP * (free.upper - free.lower)),
        ]
        return np.asarray(1 / np.max(effects, axis=0))
