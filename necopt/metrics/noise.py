"""The noise at the output of a receiving antenna, as a probe.

By reciprocity, an antenna that receives with some weights has the pattern with which it would transmit them.
If it is sent the waves a, its temperature T is given by

    T |a|^2 = the integral of the sky's temperature over the radiated power
              + 290 K x the power that is lost  +  the receiver's temperature x |a|^2.

That is a Hermitian form in the weights, and so is the power of an interferer. Their sum over the beam's power
is least for the weights of Capon's beamformer (MVDR), which a cone program finds, with any limits beside.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import FREE_SPACE_OHMS, OperatingPoint, Part, Probe
from necopt.geometry.sky import AMBIENT_K, Sky


@dataclass(frozen=True, eq=False)
class Reception:
    """All that an antenna receives. Levels are those of an isotropic antenna, over the receiver's noise."""

    sky: Sky | None
    """It is None where `measured` stands in for the sky, the losses and the receiver."""
    receiver_k: float
    signal: float
    interferers: Floats
    """Their directions (J, 3)."""
    interference: Floats
    """Their levels (J,)."""
    measured: Complexes | None = None
    """F (N, N) for which |F a|^2 / |a|^2 is the noise over the receiver's."""
    dead_load_ohms: Callable[[float], Floats] | None = None
    """From a frequency to the resistance (N,) that ends each failed port, with 0 at the others."""

    def _parts(self, point: OperatingPoint, of_receiver: float) -> list[Part]:
        """The noise without the interferers, in a unit of which the receiver's own is so many."""
        if self.sky is None:
            return [Part(Probe("measured", point, mixing=self.measured), of_receiver)]
        per_kelvin = of_receiver / self.receiver_k if self.receiver_k else 1.0
        parts = [Part(Probe("incident", point), of_receiver)] if self.receiver_k else []
        parts.append(Part(Probe("sky", point, sky=self.sky), per_kelvin))
        if self.dead_load_ohms:
            watts = self.dead_load_ohms(point.frequency_mhz) / 2
            parts.append(Part(Probe("amperes", point), per_kelvin * AMBIENT_K * watts))
        return parts

    def in_kelvin(self, point: OperatingPoint) -> Probe:
        """The temperature, times the incident power."""
        return Probe("sum", point, parts=tuple(self._parts(point, self.receiver_k)))

    def over_signal(self, point: OperatingPoint) -> Probe:
        """The realised gain at which the signal would equal all else, times the incident power."""
        parts = self._parts(point, 1 / self.signal)
        if len(self.interferers):
            to_gain = 2 * math.pi / FREE_SPACE_OHMS
            factors = np.asarray(to_gain * self.interference / self.signal)
            parts.append(Part(Probe("field", point, self.interferers), factors))
        return Probe("sum", point, parts=tuple(parts))
