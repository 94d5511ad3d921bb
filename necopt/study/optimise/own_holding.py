"""Under a user's own objective: hold the limits between the samples, and let the main lobe move.

A search sees each limit on a grid, and outside a fixed main lobe. Verification looks between the samples, and
outside the design's own main lobe. The built-in goals close that gap by their own true figures, in
`tightening` and `placement`. A user's function has only its value, so here the limits alone are followed.
"""

from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from necopt.arrays import Floats
from necopt.design.generators import seeded
from necopt.metrics.terms import Goal
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import limit_on
from necopt.search.loop import Method
from necopt.search.proof import Proof
from necopt.search.task import ArrayTask
from necopt.study.optimise.tightening import Solved, design_of, true_figures
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.verify import solve_design

_TIGHTENINGS = 4
"""Rounds that add the peaks between the samples. What is left after them is mended by projection."""
_WIDENINGS = (1.12, 1.0)
"""Multiples of a design's own minima at which the main lobe is ended: boldly at first, and then safely."""
_MOST_MOVES = 8
_FIRST_STREAM = 6 * 10**9
"""Where these steps' random streams are numbered from, beyond those of the other studies."""


def _has_fixed_lobes(setup: Setup) -> bool:
    """Does the search fix some part of the main lobe that the problem leaves open?"""
    return any(lobe.is_assumed for lobe in setup.main_lobes.values()) and not setup.goal.follows_minima


def with_lobes_of(setup: Setup, task: ArrayTask, genome: Floats) -> Setup:
    """The setup with that design's main lobes, so that a search judges it as its verification did."""
    if not _has_fixed_lobes(setup):
        return setup
    return replace(setup, first_lobes=setup.own_lobes(solve_design(setup, *design_of(task, genome))))


class _Held(NamedTuple):
    """A task, with its best design solved afresh if that meets every limit in truth."""

    task: ArrayTask
    solved: Solved | None


class Holding:
    """Goes on with a search's method. The genome `first` meets the limits if any known design does."""

    def __init__(self, method: Method[Any], first: Floats) -> None:
        self._method = method
        self._first = first
        self._streams = count(_FIRST_STREAM)

    def held(self, setup: Setup, task: ArrayTask) -> tuple[Setup, ArrayTask]:
        """The setup and the task whose best design is best, of those that hold."""
        best = self._tightened(setup, task)
        has_limits_on_lobes = limit_on(setup.problem, "sidelobes") is not None or any(
            lobe.half_power is not None or lobe.tops is not None for lobe in setup.main_lobes.values()
        )
        moves = _has_fixed_lobes(setup) and has_limits_on_lobes and not task.space.discrete.all()
        widenings = list(_WIDENINGS)
        for _ in range(_MOST_MOVES if moves else 0):
            if not widenings or best.solved is None or task.expired():
                break
            moved = replace(setup, first_lobes=setup.own_lobes(best.solved, widenings[0]))
            following = self._refined(moved, best.task, _goal_of(moved, task))
            if following is None:
                break
            trial = self._tightened(moved, following)
            if trial.solved is not None and trial.task.best.beats(best.task.best):
                setup = moved
                best = trial
            else:
                widenings.pop(0)
        return setup, best.task

    def _refined(self, setup: Setup, task: ArrayTask, goal: Goal) -> ArrayTask | None:
        """The search, gone on with under another goal. None if the method cannot."""
        following = task.with_goal(goal)
        with seeded(setup.problem.solve.seed, next(self._streams)):
            if self._method.refine(following, Proof()) is None:
                return None
        following.judge(self._first[None])
        return following

    def _tightened(self, setup: Setup, task: ArrayTask) -> _Held:
        """Add the directions in which the design passes a limit, and search on, until there are none."""
        is_assumed = any(lobe.is_assumed or lobe.sidelobes is None for lobe in setup.main_lobes.values())
        for _ in range(_TIGHTENINGS):
            if task.best.violation > 0 or task.expired():
                break
            solved = solve_design(setup, *design_of(task, task.best.genome))
            goal = task.goal
            if is_assumed:
                own = _goal_of(replace(setup, first_lobes=setup.own_lobes(solved)), task)
                if true_figures(own, solved)[1] == 0:
                    return _Held(task, solved)
                # If the searched limits hold, a sidelobe hides inside the main lobe that they assume.
                goal = own if goal.follows_minima or true_figures(goal, solved)[1] == 0 else goal
            _, violation, found = true_figures(goal, solved)
            if violation == 0:
                return _Held(task, solved)
            following = self._refined(setup, task, goal.with_directions(found))
            if following is None:
                break
            task = following
        return _Held(task, None)


def _goal_of(setup: Setup, task: ArrayTask) -> Goal:
    return allow_for_errors(setup.problem, task.field_model, setup.goal)
