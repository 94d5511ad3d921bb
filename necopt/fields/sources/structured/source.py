"""The `mom` source for large arrays of equal elements."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.coupled import CoupledLinear
from necopt.fields.linear import Linear
from necopt.fields.model import Cost, SolverCheck, StandIn
from necopt.fields.network import Network
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured.agreement import agreement
from necopt.fields.sources.structured.circuit import Circuit
from necopt.fields.sources.structured.linear import ModalLinear, Solutions, StructuredLinear
from necopt.fields.sources.structured.scope import structured_cost
from necopt.fields.sources.structured.stand_in import EmbeddedStandIn
from necopt.fields.sources.structured.structure import lattice_of, structure_of
from necopt.nec.model import Model

_MOST_SWITCHED_PORTS = 400
"""Up to this many, a design's own open or shorted ports are solved sooner on the network."""
_LEAST_ERROR = {"lattice": 1e-7, "compressed": 1e-6}
"""However well a small piece agrees, the whole array's error is put at this share of its peak or more."""
_ERROR_MARGIN = 3.0
"""The whole array may differ from PyNEC by more than its piece does."""
_DESCRIPTIONS = {
    "lattice": "Structured solve of equal elements on a lattice, by FFT",
    "compressed": "Structured solve of equal elements, by a compressed matrix",
}


class StructuredMom(EmbeddedMom):
    """Searches work on each element's few strongest modes. `radiate` solves for every segment's current."""

    has = replace(EmbeddedMom.has, approximates=True)

    @cached_property
    def _solutions(self) -> dict[bytes, Solutions]:
        """The solutions by geometry: first the nominal one, and then the last moved one."""
        return {self.antenna.positions_wl.tobytes(): Solutions(self.antenna)}

    def _solutions_of(self, antenna: Antenna) -> Solutions:
        geometry = antenna.positions_wl.tobytes()
        if geometry not in self._solutions:
            for moved in list(self._solutions)[1:]:
                self.networks.solves += len(self._solutions.pop(moved).structures)
            self._solutions[geometry] = Solutions(antenna)
        return self._solutions[geometry]

    @property
    def solves(self) -> int:
        return super().solves + sum(len(each.structures) for each in self._solutions.values())

    def _is_solved(self, antenna: Antenna) -> bool:
        return antenna.positions_wl.tobytes() in self._solutions

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        present = self.antenna.present(self.driven)
        self._solutions_of(self.antenna).prepare(frequencies_mhz, present, self.mapper)

    def network(self, frequency_mhz: float) -> Network | None:
        """None if it is too large, or if elements may be removed."""
        solutions = self._solutions_of(self.antenna)
        present = self.antenna.present(self.driven & (not self.switched))
        if not (present.all() and solutions.has_room_for_network(frequency_mhz)):
            return None
        return solutions.network(present, frequency_mhz)

    def _new_linear(self, antenna: Antenna, driven: Bools | None) -> Linear:
        solutions = self._solutions_of(antenna)
        if driven is not None:
            return StructuredLinear(solutions, driven)
        is_small = antenna.port_count <= _MOST_SWITCHED_PORTS
        if (
            is_small
            and solutions.has_room_for_network(antenna.frequency_mhz)
            and antenna.feed.off != "removed"
        ):
            return CoupledLinear(antenna, partial(solutions.network, np.ones(antenna.count, bool)), None)
        return ModalLinear(solutions)

    def stand_in(self, offsets_wl: Floats | None = None) -> StandIn | None:
        antenna = self.antenna.moved(offsets_wl)
        if antenna.is_turned or (antenna.over_ground and np.ptp(antenna.positions_wl[:, 2])):
            return None
        switching = self.switched and self.off_changes_others
        return EmbeddedStandIn(self._solutions_of(antenna), self.driven, switching)

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        """One design is solved directly until the linear model is needed. A mere analysis never needs it."""
        if len(weights) == 1 and offsets_wl is None and not self._linears:
            return {probe: rows[None] for probe, rows in zip(probes, self.read(probes, weights[0]))}
        return super().powers(probes, weights, offsets_wl)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        return self._solve(weights, point)[0]

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        return self.radiate(weights, point)

    def _solve(self, weights: Complexes, point: OperatingPoint) -> tuple[Radiation, float]:
        return _solved(self.antenna, (weights * self.antenna.steering(point)).tobytes(), point.frequency_mhz)

    def solver_check(self, weights: Complexes, points: Sequence[OperatingPoint]) -> SolverCheck:
        """The piece is solved at the first point, and at the lowest and the highest frequency."""
        by_frequency = sorted(points, key=lambda point: point.frequency_mhz)
        checked = dict.fromkeys([points[0], by_frequency[0], by_frequency[-1]])
        pieces = [agreement(self.antenna, weights, point) for point in checked]
        field = max(piece.field for piece in pieces)
        name = "lattice" if lattice_of(self.antenna) else "compressed"
        return SolverCheck(
            name,
            _DESCRIPTIONS[name],
            residual=self._solve(weights, points[0])[1],
            piece_elements=pieces[0].elements,
            field_difference=field,
            impedance_difference=max(piece.impedance for piece in pieces),
            accuracy_db=20 * math.log10(max(_ERROR_MARGIN * field, _LEAST_ERROR[name])),
        )

    def cost(self, ports: int = 1) -> Cost:
        return structured_cost(self.antenna, ports)

    def restricted(self, driven: Bools, switched: bool) -> Self:
        restricted = super().restricted(driven, switched)
        restricted._solutions = self._solutions
        return restricted

    def deck(self, weights: Complexes) -> Model:
        if self.antenna.feed.drive != "current":
            return super().deck(weights)
        ports = self.radiate(weights, OperatingPoint(self.antenna.frequency_mhz)).ports
        assert ports is not None
        return self.antenna.terminated(ports.source_volts, weights != 0, self.antenna.frequency_mhz)


@lru_cache(maxsize=8)
def _solved(antenna: Antenna, steered_weights: bytes, frequency_mhz: float) -> tuple[Radiation, float]:
    """A design and its residual. A run asks for its final design several times."""
    weights = np.frombuffer(steered_weights, complex)
    circuit = Circuit(structure_of(antenna, frequency_mhz), antenna, weights != 0)
    amplitudes = circuit.solve(weights)
    return circuit.radiate(weights, amplitudes), circuit.residual(weights, amplitudes)
