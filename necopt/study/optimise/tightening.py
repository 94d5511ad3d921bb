"""Bring a search's grid into agreement with the verification, which looks between the samples."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.radiation import Radiation
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import Goal, Quantity, to_db
from necopt.problem.build.domain import Condition, stated_sidelobes
from necopt.problem.build.setup import Setup
from necopt.search.continuous.convex import OPTIMAL_WITHIN_DB
from necopt.search.continuous.restore import restore_limits
from necopt.search.loop import Method, seeded
from necopt.search.proof import Proof
from necopt.search.task import ArrayTask, Best
from necopt.study.tolerance.robust import allow_for_errors
from necopt.study.verdict import own_sidelobes

_ROUNDS = 12
_AGREES_DB = 0.02

Solved = dict[Condition, Radiation]
Solver = Callable[[Setup, Complexes, Floats | None], Solved]
_RETRY_STAGE = 10**9
_RESTORE_STAGE = 2 * 10**9
"""Where these steps' random streams are numbered from, far beyond any generation of the search."""
_HIDDEN_OBJECTIVE_DB = 0.3
_HIDDEN_VIOLATION_DB = 3
"""A design that is so much worse outside its own first minima hides a lobe inside the search's beam."""
_SAME_VIOLATION_DB = 0.01
"""Where the grid misses a limit too, a true miss within this of it is no fault of the grid."""


def design_of(task: ArrayTask, genome: Floats) -> tuple[Complexes, Floats | None]:
    """Weights (N,), the largest of magnitude 1 unless the amplitudes are the user's own, and moves."""
    weights, offsets_wl = task.encoding.design(genome)
    controls = task.encoding.controls
    if controls.kind in ("complex", "amplitude"):
        return weights / abs(weights).max(), offsets_wl
    return weights * abs(controls.start[controls.driven]).max(), offsets_wl


def _true_figures(goal: Goal, solved: Solved) -> tuple[float, float, dict[Quantity, Floats]]:
    """The goal's objective and violation between its samples too, and where its readings are worst."""
    radiations = {condition.point: radiation for condition, radiation in solved.items()}
    found: dict[Quantity, Floats] = {}
    ratios = {term: true_ratio(term, radiations[term.top.probe.point], found) for term in goal.terms}
    objective = max(float(to_db(ratio)) for term, ratio in ratios.items() if term.limit is None)
    violation = sum(
        t.weight * max(float(to_db(ratio / t.limit)), 0) for t, ratio in ratios.items() if t.limit
    )
    return objective, violation, found


class Tightening:
    """Adds the peaks that verification finds to the search's grid, until the two agree."""

    def __init__(
        self, setup: Setup, task: ArrayTask, method: Method[Any], proof: Proof, solver: Solver
    ) -> None:
        self.proof = proof
        self.setup = setup
        self.task = task
        self.method = method
        self.solver = solver
        self.adapt = partial(allow_for_errors, setup.problem, task.field_model)
        self.solved = self._solve()

    def _solve(self) -> Solved:
        return self.solver(self.setup, *design_of(self.task, self.task.best.genome))

    def _retry(self, goal: Goal, stage: int) -> bool:
        self.task = self.task.with_goal(goal)
        with seeded(self.setup.problem.solve.seed, _RETRY_STAGE + stage):
            found = self.method.refine(self.task, self.proof)
        if found is None:
            return False
        self.proof = found.proof
        self.solved = self._solve()
        return True

    def follow_first_minima(self) -> None:
        """Move the sidelobes' edge to the design's own minima, if a lobe hides or the beam may widen."""
        setup = self.setup
        if stated_sidelobes(setup.problem, setup.domain, setup.conditions[0].beam) is not None:
            return
        if self.task.goal.follows_minima:
            return
        for stage in range(2 * _ROUNDS):
            task = self.task
            before = task.best.objective
            goal = self.adapt(
                setup.goal_with({c: own_sidelobes(setup, c, r) for c, r in self.solved.items()})
            )
            objective, violation, _ = _true_figures(goal, self.solved)
            hidden = (
                objective > before + _HIDDEN_OBJECTIVE_DB
                or violation > task.best.violation + _HIDDEN_VIOLATION_DB
            )
            if task.expired() or not (hidden or setup.problem.goal.max_beamwidth):
                return
            self.proof = Proof()
            if not self._retry(goal, stage) or abs(self.task.best.objective - before) < _AGREES_DB:
                return

    def add_peaks(self) -> Best:
        """The best design by its true figures."""
        seen = []
        for stage in range(_ROUNDS):
            task = self.task
            objective, violation, found = _true_figures(task.goal, self.solved)
            seen.append((Best(task.best.genome, objective, violation), self.solved))
            holds = violation == 0 or (
                task.best.violation > 0 and violation < task.best.violation + _SAME_VIOLATION_DB
            )
            gain = seen[-3][0].objective - objective if stage > 1 else np.inf
            proved = self.proof.bound is not None and objective < self.proof.bound + OPTIMAL_WITHIN_DB
            settled = proved or objective < task.best.objective + _AGREES_DB or gain < _AGREES_DB
            if task.expired() or (holds and settled):
                break
            if not self._retry(task.goal.with_directions(found), 2 * _ROUNDS + stage):
                break
        best, self.solved = min(seen, key=lambda pair: pair[0].rank)
        return best

    def hold_limits(self, best: Best) -> Best:
        """Mend a design that meets its limits on the search's grid, but not between the samples.

        The searches that use gradients have done so already. The others, and any search under a user's
        objective or a paper's fitness, get the least change that makes the limits hold.
        """
        searched = self.task
        solved = self.solved
        fitness = searched.fitness and replace(searched.fitness, keeps_limits=True)
        task = self.task = searched.variant(fitness=fitness)
        _, violation, found = _true_figures(task.goal, solved)
        if violation == 0 or not task.space.genes or task.measure(best.genome[None])[1][0] > 0:
            return best
        task.judge(best.genome[None])
        for stage in range(_ROUNDS):
            task = self.task = task.with_goal(task.goal.with_directions(found))
            with seeded(self.setup.problem.solve.seed, _RESTORE_STAGE + stage):
                restore_limits(task)
            self.solved = self._solve()
            _, violation, found = _true_figures(task.goal, self.solved)
            if violation == 0 or task.best.violation > 0 or task.expired():
                break
        if violation == 0:
            return task.best
        self.solved = solved
        return best
