"""How the total power and the waves at the ports change as elements move, which `LocalModel` leaves out."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import Probe, power_wave
from necopt.fields.radiation import radiation_samples
from necopt.fields.sources.moving import Circuit
from necopt.metrics.terms import Quantity
from necopt.search.continuous.local_model import LocalModel


def over_sphere(local: LocalModel, genome: Floats, quantity: Quantity) -> Quantity:
    """A total power as a sum of fields over the sphere, scaled to equal it at this genome."""
    weights, offsets_wl = local.task.encoding.weights_and_moves(genome)
    directions, shares = radiation_samples(local.task.field_model.antenna, quantity.probe.point.frequency_mhz)
    fields = Probe("field", quantity.probe.point, directions)
    [total], levels = (
        power(local.operator(probe, offsets_wl).apply(weights[None]))[0] for probe in (quantity.probe, fields)
    )
    divisors = np.sqrt(shares @ levels / total / shares)
    return Quantity(fields, "norm", shape=lambda _: divisors)


class PortModel(LocalModel):
    """A local model whose waves follow the currents of the moving ports, where voltages drive those."""

    def _circuit(self, probe: Probe, offsets_wl: Floats | None) -> Circuit | None:
        is_modelled = probe.is_wave and self.linear.antenna.feed.drive == "voltage"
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
