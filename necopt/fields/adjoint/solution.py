"""The antenna solved by the kernel, and the adjoint method.

A figure f depends on the currents I, for which Z I = V. One transposed solve, a = (df/dI) Z^-1, gives its
slope with respect to anything that changes Z: df = -a dZ I. The circuit behind the terminals is treated in
the same way. So the cost grows with the number of figures, and hardly with that of the variables.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import EngineError
from necopt.fields.adjoint.hardware import Hardware, Wiring, unscanned
from necopt.fields.adjoint.tangents import Tangent
from necopt.fields.probes import OperatingPoint
from necopt.nec.engine import solve_circuit
from necopt.nec.moments.matrix import AXIS, MomentMatrix, segments_in
from necopt.nec.ports import solve_ports

_NO_ADJOINT = 1e-13
"""An adjoint under this share of the largest is only rounding."""


class Calibration(NamedTuple):
    """What makes the kernel give the engine's own currents for one design, and nearly so around it."""

    ohms: Complexes
    """(S, S), to be added to the moment matrix."""
    near: Sequence[Bools]
    """The pairs of segments that were within the interaction range."""
    error: float
    """How far the kernel's currents were from the engine's, as a share of those."""


class SolvedWires:
    """The wires at one frequency, on one mesh: their `currents` (S, T) for a volt across each terminal."""

    def __init__(
        self,
        hardware: Hardware,
        point: OperatingPoint,
        wiring: Wiring,
        design_mhz: float,
        calibration: Calibration | None = None,
    ) -> None:
        self.point = point
        self.wiring = wiring
        self.arrays = hardware["segments", point.is_finer], hardware["loads", point]
        table, load_ohms = self.arrays
        self.scales = np.full(table.shape[1], point.frequency_mhz / design_mhz)
        """From the hardware's table of segments to that at this frequency."""
        self.scales[AXIS] = 1
        near = calibration.near if calibration else None
        with np.errstate(all="ignore"):  # Wires that lie in each other are refused below.
            segments = segments_in(table * self.scales)
            self.matrix = MomentMatrix(segments, wiring.model, wiring.mesh, point.frequency_mhz, near)
        self._ohms = self.matrix.ohms + np.diag(load_ohms) + (calibration.ohms if calibration else 0)
        if not np.isfinite(self._ohms).all():
            raise EngineError("the moment matrix is not finite. Look for wires that touch or have no length")
        self._factors = scipy.linalg.lu_factor(self._ohms, check_finite=False)
        self._volts = np.equal.outer(np.arange(len(table)), wiring.terminals) + 0j
        self.currents: Complexes = scipy.linalg.lu_solve(self._factors, self._volts, check_finite=False)

    def calibration(self) -> Calibration:
        """The least change to the matrix that gives the engine's currents. The wiring is this design's."""
        bare = replace(self.wiring.model, links=(), sources=())
        wanted = solve_ports(bare, self.point.frequency_mhz, self.wiring.terminals).segment_currents
        ohms = (self._volts - self._ohms @ wanted) @ np.linalg.pinv(wanted)
        error = np.linalg.norm(self.currents - wanted) / np.linalg.norm(wanted)
        return Calibration(ohms, self.matrix.near, float(error))

    def adjoints(self, by_currents: Complexes) -> Complexes:
        """by_currents (R, S) times the inverse of the matrix."""
        return np.asarray(scipy.linalg.lu_solve(self._factors, by_currents.T, trans=1, check_finite=False).T)


@dataclass
class Gradient:
    """The slopes of R figures, each the real part of what follows. A part that is 0 is left out."""

    count: int
    by_terms: Complexes | None = None
    """With respect to each segment's A, B and C (R, 3, S)."""
    by_unknowns: Complexes | None = None
    """With respect to the circuit's unknowns (R, U)."""
    by_hardware: dict[Hashable, Complexes] = field(default_factory=dict)
    """With respect to the hardware's arrays (R, ...), while the currents stay."""

    def __add__(self, other: "Gradient") -> "Gradient":
        """The slopes of the sums of two lists of figures."""

        def total(one: Any, another: Any) -> Any:
            return another if one is None else one if another is None else one + another

        names = self.by_hardware | other.by_hardware
        return Gradient(
            self.count,
            total(self.by_terms, other.by_terms),
            total(self.by_unknowns, other.by_unknowns),
            {name: total(self.by_hardware.get(name), other.by_hardware.get(name)) for name in names},
        )


class Solution:
    """One design at one operating point."""

    def __init__(self, hardware: Hardware, point: OperatingPoint, wires: SolvedWires) -> None:
        self.hardware = hardware
        self.point = point
        self.wires = wires
        self._gaps = gap_volts = wires.wiring.unknowns[0]
        self._circuit = hardware["circuit", unscanned(point)].copy()
        self._circuit[-gap_volts.stop :, gap_volts] = -wires.currents[wires.wiring.terminals]
        drive = np.zeros(len(self._circuit), complex)
        drive[: len(hardware["weights"])] = hardware["weights"] * hardware["steering", point]
        self.unknowns = solve_circuit(self._circuit, drive)
        self.currents = wires.currents @ self.unknowns[gap_volts]
        self.terms = wires.matrix.basis.terms(self.currents)

    def adjoints(self, gradients: Sequence[Gradient]) -> tuple[Complexes, Complexes, Complexes]:
        """For all the figures: their slopes by the terms, and the circuit's and the wires' adjoints."""
        by_terms = _stacked([(each.count, each.by_terms) for each in gradients], self.terms.shape)
        by_unknowns = _stacked([(each.count, each.by_unknowns) for each in gradients], self.unknowns.shape)
        by_currents = self.wires.matrix.basis.by_currents(by_terms)
        by_unknowns[:, self._gaps] += by_currents @ self.wires.currents
        of_circuit = solve_circuit(self._circuit.T, by_unknowns.T).T
        by_currents[:, self.wires.wiring.terminals] += of_circuit[:, -self._gaps.stop :]
        return by_terms, of_circuit, self.wires.adjoints(by_currents)


def _stacked(parts: list[tuple[int, Complexes | None]], shape: tuple[int, ...]) -> Complexes:
    return np.concatenate(
        [np.zeros((count, *shape), complex) if part is None else part for count, part in parts]
    )


def slopes_of(
    gradients: Mapping[Solution, Sequence[Gradient]], tangents: Mapping[Hashable, Tangent], genes: int
) -> list[Floats]:
    """For each solution of the same wires, the slopes (R, G) of all its figures with respect to the genes."""
    wires = next(iter(gradients)).wires
    point = wires.point
    by_terms, of_circuits, of_wires = zip(*(solution.adjoints(each) for solution, each in gradients.items()))
    found = [np.zeros((len(each), genes)) for each in of_wires]

    def add(slopes: Floats, name: Hashable, by_array: Complexes) -> None:
        if tangent := tangents.get(name):
            flat = by_array.reshape(len(by_array), -1)
            columns = tangent.slopes.reshape(flat.shape[1], -1)
            slopes[:, tangent.genes] += (
                flat.real @ columns if np.isrealobj(columns) else (flat @ columns).real
            )

    if ("segments", point.is_finer) in tangents:
        # A figure such as the incident wave does not depend on the wires at all.
        sizes = [np.linalg.norm(each, axis=1) for each in of_wires]
        matters = [each > _NO_ADJOINT * each.max() for each in sizes]
        adjoints = [each[rows] for each, rows in zip(of_wires, matters)]
        of_matrix = wires.matrix.slopes([solution.currents for solution in gradients], adjoints)
        for slopes, solution, own_by_terms, rows, own in zip(found, gradients, by_terms, matters, of_matrix):
            by_segments = np.zeros((len(rows), *own.shape[1:]), complex)
            by_segments[rows] = -own
            by_segments[..., AXIS.stop :] += np.moveaxis(
                wires.matrix.basis.by_sizes(solution.currents, own_by_terms), 0, -1
            )
            add(slopes, ("segments", point.is_finer), by_segments * wires.scales)

    for slopes, (solution, parts), of_circuit, of_wire in zip(
        found, gradients.items(), of_circuits, of_wires
    ):
        add(slopes, ("loads", point), -of_wire * solution.currents)
        if tangent := tangents.get(("circuit", point)):
            slopes[:, tangent.genes] -= (of_circuit @ (solution.unknowns @ tangent.slopes)).real
        weights = solution.hardware["weights"]
        by_drive = of_circuit[:, : len(weights)]
        add(slopes, "weights", by_drive * solution.hardware["steering", solution.point])
        add(slopes, ("steering", solution.point), by_drive * weights)
        for rows, gradient in zip(np.split(slopes, np.cumsum([each.count for each in parts])), parts):
            for name, by_array in gradient.by_hardware.items():
                add(rows, name, by_array)
    return found
