"""Probes read on many feed networks at once, while the wires and the weights stay as they are solved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.circuit.netlist import REFERENCE_OHMS
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.fed import Fed
from necopt.problem.sizes import Variable
from necopt.study.tune.rows.base import Request
from necopt.verification.judge import Judge

_MOST_PORTS = 32
"""Each network costs a dense solve of twice as many unknowns."""
_STEP = 1e-6
"""In a gene's range. A circuit is solved to rounding, so central differences are good to about 1e-9."""
_KINDS = ("field", "incident", "reflected", "input", "radiated")


def suits_networks(judge: Judge, probes: Sequence[Probe]) -> bool:
    model = judge.model
    is_plain = isinstance(model, Fed) and not model.off_changes_others
    return (
        is_plain and judge.antenna.port_count <= _MOST_PORTS and all(each.kind in _KINDS for each in probes)
    )


class NetworkModel:
    """Its genes are those of these variables of the parts. All else is as in the design of `anchor`."""

    def __init__(self, anchor: Judge, variables: Sequence[Variable], probes: Sequence[Probe]) -> None:
        self._anchor = anchor
        self._variables = variables
        self._probes: dict[tuple[float, bool], dict[Probe, Probe]] = {}
        """For each frequency and mesh: the probes, each with its like on the bare antenna."""
        for probe in probes:
            point = probe.point
            on_bare = replace(probe, point=OperatingPoint(point.frequency_mhz))
            self._probes.setdefault((point.frequency_mhz, point.is_finer), {})[probe] = on_bare
        self._latest: tuple[bytes, dict[Probe, Floats]] = b"", {}

    def _values(self, model: Fed, genes: Floats) -> dict[tuple[str, str], Floats]:
        """The values (B,) by the netlist's own keys, in which a line has degrees in place of a length."""
        values = {}
        for variable, column in zip(self._variables, genes.T):
            _, name, key = variable.name.split(".")
            values[name, key] = variable.low + column * (variable.high - variable.low)
        made: dict[str, Any] = {part.name: part for part in model.circuit.netlist.parts}
        for part in self._anchor.setup.problem.feed.parts:
            if part.length is not None:
                line = made[part.name]
                length_wl = values.pop((part.name, "length"), line.degrees / 360 * line.velocity_factor)
                factor = values.get((part.name, "velocity_factor"), line.velocity_factor)
                values[part.name, "degrees"] = 360 * length_wl / factor
        return values

    def of_many(self, genes: Floats) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (B, rows), for the genes (B, G) of B networks."""
        powers = {}
        for (frequency_mhz, is_finer), probes in self._probes.items():
            model = self._anchor.model_on(is_finer)
            assert isinstance(model, Fed)
            antenna = model.antenna
            circuit = replace(
                model.circuit, netlist=model.circuit.netlist.with_values(self._values(model, genes))
            )
            points = list(dict.fromkeys(probe.point for probe in probes))
            unscanned = self._anchor.weights * model.volts_per_weight(frequency_mhz)
            sources = np.column_stack([unscanned * antenna.steering(point) for point in points])
            admittance = model.bare_network(frequency_mhz).admittance
            source_ohms = antenna.source_ohms(frequency_mhz)
            amperes, terminal_volts = circuit.closed(frequency_mhz, admittance, source_ohms, sources)
            volts = sources - source_ohms[:, None] * amperes
            behind = terminal_volts + REFERENCE_OHMS * admittance @ terminal_volts
            for probe, on_bare in probes.items():
                state = (each[..., points.index(probe.point)] for each in (volts, amperes, behind))
                powers[probe] = self._read(model, on_bare, *state)
        return powers

    def _read(
        self, model: Fed, probe: Probe, volts: Complexes, amperes: Complexes, behind: Complexes
    ) -> Floats:
        if probe.is_wave:
            waves = probe.wave(volts, amperes, model.antenna.reference_ohms(probe.point.frequency_mhz))
            return np.asarray(abs(waves) ** 2 * (self._anchor.weights != 0))
        if probe.kind == "input":
            return np.asarray(np.maximum((volts * amperes.conj()).real.sum(axis=1, keepdims=True) / 2, 0))
        return power(model.source.linear().operator(probe).apply(model.bare_weights(behind)))

    def powers(self, genes: Floats) -> dict[Probe, Floats]:
        if self._latest[0] != genes.tobytes():
            self._latest = (
                genes.tobytes(),
                {probe: each[0] for probe, each in self.of_many(genes[None]).items()},
            )
        return self._latest[1]

    def slopes(self, genes: Floats, requests: list[Request]) -> list[Floats]:
        steps = _STEP * np.eye(len(genes))
        beside = self.of_many(np.vstack([genes + steps, genes - steps]))
        found = []
        for probe, shares in requests:
            above, below = np.split(beside[probe], 2)
            slopes = (above - below).T / (2 * _STEP)
            found.append(slopes if shares is None else shares[None] @ slopes)
        return found
