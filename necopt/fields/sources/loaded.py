"""Reactive loads that a search varies, on any source that has ports.

A change of load is the same as a voltage behind the old one (the compensation theorem). So the source's
linear model serves for every load, with one unknown voltage on each loaded port. They follow from the loads'
own conditions, V + j X I = 0 at the terminals. For a load whose reflection coefficient against R has the
phase psi, X = R cot(psi / 2), and the condition is written so that neither an open nor a short is special:

    sin(psi / 2) V + j R cos(psi / 2) I = 0.

In a search's design, a loaded port has exp(j psi) in place of a weight.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.antenna import Antenna, reactance_scale
from necopt.fields.linear import Linear
from necopt.fields.model import Cost, FieldModel
from necopt.fields.probes import OperatingPoint, Probe, with_sums, without_sums
from necopt.fields.radiation import Radiation
from necopt.mapper import Mapper, in_process

OPEN_OHMS = 1e7
"""A larger reactance is an open circuit for every purpose, and is given as this."""


def reflection_phases(load_ohms: Floats, reference_ohms: float) -> Floats:
    """From 0 to 2 pi, falling as the reactance rises."""
    return np.asarray(2 * np.arctan2(reference_ohms, load_ohms))


def built_with(antenna: Antenna, design: Complexes) -> tuple[Antenna, Complexes]:
    """The antenna with the loads of a search's design (N,), and the weights, which are 0 on those ports."""
    is_set = antenna.loaded & (design != 0)
    if antenna.load_ohms is None or not is_set.any():
        return antenna, design
    tangents = np.tan(np.angle(design) / 2)
    least = antenna.feed.reference_ohms / OPEN_OHMS
    load_ohms = antenna.feed.reference_ohms / np.where(abs(tangents) < least, least, tangents)
    return antenna.with_loads(np.where(is_set, load_ohms.round(9) + 0.0, antenna.load_ohms)), design * ~is_set


class Closure:
    """Designs (K, N) at one operating point, with the loads' conditions imposed on the ports (L,)."""

    def __init__(self, linear: Linear, point: OperatingPoint, ports: Ints, designs: Complexes) -> None:
        antenna = linear.antenna
        self._ports = ports
        self._reflections = designs[:, ports]
        volts, amperes = (matrix[ports] for matrix in linear.port_matrices(point))
        halves = np.angle(self._reflections)[..., None] / 2
        ohms = antenna.feed.reference_ohms * reactance_scale(
            halves, point.frequency_mhz / antenna.frequency_mhz
        )
        self._conditions = np.sin(halves) * volts + 1j * ohms * np.cos(halves) * amperes
        self._slopes = (np.cos(halves) * volts - 1j * ohms * np.sin(halves) * amperes) / 2

        self.weights = designs.astype(complex)
        self.weights[:, ports] = 0
        self.excitations = self.weights.copy()
        """The weights, and on the loaded ports the voltages that stand for the loads."""
        unmet = self._conditions @ self.weights[..., None]
        self.excitations[:, ports] = -np.linalg.solve(self._conditions[..., ports], unmet)[..., 0]

    def pull_back(self, by_excitations: Complexes) -> Complexes:
        """For the first design: from a change Re(g . dx) by its excitations (N,), to one by its own entries.

        The conditions C(psi) x = 0 hold at every design, so C dx = -C' x dpsi. With the multipliers m that
        solve C_L^T m = g_L, the change is Re((g - C^T m) . dw) - Re(m . C' x dpsi): one solve for all loads.
        """
        conditions = self._conditions[0]
        multipliers = np.linalg.solve(conditions[:, self._ports].T, by_excitations[self._ports])
        by_design = by_excitations - multipliers @ conditions
        by_phases = -(multipliers * (self._slopes[0] @ self.excitations[0])).real
        by_design[self._ports] = by_phases / (1j * self._reflections[0])
        return np.asarray(by_design)


class VariableLoads(FieldModel):
    """A source whose `powers` take designs with a load on each of the `ports` (N,)."""

    def __init__(self, source: FieldModel, ports: Bools) -> None:
        super().__init__(source.antenna, source.driven & ~ports, source.switched, source.mapper, source.cache)
        self.name = source.name
        self.has = source.has
        self.source = source
        self.ports = ports

    def closure(self, linear: Linear, point: OperatingPoint, designs: Complexes) -> Closure:
        """Impose the loads of designs (K, N) on one of this source's linear models."""
        return Closure(linear, point, np.flatnonzero(self.ports), designs)

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        """Of the antenna with its own loads, where a weight on a loaded port is a voltage behind the load."""
        return self.source.linear(offsets_wl, None if driven is None else driven | self.ports)

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        if offsets_wl is None or (offsets_wl == offsets_wl[0]).all():
            return self._powers(self.linear(None if offsets_wl is None else offsets_wl[0]), probes, weights)
        each = [
            self._powers(self.linear(moves), probes, row[None]) for row, moves in zip(weights, offsets_wl)
        ]
        return {probe: np.vstack([powers[probe] for powers in each]) for probe in probes}

    def _powers(self, linear: Linear, probes: Sequence[Probe], designs: Complexes) -> dict[Probe, Floats]:
        closures = {
            point: self.closure(linear, point, designs) for point in {probe.point for probe in probes}
        }
        found: dict[Probe, Floats] = {}
        for probe in without_sums(probes):
            closure = closures[probe.point]
            found |= linear.powers([probe], closure.weights if probe.is_on_weights else closure.excitations)
            if probe.is_wave:
                found[probe] *= ~self.ports
        return with_sums(probes, found)

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        antenna, weights = built_with(self.antenna, weights)
        return (self.source if antenna is self.antenna else self.source.on(antenna)).radiate(
            weights, point, ports
        )

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        self.source.prepare(frequencies_mhz)

    def cost(self, ports: int = 1) -> Cost:
        return self.source.cost(ports)

    @property
    def solves(self) -> int:
        return self.source.solves

    def on(self, antenna: Antenna) -> Self:
        return type(self)(self.source.on(antenna), self.ports)

    def for_search(self, driven: Bools, switched: bool, mapper: Mapper = in_process) -> Self:
        return type(self)(self.source.for_search(driven | self.ports, switched, mapper), self.ports)

    def restricted(self, driven: Bools, switched: bool) -> Self:
        return type(self)(self.source.restricted(driven | self.ports, switched), self.ports)

    def quickest(self) -> FieldModel:
        """A finished design's loads are part of its antenna."""
        return self.source.quickest()
