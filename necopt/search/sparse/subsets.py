"""Small sets of elements that meet the limits, and a bound on their size.

If some elements cannot meet the limits, every design drives one of the others. The smallest set with a member
in each such *cut* is an integer program, whose optimum no design beats (Moreno-Centeno and Karp's implicit
hitting set, 2013). Unlike a program with the weights in it, this needs no bound on their size, and
superdirective weights have none of any use. Where it does not settle the count, elements are ranked by
reweighted l1 minimisation (Candes, Wakin and Boyd, 2008).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from necopt.arrays import Bools, Floats, Ints
from necopt.design.encoding import Encoding
from necopt.design.generators import rng
from necopt.fields.probes import Probe
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.search.continuous.nearest import restore_limits
from necopt.search.sparse.correction import best_weights
from necopt.search.sparse.feasibility import Ceilings, is_ceiling_on_beam
from necopt.search.task import ArrayTask

_MOST_ELEMENTS = 100
"""A larger array has too many subsets for cuts to tell much."""
_WORK = 2e10
"""Each search by cuts ends after about this many operations."""
_WORK_PER_ENTRY = 5e5
"""An integer program counts as this many operations for each entry of its matrix."""
_MOST_NODES = 200
_QUICK_STEPS = 10
"""A set that so few steps cannot refute is left out of a cut, which only makes the cut weaker."""
_MOST_CANDIDATES = 4
_REWEIGHTINGS = 5
_SMALL = 0.02
"""The reweighting adds this share of the largest amplitude to each, so that a lost element can return."""
_TILT = 0.05
"""The first costs differ at random by this share, or a symmetric array would drop all or none of a kind."""


class Subsets(NamedTuple):
    """What a search for the fewest elements has found and proved."""

    candidates: list[Bools]
    """These sets (N,) of elements each met the limits on the task's grid. The smallest is first."""
    least: int
    """No design within the task's limits has fewer ports on its driven elements; 1 if unproved."""


def _members(groups: Ints, driven: Bools) -> Bools:
    """Which elements (groups, N) belong to each group that can be driven."""
    return np.asarray((np.unique(groups[driven])[:, None] == groups) & driven)


def _mirrored_pairs(positions_wl: Floats, driven: Bools) -> Iterator[Bools]:
    """Pairs (pairs, N) that are opposite about the array's centre, its middle element, or its middle two."""
    centre_wl = positions_wl.mean(axis=0)
    first, second = positions_wl[np.argsort(np.linalg.norm(positions_wl - centre_wl, axis=1))[:2]]
    for mirror_wl in np.unique(np.round([centre_wl, first, (first + second) / 2], 6), axis=0):
        misses_wl = np.linalg.norm(positions_wl[:, None] + positions_wl - 2 * mirror_wl, axis=2)
        are_opposite = (misses_wl < 1e-4) & driven & driven[:, None]
        if are_opposite.any():
            yield _members(np.minimum(are_opposite.argmax(axis=1), range(len(driven))), are_opposite @ driven)


def _smallest_cover(cuts: Bools, sizes: Ints) -> tuple[Bools, int]:
    """Few groups (groups,) with one in each cut (cuts, groups), and a lower bound on their elements."""
    result = scipy.optimize.milp(
        sizes,
        constraints=(cuts.astype(float), 1, np.inf),
        integrality=1,
        bounds=(0, 1),
        # HiGHS's presolve is known to lose solutions, which would make the bound false.
        options={"presolve": False, "node_limit": _MOST_NODES},
    )
    if result.x is None:
        return np.ones(len(sizes), bool), 1
    return result.x > 0.5, int(np.ceil(max(result.mip_dual_bound, 1) - 1e-3))


def _sets_by_cuts(ceilings: Ceilings, members: Bools, fewest: int) -> Iterator[Bools]:
    """Ever smaller sets (N,) of whole groups that keep the ceilings, each of under `fewest` elements."""
    sizes = members.sum(axis=1)
    cuts = np.ones((1, len(sizes)), bool)
    chosen = cuts[0].copy()
    is_met = True
    last_work = ceilings.work + _WORK
    while ceilings.work < last_work and not ceilings.task.expired():
        for group in rng().permutation(np.flatnonzero(chosen)):
            if sizes @ chosen >= fewest:
                chosen[group] = False
                chosen[group] = not (cuts @ chosen).all()
        # Sets as large as the best are tried too, since their cuts cost less than an integer program.
        if sizes @ chosen + is_met > fewest:
            chosen, _ = _smallest_cover(cuts, sizes)
            ceilings.work += _WORK_PER_ENTRY * cuts.size
            if sizes @ chosen >= fewest:
                return
        is_met = ceilings.can_be_met(chosen @ members) is True
        if is_met and sizes @ chosen < fewest:
            fewest = int(sizes @ chosen)
            yield chosen @ members
        elif not is_met:
            failing = chosen.copy()
            for group in rng().permutation(np.flatnonzero(~chosen)):
                failing[group] = True
                failing[group] = ceilings.can_be_met(failing @ members, _QUICK_STEPS) is False
            if failing.all():
                return
            cuts = np.vstack([cuts, ~failing])
            chosen[rng().choice(np.flatnonzero(~failing))] = True


def _by_cuts(task: ArrayTask) -> Subsets:
    """Sets that keep the ceilings alone. Symmetric sets are far fewer, so they are searched first."""
    controls = task.encoding.controls
    ceilings = Ceilings(task)
    members = _members(controls.whole_groups, controls.driven)
    is_untied = len(members) == controls.driven.sum()
    searches = [*(_mirrored_pairs(controls.positions_wl, controls.driven) if is_untied else ()), members]
    sets = [controls.driven]
    for each in searches:
        sets += _sets_by_cuts(ceilings, each, int(sets[-1].sum()))
    if not ceilings.is_exact or task.expired():
        return Subsets(sets[:0:-1], 1)
    return Subsets(sets[:0:-1], _smallest_cover(~ceilings.refuted @ members.T, members.sum(axis=1))[1])


def _meets_limits(task: ArrayTask, driven: Bools) -> bool:
    """Is a design found that drives only these elements (N,)? One limit is made the goal, to leave room."""
    encoding = Encoding(replace(task.encoding.controls, driven=driven), task.encoding.cartesian)
    task = task.variant(field_model=task.field_model.restricted(driven, False), encoding=encoding)
    first, *others = task.goal.terms
    task.judge(encoding.encode(best_weights(task, replace(first, limit=None), *others))[None])
    if task.best.violation > 0 and not encoding.is_linear:
        restore_limits(task)
    return task.best.violation == 0


def _by_reweighting(task: ArrayTask, costs: Floats, sizes: range) -> Iterator[Bools]:
    """Ever smaller sets (N,) of these sizes that meet the limits, from first costs (N,) on the amplitudes."""
    terms = task.goal.terms
    # A shaped beam's peak is one variable of the solvers, so its terms must share it.
    beam = min(terms, key=lambda term: (not term.holds_peak, term.bottom.probe.is_wave, term.is_floor)).bottom
    for _ in range(_REWEIGHTINGS):
        total = Quantity(Probe("weights", beam.probe.point), "mean", shares=costs / costs.sum())
        amplitudes = abs(best_weights(task, Term(total, beam), *terms))
        costs = 1 / (amplitudes / amplitudes.max() + _SMALL)
    members = _members(task.encoding.controls.whole_groups, task.encoding.controls.driven)
    strongest_first = members[np.argsort(-(members @ amplitudes) / members.sum(axis=1))]
    sets = [each for each in np.logical_or.accumulate(strongest_first) if int(each.sum()) in sizes]
    index = len(sets) - 1  # If the largest set fails, all do.
    while sets and not task.expired():
        if _meets_limits(task, sets[index]):
            yield sets[index]
            sets = sets[:index]
        else:
            sets = sets[index + 1 :]
        index = len(sets) // 2


def small_subsets(task: ArrayTask) -> Subsets:
    """Search for the fewest elements that meet the limits of a task, whose best design drives them all."""
    controls = task.encoding.controls
    limits = [term for term in task.goal.terms if term.limit is not None]
    if not limits or controls.driven.sum() < 2:
        return Subsets([], 1)
    task = task.with_goal(Goal(tuple(limits)))
    suits_cuts = controls.driven.sum() <= _MOST_ELEMENTS and any(map(is_ceiling_on_beam, limits))
    sets, least = _by_cuts(task) if suits_cuts else Subsets([], 1)
    found = [each for each in sets[:_MOST_CANDIDATES] if not task.expired() and _meets_limits(task, each)]
    squares = ((controls.positions_wl - controls.positions_wl.mean(axis=0)) ** 2).sum(axis=1)
    tilts = 1 + _TILT * rng().random(len(squares))
    # Costs that rise outwards find a compact array, and even ones a sparse array.
    for costs in (tilts * (_SMALL + squares / (squares.max() + 1e-300)), tilts):
        sizes = range(least, min(int(each.sum()) for each in (controls.driven, *found)))
        if sizes and not task.expired():
            found += _by_reweighting(task, costs, sizes)
    return Subsets(sorted(found, key=np.count_nonzero)[:_MOST_CANDIDATES], least)
