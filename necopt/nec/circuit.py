"""The lumped parts of a model: the admittance of its links and the resistance of its loads."""

import math
from collections.abc import Sequence

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.nec.mesh import segment_ends, wire_indices
from necopt.nec.model import (
    CONDUCTIVITY,
    ENGINE_LIGHT_M_MHZ,
    IMPEDANCE,
    PARALLEL_PER_METRE,
    SERIES,
    SERIES_PER_METRE,
    Link,
    Load,
    Model,
)

_MU_H_M = 4e-7 * math.pi
_LARGEST_BESSEL_ARGUMENT = 110
"""Beyond this the engine takes the ratio I0 / I1 as 1."""


def linked_segments(model: Model) -> list[int]:
    """The segments that carry a TL or NT, in rising order."""
    return sorted({segment for link in model.links for segment in (link.first, link.second)})


def link_admittance(model: Model, frequency_mhz: float, segments: Sequence[int]) -> Complexes:
    """The matrix from the gap voltages on `segments` to the currents into the links there, in siemens.

    `segments` must include every linked segment.
    """
    place = {segment: n for n, segment in enumerate(segments)}
    admittance = np.zeros((len(segments), len(segments)), complex)
    centres_m = segment_ends(model.wires).mean(axis=1) if model.links else np.empty((0, 3))
    for link in model.links:
        span_m = math.dist(centres_m[link.first], centres_m[link.second])
        y11, y12, y22 = _two_port(link, span_m, frequency_mhz)
        a, b = place[link.first], place[link.second]
        np.add.at(admittance, ([a, a, b, b], [a, b, a, b]), [y11, y12, y12, y22])
    return admittance


def _two_port(link: Link, span_m: float, frequency_mhz: float) -> tuple[complex, complex, complex]:
    first, second, third = (complex(*link.values[n : n + 2]) for n in (0, 2, 4))
    if link.kind == "NT":
        return first, second, third
    ohms, length_m = link.values[:2]
    angle = math.tau * (length_m if length_m > 0 else span_m) * frequency_mhz / ENGINE_LIGHT_M_MHZ
    if ohms * math.sin(angle) == 0:
        raise InputError(
            f"the line (TL) between segments {link.first + 1} and {link.second + 1} "
            "needs an impedance and a length other than 0"
        )
    own = -1j / (abs(ohms) * math.tan(angle))
    # A negative impedance marks a crossed line, which only turns the sign of the transfer term.
    return own + second, 1j / (ohms * math.sin(angle)), own + third


def load_resistance(model: Model, frequency_mhz: float) -> Floats:
    """The series resistance of all loads and conductor loss on each segment, (S,) in ohms."""
    owner = wire_indices(model.wires)
    lengths_m = np.array([math.dist(w.start_m, w.end_m) / w.segments for w in model.wires])[owner]
    radii_m = np.array([wire.radius_m for wire in model.wires])[owner]
    ohms = np.zeros(len(owner))
    for load in model.loads:
        span = slice(load.first, load.last + 1)
        ohms[span] += _resistance(load, math.tau * frequency_mhz * 1e6, lengths_m[span], radii_m[span])
    return ohms


def _resistance(load: Load, omega: float, lengths_m: Floats, radii_m: Floats) -> Floats | float:
    if load.kind == CONDUCTIVITY:
        return _skin_ohms_m(load.values[0], omega, radii_m) * lengths_m
    scale = lengths_m if load.kind in (SERIES_PER_METRE, PARALLEL_PER_METRE) else np.ones(len(lengths_m))
    ohms, henries, farads = load.values
    if load.kind in (SERIES, SERIES_PER_METRE, IMPEDANCE):
        return ohms * scale
    if ohms == 0:
        return 0.0
    susceptance = omega * farads * scale - (1 / (omega * henries * scale) if henries else 0)
    return np.real(1 / (1 / (ohms * scale) + 1j * susceptance))


def _skin_ohms_m(conductivity_s_m: float, omega: float, radii_m: Floats) -> Floats:
    """Re of g I0(g a) / (2 pi a sigma I1(g a)), with g^2 = j omega mu sigma: a round wire's resistance."""
    from scipy.special import ive

    gamma = np.sqrt(1j * omega * _MU_H_M * conductivity_s_m)
    thin = abs(gamma) * radii_m <= _LARGEST_BESSEL_ARGUMENT
    ratio = np.ones(len(radii_m), complex)
    ratio[thin] = ive(0, gamma * radii_m[thin]) / ive(1, gamma * radii_m[thin])
    return np.asarray((gamma * ratio).real / (math.tau * radii_m * conductivity_s_m))
