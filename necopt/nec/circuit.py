"""The lumped parts of a model: the admittance of its links and the impedance of its loads."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.geometry.wires import Wire
from necopt.nec.mesh import segment_ends, wire_ends, wire_indices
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
    engine_wires,
)

_MU_H_M = 4e-7 * math.pi
_EPSILON_F_M = 8.854e-12
_SAMPLES = 64
"""Of the charge on one segment."""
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
    for ends, farads in _thinned_terminals(model) if model.links else ():
        rows = [place[segment] for segment in ends]
        admittance[np.ix_(rows, rows)] += 2e6j * math.pi * frequency_mhz * farads
    return admittance


def _thinned_terminals(model: Model) -> Iterator[tuple[list[int], Floats]]:
    """The linked segments of each free wire that is thinned for the engine, and the capacitance lost."""
    first = 0
    for wire, thinned in zip(model.wires, engine_wires(model.wires)):
        if thinned is not wire and not model.extended_kernel and _is_free(wire, model):
            ends = [n for n in linked_segments(model) if first <= n < first + wire.segments]
            own = np.array(ends, int) - first
            yield ends, (_gap_farads(wire) - _gap_farads(thinned))[np.ix_(own, own)]
        first += wire.segments


def _is_free(wire: Wire, model: Model) -> bool:
    tips_m = wire_ends(model.wires).reshape(-1, 1, 3)
    return bool((np.linalg.norm(tips_m - wire_ends([wire]), axis=2) < wire.radius_m).any(axis=1).sum() == 2)


def _gap_farads(wire: Wire) -> Floats:
    """NEC-2's capacitance (S, S) between the gaps of a lone wire that is tiny in wavelengths.

    In that limit its charge is linear along each segment, with a / 2 times that at each end on the cap. The
    charge sums to 0, and its field at each centre, a radius off the axis, cancels the gap's own. On short,
    thick segments this is far above a real gap's capacitance, but it is what NEC-2 puts across the line.
    """
    count = wire.segments
    step_m = math.dist(wire.start_m, wire.end_m) / count
    # Point charges, in units of a segment's length: the first cap, samples along the wire, the last cap.
    places = np.r_[0, (np.arange(count * _SAMPLES) + 0.5) / _SAMPLES, count]
    radius = wire.radius_m / step_m
    widths = np.r_[radius / 2, np.full(count * _SAMPLES, 1 / _SAMPLES), radius / 2]
    charges = widths[:, None] * np.maximum(1 - abs(places[:, None] - np.arange(count + 1)), 0)
    offsets = np.arange(count)[:, None] + 0.5 - places
    fields = offsets / np.hypot(offsets, radius) ** 3 @ charges
    densities = np.linalg.pinv(np.vstack([fields, charges.sum(axis=0)]))[:, :count]
    # The current through a gap is the rate at which charge leaves the wire before it.
    return np.asarray(4 * math.pi * _EPSILON_F_M * step_m * (offsets > 0) @ charges @ densities)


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


def load_impedance(model: Model, frequency_mhz: float) -> Complexes:
    """The series impedance of all loads and of the conductor on each segment, (S,) in ohms."""
    owner = wire_indices(model.wires)
    lengths_m = np.array([math.dist(w.start_m, w.end_m) / w.segments for w in model.wires])[owner]
    radii_m = np.array([wire.radius_m for wire in model.wires])[owner]
    ohms = np.zeros(len(owner), complex)
    for load in model.loads:
        span = slice(load.first, load.last + 1)
        ohms[span] += _impedance(load, math.tau * frequency_mhz * 1e6, lengths_m[span], radii_m[span])
    return ohms


def _impedance(load: Load, omega: float, lengths_m: Floats, radii_m: Floats) -> Complexes | complex:
    """As in NEC, a value of 0 leaves its part out, and a load per metre has all three times the length."""
    if load.kind == CONDUCTIVITY:
        return _skin_ohms_m(load.values[0], omega, radii_m) * lengths_m
    if load.kind == IMPEDANCE:
        return complex(*load.values[:2])
    scale = lengths_m if load.kind in (SERIES_PER_METRE, PARALLEL_PER_METRE) else np.ones(len(lengths_m))
    ohms, henries, farads = load.values
    parts: list[Complexes] = [ohms * scale] if ohms else []
    parts += [1j * omega * henries * scale] if henries else []
    parts += [1 / (1j * omega * farads * scale)] if farads else []
    if load.kind in (SERIES, SERIES_PER_METRE) or not parts:
        return np.asarray(sum(parts), complex)
    return np.asarray(1 / sum(1 / part for part in parts), complex)


def _skin_ohms_m(conductivity_s_m: float, omega: float, radii_m: Floats) -> Complexes:
    """g I0(g a) / (2 pi a sigma I1(g a)), with g^2 = j omega mu sigma: a round wire's own impedance."""
    from scipy.special import ive

    gamma = np.sqrt(1j * omega * _MU_H_M * conductivity_s_m)
    thin = abs(gamma) * radii_m <= _LARGEST_BESSEL_ARGUMENT
    ratio = np.ones(len(radii_m), complex)
    ratio[thin] = ive(0, gamma * radii_m[thin]) / ive(1, gamma * radii_m[thin])
    return np.asarray(gamma * ratio / (math.tau * radii_m * conductivity_s_m))
