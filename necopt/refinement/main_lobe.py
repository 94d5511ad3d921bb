"""Place the main lobe's edge, where the problem leaves that to each design.

A design is judged outside its own first minima, but a solver needs a fixed region. So the region is moved
between solves, and a move is kept only if the design is better when judged by its own minima.

- Moving the edge out to a design's own minima loses nothing, since that design is still allowed. It is
  repeated for as long as the main lobe presses against the edge.
- An edge too far out lets a sidelobe hide inside it. The edge is then drawn in, or the main lobe is made to
  fall all the way.
- Filling the first minimum joins the first sidelobe to the beam, which no small move finds. Where the limit
  on the sidelobes is still unmet, much wider edges are tried too.

The tops of a difference beam's lobes, and the flanks of a beam that is to be narrowed, are moved to the
design's own in the same way.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.metrics.domains.cut import Cut
from necopt.metrics.terms import Goal, Term, from_db
from necopt.problem.assembly.domain import has_sidelobes
from necopt.problem.assembly.main_lobe import MainLobes, is_any_assumed
from necopt.problem.figures import limit_on
from necopt.refinement.enumerated import try_each_design
from necopt.refinement.half_power import shift_half_power
from necopt.refinement.lobe_fit import (
    beams,
    goal_on,
    lobe_fit,
    lowers,
    on_own_lobes,
    relative_db,
    with_edges,
)
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.trial import Proposal, Trial
from necopt.search.proof import Found, Proof
from necopt.search.ranking import Score

_MOST_MOVES = 24
_MOST_NARROWINGS = 4
_MOST_ANCHORINGS = 10
_PRESSES_DB = 0.5
"""The main lobe presses against its edge if it is this near to the sidelobes' level there."""
_STRIDES = (0.12, 0.04, 0.0)
"""Shares by which the edge is put beyond the design's own minima: boldly at first, and in the end safely."""
_NEAR_DB = 6.0
"""This is about what a bold stride gains. A beam that widens only to meet a limit goes gently within it."""
_WIDE_EDGES = (1.25, 1.55, 2.0, 2.6, 3.4)
"""Multiples of an edge that no small move improves. The first sidelobe ends at about 1.5 to 2."""
_MOST_HIDDEN = 2
"""After so many wide edges that only hide a lobe, another limit evidently keeps the beam narrow."""
_FALL_DB = 0.05
_FALL_STEPS_PER_LOBE = 16
"""A main lobe that must fall does so by that much in each of these steps, which leaves no room for a dip."""
_TOP_LOBES = 0.25
"""Within this share of a lobe from the beam, no aperture falls far enough for a minimum to count."""
_FAR_DB = 1.0
"""A main lobe whose moves have gained this much is far from the one that the search began with."""
_ENDLESS_DB = -90.0
"""Sidelobes that widening brings this low are beyond any hardware, and count as falling without end."""


class MainLobePlacement(Refinement):
    name = "main lobe"

    def score(self, trial: Trial) -> Score:
        return on_own_lobes(trial, trial.found.best)

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        if not is_any_assumed(trials.best.sampling.lobes):
            return
        yield from _narrow(trials, trials.best)
        yield from _anchor(trials)
        first = trials.best
        yield from _widen(trials)
        if (
            _is_endless(trials.best)
            and not first.sampling.holds_width
            and limit_on(first.setup.problem, "width") is None
        ):
            trials.best = replace(first, sampling=replace(first.sampling, holds_width=True))
            yield from _widen(trials)
        if not first.task.has_fitness:
            yield from _try_wide_edges(trials)
            widened = trials.best
            yield from shift_half_power(trials)
            if trials.best is not widened:
                yield from _widen(trials)
        if trials.best is not first:
            yield from _anchor(trials)
        has_moved_far = trials.score(trials.best).beats(trials.score(first), _FAR_DB)
        if has_moved_far and first.task.space.discrete.any() and not first.task.has_fitness:
            # Steps that suited the first lobe stay as they are while it widens, so they are chosen again.
            yield replace(trials.best.propose(), starts_afresh=True)
            yield from _widen(trials)
        yield from try_each_design(trials)


def _limit_db(trial: Trial) -> float | None:
    return limit_on(trial.candidates.problem, "sidelobes")


def _narrow(trials: Trials, trial: Trial) -> Iterator[Proposal]:
    """Draw the edges in to the design's minima until no lobe hides."""
    for _ in range(_MOST_NARROWINGS):
        if not lobe_fit(trial).hides:
            return
        yield trial.propose(lobes=with_edges(trial, np.minimum))
        trial = trials.latest


def _anchor(trials: Trials) -> Iterator[Proposal]:
    """Move the tops or the flanks to the design's own and solve again, until that gains nothing."""
    for _ in range(_MOST_ANCHORINGS):
        before = trials.best
        lobes = before.sampling.lobes
        if not any(lobe.is_anchored for lobe in lobes.values()):
            return
        own = lobe_fit(before).own
        yield before.propose(
            lobes={each: replace(lobes[each], tops=own[each].tops, flanks=own[each].flanks) for each in lobes}
        )
        yield from _narrow(trials, trials.latest)
        if not trials.score(trials.best).beats(trials.score(before)):
            return


def _presses(trials: Trials) -> bool:
    """Would a wider main lobe help the best design?"""
    best = trials.best
    fit = lobe_fit(best)
    limit_db = _limit_db(best)
    is_lowered = lowers(best, "sidelobes") and not best.sampling.holds_width
    if limit_db is None and not is_lowered:
        return False
    if best.sampling.holds_width and trials.score(best).violation == 0:
        return False
    held_db = fit.level_db if is_lowered or limit_db is None else max(fit.level_db, limit_db)
    return fit.edge_db > held_db - _PRESSES_DB


def _is_endless(trial: Trial) -> bool:
    """Has widening left no sidelobe, or none that matters?"""
    if not lowers(trial, "sidelobes") or trial.found.best.violation > 0:
        return False
    setup = trial.setup
    has_any = any(
        has_sidelobes(setup.problem, setup.domain, each.beam, level) for each, _, level in beams(trial)
    )
    return -np.inf < lobe_fit(trial).level_db < _ENDLESS_DB or not has_any


def _widen(trials: Trials) -> Iterator[Proposal]:
    """Move the edges out for as long as that gains."""
    strides = list(_STRIDES[-1:] if trials.best.task.space.discrete.any() else _STRIDES)
    for _ in range(_MOST_MOVES):
        before = trials.best
        if not strides or not _presses(trials) or _is_endless(before):
            return
        if before.sampling.holds_width and lobe_fit(before).level_db < (_limit_db(before) or 0) + _NEAR_DB:
            strides = strides[-1:]
        yield from _step_out(trials, before, strides[0])
        if lobe_fit(trials.latest).hides or not trials.score(trials.best).beats(trials.score(before)):
            strides.pop(0)


def _at_minima(trial: Trial, factor: float) -> MainLobes:
    """The lobes with their edges at a multiple of the design's own minima."""
    return with_edges(trial, lambda _, minima: factor * minima)


def _try_wide_edges(trials: Trials) -> Iterator[Proposal]:
    """While the sidelobes miss their limit, seek the lowest ones behind much wider edges."""
    origin = trials.best
    limit_db = _limit_db(origin)
    hidden = 0
    for factor in _WIDE_EDGES:
        before = trials.best
        fit = lobe_fit(before)
        if limit_db is None or fit.level_db == -np.inf or trials.score(before).violation == 0:
            return
        if hidden == _MOST_HIDDEN or (not fit.hides and fit.level_db < limit_db - _PRESSES_DB):
            return
        lobes = _at_minima(origin, factor)
        probe = origin.propose(lobes=lobes, goal=_lowering_sidelobes(goal_on(origin, lobes)))
        yield replace(probe, is_probe=True)
        lowest = trials.latest
        if lowest.found.best.violation > 0:
            return
        hidden += lobe_fit(lowest).hides
        found = _on_own_edges(lowest)
        if trials.score(found).violation < trials.score(before).violation:
            # The problem's own objective goes on from that design, which stands if nothing beats it.
            trials.add(found)
            yield from _step_out(trials, found, 0.0)
            yield from _widen(trials)


def _on_own_edges(trial: Trial) -> Trial:
    """The same design under the problem's goal, with the edges at its minima."""
    sampling = trial.sampling.changed(lobes=_at_minima(trial, 1.0))
    task = trial.candidates.task(sampling)
    task.judge(trial.found.best.genome[None])
    return Trial(trial.candidates, sampling, task, trial.method, Found(task.best, Proof()))


def _lowering_sidelobes(goal: Goal) -> Goal:
    """The goal with its limit on the sidelobes as its objective."""
    limits = [term for term in goal.terms if term.limit is not None]
    sidelobes = [replace(term, limit=None) for term in limits if term.subject == "sidelobes"]
    return Goal((*sidelobes, *(term for term in limits if term.subject != "sidelobes")))


def _step_out(trials: Trials, origin: Trial, stride: float) -> Iterator[Proposal]:
    """Put the edges this share beyond the design's minima. A safe step must hide no lobe."""
    lobes = _at_minima(origin, 1 + stride)
    yield origin.propose(lobes=lobes)
    narrows = lowers(origin, "width")
    if not lobe_fit(trials.latest).hides or (stride and not narrows):
        return
    is_smooth_cut = isinstance(origin.setup.domain, Cut) and not origin.task.space.discrete.any()
    if is_smooth_cut and not narrows and not origin.setup.problem.pattern.is_split:
        yield origin.propose(lobes=lobes, goal=Goal((*goal_on(origin, lobes).terms, *_falling_terms(origin))))
    else:
        yield from _narrow(trials, trials.latest)


def _falling_terms(trial: Trial) -> Iterator[Term]:
    """Terms that keep the main lobe falling, from its top to where this design meets its sidelobes."""
    domain = trial.setup.domain
    fit = lobe_fit(trial)
    step = domain.lobe() / _FALL_STEPS_PER_LOBE
    for condition, _, level in beams(trial):
        minima = fit.own[condition].edges
        assert condition.beam is not None and minima is not None
        distances = np.tile(np.arange(0, minima.max() + step, step), (len(minima), 1))
        directions = domain.rays(condition.beam).path(distances)
        levels_db = relative_db(domain, condition, level, directions.reshape(-1, 3)).reshape(distances.shape)
        on_flank = (levels_db > fit.level_db) & (distances < minima[:, None])
        on_flank &= distances >= _TOP_LOBES * domain.of_aperture.lobe()
        rows = on_flank[:, :-1]
        if rows.any():
            sampler = trial.setup.terms(condition, None).sampler
            outer = sampler.at(directions[:, 1:][rows])
            inner = sampler.at(directions[:, :-1][rows])
            yield Term(outer, inner, from_db(-_FALL_DB))
