"""Where a search takes the main lobe to end, when the problem leaves that to each design.

Sidelobes that are not stated begin at a design's own first minima, and a beamwidth may lie to either side of
the beam. Neither has a derivative, so the solvers work on a `MainLobe` that is fixed for a while.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.regions import Level, Region
from necopt.problem.assembly.domain import Condition
from necopt.problem.figures import aims_at, limit_on, limits_of
from necopt.problem.problem import Problem

INSIDE_HALF_POWER = 0.995
"""If no design falls to half power by this share of a beamwidth, that is within 0.05 dB of the least."""


@dataclass(frozen=True, eq=False)
class MainLobe:
    """Its distances (R,) are along the domain's rays from the beam."""

    sidelobes: Region | None
    """None judges each design outside its own first minima."""
    edges: Floats | None = None
    """Where the sidelobes begin. None if the problem states that, or judges no sidelobes."""
    half_power: Floats | None = None
    """The distances by which the power must have halved. It is None without a limit on the beamwidth."""
    flanks: Floats | None = None
    """Where the level is lowered, to narrow the beam. None unless that is the goal."""
    tops: Floats | None = None
    """The directions (2, 3) in which a difference beam's lobes are taken to peak, the stronger first."""

    @property
    def is_anchored(self) -> bool:
        """Does the objective rest on directions that should be the design's own?"""
        return self.flanks is not None or self.tops is not None

    @property
    def is_assumed(self) -> bool:
        """Does it fix anything that the problem leaves open?"""
        return self.edges is not None or self.half_power is not None or self.is_anchored


MainLobes = Mapping[Condition, MainLobe]


def is_any_assumed(lobes: MainLobes) -> bool:
    """Does any of these main lobes fix something that the problem leaves open?"""
    return any(lobe.is_assumed for lobe in lobes.values())


def judges_sidelobes(problem: Problem) -> bool:
    return aims_at(problem, "sidelobes") or limit_on(problem, "sidelobes") is not None


def width_has_a_price(problem: Problem) -> bool:
    """Does the goal or a stated limit keep the beam from widening without end?"""
    pattern = problem.pattern
    has_ceiling = any(set(mask.bounds) - {"min_db"} for mask in pattern.masks)
    is_shaped = has_ceiling or pattern.template_db is not None or problem.vary.dynamic_range_db is not None
    is_limited = any(figure.limits_width for figure, _ in limits_of(problem))
    return is_shaped or is_limited or not aims_at(problem, "sidelobes")


def can_taper(problem: Problem) -> bool:
    """Can the amplitudes fall towards the rim? Thinning is a taper too."""
    return problem.vary.weights in ("complex", "amplitude", "on_off")


def chebyshev_widening(sidelobe_db: float) -> float:
    """A Chebyshev pattern's first null over a uniform aperture's, and no less than 1.

    It is sqrt(A^2 + 1/4), where cosh(pi A) is the beam's field over the sidelobes' (Taylor, 1955).
    """
    a = math.acosh(10 ** (-sidelobe_db / 20)) / math.pi
    return max(math.hypot(a, 0.5), 1.0)


def adding_up(weights: Complexes, fields: Complexes, frees_phases: bool) -> Complexes:
    """The weights (N,), changed so that no element's field (P, N) works against the strongest one's.

    Each is turned into phase with it, or where phases are fixed, those that oppose it are left off.
    """
    contributions = fields * weights
    strongest = contributions[:, np.linalg.norm(contributions, axis=0).argmax()]
    along = strongest.conj() @ contributions
    return np.asarray(weights * (np.exp(-1j * np.angle(along)) if frees_phases else along.real >= 0))


def own_half_power(domain: Domain, beam: Direction, level: Level) -> Floats:
    """A design's distances (R,) to half power; a ray's whole length where it never falls so far."""
    rays = domain.rays(beam)
    found = rays.half_power(level, float(level(domain.directions([beam]))[0]))
    return np.where(np.isnan(found), rays.lengths, found)


def shared_out(half_power: Floats, width: float) -> Floats:
    """The distances (R,), scaled so that each pair of opposite ones spans `width`."""
    opposite = np.roll(half_power, len(half_power) // 2)
    return np.asarray(width * half_power / (half_power + opposite))


def own_flanks(half_power: Floats) -> Floats:
    """Just inside a design's half-power points (R,) in its widest plane, and as far apart in the others."""
    return shared_out(half_power, INSIDE_HALF_POWER * span(half_power))


def span(distances: Floats) -> float:
    """The widest between the ends of opposite rays (R,)."""
    return float(distances.reshape(2, -1).sum(axis=0).max())


def alike_in_width(lobes: MainLobes) -> MainLobes:
    """The lobes with all flanks as far apart as the widest, since only the widest beam counts."""
    flanks = {condition: lobe.flanks for condition, lobe in lobes.items() if lobe.flanks is not None}
    if not flanks:
        return lobes
    width = max(map(span, flanks.values()))
    return {each: replace(lobe, flanks=shared_out(flanks[each], width)) for each, lobe in lobes.items()}


def points_at(domain: Domain, beam: Direction, distances: Floats) -> Floats:
    """The directions (R, 3) at these distances (R,) along the rays."""
    return domain.rays(beam).path(distances[:, None])[:, 0]
