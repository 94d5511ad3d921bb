"""Linear maps from an excitation (M,) to a probe's rows and components (rows, P)."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.polarisation import Polarisation
from necopt.fields.radiator import Radiator

_DENSE_LIMIT = 1 << 23
"""Directions times excitations up to which the matrix is stored, and applied as one product."""
_LATTICE_LIMIT = 1 << 19
"""The limit is lower on a lattice, whose separable sum overtakes the matrix sooner."""


class Operator(Protocol):
    def apply(self, excitations: Complexes) -> Complexes:
        """(K, M) to (K, rows, P)."""

    def transpose(self, values: Complexes) -> Complexes:
        """(rows, P) to (M,), without conjugation."""

    def matrix(self) -> Complexes:
        """(rows, P, M)."""


class Dense:
    def __init__(self, matrix: Complexes) -> None:
        self._matrix = np.ascontiguousarray(matrix)
        self._flat = self._matrix.reshape(-1, matrix.shape[2]).T

    def apply(self, excitations: Complexes) -> Complexes:
        return np.asarray(excitations @ self._flat).reshape(len(excitations), *self._matrix.shape[:2])

    def transpose(self, values: Complexes) -> Complexes:
        return np.asarray(self._flat @ values.ravel())

    def matrix(self) -> Complexes:
        return self._matrix


class Diagonal:
    """Each excitation is a row, times its own factor (M,)."""

    def __init__(self, factors: Complexes) -> None:
        self._factors = factors

    def apply(self, excitations: Complexes) -> Complexes:
        return (excitations * self._factors)[:, :, None]

    def transpose(self, values: Complexes) -> Complexes:
        return values[:, 0] * self._factors

    def matrix(self) -> Complexes:
        return np.diag(self._factors)[:, None]


class Stack:
    """Several operators, one under another, with a row for each of their components.

    Each has a factor on its magnitudes: one, or one for each of its rows.
    """

    def __init__(self, operators: Sequence[Operator], factors: Sequence[Floats]) -> None:
        self._parts = [(operator, each.reshape(-1, 1)) for operator, each in zip(operators, factors)]
        self._shapes: list[tuple[int, ...]] = []

    def apply(self, excitations: Complexes) -> Complexes:
        values = [operator.apply(excitations) * factors for operator, factors in self._parts]
        self._shapes = [each.shape[1:] for each in values]
        return np.concatenate([each.reshape(len(each), -1, 1) for each in values], axis=1)

    def transpose(self, values: Complexes) -> Complexes:
        """As for a total power, `apply` must have come first."""
        pieces = np.split(values, np.cumsum(np.prod(self._shapes, axis=1))[:-1])
        parts = zip(self._parts, pieces, self._shapes)
        return np.asarray(
            sum(each.transpose(piece.reshape(shape) * factors) for (each, factors), piece, shape in parts)
        )

    def matrix(self) -> Complexes:
        matrices = [operator.matrix() * factors[..., None] for operator, factors in self._parts]
        return np.concatenate([each.reshape(-1, 1, each.shape[2]) for each in matrices])


class FarField:
    """The far field, without its matrix. `currents` is (elements x S, M), or (N,) for a diagonal.

    Elements that are turned alike form a group g, and share the patterns f_gs of their S currents:

        E(r) = sum over g and s of f_gs(r) sum over n in g of I_ns exp(j 2 pi r.p_n).

    The inner sum is an array factor, so the patterns are computed for each group and not for each element,
    and a lattice keeps its separable sum.
    """

    def __init__(
        self, radiator: Radiator, directions: Floats, polarisation: Polarisation | None, currents: Complexes
    ) -> None:
        self._radiator = radiator
        self._directions = directions
        self._currents = currents
        self._patterns = radiator.patterns(directions, polarisation, compress=True)
        self._sums = [
            ArrayFactor(radiator.positions_wl[members], directions) for members, _, _ in radiator.groups
        ]

    def quickest(self) -> Operator:
        """This operator, or its matrix where that is small enough to be faster."""
        size = len(self._directions) * self._currents.shape[-1]
        lattice = self._sums[0].lattice
        # A lone upright column shares no work between its elements.
        is_shared = lattice is not None and (lattice.is_level or len(lattice.columns) > 1)
        on_lattice = is_shared and self._currents.ndim == 1
        return Dense(self.matrix()) if size <= (_LATTICE_LIMIT if on_lattice else _DENSE_LIMIT) else self

    def apply(self, excitations: Complexes) -> Complexes:
        count = len(excitations)
        each = self._radiator.currents_each
        diagonal = self._currents.ndim == 1
        currents = excitations * self._currents if diagonal else excitations @ self._currents.T
        currents = currents.reshape(count, -1, each).transpose(0, 2, 1)
        total = None
        for (members, _, _), pattern, sums in zip(self._radiator.groups, self._patterns, self._sums):
            factors = sums.apply(currents[:, :, members].reshape(count * each, -1)).reshape(count, each, -1)
            part = (
                factors[:, 0, :, None] * pattern[..., 0]
                if each == 1
                else np.einsum("ksd,dps->kdp", factors, pattern)
            )
            total = part if total is None else total + part
        return np.asarray(total)

    def transpose(self, values: Complexes) -> Complexes:
        currents = np.zeros((len(self._radiator.positions_wl), self._radiator.currents_each), complex)
        for (members, _, _), pattern, sums in zip(self._radiator.groups, self._patterns, self._sums):
            currents[members] = sums.transpose(np.einsum("dp,dps->sd", values, pattern)).T
        flat = currents.ravel()
        return np.asarray(flat * self._currents if self._currents.ndim == 1 else flat @ self._currents)

    def matrix(self) -> Complexes:
        if self._currents.ndim == 1:
            return np.asarray(self._radiator.matrix(self._directions, self._patterns, None) * self._currents)
        return self._radiator.matrix(self._directions, self._patterns, self._currents)
