"""What a problem will cost, to within a factor of a few, and the refusal of one that cannot fit."""

import math
from dataclasses import dataclass

import numpy as np

from necopt.fields.antenna import Antenna
from necopt.nec import limits as engine
from necopt.problem.limits import MAX_DIRECTIONS, segment_count, size_key, spacing_key
from necopt.problem.messages import Mistake
from necopt.problem.pattern_rules import cut_range
from necopt.problem.schema import Problem

_BASE_BYTES = 200_000_000
_BYTES_A_DIRECTION = 400
_DENSE_TERMS = 1 << 23
"""A matrix of directions by elements is kept only up to this size."""


@dataclass(frozen=True)
class Estimate:
    """`segments` counts those that are solved, and `directions` those of every frequency and scan."""

    elements: int
    segments: int
    directions: int
    seconds: float
    memory_bytes: int


def direction_count(problem: Problem, antenna: Antenna) -> int:
    """About how many directions the search samples: so many for each lobe that the aperture can form."""
    pattern = problem.pattern
    band = pattern.band_mhz or (problem.frequency_mhz,)
    x, y, z = np.ptp(antenna.hull_wl, axis=0) * max(band) / problem.frequency_mhz + 1
    if (ends := cut_range(pattern)) is None:
        each = 36 * math.pi * (x * y + z * max(x, y) * min(1, z / min(x, y)))
    else:
        span = (ends[1] - ends[0]) * (math.pi / 2 if pattern.unit == "u" else math.pi / 180)
        each = 16 * span * 2 / math.pi * (math.hypot(x, y, z) + 2)
    return int(each) * len(band) * (1 + len(pattern.scan))


def estimate(problem: Problem, antenna: Antenna) -> Estimate:
    """The cost of a whole run on one core."""
    count, directions = antenna.count, direction_count(problem, antenna)
    segments = segment_count(problem) if problem.model != "analytic" else 0
    solve_s, solve_bytes = engine.estimate(antenna.model(), count) if segments else (0.0, 0)
    frequencies = len(problem.pattern.band_mhz) or 1
    solve, vary = problem.solve, problem.vary
    terms = count * directions
    if vary.weights == "none" and not (vary.position or problem.tunes_deck):
        search_s = 0.0
    elif problem.model == "mom-direct" or problem.tunes_deck or (vary.position and segments):
        designs = (solve.population or 50) * (1 + (40 if solve.generations is None else solve.generations))
        search_s = designs * frequencies * solve_s
    else:
        designs = (solve.population or 100) * (1 + (200 if solve.generations is None else solve.generations))
        search_s = designs * (2e-5 + 5e-10 * terms)
    seconds = 2 + 3 * frequencies * solve_s + min(search_s, solve.seconds or math.inf)
    memory = _BASE_BYTES + solve_bytes + _BYTES_A_DIRECTION * directions + 64 * min(terms, _DENSE_TERMS)
    return Estimate(count, segments, directions, seconds, memory)


def refuse_too_large(problem: Problem, antenna: Antenna) -> None:
    """Raise InputError if the pattern needs too many directions, or the run more memory than there is."""
    directions = direction_count(problem, antenna)
    if directions > MAX_DIRECTIONS:
        size_wl = np.ptp(antenna.hull_wl, axis=0).max()
        fewer = "Judge a cut" if cut_range(problem.pattern) is None else "Narrow pattern.range"
        raise Mistake(
            spacing_key(problem),
            f"the antenna is {size_wl:,.0f} wavelengths across, so its pattern needs {directions:,} "
            f"directions (about {_BYTES_A_DIRECTION * directions / 1e9:,.0f} GB), and the limit is "
            f"{MAX_DIRECTIONS:,}. {fewer}, use fewer frequencies and scans, or check the lengths: "
            "a bare number is in wavelengths",
        )
    needed, available = estimate(problem, antenna).memory_bytes, _available_bytes()
    if needed > max(available, 1e9):
        raise Mistake(
            size_key(problem),
            f"the run needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB are allowed "
            "here. Use fewer elements or segments, or a larger machine",
        )


def _available_bytes() -> float:
    available = engine.memory_bytes() or math.inf
    try:
        import resource
    except ImportError:
        return available
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return available if cap == resource.RLIM_INFINITY else min(available, cap)
