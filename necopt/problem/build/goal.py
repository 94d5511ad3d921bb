"""A problem's requirements and objective, as terms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.fields.polarisation import CROSS
from necopt.fields.probes import FREE_SPACE_OHMS, Probe
from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.domains.cut import Cut
from necopt.metrics.regions import Level, Region
from necopt.metrics.terms import MARGIN_DB, Quantity, StatedLimit, Term, from_db, to_db
from necopt.problem.build.domain import Condition, Domain, direction_text
from necopt.problem.schema.tables import Direction, Mask, Pair, Problem

EXACT_DB = 0.1
"""How near to its depth an `exact` null is held."""
BEAMWIDTH = "half-power beamwidth"
SIDELOBE = "peak sidelobe"
PEAK = "peak above the beam direction"

_TEMPLATE_DOWN_TO = 0.1
_LOW_DB = -30.0
_WIDEST_BEAM_LOBES = 4


def _db(ratio: float) -> float:
    return float(to_db(ratio))


def _vswr(reflection: float) -> float:
    return min((1 + reflection) / (1 - reflection), MAX_VSWR) if reflection < 1 else MAX_VSWR


def _gain_dbi(ratio: float) -> float:
    """From the root of the power over the field."""
    return 10 * math.log10(2 * math.pi / FREE_SPACE_OHMS) - _db(ratio)


def objective_name(problem: Problem) -> str:
    return problem.goal.maximize or problem.goal.minimize or "peak_sidelobe"


class Terms:
    """The terms under one condition.

    With `sidelobes` None, each design is judged outside its own first minima. `start` is the start design's
    level, for a template. With `whole_peak` the peak is sought among the sidelobes too.
    """

    def __init__(
        self,
        problem: Problem,
        count: int,
        domain: Domain,
        condition: Condition,
        sidelobes: Region | None,
        start: Callable[[], Level],
        whole_peak: bool = False,
    ) -> None:
        self.problem, self.count, self.domain, self.sidelobes, self.start = (
            problem,
            count,
            domain,
            sidelobes,
            start,
        )
        self.point, self.beam = condition.point, condition.beam
        self.objective = objective_name(problem)
        # A limit on the match that cannot be met outweighs the objective, which then holds nothing down.
        lowered = self.objective == "peak_sidelobe" and (problem.goal.max_vswr is None or self.beam is None)
        held_down = lowered or problem.goal.max_sidelobe_db is not None
        self.main = sidelobes.rest() if sidelobes and held_down and not whole_peak else domain.whole()

    def _points(self, directions: Floats, **changes: Any) -> Quantity:
        return Quantity(
            replace(Probe("field", self.point, directions, self.problem.pattern.polarisation), **changes)
        )

    def _over(self, region: Region, key: str, **changes: Any) -> Quantity:
        directions = region.samples()
        if not len(directions):
            raise InputError(
                f"pattern.{key}: leaves no direction within the pattern's range. Widen the range."
            )
        return replace(self._points(directions, **changes), region=region)

    @cached_property
    def reference(self) -> Quantity:
        """What levels are relative to: the beam direction, or a shaped beam's peak."""
        if self.beam is None:
            return replace(self._over(self.main, "sidelobes"), reduce="max")
        return self._points(self.domain.directions([self.beam]))

    def _ceiling(self, name: str, top: Quantity, level_db: float) -> Term:
        weight = 1.0 if level_db < _LOW_DB else 10.0
        return Term(
            top, self.reference, from_db(level_db), StatedLimit(name, "dB", "<=", level_db, _db), weight
        )

    def _floor(self, name: str, bottom: Quantity, level_db: float) -> Term:
        stated = StatedLimit(name, "dB", ">=", level_db, lambda ratio: -_db(ratio))
        return Term(
            self.reference, bottom, from_db(-level_db), stated, 1.0 if level_db < _LOW_DB else 10.0, True
        )

    def _sector(self, first: Direction, last: Direction, key: str) -> tuple[str, Quantity]:
        text = f"from {direction_text(first)} to {direction_text(last)}"
        return text, self._over(self.domain.sectors([(first, last)]), key)

    def __iter__(self) -> Iterator[Term]:
        yield from self._figures()
        yield from self._nulls()
        for top in self.problem.pattern.shaped:
            text, quantity = self._sector(top.from_, top.to, "shaped")
            yield self._floor(f"flat top {text}", quantity, -top.ripple_db)
        for mask in self.problem.pattern.masks:
            yield from self._mask(mask)
        yield from self._beam()

    def _nulls(self) -> Iterator[Term]:
        for null in self.problem.pattern.nulls:
            if null.at is not None:
                text, quantity = (
                    f"at {direction_text(null.at)}",
                    self._points(self.domain.directions([null.at])),
                )
            else:
                assert null.from_ is not None and null.to is not None
                text, quantity = self._sector(null.from_, null.to, "nulls")
            slack = EXACT_DB * null.exact
            terms = [self._ceiling(f"null {text}", quantity, null.depth_db + slack)]
            if null.exact:
                terms.append(self._floor(f"null {text}", replace(quantity), null.depth_db - slack))
                terms = [
                    replace(t, stated=t.stated and replace(t.stated, relation="=", wanted=null.depth_db))
                    for t in terms
                ]
            yield from terms

    def _mask(self, mask: Mask) -> Iterator[Term]:
        text, quantity = self._sector(mask.from_, mask.to, "masks")
        for side, make, bound in (("upper", self._ceiling, mask.max_db), ("lower", self._floor, mask.min_db)):
            if isinstance(bound, tuple):
                # The bound's slope is divided out, so the figure is as at the sector's start.
                name = f"{side} mask {text}, sloping to {bound[1]:g} dB"
                yield make(name, replace(quantity, shape=self._slope(mask, bound)), bound[0])
            elif bound is not None:
                yield make(f"{side} mask {text}", replace(quantity), bound)

    def _slope(self, mask: Mask, bound: Pair) -> Callable[[Floats], Floats]:
        domain, first, last = self.domain, float(np.squeeze(mask.from_)), float(np.squeeze(mask.to))
        length = last - first + 360 * (isinstance(domain, Cut) and domain.wraps and last < first)

        def shape(directions: Floats) -> Floats:
            from_middle = (domain.values(directions) - first - length / 2 + 180) % 360 - 180
            return np.asarray(10 ** ((bound[1] - bound[0]) * (from_middle / length + 0.5) / 20))

        return shape

    def _beam(self) -> Iterator[Term]:
        pattern, goal = self.problem.pattern, self.problem.goal
        if self.beam is None:
            # True by definition, but the local solvers hold the peak in place by it.
            rows = replace(self.reference, reduce="each")
            yield Term(rows, self.reference, from_db(1.2 * MARGIN_DB), holds_peak=True)
            return
        if goal.max_beamwidth is not None:
            stated = StatedLimit(BEAMWIDTH, self.domain.unit, "<=", goal.max_beamwidth, _db)
            edges = self._points(self.domain.beam_edges(self.beam, goal.max_beamwidth))
            yield Term(edges, self.reference, 0.5**0.5, stated)
        if pattern.template_db is not None:
            level = self.start()
            peak = float(level(self.domain.directions([self.beam]))[0])
            reach = self.domain.rays(self.beam).half_power(level, 2 * _TEMPLATE_DOWN_TO * peak)
            quantity = self._over(self.domain.within(self.beam, reach), "template_db")
            quantity = replace(quantity, shape=lambda directions: np.sqrt(level(directions) / peak) + 1e-9)
            yield self._ceiling("rise above the template", quantity, pattern.template_db)
            yield self._floor("sag below the template", replace(quantity), -pattern.template_db)
        if len(self.main.samples(0.1)):
            yield self._ceiling(PEAK, self._over(self.main, "range"), goal.max_peak_above_beam_db)

    def sidelobe_quantity(self) -> Quantity:
        if self.sidelobes is not None:
            return self._over(
                self.sidelobes, "sidelobes" if self.problem.pattern.sidelobes else "sidelobes_beyond"
            )
        assert isinstance(self.domain, Cut), "only a cut has an order to walk in"
        directions, beam_row = self.domain.ordered(self.beam)
        return replace(self._points(directions), reduce="beyond_minima", beam_row=beam_row)

    def figure(self, name: str) -> Term:
        """A figure by its name in [goal], as an objective. Its need has no limit yet."""

        def term(
            top: Quantity, bottom: Quantity, label: str, unit: str, value: Callable[[float], float]
        ) -> Term:
            rises = name.endswith(("gain", "directivity", "efficiency"))
            return Term(
                top, bottom, stated=StatedLimit(label, unit, ">=" if rises else "<=", math.nan, value)
            )

        if name == "peak_sidelobe":
            return term(self.sidelobe_quantity(), self.reference, SIDELOBE, "dB", _db)
        if name == "mean_level":
            directions, shares = self.domain.whole().averaging()
            mean = replace(self._points(directions), reduce="mean", shares=shares)
            return term(mean, self.reference, "mean level", "", float)
        if name == "cross_polar":
            assert self.problem.pattern.polarisation is not None
            cross = self._over(
                self.domain.whole(), "range", polarisation=CROSS[self.problem.pattern.polarisation]
            )
            return term(cross, self.reference, "cross-polar level", "dB", _db)
        if name == "vswr":
            waves = Quantity(Probe("reflected", self.point)), Quantity(Probe("incident", self.point))
            return term(*waves, "active VSWR", "", _vswr)
        if name == "taper_efficiency":
            probe = replace(self.reference.probe, kind="array_factor", polarisation=None)
            norm, factor = (
                Quantity(Probe("weights", self.point), "norm"),
                replace(self.reference, probe=probe),
            )
            return term(norm, factor, "taper efficiency", "", lambda ratio: 1 / (self.count * ratio**2))
        kind: Any = {"gain": "input", "realised_gain": "incident", "directivity": "radiated"}[name]
        return term(
            Quantity(Probe(kind, self.point), "norm"),
            self.reference,
            name.replace("_", " "),
            "dBi",
            _gain_dbi,
        )

    def _figures(self) -> Iterator[Term]:
        goal = self.problem.goal

        def gain_ratio(dbi: float) -> float:
            return from_db(_gain_dbi(1) - dbi)

        limits: dict[str, tuple[float | None, Callable[[float], float]]] = {
            "peak_sidelobe": (goal.max_sidelobe_db, from_db),
            "mean_level": (goal.max_mean_level, float),
            "cross_polar": (goal.max_cross_polar_db, from_db),
            "vswr": (goal.max_vswr, lambda vswr: (vswr - 1) / (vswr + 1)),
            "taper_efficiency": (goal.min_taper_efficiency, lambda share: (self.count * share) ** -0.5),
            "gain": (goal.min_gain_dbi, gain_ratio),
            "realised_gain": (goal.min_realised_gain_dbi, gain_ratio),
            "directivity": (goal.min_directivity_dbi, gain_ratio),
        }
        objective = self.figure(self.objective)
        yield objective
        if objective.top.reduce == "beyond_minima" and isinstance(self.domain, Cut):
            # Or two elements would win, with a beam so wide that it leaves no room for a sidelobe.
            most = self.problem.vary.active[1] if self.problem.vary.active else self.count
            edges = self.domain.lobes_away(self.beam, _WIDEST_BEAM_LOBES * max(self.count / most, 1))
            yield from [replace(objective, top=self._points(edges))] if len(edges) else []
        for name, (wanted, ratio) in limits.items():
            if wanted is not None:
                term = objective if name == self.objective else self.figure(name)
                yield replace(
                    term, limit=ratio(wanted), stated=term.stated and replace(term.stated, wanted=wanted)
                )
