"""A goal's terms as rows: the directions that matter near one design, and each ratio's slopes."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.polarisation import HANDS
from necopt.fields.probes import OperatingPoint, Probe
from necopt.metrics.figures import FIGURES
from necopt.metrics.solved import SolvedDesign
from necopt.metrics.terms import LIMIT_WEIGHT, MASK, TINY, Goal, Quantity, Term
from necopt.problem.figures import aims_at, limits_of, objective_of
from necopt.problem.problem import Problem
from necopt.search.continuous.local_model import WorkingSet
from necopt.study.tune.rows.base import Group, ProbeModel, Request
from necopt.verification.builds.allowance import Margins

_MOST_ROWS = 120
"""Of one region, from each of two choices: directions at even steps, and the highest."""
_MANY_TERMS = 20
_FAR_FROM_LIMIT = 0.8
"""A region that takes less than this share of its limit is watched at its worst sample alone."""


def has_terms(problem: Problem) -> bool:
    """Are the objective and all the limits ratios of probes?"""
    objective = objective_of(problem)
    limited = [figure for figure, _ in limits_of(problem) if figure.subject != "width"]
    improved = [] if objective.subject in ("count", "masks") else [objective]
    has_beam = problem.pattern.reference_beam is not None
    return not problem.goal.fitness and all(
        (each.quantities or each.terms) and (has_beam or each.needs not in ("beam", "hand"))
        for each in (*improved, *limited)
    )


def near_goal(
    problem: Problem, goal: Goal, solved: Mapping[OperatingPoint, SolvedDesign], peaks: dict[Hashable, Floats]
) -> Goal:
    """The goal on the directions that matter near a solved design.

    `peaks` collects where each region has been at its worst, and those directions stay among its rows.
    """

    def pinned(quantity: Quantity) -> Quantity:
        """A peak has no slope where two lobes tie, so it stays in the direction that it has."""
        if quantity.reduce != "max" or quantity.region is None:
            return quantity
        radiation = solved[quantity.probe.point].radiation
        tops = quantity.at(solved[quantity.probe.point].extremes(quantity))
        assert tops.probe.directions is not None
        return replace(
            tops.at(tops.probe.directions[[tops.highest_row(radiation.read(tops.probe))]]), region=None
        )

    goal = goal.mapped(pinned)
    powers = {probe: solved[probe.point].radiation.read(probe)[None] for probe in goal.probes}
    even, highest = (WorkingSet(goal, powers, _MOST_ROWS, is_near).rows for is_near in (False, True))
    terms = []
    seen: Counter[Hashable] = Counter()
    for term in goal.terms:
        is_far = term.limit is not None and term.worst(powers)[0] < _FAR_FROM_LIMIT * term.limit
        rows = term.ratios(powers).argmax(axis=1) if is_far else np.union1d(even[term], highest[term])
        for side in ("top", "bottom"):
            quantity = getattr(term, side)
            if quantity.region is None or quantity.reduce != "each":
                continue
            point = quantity.probe.point
            name = point, term.stated and term.stated.name, term.limit, side
            seen[name] += 1
            key = name, seen[name]
            directions = quantity.probe.directions[rows]
            if not is_far:
                found = solved[point].extremes(quantity, lowest=side == "bottom")
                peaks[key] = np.vstack([found, peaks.get(key, found[:0])])[:_MOST_ROWS]
                directions = np.vstack([directions, peaks[key]])
            term = replace(term, **{side: quantity.at(directions)})
        terms.append(term)
    return Goal(tuple(_with_own_hand(problem, term, powers) for term in terms))


def _with_own_hand(problem: Problem, term: Term, powers: Mapping[Probe, Floats]) -> Term:
    """Where no hand of circular polarisation is named, the wanted one is the design's stronger."""
    is_open = term.figure in FIGURES and FIGURES[term.figure].needs == "hand"
    if is_open and problem.pattern.polarisation not in HANDS and term.worst(powers)[0] > 1:
        return replace(term, top=term.bottom, bottom=term.top)
    return term


class TermRows:
    """Each term is a group. Its rows are `offset + factor x ratio`, which makes a limit's a share of it."""

    def __init__(self, problem: Problem, goal: Goal, margins: Margins, model: ProbeModel) -> None:
        self._goal = goal
        self._model = model
        self.groups: list[Group] = []
        self._lines: list[tuple[float, float]] = []
        for term in goal.terms:
            is_objective = term.limit is None or (aims_at(problem, "masks") and term.figure == MASK)
            is_mirrored = term.figure in FIGURES and FIGURES[term.figure].terms is not None
            price = LIMIT_WEIGHT if is_mirrored else term.weight
            self.groups.append(Group(None if is_objective else price, term.is_floor))
            room = 1 - margins.get(term.stated.key, 0) if term.stated else 1
            if is_mirrored:
                # Its ratio is near 1, and its weight says how many times faster the figure itself changes.
                steepness = term.weight / LIMIT_WEIGHT
                aim = 1 if term.limit is None else room * term.aim
                self._lines.append(((1 - steepness) / aim, steepness / aim))
            elif term.limit is None:
                self._lines.append((objective_of(problem).least_ratio, 1))
            else:
                self._lines.append((0, 1 / (room * term.aim)))

    def _sizes(self, powers: Mapping[Probe, Floats]) -> dict[Quantity, Floats]:
        """Each quantity's magnitudes (rows,)."""
        stacked = {probe: rows[None] for probe, rows in powers.items()}
        return {
            each: np.sqrt(np.maximum(each.squares(stacked)[0], 0) + TINY) for each in self._goal.quantities
        }

    def _ratios(self, term: Term, sizes: Mapping[Quantity, Floats]) -> Floats:
        """A port that is not driven has no wave at all."""
        top, bottom = sizes[term.top], sizes[term.bottom]
        return np.asarray(top / bottom * (top > 2 * TINY**0.5))

    def values(self, genes: Floats) -> list[Floats]:
        sizes = self._sizes(self._model.powers(genes))
        lines = zip(self._goal.terms, self._lines)
        return [offset + factor * self._ratios(term, sizes) for term, (offset, factor) in lines]

    def slopes(self, genes: Floats) -> list[Floats]:
        powers = self._model.powers(genes)
        sizes = self._sizes(powers)
        near = self._near(self.values(genes))
        quantities = list(dict.fromkeys(each for term in near for each in term.quantities))
        of_squares = self._model.slopes(genes, [_request(each, powers[each.probe]) for each in quantities])
        relative = {}
        for quantity, slopes in zip(quantities, of_squares):
            is_scaled = quantity.reduce == "each" and quantity.scales is not None
            factors = quantity.scales**2 if is_scaled and quantity.scales is not None else 1
            relative[quantity] = slopes * (factors / (2 * sizes[quantity] ** 2))[:, None]
        found = []
        for term, (_, factor) in zip(self._goal.terms, self._lines):
            of_logarithm = (
                relative[term.top] - relative[term.bottom] if term in near else np.zeros(len(genes))
            )
            found.append(factor * self._ratios(term, sizes)[:, None] * of_logarithm)
        return found

    def _near(self, values: list[Floats]) -> list[Term]:
        """The terms that are worth their slopes. Of very many, those far from binding count as level."""
        terms = self._goal.terms
        highest = [rows.max(initial=0) for rows in values]
        objective = max((top for top, group in zip(highest, self.groups) if group.price is None), default=0)
        return [
            term
            for term, top, group in zip(terms, highest, self.groups)
            if len(terms) < _MANY_TERMS or top > _FAR_FROM_LIMIT * (objective if group.price is None else 1)
        ]


def _request(quantity: Quantity, powers: Floats) -> Request:
    """A reduced quantity's square changes as a sum of the rows' powers does, with these shares."""
    if quantity.reduce == "each":
        return quantity.probe, None
    factors = np.ones(len(powers)) if quantity.scales is None else quantity.scales**2
    if quantity.reduce == "max":
        return quantity.probe, factors * (np.arange(len(powers)) == (factors * powers).argmax())
    if quantity.reduce == "mean":
        sizes = np.sqrt(factors * powers + TINY)
        return quantity.probe, (sizes @ quantity.shares) * quantity.shares * factors / sizes
    return quantity.probe, factors
