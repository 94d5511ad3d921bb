"""What one design does at one frequency: its far field and the state of its ports."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.own_fields import are_alike, own_fields
from necopt.fields.passivity import Balance, power_balance
from necopt.fields.polarisation import Polarisation, component, power
from necopt.fields.probes import FREE_SPACE_OHMS, Probe, power_wave, with_sums
from necopt.fields.radiator import ideal_radiator
from necopt.geometry.directions import sphere_quadrature
from necopt.geometry.sky import AMBIENT_K, Sky
from necopt.nec.feeds import seen_at_ports
from necopt.nec.model import Model

_COSINE_EXTENT_WL = 2.0
_CREASE_EXTENT_WL = 12.0
"""A cosine element needs the samples of an antenna larger by this; by more where its back begins abruptly."""


def radiation_samples(
    antenna: Antenna, frequency_mhz: float, sky: Sky | None = None
) -> tuple[Floats, Floats]:
    """Directions (D, 3), and weights (D,) that turn their squared fields into radiated watts.

    With a `sky`, they also serve for the watts on each side of its horizon.
    """
    extent_wl = np.ptp(antenna.hull_wl, axis=0) * frequency_mhz / antenna.frequency_mhz
    upper_half = antenna.over_ground
    element = antenna.element
    if element.kind == "cosine":
        # Elements that face up have their crease on the horizon, where the rule for one half ends.
        faces_up = antenna.tilts is None and element.normal == (0, 0, 1)
        upper_half |= faces_up
        crease_wl = 0.0 if faces_up else _CREASE_EXTENT_WL / (1 + 2 * element.exponent) ** 2
        extent_wl = extent_wl + _COSINE_EXTENT_WL + crease_wl + element.exponent**0.5 / 2
    directions, solid_angles = (sky.quadrature if sky else sphere_quadrature)(extent_wl, upper_half)
    return directions, solid_angles / (2 * FREE_SPACE_OHMS)


def power_samples(antenna: Antenna, probe: Probe) -> tuple[Floats, Floats]:
    """The samples of a total power's far field. For a `sky` probe, each weight includes its temperature."""
    directions, weights = radiation_samples(antenna, probe.point.frequency_mhz, probe.sky)
    return directions, weights * probe.sky.kelvins(directions) if probe.sky else weights


def ideal_watts(antenna: Antenna, frequency_mhz: float) -> float:
    """The power that a weight of 1 sends to an ideal element, which is matched while it stands alone."""
    first = np.arange(antenna.count) == 0
    if not antenna.whole:
        antenna, first = antenna.only(first), first[:1]
    directions, weights = radiation_samples(antenna, frequency_mhz)
    return float(power(ideal_radiator(antenna, frequency_mhz).field(directions, first + 0j)) @ weights)


@dataclass(frozen=True, eq=False)
class Ports:
    """The state (N,) of an antenna's ports."""

    source_volts: Complexes
    volts: Complexes
    amperes: Complexes
    model: Model | None = None
    """The wires that NEC solved, where it did."""


@dataclass(frozen=True, eq=False)
class Radiation:
    """What a design does at one frequency."""

    antenna: Antenna
    frequency_mhz: float
    weights: Complexes
    field: Callable[[Floats], Complexes]
    """From directions (D, 3) to E-theta and E-phi (D, 2)."""
    ports: Ports | None = None
    trusts_ports: bool = False
    """The gain refers to the ports' own power, as it does in a simulation of the same deck."""

    spares_sphere: bool = False
    """The sphere is too dear to sum over, so lossless elements' radiated power is taken from their ports."""
    is_ideal: bool = False
    """The weights are the currents of uncoupled elements."""
    terminals: Ports | None = None
    """The state at the antenna itself, where `ports` is that of a feed network's inputs."""

    def level(self, directions: Floats, polarisation: Polarisation | None = None) -> Floats:
        """The squared magnitude (D,) of the field, or of one component."""
        return power(component(self.field(directions), directions, polarisation))

    @cached_property
    def radiated_w(self) -> float:
        balance = power_balance(self.antenna, self.frequency_mhz) if self.spares_sphere else None
        if balance and balance.is_lossless and self.input_w > 0:
            return self.input_w / balance.per_radiated
        directions, weights = radiation_samples(self.antenna, self.frequency_mhz)
        return float(self.level(directions) @ weights)

    @property
    def input_w(self) -> float:
        """The net power into all ports. Ideal elements radiate all of it."""
        if self.ports is None:
            return self.radiated_w
        return float(np.vdot(self.ports.amperes, self.ports.volts).real / 2)

    @property
    def accepted_w(self) -> float:
        """The power that the gain refers to: `input_w`, made passive. See `fields.passivity`."""
        if self._balance is None:
            return max(self.input_w, 0.0)
        return float(self._balance.accepted_w(self.input_w, self.radiated_w))

    @cached_property
    def _balance(self) -> Balance | None:
        is_as_solved = self.ports is None or self.trusts_ports
        return None if is_as_solved else power_balance(self.antenna, self.frequency_mhz)

    @cached_property
    def _heard(self) -> dict[Sky, float]:
        return {}

    def kelvin_watts(self, sky: Sky) -> float:
        """The power that is radiated or lost, each watt times the temperature of the place where it ends."""
        if sky not in self._heard:
            directions, weights = radiation_samples(self.antenna, self.frequency_mhz, sky)
            watts = self.level(directions) * weights
            accepted_w = self.input_w if self.ports else 0.0
            if self._balance:
                accepted_w = float(self._balance.accepted_w(accepted_w, watts.sum()))
            lost_w = max(accepted_w - watts.sum(), 0)
            self._heard[sky] = float(watts @ sky.kelvins(directions) + AMBIENT_K * lost_w)
        return self._heard[sky]

    @cached_property
    def at_feeds(self) -> tuple[Complexes, Complexes]:
        """The volts and amperes (N,) that a transmitter sees. Each half of a split source has the whole's."""
        assert self.ports is not None, "ideal elements have no ports"
        state = self.ports.volts, self.ports.amperes
        return seen_at_ports(self.antenna.feed.points, *state) if self.antenna.feed.points else state

    def waves(self, kind: str, of_feeds: bool = False) -> Complexes:
        """The `incident` or `reflected` wave (N,) at each driven port. See `Probe.of_feeds`."""
        if self.ports is None and kind == "incident":
            # Imported patterns have waves as their weights.
            watts = ideal_watts(self.antenna, self.frequency_mhz) if self.is_ideal else 1
            return np.asarray(self.weights * watts**0.5)
        ohms = self.antenna.reference_ohms(self.frequency_mhz)
        waves = power_wave(kind, *self.at_feeds, ohms)
        if self.antenna.feed.points and not of_feeds:
            # The halves of a split source share its power.
            sharers = {tap.port: len(point) for point in self.antenna.feed.points for tap in point}
            waves = waves / np.sqrt([sharers[port] for port in range(len(waves))])
        return np.asarray(waves * (self.weights != 0))

    def wave_w(self, kind: str, of_feeds: bool = False) -> Floats:
        """The power (N,) of those waves."""
        return np.asarray(abs(self.waves(kind, of_feeds)) ** 2)

    def read(self, probe: Probe) -> Floats:
        """The probe's squared magnitudes (rows,)."""
        if probe.directions is not None:
            if probe.kind == "field":
                return self.level(probe.directions, probe.polarisation)
            antenna = self.antenna
            if are_alike(antenna) and not antenna.circuit:
                positions_wl = antenna.positions_wl * (self.frequency_mhz / antenna.frequency_mhz)
                return power(ArrayFactor(positions_wl, probe.directions).apply(self.weights[None]).T)
            fields = own_fields(antenna, self.frequency_mhz, probe.directions, probe.polarisation)
            return power(fields @ self.weights)
        if probe.parts:
            return with_sums([probe], {part: self.read(part) for part, _ in probe.parts})[probe]
        if probe.sky:
            return np.array([self.kelvin_watts(probe.sky)])
        if probe.kind == "amperes":
            assert self.ports is not None, "ideal elements have no ports"
            return np.asarray(abs(self.ports.amperes) ** 2)
        if probe.mixing is not None:
            return np.asarray(abs(probe.mixing @ self.waves("incident")) ** 2)
        if probe.kind in ("input", "radiated"):
            return np.array([self.accepted_w if probe.kind == "input" else self.radiated_w])
        if probe.mix is not None:
            waves = probe.wave(*self.at_feeds, self.antenna.reference_ohms(self.frequency_mhz))
            return np.asarray(abs(waves) ** 2 * (self.weights != 0))
        return abs(self.weights) ** 2 if probe.kind == "weights" else self.wave_w(probe.kind, probe.of_feeds)
