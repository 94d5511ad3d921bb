"""How the total power and the waves at the ports change as elements move, which `LocalModel` leaves out."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import Part, Probe, power_wave
from necopt.fields.radiation import power_samples
from necopt.fields.sources.moving import Circuit
from necopt.metrics.terms import TINY, Quantity
from necopt.search.continuous.local_model import LocalModel


def _as_fields(local: LocalModel, genome: Floats, part: Part) -> Part:
    """A total power as a sum of fields over the sphere, scaled to equal it at this genome."""
    if not part.probe.is_total_power:
        return part
    weights, offsets_wl = local.task.encoding.weights_and_moves(genome)
    directions, shares = power_samples(local.task.field_model.antenna, part.probe)
    fields = Probe("field", part.probe.point, directions)
    [total], levels = (
        power(local.operator(probe, offsets_wl).apply(weights[None]))[0] for probe in (part.probe, fields)
    )
    return Part(fields, part.factors * shares * total / (shares @ levels + TINY))


def over_sphere(local: LocalModel, genome: Floats, quantity: Quantity) -> Quantity:
    """The quantity with fields in place of its total powers, since those follow the elements' moves."""
    probe = quantity.probe
    if probe.parts:
        parts = tuple(_as_fields(local, genome, part) for part in probe.parts)
        return Quantity(replace(probe, parts=parts), "norm")
    fields, factors = _as_fields(local, genome, Part(probe, 1.0))
    return Quantity(fields, "norm", shape=lambda _: 1 / np.sqrt(np.asarray(factors)))


class PortModel(LocalModel):
    """A local model whose waves follow the currents of the moving ports, where voltages drive those."""

    def _circuit(self, probe: Probe, offsets_wl: Floats | None) -> Circuit | None:
        antenna = self.linear.antenna
        is_direct = not (antenna.circuit and antenna.circuit.is_shared)
        is_modelled = probe.is_wave and antenna.feed.drive == "voltage" and is_direct
        moving = self.moving(replace(probe, kind="field")) if is_modelled else None
        moves_wl = self.moves(offsets_wl)
        return None if moving is None or moves_wl is None else moving.circuit(moves_wl)

    def _factors(self, probe: Probe) -> Complexes:
        """Each port's wave (2, N) for a volt of its source, and for an ampere through it."""
        antenna = self.linear.antenna
        series = antenna.source_ohms(probe.point.frequency_mhz)
        volts = np.array([np.ones_like(series), -series])
        ohms = antenna.reference_ohms(probe.point.frequency_mhz)
        return power_wave(probe.kind, volts, np.array([[0j], [1]]), ohms) * self.task.field_model.driven

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        if (circuit := self._circuit(probe, offsets_wl)) is None:
            return super().operator(probe, offsets_wl)
        per_volt, per_ampere = self._factors(probe)
        return Dense((np.diag(per_volt * circuit.steering) + per_ampere[:, None] * circuit.transfer)[:, None])

    def by_moves(
        self, probe: Probe, operator: Operator, back: Complexes, weights: Complexes, offsets_wl: Floats
    ) -> Floats:
        if (circuit := self._circuit(probe, offsets_wl)) is None:
            return super().by_moves(probe, operator, back, weights, offsets_wl)
        by_volts, by_amperes = self._factors(probe) * back[:, 0]
        of_steering = -2j * np.pi * np.outer(by_volts * circuit.steering * weights, circuit.scan)
        return np.asarray((np.tensordot(by_amperes, circuit.by_moves(weights), 1) + of_steering).real)
