"""A design's true figures under one condition, beside what the problem asks. Arrays and decks share it."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Floats
from necopt.fields.radiation import Radiation
from necopt.metrics.domains.hemisphere import Hemisphere, Sphere
from necopt.metrics.figures import FIGURES, PEAK_SIDELOBE, Figure
from necopt.metrics.off_cut import highest_sidelobe, spanned_axes
from necopt.metrics.regions import Region
from necopt.metrics.solved import SolvedDesign
from necopt.metrics.terms import LIMIT_WEIGHT, MASK, TINY, StatedLimit, Term
from necopt.problem.assembly.domain import Condition, beyond_lobes, lobe_minima, stated_sidelobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import aims_at, limits_of, objective_of, trusts_ports
from necopt.verification.measure import level_of
from necopt.verification.result import Objective, Requirement

_ROUNDING = 1e-9
OBJECTIVE = "objective"
"""The objective's key among a design's figures."""


@dataclass(frozen=True, eq=False)
class Reached:
    """One figure or requirement, as a design has it under one condition."""

    stated: StatedLimit
    value: float
    share: float
    """The share that it takes of its limit, or an objective's ratio. Lower is better, and over 1 is unmet."""
    where: str
    condition: Condition
    ratio: float
    """What `value` is made from."""
    weight: float = LIMIT_WEIGHT

    @property
    def is_met(self) -> bool:
        return self.share <= 1 + _ROUNDING

    @property
    def key(self) -> Hashable:
        """The same for one figure under every condition."""
        return OBJECTIVE if math.isnan(self.stated.wanted) else self.stated.key

    def as_requirement(self) -> Requirement:
        asked = self.stated
        return Requirement(
            asked.name,
            asked.relation,
            asked.wanted,
            self.value,
            asked.unit,
            self.is_met,
            self.where,
            asked.id,
        )

    def as_objective(self) -> Objective:
        return Objective(self.stated.name, self.value, self.stated.unit, id=self.stated.id, where=self.where)


def own_sidelobes(setup: Setup, condition: Condition, radiation: Radiation) -> Region:
    """The stated sidelobe region, or all outside this design's own first minima."""
    stated = stated_sidelobes(setup.problem, setup.domain, condition.beam)
    if stated is not None:
        return stated
    level = level_of(setup.problem, radiation)
    return beyond_lobes(setup.domain, condition, lobe_minima(setup.domain, condition, level), level)


class Verdict:
    """Each figure is measured when it is first asked for.

    A verdict that `screens` is one of very many. It seeks no true peak for a limit that has room to spare.
    """

    def __init__(
        self, setup: Setup, condition: Condition, radiation: Radiation, screens: bool = False
    ) -> None:
        self._screens = screens
        self.setup = setup
        self.condition = condition
        if trusts_ports(setup.problem):
            radiation = replace(radiation, trusts_ports=True)
        self.radiation = radiation
        sidelobes = partial(own_sidelobes, setup, condition, radiation)
        self.terms = setup.terms_finding(condition, sidelobes, whole_peak=True)
        self.design = SolvedDesign(radiation, self.terms.sampler, self.terms, self.terms.sampler.wanted_ohms)
        self._ratios: dict[str, float] = {}

    def figure(self, figure: Figure, wanted: float = math.nan) -> Reached:
        """As an objective, or against the value `wanted`."""
        if figure.id not in self._ratios:
            ratio = (
                figure.measure(self.design)
                if figure.measure
                else self.design.ratio(self.terms.figure(figure))
            )
            self._ratios[figure.id] = ratio
        ratio = self._ratios[figure.id]
        limit = 1 if math.isnan(wanted) else figure.scale.ratio(wanted)
        stated = figure.stated(wanted, self.setup.domain.unit, self.terms.is_single)
        return Reached(
            stated, figure.scale.value(ratio), ratio / limit, self._where(figure), self.condition, ratio
        )

    def _where(self, figure: Figure) -> str:
        """The condition, and for a figure of the ports the worst of them."""
        places = [self.condition.label]
        if figure.by_port and len(self.radiation.weights) > 1:
            places.append(self.setup.antenna.source_name(int(np.nanargmax(figure.by_port(self.design)))))
        return ", ".join(filter(None, places))

    def objective(self) -> Reached:
        return self.figure(objective_of(self.setup.problem))

    def sidelobe_anywhere(self) -> Reached:
        """The highest sidelobe on a cut or off it. Its share is 0 if there is none."""
        ratio = 0.0
        if self.top_anywhere is not None:
            at_top, at_beam = self.design.level(np.array([self.top_anywhere, self.design.beam])) + TINY
            ratio = math.sqrt(at_top / at_beam)
        stated = PEAK_SIDELOBE.stated(math.nan, self.setup.domain.unit)
        return Reached(stated, stated.value(ratio), ratio, self.condition.label, self.condition, ratio)

    @cached_property
    def top_anywhere(self) -> Floats | None:
        """The direction (3,) of that sidelobe."""
        antenna = self.radiation.antenna
        whole = (Hemisphere if antenna.over_ground else Sphere)(self.setup.domain.hull_wl)
        return highest_sidelobe(
            whole, self.design.level, self._main_lobes(), spanned_axes(antenna.positions_wl)
        )

    def _main_lobes(self) -> Floats:
        """Directions (B, 3) in each of them."""
        domain = self.setup.domain
        if self.condition.beam is not None:
            return domain.directions(self.condition.centres)
        return domain.sectors([(top.from_, top.to) for top in self.setup.problem.pattern.shaped]).samples()

    def _of_term(self, term: Term) -> Reached:
        assert term.stated is not None and term.limit is not None
        if term.stated.id in FIGURES:
            reached = self.figure(FIGURES[term.stated.id], term.stated.wanted)
            return replace(reached, stated=replace(reached.stated, is_guard=term.stated.is_guard))
        ratio = (self._screens and self.design.room_on_samples(term)) or self.design.ratio(term)
        value = term.stated.value(ratio)
        where = self.condition.label
        return Reached(term.stated, value, ratio / term.limit, where, self.condition, ratio, term.weight)

    @cached_property
    def requirements(self) -> list[Reached]:
        """Masks are left out where their excess is the objective."""
        problem, terms = self.setup.problem, self.design.limits
        if aims_at(problem, "masks"):
            terms = [term for term in terms if term.figure != MASK]
        # A figure that a search holds by several terms is one requirement.
        terms = list({term.figure if term.figure in FIGURES else term: term for term in terms}.values())
        with_terms = {term.figure for term in terms}
        others = [
            self.figure(figure, wanted)
            for figure, wanted in limits_of(problem)
            if figure.id not in with_terms
        ]
        return [*map(self._of_term, terms), *others]


def worst(found: Iterable[Reached]) -> Reached:
    return max(found, key=lambda reached: reached.share)


def worst_requirements(verdicts: Iterable[Verdict]) -> list[Reached]:
    """Each requirement once, with its worst value under any condition."""
    alike: dict[object, list[Reached]] = {}
    for verdict in verdicts:
        for reached in verdict.requirements:
            alike.setdefault(reached.stated.key, []).append(reached)
    return [worst(each) for each in alike.values()]


def worst_figures(verdicts: Sequence[Verdict]) -> dict[Hashable, Reached]:
    """The objective and then each requirement by its key, with its worst value under any condition."""
    objective = worst(verdict.objective() for verdict in verdicts)
    return {each.key: each for each in (objective, *worst_requirements(verdicts))}
