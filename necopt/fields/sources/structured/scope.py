"""Which antennas the structured solver treats, what it costs, and when it is the better choice."""

import math
from functools import lru_cache

import numpy as np

from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.model import Cost
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiator import repeats_exactly
from necopt.fields.sources.structured.agreement import AGREES_FIELD, agreement
from necopt.fields.sources.structured.convolution import padded_shape
from necopt.fields.sources.structured.structure import lattice_of
from necopt.fields.sources.wires import full_cost
from necopt.nec.limits import MAX_UNKNOWNS, estimate

QUICK_IN_FULL_S = 3.0
"""An array whose ports PyNEC solves sooner keeps that exact path, on which searches can prove things."""
MOST_FREE_SEGMENTS = 60_000
"""Off a lattice. The compressed matrix of so many takes about 4 GB."""
MOST_LATTICE_BYTES = 8e9
MOST_DENSE_UNKNOWNS = 8200
"""Modes of all elements, up to which their matrix (1.1 GB) may be factored."""
_QUICK_DENSE_UNKNOWNS = 3000
"""On a lattice, a search beyond this many is quicker by FFT."""
_TOLERABLE_FIELD = 1e-2
"""The difference from PyNEC that is accepted, with a warning, where there is no full solve to turn to."""
_ON_GROUND_WL = 1e-6

# Fitted to timings of one core.
_PAIR_S = 8e-8
_GROUND_FACTORS = {None: 1.0, "reflection": 4.0, "sommerfeld": 4.0}
_ITERATIONS = 30
_FREE_ITERATIONS = 80
_NUMBER_S = 2e-9
_TRANSFORM_S = 4e-8
_FLOP_S = 2.5e-11
_KEPT_PAIRS_EACH = 2000
"""Numbers of the compressed matrix for each segment, at 20,000 segments. It grows as their fourth root."""
_SEGMENTS_PER_MODE = 3


def _unfit_element(antenna: Antenna) -> str | None:
    unit = antenna.unit
    if antenna.whole:
        return "a whole deck is not an array of equal elements"
    if antenna.platform:
        return "a platform is no copy of the element"
    if antenna.sizes_wl is not None:
        return "its dipoles have sizes of their own"
    if antenna.loaded.any():
        return "some of its ports end in reactive loads"
    if antenna.tilts is not None and antenna.over_ground:
        return "its elements are tilted to their normals over ground"
    if unit.patches:
        return "its element has surface patches"
    if any(source.kind == "slope" for source in unit.sources):
        return "its element has a source of type EX 5"
    if not repeats_exactly(antenna):
        return "its ground has a radial screen or a cliff"
    lowest_wl = antenna.outlines_wl[:, :, 2].min() if unit.ground_contact else math.inf
    if lowest_wl < _ON_GROUND_WL and np.ptp(antenna.positions_wl[:, 2]):
        return "some of its elements stand on the ground, and others do not"
    return None


@lru_cache(maxsize=16)
def _departure(antenna: Antenna) -> float:
    """The field's difference from PyNEC on a piece, where the engine has a kernel that this solver lacks."""
    unit = antenna.unit
    if not unit.extended_kernel and (unit.ground is None or unit.ground.kind != "sommerfeld"):
        return 0.0
    try:
        return agreement(
            antenna, np.ones(antenna.port_count, complex), OperatingPoint(antenna.frequency_mhz)
        ).field
    except NecoptError:
        return 0.0  # The checks of the wires name the fault.


def obstacle(antenna: Antenna) -> str | None:
    """Why the structured solver cannot treat this antenna, as a clause; None if it can."""
    if reason := _unfit_element(antenna):
        return reason
    segments = antenna.count * antenna.unit.segment_count
    if antenna.unit.segment_count * 3 > MAX_UNKNOWNS:
        return f"its element has {antenna.unit.segment_count:,} segments, too many to check against PyNEC"
    if lattice_of(antenna) is None:
        if segments > MOST_FREE_SEGMENTS:
            return (
                "its elements are turned, at several heights over ground or on no lattice, and such arrays "
                f"are limited to {MOST_FREE_SEGMENTS:,} segments"
            )
    elif (needed := structured_cost(antenna).memory_bytes) > MOST_LATTICE_BYTES:
        return (
            f"its coupling would take {needed / 1e9:,.0f} GB, and the limit is {MOST_LATTICE_BYTES / 1e9:g}"
        )
    if (difference := _departure(antenna)) > _TOLERABLE_FIELD:
        lacking = "the extended kernel (EK)" if antenna.unit.extended_kernel else "Sommerfeld's ground"
        return f"without {lacking} a piece of it differs from PyNEC by {difference:.1%} of the peak field"
    return None


def is_better_structured(antenna: Antenna) -> bool:
    """Is the structured solver quicker than the full solve and as good, or the only one that fits?"""
    if not antenna.has_wires or (full_s := full_cost(antenna, antenna.port_count).seconds) < QUICK_IN_FULL_S:
        return False
    if obstacle(antenna):
        return False
    if antenna.count * antenna.unit.segment_count > MAX_UNKNOWNS:
        return True
    return (
        _departure(antenna) <= AGREES_FIELD and structured_cost(antenna, antenna.port_count).seconds < full_s
    )


def suits_dense(antenna: Antenna, modes_each: int) -> bool:
    """Is a search quicker on the factored matrix than by iterating?"""
    return antenna.count * modes_each <= (
        _QUICK_DENSE_UNKNOWNS if lattice_of(antenna) else MOST_DENSE_UNKNOWNS
    )


def _stored_numbers(antenna: Antenna) -> tuple[float, float]:
    """How many numbers the coupling stores, and the seconds that one solve on it takes."""
    size = antenna.unit.segment_count
    if lattice := lattice_of(antenna):
        cells = math.prod(padded_shape(lattice))
        return cells * size**2, _ITERATIONS * (2e-4 + cells * size * (size * _NUMBER_S + _TRANSFORM_S))
    segments = antenna.count * size
    numbers = segments * min(segments, _KEPT_PAIRS_EACH * (segments / 20_000) ** 0.25)
    return numbers, _FREE_ITERATIONS * numbers * _NUMBER_S


def iteration_seconds(antenna: Antenna) -> float:
    """The time of one more solve for every segment's current, once the coupling is known."""
    return _stored_numbers(antenna)[1]


def structured_cost(antenna: Antenna, ports: int = 1) -> Cost:
    """The cost of the coupling and one solve; with more `ports`, of a search's linear model too.

    That model is a factored matrix where it pays. Beyond, no port is ever solved alone.
    """
    unit = antenna.unit
    numbers, solve_s = _stored_numbers(antenna)
    heights = len(np.unique(antenna.positions_wl[:, 2])) if antenna.over_ground else 1
    element_s, element_bytes = estimate(unit, unit.segment_count)
    fill_s = numbers * _PAIR_S * _GROUND_FACTORS.get(unit.ground.kind if unit.ground else None, 2.0)
    if lattice_of(antenna) is None:
        fill_s *= 4  # Compressing takes as long again as the samples, and near blocks are dearer.
    seconds = 0.02 + heights * (0.003 + element_s) + fill_s + solve_s
    memory_bytes = element_bytes + 32 * numbers + 16 * _FREE_ITERATIONS * antenna.count * unit.segment_count
    modes = math.ceil(unit.segment_count / _SEGMENTS_PER_MODE)
    if ports > 1 and suits_dense(antenna, modes):
        unknowns = antenna.count * modes
        seconds += _FLOP_S * 8 * unknowns**2 * (unknowns / 3 + 2 * ports)
        memory_bytes += 16 * unknowns * (unknowns + 4 * ports)
    return Cost(seconds, int(memory_bytes))
