"""Where and under which conditions a problem's pattern is judged."""

from dataclasses import dataclass, field, replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.fields.probes import OperatingPoint
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Hemisphere, Sphere
from necopt.metrics.regions import Level, Region
from necopt.metrics.split import Difference, union
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem

_TRANSITION_LOBES = 1.5
_PAST_MINIMUM = 1.005
_WIDEST_OFFSET_DEG = 80.0
"""Only an array with next to no width across the null has its lobes further from it."""
_COARSE = 0.1
"""The fineness of a sampling that only asks whether a region is empty."""


@dataclass(frozen=True)
class Condition:
    """A frequency, a beam and a mesh. `label` is empty if the problem has no other condition."""

    point: OperatingPoint
    beam: Direction | None
    label: str = field(default="", compare=False)
    difference: Difference | None = field(default=None, compare=False)
    """If there is one, `beam` is its null."""
    other_beams: tuple[Direction, ...] = ()

    @property
    def reference_beam(self) -> Direction | None:
        """The direction that levels are relative to; None where they are relative to the pattern's peak."""
        return None if self.difference else self.beam

    @property
    def centres(self) -> tuple[Direction, ...]:
        """A direction near the top of each main lobe. Distances (R,) run along the rays of each in turn."""
        assert self.beam is not None, "a shaped beam has no lobe to walk from"
        return self.difference.centres if self.difference else (self.beam, *self.other_beams)


def domain_of(problem: Problem, antenna: Antenna) -> Domain:
    pattern = problem.pattern
    highest_mhz = max(pattern.frequencies_mhz, default=problem.frequency_mhz)
    parts = (antenna, replace(antenna, platform=None)) if antenna.platform else (antenna,)
    hulls_wl = [each.hull_wl * highest_mhz / problem.frequency_mhz for each in parts]
    if pattern.phi is not None:
        low, high = pattern.range or ((-1, 1) if pattern.unit == "u" else (-90, 90))
        return Cut("phi", pattern.phi, low, high, pattern.unit, *hulls_wl)
    if pattern.theta is not None:
        low, high = pattern.range or (0, 360)
        return Cut("theta", pattern.theta, low, high, "deg", *hulls_wl)
    return Sphere(*hulls_wl) if pattern.region == "sphere" else Hemisphere(*hulls_wl)


def conditions_of(problem: Problem, domain: Domain) -> tuple[Condition, ...]:
    """Each frequency with each beam. The first is the one nearest to the design frequency, unscanned."""
    pattern = problem.pattern
    sampled = set(pattern.frequencies_mhz)
    if pattern.has_continuous_band and min(sampled) < problem.frequency_mhz < max(sampled):
        sampled.add(problem.frequency_mhz)
    frequencies = sorted(sampled, key=lambda f: (abs(f - problem.frequency_mhz), f))
    beams = dict.fromkeys([pattern.beam, *pattern.scanned_beams])
    return tuple(
        condition_at(problem, domain, frequency_mhz, beam)
        for frequency_mhz in frequencies or [problem.frequency_mhz]
        for beam in beams
    )


def condition_at(
    problem: Problem, domain: Domain, frequency_mhz: float, beam: Direction | None, is_finer: bool = False
) -> Condition:
    """The condition with the beam steered to a direction, on the antenna's own mesh or the finer one."""
    pattern = problem.pattern
    x, y, z = 0.0, 0.0, 0.0
    parts = [f"{frequency_mhz:g} MHz"] if len(pattern.frequencies_mhz) > 1 else []
    if beam is not None and pattern.beam is not None and set(pattern.scanned_beams) - {pattern.beam}:
        x, y, z = (domain.directions(beam) - domain.directions(pattern.beam)).tolist()
        parts.append(f"beam at {direction_text(beam)}")
    if is_finer:
        parts.append("finer mesh")
    point = OperatingPoint(frequency_mhz, (x, y, z), is_finer)
    other_beams = tuple(each.at for each in pattern.other_beams)
    return Condition(point, beam, ", ".join(parts), _difference(problem, domain, beam), other_beams)


def _difference(problem: Problem, domain: Domain, null: Direction | None) -> Difference | None:
    """One for the whole band: as at its middle, whereas the domain sees the antenna at its top."""
    pattern = problem.pattern
    if not pattern.difference or null is None:
        return None
    band = pattern.frequencies_mhz or (problem.frequency_mhz,)
    difference = Difference.around(domain, null, pattern.difference, (max(band) / min(band)) ** 0.5)
    near = difference.offset / 100
    has_room = difference.offset < _WIDEST_OFFSET_DEG and all(
        len(domain.within(centre, near).samples(_COARSE)) for centre in difference.centres
    )
    if not has_room:
        raise Mistake(
            "pattern.difference",
            f"has no room for a lobe on each side of {direction_text(null)}. Move the beam away from the "
            "end of the range, or make the array wider across it",
        )
    return difference


def direction_text(direction: Direction) -> str:
    return f"[{direction[0]:g}, {direction[1]:g}]" if isinstance(direction, tuple) else f"{direction:g}"


def is_all_flat(problem: Problem, domain: Domain) -> bool:
    """Do the flat tops and their edges fill the whole range?"""
    pattern = problem.pattern
    if pattern.beam is not None or pattern.sidelobes or pattern.sidelobes_beyond:
        return False
    tops = domain.sectors(
        [(top.from_, top.to) for top in pattern.shaped], _TRANSITION_LOBES * domain.of_aperture.lobe()
    )
    return not len(tops.rest().samples(_COARSE))


def has_sidelobes(problem: Problem, domain: Domain, beam: Direction | None, level: Level) -> bool:
    """False if none are stated, and the pattern has no minimum between its beam and the range's ends."""
    if beam is None or problem.pattern.sidelobes or problem.pattern.sidelobes_beyond:
        return not is_all_flat(problem, domain)
    if problem.pattern.is_split:
        return True
    rays = domain.rays(beam)
    minima = rays.first_minima(level, float(level(domain.directions([beam]))[0]))
    if isinstance(domain, Cut):
        return len(domain.within(beam, _PAST_MINIMUM * minima).rest().samples(_COARSE)) > 0
    past_minima = rays.path(_PAST_MINIMUM * np.nan_to_num(minima)[:, None])[:, 0]
    return bool((domain.surrounds(past_minima) & (minima > 0)).any())


def stated_sidelobes(problem: Problem, domain: Domain, beam: Direction | None) -> Region | None:
    """The sidelobe region, or None if it is all outside the beam's first minima."""
    pattern = problem.pattern
    if pattern.sidelobes:
        return domain.sectors(pattern.sidelobes)
    if beam is None:
        margin = pattern.sidelobes_beyond or _TRANSITION_LOBES * domain.of_aperture.lobe()
        rest = domain.sectors([(top.from_, top.to) for top in pattern.shaped], margin).rest()
        # One direction stands in where there are no sidelobes, as round an omnidirectional antenna.
        return domain.sectors([(pattern.shaped[0].from_,) * 2]) if is_all_flat(problem, domain) else rest
    if not pattern.sidelobes_beyond:
        return None
    beams = [beam, *(each.at for each in pattern.other_beams)]
    return union(domain, [domain.within(each, pattern.sidelobes_beyond) for each in beams]).rest()


def lobe_minima(domain: Domain, condition: Condition, level: Level) -> Floats:
    """The `first_minima` (R,) of all the main lobes."""
    return np.concatenate([first_minima(domain, centre, level) for centre in condition.centres])


def beyond_lobes(domain: Domain, condition: Condition, edges: Floats, level: Level) -> Region:
    """All that is further from the main lobes' centres than these distances (R,)."""
    centres = condition.centres
    lobes: list[Region] = list(map(domain.within, centres, np.split(edges, len(centres))))
    if difference := condition.difference:
        lobes.append(domain.within(difference.null, difference.offset))
    return _outside(domain, union(domain, lobes), level)


def first_minima(domain: Domain, beam: Direction, level: Level) -> Floats:
    """Their distances (R,) along the domain's rays; half a turn where there is none."""
    minima = domain.rays(beam).first_minima(level, float(level(domain.directions([beam]))[0]))
    return np.nan_to_num(minima, nan=180)


def beyond_first_minima(domain: Domain, beam: Direction, level: Level, widen: float = 1.0) -> Region:
    return _outside(domain, domain.within(beam, widen * first_minima(domain, beam, level)), level)


def _outside(domain: Domain, main_lobes: Region, level: Level) -> Region:
    region = main_lobes.rest()
    if len(region.samples(_COARSE)):
        return region
    # A beam that falls all the way has its lowest point as its sidelobe.
    directions = domain.whole().samples()
    lowest = domain.values(directions[level(directions).argmin()]).tolist()
    return domain.sectors([(lowest, lowest)])
