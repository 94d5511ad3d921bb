"""Operators with no matrix: from weights to the modes' amplitudes, and from those to ports and powers."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.operators import Operator
from necopt.fields.sources.structured.circuit import Circuit
from necopt.fields.sources.structured.structure import Structure

SEARCH_RESIDUAL = 1e-7
"""Below the error of the modes that a search leaves out, so that its cost is smooth."""
_GRADIENT_RESIDUAL = 1e-5
"""A gradient only points the way."""


class Currents(Protocol):
    """The linear map from weights to the amplitudes of all elements' modes."""

    def apply(self, weights: Complexes) -> Complexes:
        """(designs, N) to (designs, N K)."""

    def transpose(self, values: Complexes, reader: object) -> Complexes:
        """(N K,) to (N,). One `reader` asks for much the same values each time."""


class _Remembering:
    """The probes of one goal ask for the same designs one after another, so the last answer is kept."""

    _last: tuple[Complexes, Complexes] | None = None

    def _solve(self, weights: Complexes) -> Complexes:
        raise NotImplementedError

    def apply(self, weights: Complexes) -> Complexes:
        if self._last is None or not np.array_equal(self._last[0], weights):
            self._last = weights.copy(), self._solve(weights)
        return self._last[1]


class StoredCurrents(_Remembering):
    """The currents of any weights, from a stored matrix (N K, N)."""

    def __init__(self, matrix: Complexes) -> None:
        self._matrix = matrix

    def _solve(self, weights: Complexes) -> Complexes:
        return np.asarray(weights @ self._matrix.T)

    def transpose(self, values: Complexes, reader: object) -> Complexes:
        return np.asarray(values @ self._matrix)


class IteratedCurrents(_Remembering):
    """Each design's currents take a solve, and each gradient an adjoint solve, begun from the last one."""

    def __init__(self, circuit: Circuit, steering: Complexes) -> None:
        self._circuit = circuit
        self._steering = steering
        self._guess: Complexes | None = None
        self._adjoints: dict[int, Complexes] = {}

    def _solve(self, weights: Complexes) -> Complexes:
        solved = []
        for design in weights:
            self._guess = self._circuit.solve(design * self._steering, SEARCH_RESIDUAL, self._guess)
            solved.append(self._guess.ravel())
        return np.array(solved)

    def transpose(self, values: Complexes, reader: object) -> Complexes:
        known = values.reshape(-1, self._circuit.structure.modes_each)
        adjoint = self._circuit.adjoint(known, _GRADIENT_RESIDUAL, self._adjoints.pop(id(reader), None))
        self._adjoints = dict(list(self._adjoints.items())[-16:]) | {id(reader): adjoint}
        return np.asarray(self._circuit.by_weights(adjoint) * self._steering)


class Chain:
    """An operator on the amplitudes, as one on the weights. `matrix` makes its matrix if that is needed."""

    def __init__(self, outer: Operator, currents: Currents, matrix: Callable[[], Complexes]) -> None:
        self._outer = outer
        self._currents = currents
        self._make_matrix = matrix

    def apply(self, excitations: Complexes) -> Complexes:
        return self._outer.apply(self._currents.apply(excitations))

    def transpose(self, values: Complexes) -> Complexes:
        return self._currents.transpose(self._outer.transpose(values), self)

    @cached_property
    def _matrix(self) -> Complexes:
        return self._make_matrix()

    def matrix(self) -> Complexes:
        return self._matrix


class PortSum:
    """From amplitudes to by_volts x V + by_amperes x i at each port (N, 1), such as a power wave."""

    def __init__(self, structure: Structure, by_volts: Complexes, by_amperes: Complexes) -> None:
        self._structure = structure
        self._by_pickup = -by_volts
        self._by_current = by_amperes + by_volts * structure.self_ohms

    def apply(self, excitations: Complexes) -> Complexes:
        structure = self._structure
        designs = excitations.reshape(len(excitations), -1, structure.modes_each)
        amperes = np.array([structure.at_ports(design) for design in designs])
        picked_up = np.array([structure.at_ports(structure.coupling.apply(design)) for design in designs])
        return np.asarray(self._by_current * amperes + self._by_pickup * picked_up)[..., None]

    def transpose(self, values: Complexes) -> Complexes:
        structure = self._structure
        by_pickup = structure.coupling.apply(structure.on_modes(self._by_pickup * values[:, 0]), True)
        return np.ravel(by_pickup + structure.on_modes(self._by_current * values[:, 0]))

    def matrix(self) -> Complexes:
        return np.array([self.transpose(unit[:, None]) for unit in np.eye(len(self._by_pickup))])[:, None]


class PowerRoot:
    """The root of a power x^H R x, where only the product R x is at hand.

    A factor of R would be as large as the matrix. But about a design x0, the single row x0^H R / sqrt(P) has
    the root's value and its gradient. So `transpose` is that of the last design given to `apply`.
    """

    def __init__(self, product: Callable[[Complexes], Complexes], matrix: Callable[[], Complexes]) -> None:
        self._product = product
        self.matrix = matrix
        self._row: Complexes | None = None

    def apply(self, excitations: Complexes) -> Complexes:
        roots = np.zeros((len(excitations), 1, 1), complex)
        for root, design in zip(roots, excitations):
            row = self._product(design).conj()
            root[:] = size = np.sqrt(max((row @ design).real, 0))
            self._row = row / (size or 1)
        return roots

    def transpose(self, values: Complexes) -> Complexes:
        assert self._row is not None, "a power has a gradient only at a design"
        return np.asarray(values[0, 0] * self._row)


def input_product(structure: Structure, amplitudes: Complexes) -> Complexes:
    """R x (N K,) for the power Re(i^H V) / 2 into all ports."""
    count = structure.antenna.port_count
    volts = PortSum(structure, np.ones(count), np.zeros(count))
    amperes = structure.at_ports(amplitudes.reshape(-1, structure.modes_each))
    product = volts.transpose(amperes.conj()[:, None]).conj()
    product += structure.on_modes(volts.apply(amplitudes[None])[0, :, 0]).ravel()
    return np.asarray(product / 4)


def radiated_product(field: Operator, shares: Floats, amplitudes: Complexes) -> Complexes:
    """R x (N K,) for the power in a far field, whose directions have these shares (D,) of it."""
    return field.transpose(field.apply(amplitudes[None])[0].conj() * shares[:, None]).conj()
