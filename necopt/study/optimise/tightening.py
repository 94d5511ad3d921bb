"""Bring a search's grid into agreement with the verification, which looks between the samples."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.controls import Controls
from necopt.design.generators import seeded
from necopt.fields.model import FieldModel
from necopt.fields.radiation import Radiation
from necopt.metrics.regions import Level
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import Goal, Quantity, to_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.search.continuous.convex import OPTIMAL_WITHIN_DB
from necopt.search.loop import Method
from necopt.search.proof import Proof
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.measure import level_of

_ROUNDS = 12
_AGREES_DB = 0.02

Solved = dict[Condition, Radiation]
Solver = Callable[[Setup, Complexes, Floats | None], Solved]
_FIRST_STREAM = 10**9
"""Where these steps' random streams are numbered from, far beyond any generation of the search."""
_SAME_VIOLATION_DB = 0.01
"""Where the grid misses a limit too, a true miss within this of it is no fault of the grid."""


def solve_from_kept(
    field_model: FieldModel, setup: Setup, weights: Complexes, offsets_wl: Floats | None = None
) -> Solved:
    """With its first argument bound, a `Solver` for studies of many designs whose elements do not move."""
    return {each: field_model.radiate_from_kept(weights, each.point) for each in setup.conditions}


def as_reported(controls: Controls, weights: Complexes) -> Complexes:
    """Weights (..., N), the largest of magnitude 1 unless the amplitudes are the user's own."""
    if controls.kind in ("complex", "amplitude"):
        return np.asarray(weights / abs(weights[..., controls.driven]).max(axis=-1, keepdims=True))
    return np.asarray(weights * abs(controls.start[controls.driven]).max())


def design_of(task: ArrayTask, genome: Floats) -> tuple[Complexes, Floats | None]:
    """Weights (N,) as a result has them, and moves."""
    weights, offsets_wl = task.encoding.weights_and_moves(genome)
    return as_reported(task.encoding.controls, weights), offsets_wl


def true_figures(goal: Goal, solved: Solved) -> tuple[float, float, dict[Quantity, Floats]]:
    """The goal's objective and violation between its samples too, and where its readings are worst."""
    radiations = {condition.point: radiation for condition, radiation in solved.items()}
    found: dict[Quantity, Floats] = {}
    ratios = {term: true_ratio(term, radiations[term.top.probe.point], found) for term in goal.terms}
    objective = max((float(to_db(ratio)) for t, ratio in ratios.items() if t.limit is None), default=0.0)
    violation = sum(
        t.weight * max(float(to_db(ratio / t.limit)), 0) for t, ratio in ratios.items() if t.limit
    )
    return objective, violation, found


@dataclass(frozen=True, eq=False)
class Stage:
    """A task, the main lobes of its goal, what is proved for those, and its best design solved afresh."""

    task: ArrayTask
    lobes: MainLobes
    proof: Proof
    solved: Solved


class Tightening:
    """Adds the peaks that verification finds to the search's grid, until the two agree."""

    def __init__(
        self, setup: Setup, task: ArrayTask, method: Method[Any], proof: Proof, solver: Solver
    ) -> None:
        self.setup = setup
        self.method = method
        self.solver = solver
        self._field_model = task.field_model
        self._streams = count(_FIRST_STREAM)
        self.stage = Stage(task, setup.main_lobes, proof, self.solve(task))

    def solve(self, task: ArrayTask) -> Solved:
        return self.solver(self.setup, *design_of(task, task.best.genome))

    def seeded(self) -> AbstractContextManager[None]:
        """A random stream of its own for the next step."""
        return seeded(self.setup.problem.solve.seed, next(self._streams))

    def level(self, stage: Stage, condition: Condition) -> Level:
        return level_of(self.setup.problem, stage.solved[condition])

    def goal_for(self, lobes: MainLobes) -> Goal:
        return allow_for_errors(self.setup.problem, self._field_model, self.setup.goal_for(lobes))

    def refined(self, origin: Stage, goal: Goal, lobes: MainLobes) -> Stage | None:
        """Go on from a stage's design under another goal. None if the method cannot."""
        task = origin.task.with_goal(goal)
        with self.seeded():
            found = self.method.refine(task, origin.proof if lobes is origin.lobes else Proof())
        return None if found is None else Stage(task, lobes, found.proof, self.solve(task))

    def add_peaks(self) -> Best:
        """Move on to the stage whose design is best by its true figures, and return those."""
        seen = []
        stage = self.stage
        for number in range(_ROUNDS):
            task = stage.task
            objective, violation, found = true_figures(task.goal, stage.solved)
            seen.append((Best(task.best.genome, objective, violation), stage))
            holds = violation == 0 or (
                task.best.violation > 0 and violation < task.best.violation + _SAME_VIOLATION_DB
            )
            gain = seen[-3][0].objective - objective if number > 1 else np.inf
            proved = stage.proof.bound is not None and objective < stage.proof.bound + OPTIMAL_WITHIN_DB
            settled = proved or objective < task.best.objective + _AGREES_DB or gain < _AGREES_DB
            if task.expired() or (holds and settled):
                break
            following = self.refined(stage, task.goal.with_directions(found), stage.lobes)
            if following is None:
                break
            stage = following
        best, chosen = min(seen, key=lambda pair: pair[0].rank)
        # The last proof rests on the most rows.
        self.stage = chosen if chosen is stage else replace(chosen, proof=stage.proof)
        return best
