"""One design solved afresh: the `mom-direct` model, and the source of every verified figure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.linear import radiation_samples
from necopt.fields.network import solve_network
from necopt.fields.polarisation import Polarisation, component, power
from necopt.fields.probes import OperatingPoint, Probe, power_wave
from necopt.fields.radiator import ideal_radiator, repeats_exactly, wire_radiator
from necopt.nec.engine import solve
from necopt.nec.farfield import far_field, has_closed_form
from necopt.nec.model import Model
from necopt.nec.ports import port_state


@dataclass(frozen=True, eq=False)
class Ports:
    """The state (N,) of the ports of a wire antenna, and the model that was solved."""

    model: Model
    source_volts: Complexes
    volts: Complexes
    amperes: Complexes


@dataclass(frozen=True, eq=False)
class Radiation:
    """What a design does at one frequency."""

    antenna: Antenna
    frequency_mhz: float
    weights: Complexes
    field: Callable[[Floats], Complexes]
    """From directions (D, 3) to E-theta and E-phi (D, 2)."""
    ports: Ports | None = None

    def level(self, directions: Floats, polarisation: Polarisation | None = None) -> Floats:
        """The squared magnitude (D,) of the field, or of one component."""
        return power(component(self.field(directions), directions, polarisation))

    @cached_property
    def radiated_w(self) -> float:
        directions, weights = radiation_samples(self.antenna, self.frequency_mhz)
        return float(self.level(directions) @ weights)

    @property
    def input_w(self) -> float:
        """The net power into all ports. Ideal elements radiate all of it."""
        if self.ports is None:
            return self.radiated_w
        return float(np.vdot(self.ports.amperes, self.ports.volts).real / 2)

    def wave_w(self, kind: str) -> Floats:
        """The `incident` or `reflected` power (N,) at each driven port."""
        assert self.ports is not None, "ideal elements have no ports"
        ohms = self.antenna.reference_ohms(self.frequency_mhz)
        waves = power_wave(kind, self.ports.volts, self.ports.amperes, ohms)
        return np.asarray(abs(waves) ** 2 * (self.weights != 0))

    def read(self, probe: Probe) -> Floats:
        """The probe's squared magnitudes (rows,)."""
        if probe.directions is not None:
            if probe.kind == "field":
                return self.level(probe.directions, probe.polarisation)
            return power(ArrayFactor(self.antenna.positions_wl, probe.directions).apply(self.weights[None]).T)
        if probe.kind in ("input", "radiated"):
            return np.array([self.input_w if probe.kind == "input" else self.radiated_w])
        return abs(self.weights) ** 2 if probe.kind == "weights" else self.wave_w(probe.kind)


def radiate(
    antenna: Antenna, weights: Complexes, point: OperatingPoint, model: str, ports: bool = True
) -> Radiation:
    """A direct sum for `analytic`, else a fresh solve with each source and termination in place.

    Under `mom-direct` the engine computes the far field too. Under `mom` the solved currents are
    radiated in closed form, which gives the same values much sooner on a dense grid. Without
    `ports` their state is left out, which saves a factorisation where some are open.
    """
    frequency_mhz, weights = point.frequency_mhz, weights * point.steering(antenna.positions_wl)
    if model == "analytic":
        field = partial(ideal_radiator(antenna, frequency_mhz).field, currents=weights)
        return Radiation(antenna, frequency_mhz, weights, field)
    driven, source_volts = weights != 0, weights.astype(complex)
    present = antenna.present(driven)
    standing = antenna.only(present)
    if antenna.feed.drive == "current":
        source_volts[present] = solve_network(standing, frequency_mhz).voltages(weights[None, present])[0]
        source_volts *= driven
    solution = solve(antenna.terminated(source_volts, driven, frequency_mhz), frequency_mhz)
    series_ohms = antenna.series_ohms(driven, frequency_mhz)
    state = None
    if ports:
        volts, amperes = np.zeros((2, antenna.count), complex)
        volts[present], amperes[present] = port_state(
            solution, antenna.model(present), source_volts[present], series_ohms[present]
        )
        state = Ports(solution.model, source_volts, volts, amperes)
    radiated: Callable[[Floats], Complexes] = solution.far_field
    if model == "mom" and repeats_exactly(antenna):
        currents = solution.segment_currents[: present.sum() * antenna.unit.segment_count]
        radiated = partial(wire_radiator(standing, frequency_mhz).field, currents=currents)
    elif model == "mom" and has_closed_form(solution.model):
        radiated = partial(
            far_field, solution.model, frequency_mhz, segment_currents=solution.segment_currents
        )
    return Radiation(antenna, frequency_mhz, weights, radiated, state)


def read_design(
    antenna: Antenna, model: str, probes: Sequence[Probe], design: tuple[Complexes, Floats | None]
) -> list[Floats]:
    """Each probe's squared magnitudes for one design (weights, moves): the job that a worker is given."""
    weights, offsets_wl = design
    ports = any(probe.kind in ("incident", "reflected", "input") for probe in probes)
    points = {probe.point for probe in probes}
    solved = {point: radiate(antenna.moved(offsets_wl), weights, point, model, ports) for point in points}
    return [solved[probe.point].read(probe) for probe in probes]
