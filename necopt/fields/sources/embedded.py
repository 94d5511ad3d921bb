"""The `mom` source: each port's embedded field, from one factorisation of the moment matrix."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.coupled import CoupledLinear
from necopt.fields.linear import Linear
from necopt.fields.model import Abilities, Cost, FieldModel, SolverCheck
from necopt.fields.network import Network
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.fields.sources.wires import Networks, design_deck, full_cost, solve_wires, with_finer_segments
from necopt.nec.model import Model

_MOST_LINEARS = 8
"""Models of other sets of driven ports that are kept. Each holds its own matrices."""


class EmbeddedMom(FieldModel):
    """For fixed wires MoM is linear, so only a new geometry needs a new solve."""

    name = "mom"
    has = Abilities("Method of moments, with coupling", coupling=True, ports=True, wires=True)

    @cached_property
    def networks(self) -> Networks:
        return Networks(self.antenna, ~self.driven | self.switched, self.cache)

    @cached_property
    def _linears(self) -> dict[tuple[bytes, bytes], Linear]:
        """The linear models that have been made, by their geometry and driven ports."""
        return {}

    @property
    def solves(self) -> int:
        return self.networks.solves

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        self.networks.solve(self.antenna, frequencies_mhz, self.mapper)

    def network(self, frequency_mhz: float) -> Network | None:
        return self.networks.at(self.antenna, frequency_mhz)

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        antenna = self.antenna.moved(offsets_wl)
        if not (self.switched and self.off_changes_others):
            driven = self.driven
        geometry = antenna.positions_wl.tobytes()
        key = geometry, b"" if driven is None else driven.tobytes()
        if key not in self._linears:
            in_use = geometry, self.antenna.positions_wl.tobytes()
            for stale in [each for each in self._linears if each[0] not in in_use]:
                del self._linears[stale]
            if len(self._linears) > _MOST_LINEARS:
                self._linears.clear()
            self._linears[key] = self._new_linear(antenna, driven)
        return self._linears[key]

    def _new_linear(self, antenna: Antenna, driven: Bools | None) -> Linear:
        return CoupledLinear(antenna, partial(self.networks.at, antenna), driven)

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        if offsets_wl is None:
            return self.linear().powers(probes, weights)
        if len(weights) == 1 and offsets_wl.any() and self._is_solved(self.antenna.moved(offsets_wl[0])):
            return self.linear(offsets_wl[0], weights[0] != 0).powers(probes, weights)
        return self._solve_each(probes, weights, offsets_wl)

    def _is_solved(self, antenna: Antenna) -> bool:
        return self.networks.has(antenna)

    def _solve_each(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        """A fresh solve for each design, through the mapper. One that fails has rows of NaN."""
        designs = [(each, None if offsets_wl is None else offsets_wl[k]) for k, each in enumerate(weights)]
        answers = self.mapper(partial(_read_design, type(self), self.antenna, tuple(probes)), designs)
        self.networks.solves += len(designs) * len({probe.point for probe in probes})
        sound = next((answer for answer in answers if not isinstance(answer, NecoptError)), None)
        if sound is None:
            raise answers[0]
        blank = [np.full(len(rows), np.nan) for rows in sound]
        answers = [blank if isinstance(answer, NecoptError) else answer for answer in answers]
        return {probe: np.array(rows) for probe, rows in zip(probes, zip(*answers))}

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        return solve_wires(self.antenna, weights, point, ports, closed_form=True)

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        steered = weights * self.antenna.steering(point)
        return self.networks.at(self.antenna, point.frequency_mhz).radiate(steered, point.frequency_mhz)

    def solver_check(self, weights: Complexes, points: Sequence[OperatingPoint]) -> SolverCheck:
        return SolverCheck("full", "PyNEC's solve of all wires")

    def cost(self, ports: int = 1) -> Cost:
        return full_cost(self.antenna, ports)

    def restricted(self, driven: Bools, switched: bool) -> Self:
        restricted = super().restricted(driven, switched)
        restricted.networks = self.networks
        return restricted

    def refined(self) -> Self:
        return self.on(with_finer_segments(self.antenna))

    def deck(self, weights: Complexes) -> Model:
        return design_deck(self.antenna, weights, self.cache)


def _read_design(
    source: type[FieldModel],
    antenna: Antenna,
    probes: Sequence[Probe],
    design: tuple[Complexes, Floats | None],
) -> list[Floats]:
    """The job that a worker is given: one design's weights and moves."""
    weights, offsets_wl = design
    return source(antenna.moved(offsets_wl)).read(probes, weights)
