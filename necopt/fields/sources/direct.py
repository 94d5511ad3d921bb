"""The `mom-direct` source: a fresh PyNEC solve for each design. It is the reference for the others."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.wires import solve_wires


class DirectMom(EmbeddedMom):
    """The engine computes the far field too. Methods that need derivatives still get the linear model."""

    name = "mom-direct"
    has = replace(EmbeddedMom.has, solves_each_design=True)

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        """Most methods never ask for the linear model."""

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        return self._solve_each(probes, weights, offsets_wl)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        return solve_wires(self.antenna, weights, point, ports, closed_form=False)

    @cached_property
    def _embedded(self) -> EmbeddedMom:
        embedded = EmbeddedMom(self.antenna, self.driven, self.switched, self.mapper, self.cache)
        embedded.networks = self.networks
        return embedded

    def quickest(self) -> EmbeddedMom:
        return self._embedded
