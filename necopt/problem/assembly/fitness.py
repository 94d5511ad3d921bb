"""`goal.fitness`: a paper's fitness function, from a problem's beam, sidelobes, nulls and start design."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import Probe
from necopt.metrics import paper_fitness as formulas
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.regions import Region
from necopt.metrics.terms import TINY, Powers, Term, from_db
from necopt.problem.assembly.domain import Condition, beyond_first_minima, stated_sidelobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import limit_on
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem
from necopt.problem.schema.pattern import Null
from necopt.search.task import Fitness

Score = Callable[[Powers], Floats]

NULL_WEIGHTS = {"elkamchouchi_2": 100.0, "acharya": 100.0, "noaman": 0.55}


class _Pattern:
    """The pattern under one condition. It notes each probe that a fitness asks for."""

    def __init__(self, setup: Setup, condition: Condition) -> None:
        self.setup = setup
        self.problem = setup.problem
        self.condition = condition
        self.probes: list[Probe] = []

    def magnitudes(self, directions: Floats) -> Score:
        """(K, D)"""
        probe = Probe("field", self.condition.point, directions, self.problem.pattern.polarisation)
        self.probes.append(probe)
        return lambda powers: np.sqrt(powers[probe] + TINY)

    @cached_property
    def beam_direction(self) -> Floats:
        """(1, 3)"""
        assert self.condition.beam is not None
        return self.setup.domain.directions([self.condition.beam])

    def start(self, directions: Floats) -> Floats:
        """The start design's magnitudes (D,), before any element fails."""
        return np.sqrt(self.setup.start_level(self.condition, self.setup.exact_model)(directions) + TINY)

    @cached_property
    def start_peak(self) -> float:
        return float(self.start(np.vstack([self.beam_direction, self.setup.domain.whole().samples()])).max())

    @cached_property
    def sidelobes(self) -> Region:
        """As stated, or all outside the start design's first minima."""
        domain = self.setup.domain
        beam = self.condition.beam
        if (stated := stated_sidelobes(self.problem, domain, beam)) is not None:
            return stated
        assert beam is not None
        return beyond_first_minima(
            domain, beam, self.setup.start_level(self.condition, self.setup.exact_model)
        )

    @cached_property
    def sidelobe_terms(self) -> list[Term]:
        """The goal's own, if it has any: they follow a thinned beam's first minima, and limit its width."""
        terms = [
            term
            for term in self.setup.goal.terms
            if term.subject == "sidelobes" and term.top.probe.point == self.condition.point
        ] or [self.setup.terms(self.condition, self.sidelobes).figure(PEAK_SIDELOBE)]
        return [replace(term, noise=0.0) for term in terms]

    def peak_sidelobe(self) -> Score:
        """(K,)"""
        terms = self.sidelobe_terms
        self.probes += [quantity.probe for term in terms for quantity in term.quantities]
        return lambda powers: np.max([term.worst(powers) for term in terms], axis=0)

    def _directions(self, null: Null) -> Floats:
        domain = self.setup.domain
        return (
            domain.sectors([(null.from_, null.to)]).samples()
            if null.at is None
            else domain.directions([null.at])
        )

    @cached_property
    def null_directions(self) -> list[Floats]:
        return [self._directions(null) for null in self.problem.pattern.nulls]

    @cached_property
    def depths(self) -> Floats:
        return np.array([from_db(null.depth_db) for null in self.problem.pattern.nulls])

    def nulls(self) -> Score:
        """The highest magnitude (K, J) in each null."""
        if not self.null_directions:
            return lambda powers: np.zeros((len(powers[self.probes[0]]), 0))
        rows = self.magnitudes(np.vstack(self.null_directions))
        starts = np.cumsum([0, *map(len, self.null_directions[:-1])])
        return lambda powers: np.maximum.reduceat(rows(powers), starts, axis=1)


def _sidelobe_level_db(problem: Problem) -> float | None:
    return limit_on(problem, "sidelobes") or problem.start.sidelobe_db


def _null_weight(problem: Problem) -> float:
    return problem.goal.null_weight or NULL_WEIGHTS[str(problem.goal.fitness)]


def _lowers_sidelobes(problem: Problem) -> bool:
    """Which of Mangoud's two functions applies."""
    return problem.vary.weights in ("on_off", "amplitude")


def _mangoud(pattern: _Pattern) -> Score:
    """20 log10(peak sidelobe + sum of the nulls), all relative to the beam.

    The sidelobe counts only where amplitudes are tapered or elements switched off.
    """
    beam = pattern.magnitudes(pattern.beam_direction)
    nulls = pattern.nulls()
    sidelobe = pattern.peak_sidelobe() if _lowers_sidelobes(pattern.problem) else None
    return lambda powers: formulas.mangoud(
        sidelobe(powers) if sidelobe else 0.0, nulls(powers) / beam(powers)
    )


def _abu_al_nadi(pattern: _Pattern) -> Score:
    """The most dB by which the pattern passes a template: max of 20 log10(|F| / template).

    The template is the start design's main beam, the sidelobe level outside it, and each null's depth.
    """
    level = from_db(_sidelobe_level_db(pattern.problem) or 0)
    main = pattern.sidelobes.rest().samples()
    sides = pattern.sidelobes.samples()
    # The start pattern falls to nothing at its first nulls, which no other pattern could follow.
    template = np.concatenate(
        [
            np.maximum(pattern.start(main) / pattern.start(pattern.beam_direction), level),
            np.full(len(sides), level),
            np.repeat(pattern.depths, [len(each) for each in pattern.null_directions]),
        ]
    )
    beam = pattern.magnitudes(pattern.beam_direction)
    levels = pattern.magnitudes(np.vstack([main, sides, *pattern.null_directions]))
    return lambda powers: formulas.abu_al_nadi(levels(powers) / beam(powers), template)


def _elkamchouchi_1(pattern: _Pattern) -> Score:
    """Sum of |F(null)|, plus the distance of |F(beam)| from 1.

    F is in units of one element's field, taken as the start design's peak over the sum of its amplitudes.
    """
    element = pattern.start_peak / abs(pattern.setup.start_weights).sum()
    beam = pattern.magnitudes(pattern.beam_direction)
    nulls = pattern.nulls()
    return lambda powers: formulas.elkamchouchi_1(beam(powers)[:, 0] / element, nulls(powers) / element)


def _elkamchouchi_2(pattern: _Pattern) -> Score:
    """Mean of |F|, plus the null weight times the sum of ||F(null)| - depth|, all relative to the beam.

    The mean lowers the whole pattern around the beam. A null that is too deep costs as one too shallow
    does.
    """
    directions, shares = pattern.setup.domain.whole().averaging()
    beam = pattern.magnitudes(pattern.beam_direction)
    whole = pattern.magnitudes(directions)
    nulls = pattern.nulls()

    def score(powers: Powers) -> Floats:
        top = beam(powers)
        mean = whole(powers) @ shares / top[:, 0]
        return formulas.elkamchouchi_2(
            mean, nulls(powers) / top, pattern.depths, _null_weight(pattern.problem)
        )

    return score


def _degrees_in(directions: Floats) -> Floats:
    """How many whole degrees each of a null's samples (D, 3) stands for; 1 for a single direction."""
    width_deg = np.degrees(np.arccos(np.clip(directions @ directions[0], -1, 1))).max()
    degrees = 1 + width_deg if len(directions) > 1 else 1.0
    return np.full(len(directions), degrees / len(directions))


def _acharya(pattern: _Pattern) -> Score:
    """The distance from the start pattern, plus the weighted nulls, plus the sidelobes' excess over a mask.

        sum of ||F| - |F_start|| + weight * sum of |F(null)| + mean of (dB over the mask)^2

    Each pattern is relative to its own peak. The paper sums over whole degrees, so each sample here counts
    for the degrees that it stands for, and the balance of the terms does not depend on the sampling.
    """
    directions, shares = pattern.setup.domain.whole().averaging()
    desired = pattern.start(directions) / pattern.start_peak
    sides = pattern.sidelobes.samples()
    mask_db = _sidelobe_level_db(pattern.problem) or 0
    samples = len(sides) + len(pattern.sidelobes.rest().samples())
    degrees = np.concatenate([[], *map(_degrees_in, pattern.null_directions)])
    rows = pattern.magnitudes(
        np.vstack([directions, sides, *pattern.null_directions, pattern.beam_direction])
    )

    def score(powers: Powers) -> Floats:
        levels = rows(powers)
        levels /= levels.max(axis=1, keepdims=True)
        whole, sidelobes, nulls = np.split(levels[:, :-1], np.cumsum([len(directions), len(sides)]), axis=1)
        misfit = abs(whole - desired) @ shares
        weight = _null_weight(pattern.problem)
        return formulas.acharya(misfit, nulls @ degrees, sidelobes, mask_db, samples, weight)

    return score


def _noaman(pattern: _Pattern) -> Score:
    """The worst error of the pattern's shape, blended with the nulls' excess by the null weight a.

        (1 - a) max(peak sidelobe, |1 - |F(flat top)||) + a sum of max(|F(null)| - depth, 0)

    Without nulls it is the maximum alone.
    """
    sidelobe = pattern.peak_sidelobe()
    nulls = pattern.nulls()
    ranges = [(top.from_, top.to) for top in pattern.problem.pattern.shaped]
    tops = pattern.magnitudes(pattern.setup.domain.sectors(ranges).samples()) if ranges else None

    def score(powers: Powers) -> Floats:
        peak = np.sqrt(pattern.sidelobe_terms[0].bottom.squares(powers) + TINY)
        return formulas.noaman(
            sidelobe(powers),
            tops(powers) / peak if tops else peak[:, :0],
            nulls(powers) / peak,
            pattern.depths,
            _null_weight(pattern.problem),
        )

    return score


_BUILDERS = {
    "mangoud": _mangoud,
    "abu_al_nadi": _abu_al_nadi,
    "elkamchouchi_1": _elkamchouchi_1,
    "elkamchouchi_2": _elkamchouchi_2,
    "acharya": _acharya,
    "noaman": _noaman,
}


def fitness_mistake(problem: Problem) -> tuple[str, str] | None:
    """The key and the message, if the problem lacks what its fitness needs."""
    name = problem.goal.fitness
    weight = problem.goal.null_weight
    pattern = problem.pattern
    if weight is not None and name not in NULL_WEIGHTS:
        return "goal.null_weight", 'is for fitness = "elkamchouchi_2", "acharya" or "noaman". Remove it'
    if name is None:
        return None
    if name == "noaman" and weight is not None and weight >= 1:
        return "goal.null_weight", 'is the nulls\' share of fitness = "noaman". Make it less than 1'
    if name != "noaman" and (pattern.beam is None or pattern.shaped):
        return "goal.fitness", f'"{name}" needs pattern.beam and no flat tops. For those, use "noaman"'
    if name in ("abu_al_nadi", "acharya") and _sidelobe_level_db(problem) is None:
        return "goal.fitness", (
            f'"{name}" needs a sidelobe level. Add goal.max_sidelobe_db, or start.sidelobe_db'
        )
    only_nulls = name == "elkamchouchi_1" or (name == "mangoud" and not _lowers_sidelobes(problem))
    if only_nulls and not pattern.nulls:
        return "goal.fitness", f'"{name}" judges only the nulls here, and there are none. Add pattern.nulls'
    return None


def named_fitness(setup: Setup) -> Fitness | None:
    """The problem's `goal.fitness`, if it names one: the worst under any frequency and scan."""
    problem = setup.problem
    if mistake := fitness_mistake(problem):
        raise Mistake(*mistake, problem.name)
    if problem.goal.fitness is None:
        return None
    patterns = [_Pattern(setup, condition) for condition in setup.conditions]
    scores = [_BUILDERS[problem.goal.fitness](pattern) for pattern in patterns]

    def worst(powers: Powers, weights: Complexes, offsets_wl: Floats | None) -> Floats:
        return np.asarray(np.max([score(powers) for score in scores], axis=0))

    probes = tuple(dict.fromkeys(probe for pattern in patterns for probe in pattern.probes))
    return Fitness(probes, worst, keeps_limits=False)
