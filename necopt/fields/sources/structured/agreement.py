"""The structured solver against PyNEC, on a piece of the array that is small enough for both."""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Complexes
from necopt.fields.antenna import Antenna
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.fields.sources.structured.circuit import Circuit
from necopt.fields.sources.structured.structure import build_structure
from necopt.fields.sources.wires import solve_wires
from necopt.geometry.directions import unit_vectors

AGREES_FIELD = 1e-4
AGREES_IMPEDANCE = 1e-3
"""Differences within which the two solvers count as the same."""
_PIECE_SEGMENTS = 400
_FEWEST_IN_PIECE = 3
"""PyNEC solves such a piece in about a fifth of a second."""
_DIRECTIONS = unit_vectors(np.linspace(1, 179, 24)[:, None], np.arange(0, 360, 10)).reshape(-1, 3)


@dataclass(frozen=True)
class Agreement:
    """The largest differences: of the field, by its peak; and of an active impedance, by itself."""

    elements: int
    field: float
    impedance: float


def piece_of(antenna: Antenna, weights: Complexes) -> Bools:
    """The standing elements (N,) nearest to the most strongly driven one."""
    strongest_wl = antenna.port_positions_wl[abs(weights).argmax()]
    distances = np.linalg.norm(antenna.positions_wl - strongest_wl, axis=1)
    standing = np.flatnonzero(antenna.present(weights != 0))
    count = max(_PIECE_SEGMENTS // antenna.unit.segment_count, _FEWEST_IN_PIECE)
    piece = np.zeros(antenna.count, bool)
    piece[standing[np.argsort(distances[standing], kind="stable")[:count]]] = True
    return piece


def differences(found: Radiation, reference: Radiation) -> Agreement:
    """How far two solves of one design differ."""
    assert found.ports is not None and reference.ports is not None
    fields = reference.field(_DIRECTIONS)
    error = np.linalg.norm(found.field(_DIRECTIONS) - fields, axis=1).max()
    driven = reference.weights != 0
    ohms, true_ohms = (
        ports.volts[driven] / ports.amperes[driven] for ports in (found.ports, reference.ports)
    )
    peak = np.linalg.norm(fields, axis=1).max()
    return Agreement(reference.antenna.count, float(error / peak), float(abs(ohms / true_ohms - 1).max()))


def agreement(antenna: Antenna, weights: Complexes, point: OperatingPoint) -> Agreement:
    """On a piece of the antenna, with the design's own weights (N,), feeds and off states."""
    chosen = piece_of(antenna, weights)
    piece = antenna.only(chosen)
    weights = weights[chosen[antenna.owners]]
    steered = weights * piece.steering(point)
    circuit = Circuit(build_structure(piece, point.frequency_mhz), piece, weights != 0)
    found = circuit.radiate(steered, circuit.solve(steered))
    return differences(found, solve_wires(piece, weights, point, ports=True, closed_form=True))
