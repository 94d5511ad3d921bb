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
from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains.cut import Cut
from necopt.metrics.terms import Goal, Term, from_db
from necopt.problem.assembly.domain import has_sidelobes
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.figures import aims_at, limit_on
from necopt.search.proof import Proof
from necopt.search.ranking import Best
from necopt.study.optimise.half_power import HalfPower
from necopt.study.optimise.runners_up import runner_up
from necopt.study.optimise.tightening import Stage, Tightening
from necopt.study.optimise.trials import MOST_CORRECTIONS, Trial, Trials

_MOST_MOVES = 24
_MOST_BISECTIONS = 12
_BRACKET_STEP = 1.06
_MOST_ANCHORINGS = 10
_ANCHORED_DB = 0.005
"""A solve that gains less has left the tops or the flanks where they were."""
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


class Placement:
    """Moves the main lobes of a tightening's stage to where its design is best."""

    def __init__(self, tightening: Tightening) -> None:
        self.tightening = tightening
        self.setup = setup = tightening.setup
        self.trials = Trials(tightening)
        self.half_power = HalfPower(self.trials)
        self.narrows = aims_at(setup.problem, "width")
        self.limit_db = limit_on(setup.problem, "sidelobes")
        self.width = limit_on(setup.problem, "width")
        self.keeps_width = setup.keeps_width
        """Is the beam widened only as far as a limit on the sidelobes needs?"""

    def search(self) -> Best:
        """Leave the tightening at the best stage, with its peaks added, and return its true figures."""
        tightening = self.tightening
        if not any(lobe.is_assumed for lobe in tightening.stage.lobes.values()):
            return tightening.add_peaks()
        first = self._drawn_in(self._bracketed(self.trials.judged(tightening.stage)))
        first = self.half_power.centred(self._anchored(first))
        best = self._widened(first)
        if self._is_endless(best) and self.width is None and not self.keeps_width:
            self.keeps_width = True
            best = self._widened(first)
        best = self._leapt(best)
        moved = self.half_power.squinted(self.half_power.centred(best))
        best = best if moved is best else self._widened(moved)
        best = best if best is first else self._anchored(best)
        return self._tightened(runner_up(self.trials, best))

    def _bracketed(self, first: Trial) -> Trial:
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
            following = self.trials.tried(trial, self._with_edges(first, partial(_scaled, scale)))
            if following is None:
                break
            trial = following
            best = trial if trial.beats(best) else best
        return best

    def _anchored(self, best: Trial) -> Trial:
        """Move the tops or the flanks to the design's own and solve again, until that gains nothing."""
        if not any(lobe.is_anchored for lobe in best.stage.lobes.values()):
            return best
        for _ in range(_MOST_ANCHORINGS):
            lobes = {
                each: replace(lobe, tops=best.own[each].tops, flanks=best.own[each].flanks)
                for each, lobe in best.stage.lobes.items()
            }
            task = best.stage.task.with_goal(self.tightening.goal_for(lobes))
            origin = self.trials.judged(Stage(task, lobes, Proof(), best.stage.solved))
            trial = self.trials.tried(origin, lobes)
            if trial is None:
                return best
            best = self._drawn_in(trial)
            if origin.beats(best):
                return origin
            if best.merit.rank > (origin.merit.rank[0], origin.merit.rank[1] - _ANCHORED_DB):
                break
        return best

    def _with_edges(self, trial: Trial, choose: Callable[[Floats, Floats], Floats]) -> MainLobes:
        """The trial's lobes, with edges chosen from those that were searched and the design's own."""
        lobes = dict(trial.stage.lobes)
        for condition, lobe, level in self.trials.beams(trial.stage):
            minima = trial.own[condition].edges
            if lobe.edges is not None and minima is not None:
                lobes[condition] = self.setup.ending_at(condition, lobe, choose(lobe.edges, minima), level)
        return lobes

    def _drawn_in(self, trial: Trial) -> Trial:
        """Draw the edges in to the design's minima until no lobe hides."""
        best = trial
        for _ in range(MOST_CORRECTIONS):
            following = self.trials.tried(trial, self._with_edges(trial, np.minimum)) if trial.hides else None
            if following is None:
                break
            trial = following
            best = best if best.beats(trial) else trial
        return best

    def _presses(self, trial: Trial) -> bool:
        """Would a wider main lobe help?"""
        if self.limit_db is None:
            return not self.keeps_width and trial.edge_db > trial.level_db - _PRESSES_DB
        if self.keeps_width and trial.merit.violation == 0:
            return False
        is_lowered = self.trials.lowers_sidelobes and not self.keeps_width
        held_db = trial.level_db if is_lowered else max(trial.level_db, self.limit_db)
        return trial.edge_db > held_db - _PRESSES_DB

    def _is_endless(self, trial: Trial) -> bool:
        if not self.trials.lowers_sidelobes or trial.merit.violation > 0:
            return False
        problem = self.setup.problem
        return -np.inf < trial.level_db < _ENDLESS_DB or not any(
            has_sidelobes(problem, self.setup.domain, condition.beam, level)
            for condition, _, level in self.trials.beams(trial.stage)
        )

    def _widened(self, best: Trial) -> Trial:
        """Move the edges out for as long as that gains."""
        strides = list(_STRIDES if self.trials.is_smooth else _STRIDES[-1:])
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

    def _stepped(self, origin: Trial, stride: float) -> Trial | None:
        lobes = self._with_edges(origin, partial(_leap, 1 + stride))
        trial = self.trials.tried(origin, lobes)
        if trial is not None and self.narrows:
            return self._drawn_in(trial)
        if trial is None or not trial.hides or stride:
            return trial
        is_split = self.setup.problem.pattern.is_split
        if is_split or not (self.trials.is_smooth and isinstance(self.setup.domain, Cut)):
            return self._drawn_in(trial)
        terms = (*self.tightening.goal_for(lobes).terms, *self._falling(origin))
        return self.trials.tried(origin, lobes, Goal(terms))

    def _falling(self, trial: Trial) -> Iterator[Term]:
        """Terms that keep the main lobe falling, from its top to where this design meets its sidelobes."""
        domain = self.setup.domain
        for condition, _, level in self.trials.beams(trial.stage):
            minima = trial.own[condition].edges
            assert condition.beam is not None and minima is not None
            step = domain.lobe() / _FALL_STEPS_PER_LOBE
            distances = np.tile(np.arange(0, minima.max() + step, step), (len(minima), 1))
            directions = domain.rays(condition.beam).path(distances)
            levels_db = self.trials.relative_db(condition, level, directions.reshape(-1, 3)).reshape(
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

    def _leapt(self, best: Trial) -> Trial:
        """While the sidelobes miss their limit, seek the lowest ones behind much wider edges."""
        origin = best
        hidden = 0
        for leap in _LEAPS:
            if self.limit_db is None or best.merit.violation == 0 or hidden == _MOST_HIDDEN:
                break
            if not best.hides and best.level_db < self.limit_db - _PRESSES_DB:
                break
            lobes = self._with_edges(origin, partial(_leap, leap))
            lowest = self.trials.tried(origin, lobes, _lowering_sidelobes(self.tightening.goal_for(lobes)))
            if lowest is None or lowest.stage.task.best.violation > 0:
                break
            hidden += lowest.hides
            found = self._on_own_edges(lowest)
            if found.beats(best):
                # The problem's own objective goes on from that design.
                trial = self._stepped(found, 0.0)
                best = self._widened(trial) if trial and not found.beats(trial) else found
        return best

    def _on_own_edges(self, trial: Trial) -> Trial:
        """The same design under the problem's goal, with the edges at its minima."""
        lobes = self._with_edges(trial, partial(_leap, 1.0))
        task = trial.stage.task.with_goal(self.tightening.goal_for(lobes))
        return self.trials.judged(Stage(task, lobes, Proof(), trial.stage.solved))

    def _tightened(self, trial: Trial | None) -> Best:
        """Add the peaks between the samples, and draw the edges in again if a lobe then hides."""
        tightening = self.tightening
        seen = []
        while trial is not None:
            tightening.stage = trial.stage
            best = tightening.add_peaks()
            if tightening.stage is not trial.stage:
                trial = self.trials.judged(tightening.stage)
            seen.append((trial.merit if trial.hides else best, trial.stage))
            if not trial.hides or len(seen) == MOST_CORRECTIONS:
                break
            trial = self.trials.tried(trial, self._with_edges(trial, np.minimum))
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
    sidelobes = [replace(term, limit=None) for term in limits if term.subject == "sidelobes"]
    return Goal((*sidelobes, *(term for term in limits if term.subject != "sidelobes")))
