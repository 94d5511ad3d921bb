"""What each control card says: sources, loads, lines, grounds, frequencies and pattern grids."""

import math
from dataclasses import replace
from itertools import groupby

from necopt.nec.model import (
    CONDUCTIVITY,
    PARALLEL,
    PARALLEL_PER_METRE,
    SERIES_PER_METRE,
    Grid,
    Ground,
    Link,
    Load,
    Source,
)
from necopt.nec.reader.segments import Segments
from necopt.nec.reader.values import Values

MAX_FREQUENCIES = 10_000
MAX_DIRECTIONS = 2_000_000
FREQUENCY_RANGE_MHZ = (1e-6, 1e6)

_TRAP = 6
_INSULATION = 7
_CURRENT_SOURCE = 6
_SLOPE_SOURCE = 5
"""Types of an EX card, beside 0 for a voltage."""
_TRAP_Q = 100.0
"""Of a trap whose card gives none."""


def source(values: Values, segments: Segments, notes: list[str]) -> Source:
    """An EX card of type 0, 5 or 6."""
    kind = values.integer(0)
    if kind not in (0, _SLOPE_SOURCE, _CURRENT_SOURCE):
        raise values.card.error(f"type {kind} is unknown. Use 0 for a voltage source or 6 for a current.")
    segment = segments.one(values, 1)
    value = complex(*values.reals(4, 2))
    values.integer(3)
    if kind == _CURRENT_SOURCE:
        return Source(segment, value, "current")
    if abs(value) < 1e-20:
        notes.append(values.card.note("a source of 0 V is driven with 1 V, as NEC does"))
        value = 1
    return Source(segment, value, "slope" if kind == _SLOPE_SOURCE else "voltage")


def loads(values: Values, segments: Segments, notes: list[str]) -> list[Load]:
    """An LD card, as one load for each unbroken run of segments.

    A trap that names no frequency for its Q still needs `with_traps_tuned`.
    """
    kind = values.integer(0)
    if kind not in range(8):
        raise values.card.error(f"type {kind} is unknown. The types are 0 to 7, and -1 to clear all loads.")
    chosen = segments.span(values, 1)
    a, b, c = values.reals(4, 3)
    if kind == CONDUCTIVITY and a <= 0:
        raise values.card.error("the conductivity (field 5) must be above 0, such as 5.8e7 for copper.")
    if kind in (PARALLEL, PARALLEL_PER_METRE) and a == b == c == 0:
        raise values.card.error("a parallel load needs a resistance, an inductance or a capacitance.")
    if kind == _TRAP and (a < 0 or b <= 0):
        raise values.card.error("a trap needs a Q of 0 or more (field 5) and an inductance (field 6).")
    if kind == _INSULATION and (a < 1 or b < 0):
        raise values.card.error(
            "insulation needs a permittivity of 1 or more (field 5) and an outer radius in metres (field 6)."
        )

    def run_of(item: tuple[int, int]) -> tuple[int, float]:
        position, segment = item
        return segment - position, segments.wire_of[segment].radius_m if kind == _INSULATION else 0

    found = []
    bare = []
    for (_, radius_m), group in groupby(enumerate(chosen), run_of):
        run = [segment for _, segment in group]
        if kind != _INSULATION:
            found.append(Load(kind, run[0], run[-1], (a, b, c)))
        elif b >= radius_m:
            found.append(Load(SERIES_PER_METRE, run[0], run[-1], (0.0, _sleeve_h_per_m(a, b, radius_m), 0.0)))
        else:
            bare.append(segments.wire_of[run[0]].label)
    if bare:
        more = " and others" if len(bare) > 1 else ""
        notes.append(
            values.card.note(
                f"the insulation's outer radius, {b:g} m, is under that of the wire of {bare[0]}{more}, "
                "which stays bare"
            )
        )
    if kind == _TRAP and (own_mhz := values.real(7)):
        if not FREQUENCY_RANGE_MHZ[0] <= own_mhz <= FREQUENCY_RANGE_MHZ[1]:
            raise values.card.error(
                f"the frequency of the trap's Q (field 8) is in MHz, so {own_mhz:g} is wrong."
            )
        return list(with_traps_tuned(tuple(found), own_mhz))
    return found


def _sleeve_h_per_m(permittivity: float, outer_m: float, radius_m: float) -> float:
    """4nec2's insulation: L = 2e-7 (e R/r)^(1/12) (1 - 1/e) ln(R/r)."""
    ratio = outer_m / radius_m
    return 2e-7 * math.pow(permittivity * ratio, 1 / 12) * (1 - 1 / permittivity) * math.log(ratio)


def with_traps_tuned(found: tuple[Load, ...], frequency_mhz: float) -> tuple[Load, ...]:
    """Each trap (Q, L, C) as the parallel circuit that equals it at this frequency, as in 4nec2."""

    def tuned(load: Load) -> Load:
        quality, henries, farads = load.values
        quality = max(quality or _TRAP_Q, 1e-9)
        ohms = 2e6 * math.pi * frequency_mhz * henries * (quality + 1 / quality)
        return replace(load, kind=1, values=(ohms, henries * (1 + quality**-2), farads))

    return tuple(tuned(load) if load.kind == _TRAP else load for load in found)


def link(values: Values, segments: Segments) -> Link:
    """A TL or NT card."""
    first, second = segments.one(values, 0), segments.one(values, 2)
    a, b, c, d, e, f = values.reals(4, 6)
    if values.card.mnemonic == "NT":
        return Link("NT", first, second, (a, b, c, d, e, f))
    if a == 0:
        raise values.card.error("the line's impedance (field 5) must not be 0.")
    return Link("TL", first, second, (a, b, c, d, e, f))


def ground(values: Values) -> Ground | None:
    """A GN card; None for free space."""
    card = values.card
    kind = values.integer(0)
    radials = values.integer(1)
    if kind == -1:
        return None
    if kind == 1:
        return Ground("perfect", second_medium=None if radials else second_medium(values, 6))
    if kind not in (0, 2, 3):
        raise card.error(f"type {kind} is unknown. The types are -1 (free space) and 0 to 3.")
    permittivity, conductivity = values.reals(4, 2)
    if permittivity <= 0:
        raise card.error("a real ground needs a permittivity (field 5), as in 'GN 2 0 0 0 13 0.005'.")
    found = Ground(
        "reflection" if kind == 0 else "sommerfeld" if kind == 2 else "mininec", permittivity, conductivity
    )
    if radials == 0:
        return replace(found, second_medium=second_medium(values, 6))
    if kind == 2:
        raise card.error("NEC-2 has no radial screen over a Sommerfeld ground. Use GN 0, or model the wires.")
    screen_m, wire_m = values.reals(6, 2)
    if min(radials, screen_m, wire_m) <= 0:
        raise card.error("a screen needs a number of radials, its radius and theirs (fields 2, 7 and 8).")
    return replace(found, radials=radials, screen_radius_m=screen_m, radial_radius_m=wire_m)


def second_medium(values: Values, field: int) -> tuple[float, float, float, float] | None:
    """The four numbers of a cliff, on a GD card or at the end of a GN card."""
    permittivity, conductivity, distance_m, depth_m = values.reals(field, 4)
    return (permittivity, conductivity, distance_m, depth_m) if permittivity or conductivity else None


def frequencies_mhz(values: Values) -> list[float]:
    """An FR card: steps are added (type 0) or multiplied (type 1)."""
    card = values.card
    kind = values.integer(0)
    count = values.integer(1) or 1
    if kind not in (0, 1):
        raise card.error(f"the type must be 0 (add the step) or 1 (multiply by it), not {kind}.")
    if not 1 <= count <= MAX_FREQUENCIES:
        raise card.error(f"the number of frequencies must be from 1 to {MAX_FREQUENCIES:,}, not {count:,}.")
    start, step = values.reals(4, 2)
    low, high = FREQUENCY_RANGE_MHZ
    found: list[float] = []
    for index in range(count):
        frequency = start if index == 0 else found[-1] * step if kind else start + index * step
        if not low <= frequency <= high:
            raise card.error(
                f"{frequency:g} MHz is not from {low:g} to {high:g}. "
                "Field 5 is the frequency in MHz, not Hz, as in 'FR 0 1 0 0 14.2'."
            )
        found.append(frequency)
    # Sums such as 14 + 3 x 0.05 should print as their author would write them.
    return [start, *(float(f"{frequency:.14g}") for frequency in found[1:])]


def grid(values: Values) -> Grid:
    """An RP card."""
    mode = values.integer(0)
    thetas = values.integer(1) or 1
    phis = values.integer(2) or 1
    if mode not in range(7):
        raise values.card.error(f"the mode (field 1) must be from 0 to 6, not {mode}.")
    if min(thetas, phis) < 1 or thetas * phis > MAX_DIRECTIONS:
        raise values.card.error(
            f"{thetas:,} x {phis:,} directions is not from 1 to {MAX_DIRECTIONS:,}. Use a coarser grid."
        )
    values.integer(3)
    theta, phi, theta_step, phi_step = values.reals(4, 4)
    return Grid(theta, theta_step, thetas, phi, phi_step, phis, mode)
