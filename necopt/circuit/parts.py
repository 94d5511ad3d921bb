"""The parts of a feed network, each as linear equations in the volts and amperes at its ends.

A part with k ends obeys A V + B I = 0, for the volts V (k,) of its nodes against ground and the amperes
I (k,) that flow from them into it. Every part has that form, also one with no admittance matrix, such as a
line of 0 or 180 degrees or a transformer. A value may be an array (...), for many networks at once.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.geometry.wires import LIGHT_M_MHZ

Node = int | str
"""A port's number within the network, from 1, or a name."""
INPUT = "in"
GROUND = "ground"

Equations = tuple[Complexes, Complexes]
"""A and B (..., k, k)."""

_NEPERS_A_DB = math.log(10) / 20
_SAME_MHZ = 1e-9


def _matrix(rows: list[list[Any]]) -> Complexes:
    """The matrices (..., k, k) with these entries, of which any may be an array (...)."""
    shape = np.broadcast_shapes(*(np.shape(entry) for row in rows for entry in row))
    found = np.empty((*shape, len(rows), len(rows)), complex)
    for m, row in enumerate(rows):
        for n, entry in enumerate(row):
            found[..., m, n] = entry
    return found


def of_scattering(scattering: Complexes, ohms: Floats | float) -> Equations:
    """The equations of an S-matrix (k, k), for reference impedances (..., k): (1 - S) v = (1 + S) i."""
    root = np.sqrt(np.atleast_1d(ohms))[..., None, :]
    unit = np.eye(scattering.shape[-1])
    return (unit - scattering) / root, -(unit + scattering) * root


@dataclass(frozen=True, eq=False)
class Part(ABC):
    name: str
    between: tuple[Node, ...]

    @abstractmethod
    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations: ...


@dataclass(frozen=True, eq=False)
class Line(Part):
    """Its shield is the ground. Its loss rises as the root of the frequency, as the conductors' does."""

    ohms: float
    degrees: float
    """At the design frequency."""
    velocity_factor: float = 1.0
    loss_db_per_100m: float = 0.0
    crossed: bool = False

    def length_m(self, design_mhz: float) -> float:
        return self.degrees / 360 * self.velocity_factor * LIGHT_M_MHZ / design_mhz

    def propagation(self, frequency_mhz: float, design_mhz: float) -> complex:
        """Nepers and radians, from one end to the other."""
        ratio = frequency_mhz / design_mhz
        loss_db = self.loss_db_per_100m * self.length_m(design_mhz) / 100
        return _NEPERS_A_DB * loss_db * math.sqrt(ratio) + 1j * math.pi / 180 * self.degrees * ratio

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        """The wave that leaves each end is the one that entered the other."""
        passed = (-1 if self.crossed else 1) * np.exp(-self.propagation(frequency_mhz, design_mhz))
        ohms = self.ohms
        return _matrix([[1, -passed], [-passed, 1]]), -_matrix([[ohms, passed * ohms], [passed * ohms, ohms]])


@dataclass(frozen=True, eq=False)
class Lumped(Part):
    """A part with two terminals."""

    @abstractmethod
    def impedance_ohms(self, frequency_mhz: float) -> complex: ...

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        return _matrix([[1, -1], [0, 0]]), _matrix([[-self.impedance_ohms(frequency_mhz), 0], [1, 1]])


@dataclass(frozen=True, eq=False)
class Resistor(Lumped):
    ohms: float

    def impedance_ohms(self, frequency_mhz: float) -> complex:
        return self.ohms + 0j


@dataclass(frozen=True, eq=False)
class Coil(Lumped):
    uh: float
    q: float = math.inf

    def impedance_ohms(self, frequency_mhz: float) -> complex:
        return math.tau * frequency_mhz * self.uh * (1j + 1 / self.q)


@dataclass(frozen=True, eq=False)
class Capacitor(Lumped):
    pf: float
    q: float = math.inf

    def impedance_ohms(self, frequency_mhz: float) -> complex:
        return (-1j + 1 / self.q) * 1e6 / (math.tau * frequency_mhz * self.pf)


@dataclass(frozen=True, eq=False)
class Transformer(Part):
    """It is ideal, and each winding runs from its node to the ground."""

    ratio: float
    """Of the turns: the first node's volts over the second's."""
    crossed: bool = False

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        ratio = -self.ratio if self.crossed else self.ratio
        return _matrix([[1, -ratio], [0, 0]]), _matrix([[0, 0], [ratio, 1]])


@dataclass(frozen=True, eq=False)
class Hybrid(Part):
    """It is ideal at all frequencies. Its nodes are the input, two outputs, and the isolated port."""

    ohms: float = 50.0
    degrees: float = 90.0
    """By how much the second output lags the first."""

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        lag = np.exp(-1j * np.radians(self.degrees))
        # The isolated port feeds both outputs too, in the one way that loses no power.
        other = -lag.conjugate()
        rows = [[0, 1, lag, 0], [1, 0, 0, other], [lag, 0, 0, 1], [0, other, 1, 0]]
        return of_scattering(_matrix(rows) / math.sqrt(2), np.asarray(self.ohms)[..., None])


@dataclass(frozen=True, eq=False)
class Divider(Part):
    """An ideal Wilkinson divider, whose first node feeds the isolated others equally and in phase."""

    ohms: float = 50.0

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        count = len(self.between)
        scattering = np.zeros((count, count), complex)
        scattering[0, 1:] = scattering[1:, 0] = 1 / math.sqrt(count - 1)
        return of_scattering(scattering, np.asarray(self.ohms)[..., None])


@dataclass(frozen=True, eq=False)
class Block(Part):
    """Measured S-parameters (F, k, k), which are joined by straight lines between their frequencies."""

    frequencies_mhz: Floats
    scattering: Complexes
    reference_ohms: Floats

    def equations(self, frequency_mhz: float, design_mhz: float) -> Equations:
        known = self.frequencies_mhz
        if not known[0] * (1 - _SAME_MHZ) <= frequency_mhz <= known[-1] * (1 + _SAME_MHZ):
            raise InputError(
                f"feed.parts: {self.name} is known from {known[0]:g} to {known[-1]:g} MHz, and is needed at "
                f"{frequency_mhz:g}. Give it a file that covers the band"
            )
        place = float(np.interp(frequency_mhz, known, np.arange(len(known))))
        shares = np.maximum(1 - abs(np.arange(len(known)) - place), 0)
        return of_scattering(np.tensordot(shares, self.scattering, 1), shares @ self.reference_ohms)
