"""Probes: statements of what to measure on a design, which any of the field models can answer."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.polarisation import Polarisation
from necopt.geometry.wires import Point

FREE_SPACE_OHMS = 376.730313

ProbeKind = Literal["field", "array_factor", "weights", "incident", "reflected", "input", "radiated"]


@dataclass(frozen=True)
class OperatingPoint:
    """A condition under which the design must work: a frequency, and a beam scanned from its own."""

    frequency_mhz: float
    scan: Point = (0.0, 0.0, 0.0)
    """The scanned beam's unit vector minus the design's."""
    is_finer: bool = False
    """The wires have about twice their segments. Only `TwoMeshes` heeds this."""


@dataclass(frozen=True, eq=False)
class Probe:
    """A list of magnitudes, each the norm of a linear function of the excitation.

    | kind | rows |
    |---|---|
    | `field` | the far field in each direction |
    | `array_factor` | the sum of the elements' `own_fields` in each direction |
    | `weights` | each weight |
    | `incident`, `reflected` | the power wave at each driven port, in root watts; 0 at the others |
    | `input`, `radiated` | one row: the root of the net power into the ports, or of that radiated |
    """

    kind: ProbeKind
    point: OperatingPoint
    directions: Floats | None = None
    polarisation: Polarisation | None = None
    mix: tuple[complex, complex] | None = None
    """With (a, b), a wave's rows are a V + b I at each driven port, in place of its power wave.

    A figure of a port's impedance is the ratio of two such sums. As for the VSWR, the top of the ratio is
    `reflected` and its bottom is `incident`, which tells a search to divide them port by port.
    """

    @property
    def is_on_weights(self) -> bool:
        """Is it a function of the weights alone, which no coupling alters?"""
        return self.kind in ("weights", "array_factor")

    @property
    def is_wave(self) -> bool:
        """Does it have a row for each port?"""
        return self.kind in ("incident", "reflected")

    @property
    def is_total_power(self) -> bool:
        return self.kind in ("input", "radiated")

    def wave(self, volts: Complexes, amperes: Complexes, reference_ohms: Complexes) -> Complexes:
        """The rows of an `incident` or `reflected` probe, for this state of the ports."""
        if self.mix is None:
            return power_wave(self.kind, volts, amperes, reference_ohms)
        return np.asarray(self.mix[0] * volts + self.mix[1] * amperes, complex)

    def take(self, rows: Ints | Bools) -> "Probe":
        return self if self.directions is None else replace(self, directions=self.directions[rows])


def power_wave(kind: str, volts: Complexes, amperes: Complexes, reference_ohms: Complexes) -> Complexes:
    """Kurokawa's `incident` or `reflected` wave, scaled so that its squared magnitude is watts."""
    ohms = reference_ohms if kind == "incident" else -reference_ohms.conj()
    return np.asarray((volts + ohms * amperes) / np.sqrt(8 * reference_ohms.real))
