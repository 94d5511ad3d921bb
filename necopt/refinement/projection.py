"""Make the least change that brings a design within limits that it misses narrowly, whatever method found it.

This needs no slope of the objective, so it also serves a user's function and a paper's fitness.
"""

from collections.abc import Iterator
from dataclasses import replace

from necopt.metrics.terms import Goal, Term, from_db
from necopt.refinement.lobe_fit import between_samples, goal_on, lobe_fit, on_own_lobes
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.trial import Proposal, Trial
from necopt.search.continuous.nearest import restore_limits
from necopt.search.continuous.polish import judged
from necopt.search.loop import Method, Settings, State
from necopt.search.proof import Proof
from necopt.search.ranking import Score
from necopt.search.task import ArrayTask

NEAR_MISS_DB = 0.5
"""A search that misses its own limits by more than this did not merely stop short of them."""
_MARGINS_DB = (0.0, 0.0, 0.0, 0.003, 0.003, 0.01, 0.01, 0.02, 0.02, 0.04, 0.04, 0.04)
"""How much further inside the limits each round aims. The last fits within an exact null's window."""
_MOST_FAILURES = 3
"""After so many rounds that come no nearer, the limits are taken to be out of reach."""


class LeastChange(Method[ArrayTask]):
    """It moves a task's best design to the nearest one that is `margin_db` inside the stated limits."""

    name = "auto"
    generations = 0

    def __init__(self, task: ArrayTask, margin_db: float = 0.0) -> None:
        super().__init__(task, Settings())
        self._factor = from_db(-margin_db)

    def start(self) -> State:
        return {}

    def _tighter(self, term: Term) -> Term:
        return replace(term, limit=term.limit * self._factor) if term.limit and term.stated else term

    def _improve(self) -> bool:
        task = self.task
        inside = _with_limits(task, Goal(tuple(map(self._tighter, task.goal.terms))))
        inside.judge(task.best.genome[None])
        restore_limits(inside)
        task.resume(judged(_with_limits(task, task.goal), inside.best.genome), task.evaluations)
        if self._proof.kind == "exhaustive":
            self._proof = Proof()  # This is no longer the design that the enumeration chose.
        return True


def _with_limits(task: ArrayTask, goal: Goal) -> ArrayTask:
    """A paper's fitness leaves the limits out of its score, and here they count."""
    return task.variant(goal=goal, fitness=task.fitness and replace(task.fitness, keeps_limits=True))


class Projection(Refinement):
    """Each round adds the directions in which the design is worst, and projects it onto the limits."""

    name = "limits"

    def __init__(self, most_miss_db: float = NEAR_MISS_DB) -> None:
        self._most_miss_db = most_miss_db

    def score(self, trial: Trial) -> Score:
        score, _ = between_samples(trial, _own_goal(trial))
        return on_own_lobes(trial, score)

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        first = trials.latest
        if first.found.proof.kind == "infeasible" and not _is_assumed(first):
            return
        goal = _own_goal(first)
        score, worst_directions = between_samples(first, goal)
        if score.violation == 0 or self._is_far(first, goal):
            return
        nearest = score.violation
        failures = 0
        for margin_db in _MARGINS_DB:
            goal = goal.with_directions(worst_directions)
            yield replace(trials.latest.propose(goal=goal), method=LeastChange(first.on_fields, margin_db))
            score, worst_directions = between_samples(trials.latest, goal)
            if score.violation == 0 and _is_assumed(first):
                # The change has moved the design's minima.
                goal = _own_goal(trials.latest)
                score, worst_directions = between_samples(trials.latest, goal)
            failures += trials.latest.found.best.violation > 0 and score.violation > nearest / 2
            nearest = min(nearest, score.violation)
            if score.violation == 0 or failures == _MOST_FAILURES:
                return

    def _is_far(self, trial: Trial, goal: Goal) -> bool:
        task = trial.on_fields
        _, [on_grid] = _with_limits(task, task.goal).measure(trial.found.best.genome[None])
        misses = (
            between_samples(trial, Goal((replace(term, weight=1),)))[0] for term in goal.terms if term.limit
        )
        return bool(on_grid > 0) and max(miss.violation for miss in misses) > self._most_miss_db


def _is_assumed(trial: Trial) -> bool:
    return any(lobe.is_assumed or lobe.sidelobes is None for lobe in trial.sampling.lobes.values())


def _own_goal(trial: Trial) -> Goal:
    """The terms that judge the design as its verification does."""
    return goal_on(trial, lobe_fit(trial).own) if _is_assumed(trial) else trial.on_fields.goal
