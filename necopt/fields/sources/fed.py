"""An antenna behind a feed network. Its wires or its patterns are another source's, and are solved once."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.circuit.netlist import REFERENCE_OHMS
from necopt.errors import InputError
from necopt.fields.antenna import Antenna, Feed
from necopt.fields.coupled import CoupledLinear
from necopt.fields.linear import Linear
from necopt.fields.model import Abilities, Cost, FieldModel, SolverCheck
from necopt.fields.network import Network
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.fed_deck import fed_deck
from necopt.fields.sources.imported import Imported
from necopt.fields.sources.structured.scope import is_better_structured
from necopt.fields.sources.structured.source import StructuredMom
from necopt.fields.sources.wires import with_finer_segments
from necopt.mapper import Mapper, in_process
from necopt.nec.model import Model

_OF_THE_FEED = ("feed", "circuit", "beamformer", "load_ohms")


def bare(antenna: Antenna) -> Antenna:
    """The antenna without its network, and with a plain source at each of its own terminals."""
    return replace(
        antenna, feed=Feed(REFERENCE_OHMS, REFERENCE_OHMS), circuit=None, beamformer=None, load_ohms=None
    )


class Fed(FieldModel):
    """Weights, impedances and powers are those of the network's inputs. See `circuit.copies`."""

    def __init__(
        self,
        antenna: Antenna,
        driven: Bools | None = None,
        switched: bool = False,
        mapper: Mapper = in_process,
        cache: Path | None = None,
    ) -> None:
        super().__init__(antenna, driven, switched, mapper, cache)
        assert antenna.circuit is not None
        self.circuit = antenna.circuit
        self._networks: dict[float, Network] = {}
        self._linears: dict[bytes, Linear] = {}
        self._moved: Fed | None = None

    @cached_property
    def source(self) -> FieldModel:
        """That of the bare antenna."""
        antenna = bare(self.antenna)
        kind = (
            Imported if antenna.patterns else StructuredMom if is_better_structured(antenna) else EmbeddedMom
        )
        return kind(antenna, mapper=self.mapper, cache=self.cache)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.source.name

    @property
    def has(self) -> Abilities:  # type: ignore[override]
        return self.source.has

    @property
    def solves(self) -> int:
        return self.source.solves

    def _sharing(self, other: Self) -> Self:
        """Another model takes over what is solved, if its antenna differs from this one in the feed alone."""
        names = (each.name for each in fields(Antenna) if each.name not in _OF_THE_FEED)
        if all(getattr(other.antenna, name) is getattr(self.antenna, name) for name in names):
            other.source = self.source
        return other

    def on(self, antenna: Antenna) -> Self:
        return self._sharing(super().on(antenna))

    def for_search(self, driven: Bools, switched: bool, mapper: Mapper = in_process) -> Self:
        return self._sharing(super().for_search(driven, switched, mapper))

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        self.source.prepare(frequencies_mhz)

    def bare_network(self, frequency_mhz: float) -> Network:
        if (network := self.source.network(frequency_mhz)) is None:
            raise InputError(
                f"feed.parts: {self.antenna.port_count:,} ports are too many for the matrix that a network "
                "needs. Use fewer elements, or feed.match"
            )
        return network

    def _network(self, frequency_mhz: float) -> Network:
        if frequency_mhz not in self._networks:
            own = self.bare_network(frequency_mhz)
            source_ohms = self.antenna.source_ohms(frequency_mhz)
            unit = np.eye(len(source_ohms))
            loaded, volts = self.circuit.closed(frequency_mhz, own.admittance, source_ohms, unit + 0j)
            behind = volts + REFERENCE_OHMS * own.admittance @ volts
            self._networks[frequency_mhz] = Network(
                self.antenna,
                source_ohms,
                loaded @ np.linalg.pinv(unit - source_ohms[:, None] * loaded),
                loaded,
                own.owners,
                own.radiator,
                own.currents @ behind,
                self.volts_per_weight(frequency_mhz),
                behind,
            )
        return self._networks[frequency_mhz]

    def network(self, frequency_mhz: float) -> Network | None:
        """None where an input feeds several ports, which then have no matrices of their own."""
        return None if self.circuit.is_shared else self._network(frequency_mhz)

    def _at(self, offsets_wl: Floats | None) -> "Fed":
        if offsets_wl is None or not offsets_wl.any():
            return self
        antenna = self.antenna.moved(offsets_wl)
        if self._moved is None or not self._moved.antenna.is_built_as(antenna):
            self._moved = Fed(antenna, self.driven, self.switched)
        return self._moved

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        model = self._at(offsets_wl)
        if not (self.switched and self.off_changes_others):
            driven = self.driven
        key = b"" if driven is None else driven.tobytes()
        if key not in model._linears:
            model._linears = {key: CoupledLinear(model.antenna, model._network, driven)}
        return model._linears[key]

    def at_terminals(self, offsets_wl: Floats | None) -> Linear | None:
        if not self.circuit.is_shared:
            return None
        model = self._at(offsets_wl)
        return CoupledLinear(model.antenna, model.bare_network, np.ones_like(self.driven))

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        if offsets_wl is None:
            return self.linear().powers(probes, weights)
        each = [self.linear(moves).powers(probes, own[None]) for own, moves in zip(weights, offsets_wl)]
        return {probe: np.vstack([powers[probe] for powers in each]) for probe in probes}

    def bare_weights(self, behind: Complexes) -> Complexes:
        """The bare antenna's weights (..., N), for these volts behind its plain sources."""
        return np.asarray(behind / np.sqrt(8 * REFERENCE_OHMS) if self.antenna.patterns else behind)

    def _bare_weights(self, network: Network, steered: Complexes) -> Complexes:
        """Those that give the bare antenna the state that it has behind the network."""
        assert network.behind is not None
        return self.bare_weights(network.behind @ network.voltages(steered[None] + 0j)[0])

    def volts_per_weight(self, frequency_mhz: float) -> Floats | float:
        """The weights of imported ports are incident waves, and not the sources' volts."""
        if self.antenna.patterns is None:
            return 1.0
        return np.where(self.antenna.loaded, 1, np.sqrt(8 * self.antenna.source_ohms(frequency_mhz).real))

    def _radiated(self, weights: Complexes, point: OperatingPoint, is_fresh: bool) -> Radiation:
        frequency_mhz = point.frequency_mhz
        network = self._network(frequency_mhz)
        steered = weights * self.antenna.steering(point)
        solve = self.source.radiate if is_fresh else self.source.radiate_from_kept
        own = solve(self._bare_weights(network, steered), OperatingPoint(frequency_mhz))
        return replace(network.radiate(steered, frequency_mhz), field=own.field, terminals=own.ports)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        return self._radiated(weights, point, is_fresh=True)

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        return self._radiated(weights, point, is_fresh=False)

    def weights_for(self, currents: Complexes, point: OperatingPoint) -> Complexes:
        """The antenna's own currents cannot be chosen from the inputs, so these are only taken as weights."""
        return currents

    def solver_check(self, weights: Complexes, points: Sequence[OperatingPoint]) -> SolverCheck | None:
        frequency_mhz = points[0].frequency_mhz
        own = self._bare_weights(self._network(frequency_mhz), weights * self.antenna.steering(points[0]))
        return self.source.solver_check(own, [OperatingPoint(point.frequency_mhz) for point in points])

    def cost(self, ports: int = 1) -> Cost:
        return self.source.cost(self.antenna.port_count)

    def refined(self) -> Self | None:
        return self.on(with_finer_segments(self.antenna)) if self.has.wires else None

    def deck(self, weights: Complexes) -> Model | None:
        if not self.has.wires:
            return None
        frequency_mhz = self.antenna.frequency_mhz
        network = self._network(frequency_mhz)
        volts = network.voltages(weights[None] + 0j)[0] * (weights != 0)
        series_ohms = self.antenna.series_ohms(weights != 0, frequency_mhz)
        return fed_deck(self.antenna, volts, series_ohms) or self.source.deck(
            self._bare_weights(network, weights)
        )
