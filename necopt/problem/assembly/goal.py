"""A problem's requirements and objective, as terms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.directions import polar_about
from necopt.metrics.domains import Direction
from necopt.metrics.domains.cut import Cut, Spans
from necopt.metrics.figures import DIFFERENCE_SLOPE, TAPER_EFFICIENCY, Figure
from necopt.metrics.outline import Outline, angles_from, cosecants
from necopt.metrics.regions import Level
from necopt.metrics.sampling import Sampler
from necopt.metrics.scales import GAIN_DBI, LEVEL_DB
from necopt.metrics.terms import (
    BEAM_LEVEL,
    CONTOUR,
    FLAT_TOP,
    LOBE_IMBALANCE,
    MARGIN_DB,
    MASK,
    NULL,
    PEAK_RULE,
    TEMPLATE,
    Quantity,
    StatedLimit,
    Term,
    from_db,
)
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.main_lobe import MainLobe, points_at
from necopt.problem.figures import has_peak_rule, limit_on, limits_of, objective_of
from necopt.problem.network import has_one_input
from necopt.problem.problem import Problem
from necopt.problem.schema.pattern import Mask, Shaped

EXACT_DB = 0.1
"""How near to its depth an `exact` null is held."""

_TEMPLATE_DOWN_TO = 0.1
_LOW_DB = -30.0
_NULL_LINE_DB = -30.0
"""This keeps the null line of a difference beam within about two degrees of its bearing."""
_WIDEST_BEAM_LOBES = 4
_HIGH_LEVEL_WEIGHT = 10.0
"""What a dB beyond a limit above `_LOW_DB` costs. At a low level a dB is far less field, and costs 1."""
_UNITS = {"max_db": "dB", "min_db": "dB", "max_dbi": "dBi", "max_dbw": "dBW"}
_LEVELS = {"max_db": "level", "min_db": "level", "max_dbi": "gain", "max_dbw": "EIRP"}


def widest_beam_lobes(problem: Problem, count: int) -> float:
    """How many lobes from the beam a main lobe must have ended, where each design has its own."""
    active = problem.vary.active
    return _WIDEST_BEAM_LOBES * (max(count / active[1], 1) if active else 1)


def _holding(peak: Quantity) -> Term:
    """No row is above the highest. That is true by definition, but the local solvers hold the peak by it."""
    return Term(replace(peak, reduce="each"), peak, from_db(1.2 * MARGIN_DB), holds_peak=True)


def _against_limit(term: Term) -> Term:
    """The term with its figure in dB over its limit, for a limit that no single level describes."""
    stated = term.stated
    assert stated is not None
    over = replace(stated, unit="dB", wanted=0.0, value=lambda ratio: stated.value(ratio) - stated.wanted)
    return replace(term, stated=over)


class Terms:
    """The terms under one condition. `start` gives the start design's level, for a template.

    `lobe` is what a search has fixed of the main lobe. Without it, a limit on the beamwidth is shared out
    evenly among the domain's rays. `least_efficiency` is that of the efficiency rule, where it is held.

    Figures that are no ratio of linear quantities have no term. Only a solved design is judged by those.
    """

    def __init__(
        self,
        problem: Problem,
        sampler: Sampler,
        start: Callable[[], Level],
        lobe: MainLobe | None = None,
        least_efficiency: float | None = None,
    ) -> None:
        self.least_efficiency = least_efficiency
        self.lobe = lobe or MainLobe(None)
        self.problem = problem
        self.sampler = sampler
        self.start = start
        self.domain = sampler.domain
        self.beam = sampler.beam
        self.is_single = (problem.array.layout == "deck" and sampler.count == 1) or has_one_input(problem)

    def _ceiling(self, kind: str, name: str, top: Quantity, level_db: float) -> Term:
        weight = 1.0 if level_db < _LOW_DB else _HIGH_LEVEL_WEIGHT
        return Term(
            top,
            self.sampler.reference,
            from_db(level_db),
            StatedLimit(kind, name, "dB", "<=", level_db, LEVEL_DB.value),
            weight,
        )

    def _floor(self, kind: str, name: str, bottom: Quantity, level_db: float) -> Term:
        stated = StatedLimit(kind, name, "dB", ">=", level_db, lambda ratio: -LEVEL_DB.value(ratio))
        return Term(
            self.sampler.reference,
            bottom,
            from_db(-level_db),
            stated,
            1.0 if level_db < _LOW_DB else _HIGH_LEVEL_WEIGHT,
            True,
        )

    def _sector(self, first: Direction, last: Direction, key: str) -> tuple[str, Quantity]:
        text = f"from {direction_text(first)} to {direction_text(last)}"
        return text, self.sampler.over(self.domain.sectors([(first, last)]), key)

    def __iter__(self) -> Iterator[Term]:
        yield from self._figures()
        yield from self._nulls()
        for top in self.problem.pattern.shaped:
            yield from self._shaped(top)
        for mask in self.problem.pattern.masks:
            yield from self._mask(mask)
        yield from self._beam()
        yield from self._other_beams()
        yield from self._balance()
        yield from self._crossing()
        yield from self._efficiency_rule()

    def _efficiency_rule(self) -> Iterator[Term]:
        if least := self.least_efficiency:
            stated = replace(TAPER_EFFICIENCY.stated(least, self.domain.unit), is_guard=True)
            yield replace(
                self.figure(TAPER_EFFICIENCY), limit=TAPER_EFFICIENCY.scale.ratio(least), stated=stated
            )

    def _nulls(self) -> Iterator[Term]:
        for null in self.problem.pattern.nulls:
            if null.at is not None:
                text = f"at {direction_text(null.at)}"
                quantity = self.sampler.at(self.domain.directions([null.at]))
            else:
                assert null.from_ is not None and null.to is not None
                text, quantity = self._sector(null.from_, null.to, "nulls")
            if null.exact:
                yield from self._held(NULL, f"null {text}", quantity, null.depth_db, EXACT_DB)
            else:
                yield self._ceiling(NULL, f"null {text}", quantity, null.depth_db)

    def _held(
        self, kind: str, name: str, level: Quantity, level_db: float, within_db: float
    ) -> Iterator[Term]:
        for term in (
            self._ceiling(kind, name, level, level_db + within_db),
            self._floor(kind, name, replace(level), level_db - within_db),
        ):
            yield replace(term, stated=term.stated and replace(term.stated, relation="=", wanted=level_db))

    def _other_beams(self) -> Iterator[Term]:
        """Each is held at its level, and must peak in its own direction as the first does."""
        for beam in self.problem.pattern.other_beams:
            name = f"beam at {direction_text(beam.at)}"
            level = self.sampler.at(self.domain.directions([beam.at]))
            yield from self._held(BEAM_LEVEL, name, level, beam.level_db, beam.within_db)
            if has_peak_rule(self.problem):
                lobe = self.sampler.over(self.domain.within(beam.at, self.domain.lobe() / 2), "beams")
                rise_db = self.problem.goal.max_peak_above_beam_db
                yield replace(self._ceiling(PEAK_RULE, f"peak above the {name}", lobe, rise_db), bottom=level)

    def _balance(self) -> Iterator[Term]:
        """The pattern's peak over each lobe of a difference beam: over its top, where a search fixed that."""
        sampler = self.sampler
        if sampler.difference is None:
            return
        if sampler.tops is None:
            peak = sampler.peak
            regions = sampler.difference.lobes(self.domain)
            lobes = [replace(sampler.over(region, "difference"), reduce="max") for region in regions]
        else:
            peak = replace(sampler.peak, reduce="each")
            lobes = [sampler.reference, sampler.at(sampler.tops[1:])]
        most_db = self.problem.goal.max_lobe_imbalance_db
        for lobe in lobes:
            yield replace(self._ceiling(LOBE_IMBALANCE, "lobe imbalance", peak, most_db), bottom=lobe)

    def _crossing(self) -> Iterator[Term]:
        """What makes two lobes a difference beam: the field changes sign, along the right line."""
        difference = self.sampler.difference
        if difference is None:
            return
        if limit_on(self.problem, "slope") is None:
            least = difference.least_slope(self.domain)
            stated = DIFFERENCE_SLOPE.stated(least, self.domain.unit)
            # A search's one row for the peak is far quicker than all of them, and this limit seldom binds.
            beside = self.figure(DIFFERENCE_SLOPE).bottom
            limit = DIFFERENCE_SLOPE.scale.ratio(least)
            yield Term(self.sampler.reference, beside, limit, stated, is_floor=True)
        if difference.line:
            depth_db = max(_NULL_LINE_DB, limit_on(self.problem, "null") or _NULL_LINE_DB)
            line = self.sampler.at(self.domain.directions(difference.line))
            yield self._ceiling(NULL, "null line", line, depth_db)

    def _shaped(self, top: Shaped) -> Iterator[Term]:
        """A contour's level is free, so its ripple is its highest row over each of the others."""
        text, quantity = self._sector(top.from_, top.to, "shaped")
        if not top.is_contour:
            yield self._floor(FLAT_TOP, f"flat top {text}", quantity, -top.ripple_db)
            return
        angles = partial(angles_from, self.domain, top.ends)
        if isinstance(top.levels_db, tuple):
            outline = Outline.through(top.levels_db)
            if isinstance(quantity.region, Spans):
                quantity = self.sampler.over(quantity.region.split(outline.corners()), "shaped")
            rows = replace(quantity, shape=outline.shape(angles, outline.levels_db.max()))
        else:
            cosecant = partial(cosecants, horizon=top.horizon, unit=self.domain.unit)
            highest = cosecant(np.array(top.ends)).max()
            rows = replace(quantity, shape=lambda at: cosecant(angles(at)) / highest)
        peak = replace(rows, reduce="max")
        stated = StatedLimit(CONTOUR, f"contour's ripple {text}", "dB", "<=", top.ripple_db, LEVEL_DB.value)
        yield Term(peak, rows, from_db(top.ripple_db), stated, _HIGH_LEVEL_WEIGHT, is_floor=True)
        yield _holding(peak)

    def _mask(self, mask: Mask) -> Iterator[Term]:
        outlines = {key: Outline.through(each, mask.join == "log") for key, each in mask.points.items()}
        corners = np.concatenate([outline.corners() for outline in outlines.values()])
        text, field, angles = self._under_mask(mask, corners)
        for key, outline in outlines.items():
            points = mask.points[key]
            bound = mask.bounds[key]
            is_floor = key == "min_db"
            side = "lower" if is_floor else "upper"
            if not isinstance(bound, tuple):
                yield self._bound(key, f"{side} mask {text}", replace(field), float(bound))
                continue
            # The outline is divided out. A slope's figure is as at its start, and a table's is its excess.
            is_table = bound == points
            level_db = float(outline.levels_db.max()) if is_table else points[0][1]
            quantity = replace(field, shape=outline.shape(angles, level_db, is_floor))
            if not is_table:
                name = f"{side} mask {text}, sloping to {points[1][1]:g} {_UNITS[key]}"
                yield self._bound(key, name, quantity, level_db)
            else:
                name = f"{_LEVELS[key]} against the {side} mask {text}"
                yield _against_limit(self._bound(key, name, quantity, level_db))

    def _under_mask(self, mask: Mask, corners: Floats) -> tuple[str, Quantity, Callable[[Floats], Floats]]:
        """The words for a mask's region, the field there, and the function from directions to its angles."""
        low, high = mask.ends
        if mask.off_axis:
            axis = self.sampler.axis
            edges = np.unique(np.clip([low, *corners, high], low, high))
            quantity = self.sampler.over(self.domain.off_axis(axis, edges), "masks")
            centre = self.domain.directions(axis)
            return f"{low:g} to {high:g} deg off axis", quantity, lambda at: polar_about(centre, at)[0]
        assert mask.from_ is not None and mask.to is not None
        text, quantity = self._sector(mask.from_, mask.to, "masks")
        if isinstance(quantity.region, Spans):
            quantity = self.sampler.over(quantity.region.split(corners), "masks")
        return text, quantity, partial(angles_from, self.domain, mask.ends)

    def _bound(self, key: str, name: str, field: Quantity, level_db: float) -> Term:
        """One bound of a mask. A gain or an EIRP has a power as its bottom, and so is not convex."""
        if key in ("max_db", "min_db"):
            return (self._ceiling if key == "max_db" else self._floor)(MASK, name, field, level_db)
        if key == "max_dbi":
            bottom, power_db = self.sampler.total("input"), 0.0
        else:
            assert self.sampler.max_power_w is not None
            bottom = replace(self.sampler.sources(), reduce="max")
            power_db = 10 * math.log10(self.sampler.max_power_w)
        unit_db = GAIN_DBI.value(1) + power_db
        stated = StatedLimit(MASK, name, _UNITS[key], "<=", level_db, lambda r: unit_db + LEVEL_DB.value(r))
        return Term(field, bottom, from_db(level_db - unit_db), stated, _HIGH_LEVEL_WEIGHT)

    def _beam(self) -> Iterator[Term]:
        pattern = self.problem.pattern
        goal = self.problem.goal
        if self.sampler.tops is not None:
            return
        if self.beam is None:
            # Contours alone do not press the pattern up to its peak, which would then float away.
            if not (pattern.shaped and all(top.is_contour for top in pattern.shaped)):
                yield _holding(self.sampler.reference)
            return
        yield from self._widths(self.beam)
        if pattern.template_db is not None:
            level = self.start()
            peak = float(level(self.domain.directions([self.beam]))[0])
            reach = self.domain.rays(self.beam).half_power(level, 2 * _TEMPLATE_DOWN_TO * peak)
            quantity = self.sampler.over(self.domain.within(self.beam, reach), "template_db")
            quantity = replace(quantity, shape=lambda directions: np.sqrt(level(directions) / peak) + 1e-9)
            yield self._ceiling(TEMPLATE, "rise above the template", quantity, pattern.template_db)
            yield self._floor(TEMPLATE, "sag below the template", replace(quantity), -pattern.template_db)
        if has_peak_rule(self.problem) and len(self.sampler.peak_region.samples(0.1)):
            yield self._ceiling(
                PEAK_RULE,
                "peak above the beam direction",
                self.sampler.over(self.sampler.peak_region, "range"),
                goal.max_peak_above_beam_db,
            )

    def _widths(self, beam: Direction) -> Iterator[Term]:
        """A limit on the beamwidth holds the power to a half at the beam's two sides."""
        for figure, width in limits_of(self.problem):
            if figure.subject == "width":
                reach = self.lobe.half_power
                if reach is None:
                    reach = self.domain.beam_reach(beam, width)
                sides = self.sampler.at(points_at(self.domain, beam, reach))
                yield Term(sides, self.sampler.reference, 0.5**0.5, figure.stated(width, self.domain.unit))

    def figure(self, figure: Figure) -> Term:
        """A figure as an objective."""
        return figure.objective(self.sampler, self.is_single)

    def _figures(self) -> Iterator[Term]:
        goal = objective_of(self.problem)
        objective = self._ratio(goal) if goal.quantities else self._stand_in(goal)
        if objective:
            yield objective
            yield from self._widest_beam(objective)
        for figure, wanted in [(goal, math.nan), *limits_of(self.problem)]:
            stated = figure.stated(wanted, self.domain.unit, self.is_single)
            if figure.terms:
                yield from figure.terms(self.sampler, stated)
            elif figure.quantities and not math.isnan(wanted):
                term = objective if figure is goal else self._ratio(figure)
                if term:
                    yield replace(term, limit=figure.scale.ratio(wanted), stated=stated)

    def _ratio(self, figure: Figure) -> Term | None:
        """A figure's `quantities` as an objective. None if it needs a beam that only a solve can show."""
        return None if figure.needs in ("beam", "hand") and self.beam is None else self.figure(figure)

    def _stand_in(self, goal: Figure) -> Term | None:
        """What a search of an array lowers for a goal that is no ratio of linear quantities."""
        if goal.subject == "count":
            # Each run has its number of elements, and spends what the limits leave on efficiency.
            return self.figure(TAPER_EFFICIENCY)
        if self.lobe.flanks is None or self.beam is None:
            return None
        flanks = self.sampler.at(points_at(self.domain, self.beam, self.lobe.flanks))
        return Term(flanks, self.sampler.reference, stated=goal.stated(math.nan, self.domain.unit))

    def _widest_beam(self, objective: Term) -> Iterator[Term]:
        """Where sidelobes begin at each design's own minima, the level a few lobes out counts as one.

        Else two elements would win, with a beam so wide that it leaves no room for a sidelobe.
        """
        if objective.top.reduce != "beyond_minima" or not isinstance(self.domain, Cut):
            return
        edges = self.domain.lobes_away(self.beam, widest_beam_lobes(self.problem, self.sampler.count))
        if len(edges):
            yield replace(objective, top=self.sampler.at(edges))
