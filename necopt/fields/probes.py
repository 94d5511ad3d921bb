"""Probes: statements of what to measure on a design, which any of the field models can answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.polarisation import Polarisation
from necopt.geometry.sky import Sky
from necopt.geometry.wires import Point

FREE_SPACE_OHMS = 376.730313

ProbeKind = Literal[
    "field",
    "array_factor",
    "weights",
    "incident",
    "reflected",
    "amperes",
    "input",
    "radiated",
    "sky",
    "measured",
    "sum",
]


@dataclass(frozen=True)
class OperatingPoint:
    """A condition under which the design must work: a frequency, and a beam scanned from its own."""

    frequency_mhz: float
    scan: Point = (0.0, 0.0, 0.0)
    """The scanned beam's unit vector minus the design's."""
    is_finer: bool = False
    """The wires have about twice their segments. Only `TwoMeshes` heeds this."""


class Part(NamedTuple):
    """A probe whose squared magnitudes count in a sum with one factor, or with one for each row."""

    probe: "Probe"
    factors: Floats | float


@dataclass(frozen=True, eq=False)
class Probe:
    """A list of magnitudes, each the norm of a linear function of the excitation.

    | kind | rows |
    |---|---|
    | `field` | the far field in each direction |
    | `array_factor` | the sum of the elements' `own_fields` in each direction |
    | `weights` | each weight |
    | `incident`, `reflected` | the power wave at each driven port, in root watts; 0 at the others |
    | `amperes` | the current at each port, driven or not |
    | `input`, `radiated` | one row: the root of the net power into the ports, or of that radiated |
    | `sky` | one row: the root of the power radiated or lost, each watt times the kelvins where it ends |
    | `measured` | the incident waves, multiplied by the matrix `mixing` |
    | `sum` | the norm of its `parts`, of which only the first may be a wave. An operator keeps their rows |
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
    of_feeds: bool = False
    """Each half of a split source has the wave of the whole feed, and not its own share of the power."""
    sky: Sky | None = None
    mixing: Complexes | None = None
    parts: tuple[Part, ...] = ()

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
        return self.kind in ("input", "radiated", "sky", "sum")

    @property
    def needs_ports(self) -> bool:
        """Does it read the voltages and currents, where the antenna has any?"""
        return self.is_wave or self.kind in ("amperes", "input", "sky", "measured", "sum")

    @property
    def begins_with_ports(self) -> bool:
        """Are its first rows those of the ports, each of which counts only while it is driven?"""
        return self.parts[0].probe.is_wave if self.parts else self.is_wave

    def counted(self, driven: Bools, rows: int) -> Bools:
        """Which of so many rows (..., rows) count, while these ports (..., N) are driven."""
        counts = np.ones((*driven.shape[:-1], rows), bool)
        if self.begins_with_ports:
            counts[..., : driven.shape[-1]] = driven
        return counts

    def wave(self, volts: Complexes, amperes: Complexes, reference_ohms: Complexes) -> Complexes:
        """The rows of an `incident` or `reflected` probe, for this state of the ports."""
        if self.mix is None:
            return power_wave(self.kind, volts, amperes, reference_ohms)
        return np.asarray(self.mix[0] * volts + self.mix[1] * amperes, complex)

    def take(self, rows: Ints | Bools) -> "Probe":
        return self if self.directions is None else replace(self, directions=self.directions[rows])


def without_sums(probes: Iterable[Probe]) -> list[Probe]:
    """The probes, with its parts in place of each sum."""
    return [each for probe in probes for each in [part.probe for part in probe.parts] or [probe]]


def with_sums(probes: Iterable[Probe], found: Mapping[Probe, Floats]) -> dict[Probe, Floats]:
    """Each probe's squared magnitudes (..., rows), from those that were found `without_sums`."""

    def total(parts: tuple[Part, ...]) -> Floats:
        return np.asarray(sum((factors * found[part]).sum(axis=-1, keepdims=True) for part, factors in parts))

    return {probe: total(probe.parts) if probe.parts else found[probe] for probe in probes}


def power_wave(kind: str, volts: Complexes, amperes: Complexes, reference_ohms: Complexes) -> Complexes:
    """Kurokawa's `incident` or `reflected` wave, scaled so that its squared magnitude is watts."""
    ohms = reference_ohms if kind == "incident" else -reference_ohms.conj()
    return np.asarray((volts + ohms * amperes) / np.sqrt(8 * reference_ohms.real))
