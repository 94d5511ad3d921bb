"""The `imported` source: embedded patterns and S-parameters that another program found, or a measurement.

A weight is the wave that is incident on a port, in root watts. With a network the antenna is a circuit like
any other, so its ports may be opened, shorted or loaded. Without one they can only stay matched.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.coupled import CoupledLinear
from necopt.fields.linear import Linear
from necopt.fields.model import Abilities, FieldModel
from necopt.fields.network import Network, transfer_matrix
from necopt.fields.operators import Diagonal, Operator
from necopt.fields.probes import OperatingPoint, Probe, power_wave
from necopt.fields.radiation import Radiation
from necopt.fields.radiator import Radiator, single_radiator
from necopt.fields.tabulated.patterns import PatternSet

_MOST_LINEARS = 8
"""Models of other sets of driven ports that are kept. Each holds its own matrices."""


def _radiator(antenna: Antenna, frequency_mhz: float) -> Radiator:
    """Its currents are the waves that are incident on the files' own reference impedances."""
    assert antenna.patterns is not None
    antenna.patterns.index(frequency_mhz)
    return single_radiator(partial(antenna.patterns.field, frequency_mhz), antenna.count)


def _network(antenna: Antenna, frequency_mhz: float) -> Network:
    patterns = antenna.patterns
    assert patterns is not None and patterns.network is not None
    index = patterns.index(frequency_mhz)
    admittance = patterns.network.admittance(index)
    source_ohms = antenna.source_ohms(frequency_mhz)
    volts = transfer_matrix(source_ohms, admittance)
    amperes = admittance @ volts
    return Network(
        antenna,
        source_ohms,
        admittance,
        amperes,
        np.arange(antenna.count),
        _radiator(antenna, frequency_mhz),
        power_wave("incident", volts, amperes, patterns.network.reference_ohms[index, :, None]),
        np.where(antenna.loaded, 1, np.sqrt(8 * source_ohms.real)),
    )


def incident_waves(radiation: Radiation) -> Complexes:
    """The waves (N,) that give this design's field on the antenna as it was simulated, all ports matched.

    They are the weights, unless a port is ended otherwise: what it reflects is then incident on the antenna.
    """
    patterns = radiation.antenna.patterns
    if patterns is None or patterns.network is None or radiation.ports is None:
        return radiation.weights
    ohms = patterns.network.reference_ohms[patterns.index(radiation.frequency_mhz)]
    ports = radiation.terminals or radiation.ports
    waves = power_wave("incident", ports.volts, ports.amperes, ohms)
    return np.where(abs(waves) > 1e-12 * abs(waves).max(), waves, 0)


class MatchedLinear(Linear):
    """Embedded patterns with no network: each weight is its port's wave, and no more is known."""

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        return _radiator(self.antenna, point.frequency_mhz), np.diag(self.antenna.steering(point))

    def _build(self, probe: Probe) -> Operator:
        return (
            Diagonal(self.antenna.steering(probe.point))
            if probe.kind == "incident"
            else super()._build(probe)
        )


class Imported(FieldModel):
    """The hardware is fixed, so nothing is ever solved again."""

    name = "imported"
    has = Abilities("Imported patterns, with coupling", coupling=True, ports=True)

    @cached_property
    def _networks(self) -> dict[float, Network]:
        return {}

    @cached_property
    def _linears(self) -> dict[bytes, Linear]:
        """The linear models that have been made, by their driven ports."""
        return {}

    def network(self, frequency_mhz: float) -> Network:
        if frequency_mhz not in self._networks:
            self._networks[frequency_mhz] = _network(self.antenna, frequency_mhz)
        return self._networks[frequency_mhz]

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        if not (self.switched and self.off_changes_others):
            driven = self.driven
        key = b"" if driven is None else driven.tobytes()
        if key not in self._linears:
            if len(self._linears) > _MOST_LINEARS:
                self._linears.clear()
            self._linears[key] = CoupledLinear(self.antenna, self.network, driven)
        return self._linears[key]

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        return self.linear().powers(probes, weights)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        steered = weights * self.antenna.steering(point)
        return self.network(point.frequency_mhz).radiate(steered, point.frequency_mhz)


class WithoutNetwork(FieldModel):
    """Patterns alone, for a known incident power."""

    name = Imported.name
    has = Abilities("Imported patterns, with coupling but no network", coupling=True, waves=True)

    @cached_property
    def _linear(self) -> MatchedLinear:
        return MatchedLinear(self.antenna)

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        return self._linear

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        return self._linear.powers(probes, weights)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        waves = weights * self.antenna.steering(point)
        field = partial(_radiator(self.antenna, point.frequency_mhz).field, currents=waves)
        return Radiation(self.antenna, point.frequency_mhz, waves, field)


class WithoutScale(WithoutNetwork):
    """Patterns alone, for an unknown drive."""

    has = replace(WithoutNetwork.has, waves=False)


def source_of(patterns: PatternSet) -> type[FieldModel]:
    """The source that can do all that these files allow, and no more."""
    if patterns.network:
        return Imported
    return WithoutNetwork if patterns.is_calibrated else WithoutScale
