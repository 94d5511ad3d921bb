"""The main lobe's edge as part of the search.

A design is judged outside its own first minima, but a solver needs a fixed region. So the region is moved
between solves, and a move is kept only if the design is better when judged by its own minima.

- Moving the edge out to a design's own minima loses nothing, since that design is still allowed. It is
  repeated for as long as the main lobe presses against the edge.
- An edge too far out lets a sidelobe hide inside it. The edge is then drawn in, or the main lobe is made to
  fall all the way.
- Filling the first minimum joins the first sidelobe to the beam, which no small move finds. Where the limit
  on the sidelobes is still unmet, much wider edges are tried too.

A limit on the beamwidth is shared out between the beam's two sides in the same way. So are the tops of a
difference beam's lobes, and the flanks of a beam that is to be narrowed, moved to the design's own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import BEAMWIDTH, PEAK_SIDELOBE
from necopt.metrics.regions import Level, Region
from necopt.metrics.solved import reference_direction
from necopt.metrics.terms import TINY, Goal, Term, from_db
from necopt.problem.build.domain import Condition, has_sidelobes
from necopt.problem.build.main_lobe import MainLobe, MainLobes, own_half_power, points_at, shared_out
from necopt.problem.figures import objective_of
from necopt.search.proof import Proof
from necopt.search.task import Best
from necopt.study.optimise.tightening import Stage, Tightening, true_figures

_MOST_MOVES = 24
_MOST_CORRECTIONS = 4
_MOST_BISECTIONS = 12
_BRACKET_STEP = 1.06
_MOST_ANCHORINGS = 10
_ANCHORED_DB = 0.005
"""A solve that gains less has left the tops or the flanks where they were."""
_GAIN_DB = 0.003
"""A move that gains less is not kept: far below what a report shows."""
_HIDDEN_DB = 0.02
"""A lobe inside the edge hides if it is this far above all that lies beyond."""
_PRESSES_DB = 0.5
"""The main lobe presses against its edge if it is this near to the sidelobes' level there."""
_STRIDES = (0.12, 0.04, 0.0)
"""Shares by which the edge is put beyond the design's own minima: boldly at first, and in the end safely."""
_NEAR_DB = 6.0
"""About what a bold stride gains. A beam that widens only to meet a limit goes gently within this of it."""
_LEAPS = (1.25, 1.55, 2.0, 2.6, 3.4)
"""Multiples of an edge that no small move improves. The first sidelobe ends at about 1.5 to 2."""
_MOST_HIDDEN = 2
"""Leaps that only hide a lobe. After these, another limit evidently keeps the beam narrow."""
_ENDLESS_DB = -90.0
"""Sidelobes that widening brings this low are beyond any hardware, and count as falling without end."""
_FALL_DB = 0.05
_FALL_STEPS_PER_LOBE = 16
"""A main lobe that must fall does so by that much in each of these steps, which leaves no room for a dip."""
_TOP_LOBES = 0.25
"""Within this of the beam no aperture falls far enough for a minimum to count."""
_BINDS = 0.995
"""A half-power point beyond this share of its allowance is held back by it."""
_CENTRED = 5e-4
"""Of the beamwidth: a smaller move of the half-power points is not worth a solve."""
_SQUINTS = (0.04, 0.012, 0.004)
"""Of the beamwidth: steps by which the half-power points are shifted together."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """A stage of the search, judged by its design's own main lobes."""

    stage: Stage
    own: MainLobes
    merit: Best
    level_db: float
    """The highest level beyond the edges that were searched."""
    edge_db: float
    """The highest level on those edges, where the main lobe goes on past them."""
    hides: bool

    def beats(self, other: "_Trial") -> bool:
        is_unmet, merit = self.merit.rank
        return (is_unmet, merit + _GAIN_DB) < other.merit.rank


class Placement:
    """Moves the main lobes of a tightening's stage to where its design is best."""

    def __init__(self, tightening: Tightening) -> None:
        self.tightening = tightening
        self.setup = setup = tightening.setup
        self.lowers_sidelobes = objective_of(setup.problem) is PEAK_SIDELOBE
        self.narrows = objective_of(setup.problem) is BEAMWIDTH
        self.limit_db = setup.problem.goal.max_sidelobe_db
        self.width = setup.problem.goal.max_beamwidth
        self.keeps_width = setup.keeps_width
        """Is the beam widened only as far as a limit on the sidelobes needs?"""
        self._is_smooth = not tightening.stage.task.space.discrete.any()

    def search(self) -> Best:
        """Leave the tightening at the best stage, with its peaks added, and return its true figures."""
        tightening = self.tightening
        if not any(lobe.is_assumed for lobe in tightening.stage.lobes.values()):
            return tightening.add_peaks()
        first = self._drawn_in(self._bracketed(self._judged(tightening.stage)))
        first = self._centred(self._anchored(first))
        best = self._widened(first)
        if self._is_endless(best) and self.width is None and not self.keeps_width:
            self.keeps_width = True
            best = self._widened(first)
        best = self._leapt(best)
        moved = self._squinted(self._centred(best))
        best = best if moved is best else self._widened(moved)
        return self._tightened(best if best is first else self._anchored(best))

    def _bracketed(self, first: _Trial) -> _Trial:
        """For the narrowest beam, bisect between edges that miss the limits and edges that hide a lobe.

        That goal gains from any lobe that it can hide, so only a thin range of edges serves it.
        """
        if not self.narrows or all(lobe.edges is None for lobe in first.stage.lobes.values()):
            return first
        best = trial = first
        low, scale, high = 0.0, 1.0, np.inf
        for _ in range(_MOST_BISECTIONS):
            if trial.hides:
                high = scale
            elif trial.merit.violation > 0:
                low = scale
            else:
                break
            scale = float(np.clip((low + high) / 2, scale / _BRACKET_STEP, scale * _BRACKET_STEP))
            following = self._tried(trial, self._with_edges(first, partial(_scaled, scale)))
            if following is None:
                break
            trial = following
            best = trial if trial.beats(best) else best
        return best

    def _anchored(self, best: _Trial) -> _Trial:
        """Move the tops or the flanks to the design's own and solve again, until that gains nothing."""
        if not any(lobe.is_anchored for lobe in best.stage.lobes.values()):
            return best
        for _ in range(_MOST_ANCHORINGS):
            lobes = {
                each: replace(lobe, tops=best.own[each].tops, flanks=best.own[each].flanks)
                for each, lobe in best.stage.lobes.items()
            }
            task = best.stage.task.with_goal(self.tightening.goal_for(lobes))
            origin = self._judged(Stage(task, lobes, Proof(), best.stage.solved))
            trial = self._tried(origin, lobes)
            if trial is None:
                return best
            best = self._drawn_in(trial)
            if origin.beats(best):
                return origin
            if best.merit.rank > (origin.merit.rank[0], origin.merit.rank[1] - _ANCHORED_DB):
                break
        return best

    def _beams(self, stage: Stage) -> Iterator[tuple[Condition, MainLobe, Level]]:
        for condition, lobe in stage.lobes.items():
            yield condition, lobe, self.tightening.level(stage, condition)

    def _relative_db(self, condition: Condition, level: Level, directions: Floats) -> Floats:
        domain = self.setup.domain
        in_beam = level(reference_direction(domain, condition.reference_beam, level)[None])[0]
        return np.asarray(10 * np.log10(level(directions) / (in_beam + TINY) + TINY))

    def _highest_db(self, condition: Condition, level: Level, region: Region | None) -> float:
        assert region is not None
        return float(self._relative_db(condition, level, region.peaks(level)).max(initial=-np.inf))

    def _judged(self, stage: Stage) -> _Trial:
        own = self.setup.own_lobes(stage.solved)
        level_db = own_db = edge_db = -np.inf
        for condition, lobe, level in self._beams(stage):
            minima = own[condition].edges
            if lobe.edges is None or minima is None or condition.beam is None:
                continue
            level_db = max(level_db, self._highest_db(condition, level, lobe.sidelobes))
            own_db = max(own_db, self._highest_db(condition, level, own[condition].sidelobes))
            by_centre = zip(condition.centres, np.split(lobe.edges, len(condition.centres)))
            points = np.vstack([points_at(self.setup.domain, *each) for each in by_centre])
            on_edges = self._relative_db(condition, level, points)
            edge_db = max(edge_db, on_edges[minima > lobe.edges].max(initial=-np.inf))
        allowed_db = -np.inf if self.lowers_sidelobes or self.limit_db is None else self.limit_db
        hides = own_db > max(level_db + _HIDDEN_DB, allowed_db)
        merit = stage.task.best
        if hides:
            objective, violation, _ = true_figures(self.tightening.goal_for(own), stage.solved)
            merit = Best(merit.genome, objective, violation)
        return _Trial(stage, own, merit, level_db, edge_db, hides)

    def _tried(self, origin: _Trial, lobes: MainLobes, goal: Goal | None = None) -> _Trial | None:
        """None if the time is up, or the method cannot go on from a design."""
        if origin.stage.task.expired():
            return None
        stage = self.tightening.refined(origin.stage, goal or self.tightening.goal_for(lobes), lobes)
        return None if stage is None else self._judged(stage)

    def _with_edges(self, trial: _Trial, choose: Callable[[Floats, Floats], Floats]) -> MainLobes:
        """The trial's lobes, with edges chosen from those that were searched and the design's own."""
        lobes = dict(trial.stage.lobes)
        for condition, lobe, level in self._beams(trial.stage):
            minima = trial.own[condition].edges
            if lobe.edges is not None and minima is not None:
                lobes[condition] = self.setup.ending_at(condition, lobe, choose(lobe.edges, minima), level)
        return lobes

    def _drawn_in(self, trial: _Trial) -> _Trial:
        """Draw the edges in to the design's minima until no lobe hides."""
        best = trial
        for _ in range(_MOST_CORRECTIONS):
            following = self._tried(trial, self._with_edges(trial, np.minimum)) if trial.hides else None
            if following is None:
                break
            trial = following
            best = best if best.beats(trial) else trial
        return best

    def _presses(self, trial: _Trial) -> bool:
        """Would a wider main lobe help?"""
        if self.limit_db is None:
            return not self.keeps_width and trial.edge_db > trial.level_db - _PRESSES_DB
        if self.keeps_width and trial.merit.violation == 0:
            return False
        is_lowered = self.lowers_sidelobes and not self.keeps_width
        held_db = trial.level_db if is_lowered else max(trial.level_db, self.limit_db)
        return trial.edge_db > held_db - _PRESSES_DB

    def _is_endless(self, trial: _Trial) -> bool:
        if not self.lowers_sidelobes or trial.merit.violation > 0:
            return False
        problem = self.setup.problem
        return -np.inf < trial.level_db < _ENDLESS_DB or not any(
            has_sidelobes(problem, self.setup.domain, condition.beam, level)
            for condition, _, level in self._beams(trial.stage)
        )

    def _widened(self, best: _Trial) -> _Trial:
        """Move the edges out for as long as that gains."""
        strides = list(_STRIDES if self._is_smooth else _STRIDES[-1:])
        for _ in range(_MOST_MOVES):
            if not strides or not self._presses(best) or self._is_endless(best):
                break
            if self.keeps_width and best.level_db < (self.limit_db or 0) + _NEAR_DB:
                strides = strides[-1:]
            trial = self._stepped(best, strides[0])
            if trial is None:
                break
            if trial.hides or not trial.beats(best):
                strides.pop(0)
            best = trial if trial.beats(best) else best
        return best

    def _stepped(self, origin: _Trial, stride: float) -> _Trial | None:
        lobes = self._with_edges(origin, partial(_leap, 1 + stride))
        trial = self._tried(origin, lobes)
        if trial is not None and self.narrows:
            return self._drawn_in(trial)
        if trial is None or not trial.hides or stride:
            return trial
        is_split = self.setup.problem.pattern.is_split
        if is_split or not (self._is_smooth and isinstance(self.setup.domain, Cut)):
            return self._drawn_in(trial)
        terms = (*self.tightening.goal_for(lobes).terms, *self._falling(origin))
        return self._tried(origin, lobes, Goal(terms))

    def _falling(self, trial: _Trial) -> Iterator[Term]:
        """Terms that keep the main lobe falling, from its top to where this design meets its sidelobes."""
        domain = self.setup.domain
        for condition, _, level in self._beams(trial.stage):
            minima = trial.own[condition].edges
            assert condition.beam is not None and minima is not None
            step = domain.lobe() / _FALL_STEPS_PER_LOBE
            distances = np.tile(np.arange(0, minima.max() + step, step), (len(minima), 1))
            directions = domain.rays(condition.beam).path(distances)
            levels_db = self._relative_db(condition, level, directions.reshape(-1, 3)).reshape(
                distances.shape
            )
            on_flank = (levels_db > trial.level_db) & (distances < minima[:, None])
            on_flank &= distances >= _TOP_LOBES * domain.lobe()
            rows = on_flank[:, :-1]
            if rows.any():
                sampler = self.setup.terms(condition, None).sampler
                outer = sampler.at(directions[:, 1:][rows])
                inner = sampler.at(directions[:, :-1][rows])
                yield Term(outer, inner, from_db(-_FALL_DB))

    def _leapt(self, best: _Trial) -> _Trial:
        """While the sidelobes miss their limit, seek the lowest ones behind much wider edges."""
        origin = best
        hidden = 0
        for leap in _LEAPS:
            if self.limit_db is None or best.merit.violation == 0 or hidden == _MOST_HIDDEN:
                break
            if not best.hides and best.level_db < self.limit_db - _PRESSES_DB:
                break
            lobes = self._with_edges(origin, partial(_leap, leap))
            lowest = self._tried(origin, lobes, _lowering_sidelobes(self.tightening.goal_for(lobes)))
            if lowest is None or lowest.stage.task.best.violation > 0:
                break
            hidden += lowest.hides
            found = self._on_own_edges(lowest)
            if found.beats(best):
                # The problem's own objective goes on from that design.
                trial = self._stepped(found, 0.0)
                best = self._widened(trial) if trial and not found.beats(trial) else found
        return best

    def _on_own_edges(self, trial: _Trial) -> _Trial:
        """The same design under the problem's goal, with the edges at its minima."""
        lobes = self._with_edges(trial, partial(_leap, 1.0))
        task = trial.stage.task.with_goal(self.tightening.goal_for(lobes))
        return self._judged(Stage(task, lobes, Proof(), trial.stage.solved))

    def _with_half_power(self, trial: _Trial, half_power: dict[Condition, Floats]) -> _Trial | None:
        lobes = {each: replace(lobe, half_power=half_power[each]) for each, lobe in trial.stage.lobes.items()}
        return self._tried(trial, lobes)

    def _held_rays(self, trial: _Trial) -> Iterator[tuple[Condition, Floats, Floats, Floats]]:
        """For each beam, the distances (R,) to half power that are allowed and reached, and which bind."""
        for condition, lobe, level in self._beams(trial.stage):
            if lobe.half_power is not None and condition.beam is not None:
                reached = own_half_power(self.setup.domain, condition.beam, level)
                yield condition, lobe.half_power, reached, reached > _BINDS * lobe.half_power

    def _centred(self, best: _Trial) -> _Trial:
        """Where one side of the beam is held back, give it what the other side leaves of the beamwidth."""
        for _ in range(_MOST_CORRECTIONS if self.width else 0):
            assert self.width is not None
            shares = {}
            largest_move = 0.0
            for condition, allowed, reached, binds in self._held_rays(best):
                shares[condition] = shared_out(reached, self.width)
                largest_move = max(largest_move, abs(shares[condition] - allowed)[binds].max(initial=0))
            trial = self._with_half_power(best, shares) if largest_move > _CENTRED * self.width else None
            if trial is None or not trial.beats(best):
                break
            best = trial
        return best

    def _squinted(self, best: _Trial) -> _Trial:
        """Free phases can fill any share of the beamwidth, so on a cut the share itself is searched."""
        can_squint = self.setup.controls.kind in ("complex", "phase") and self._is_smooth
        if self.width is None or not can_squint or not isinstance(self.setup.domain, Cut):
            return best
        for share in _SQUINTS:
            for shift in share * self.width * np.array([[1, -1], [-1, 1]]):
                before = best
                best = self._shifted(best, shift)
                if best is not before:
                    break
        return best

    def _shifted(self, best: _Trial, shift: Floats) -> _Trial:
        """Shift the half-power points by these distances (2,), again and again while that gains."""
        for _ in range(_MOST_CORRECTIONS):
            held = list(self._held_rays(best))
            shares = {condition: allowed + shift for condition, allowed, _, _ in held}
            is_held = any(binds[shift > 0].any() for *_, binds in held)
            is_possible = all(each.min() > 0 for each in shares.values())
            trial = self._with_half_power(best, shares) if is_held and is_possible else None
            if trial is None or not trial.beats(best):
                break
            best = trial
        return best

    def _tightened(self, trial: _Trial | None) -> Best:
        """Add the peaks between the samples, and draw the edges in again if a lobe then hides."""
        tightening = self.tightening
        seen = []
        while trial is not None:
            tightening.stage = trial.stage
            best = tightening.add_peaks()
            if tightening.stage is not trial.stage:
                trial = self._judged(tightening.stage)
            seen.append((trial.merit if trial.hides else best, trial.stage))
            if not trial.hides or len(seen) == _MOST_CORRECTIONS:
                break
            trial = self._tried(trial, self._with_edges(trial, np.minimum))
        best, tightening.stage = min(seen, key=lambda pair: pair[0].rank)
        return best


def _leap(factor: float, searched: Floats, minima: Floats) -> Floats:
    """Edges at a multiple of the design's own minima, wherever they were searched."""
    return factor * minima


def _scaled(factor: float, searched: Floats, minima: Floats) -> Floats:
    """Edges at a multiple of those that were searched."""
    return factor * searched


def _lowering_sidelobes(goal: Goal) -> Goal:
    """The goal with its limit on the sidelobes as its objective."""
    limits = [term for term in goal.terms if term.limit is not None]
    sidelobes = [replace(term, limit=None) for term in limits if term.figure == PEAK_SIDELOBE.id]
    return Goal((*sidelobes, *(term for term in limits if term.figure != PEAK_SIDELOBE.id)))
