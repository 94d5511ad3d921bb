"""A trial: the best design under one sampling, and what its verification finds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from necopt.design.design import Design
from necopt.metrics.terms import to_db
from necopt.problem.assembly.setup import Setup
from necopt.problem.problem import Problem
from necopt.refinement.sampling import Sampling, conditions_with
from necopt.running.run import Run
from necopt.search.loop import Method, Settings
from necopt.search.proof import Found
from necopt.search.ranking import Score
from necopt.search.task import ArrayTask, Task
from necopt.verification.checks.finer_mesh import held_survey
from necopt.verification.hardware import hardware_violation
from necopt.verification.judge import Judge, Solved
from necopt.verification.survey import Survey, survey
from necopt.verification.verdict import Verdict, worst, worst_requirements


class Candidates(ABC):
    """The designs of one problem, as the loop needs them: how to score them, and how to solve one afresh."""

    problem: Problem

    @abstractmethod
    def task(self, sampling: Sampling) -> Task:
        """A task that scores genomes under this sampling. It has judged none yet."""

    @abstractmethod
    def search(self, run: Run, task: Task, settings: Settings) -> tuple[Found, Method[Any]]:
        """Search the task from its start. The method that is returned can go on from the design."""

    @abstractmethod
    def judge(self, design: Design) -> Judge:
        """What verifies one design."""


@dataclass(frozen=True, eq=False)
class Trial:
    """What a search found. Each part of its verification is made when it is first asked for."""

    candidates: Candidates
    sampling: Sampling
    task: Task
    method: Method[Any]
    found: Found

    @property
    def on_fields(self) -> ArrayTask:
        """The task, for a refinement that needs its terms."""
        assert isinstance(self.task, ArrayTask), "only a search on the ports' fields has terms"
        return self.task

    @cached_property
    def judge(self) -> Judge:
        return self.candidates.judge(self.task.design(self.found.best.genome))

    @property
    def setup(self) -> Setup:
        return self.judge.setup

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """Under the conditions that the search saw."""
        return self.judge.verdicts(conditions_with(self.setup, self.sampling.added))

    @property
    def solved(self) -> Solved:
        return {verdict.condition: verdict.radiation for verdict in self.verdicts}

    @cached_property
    def survey(self) -> Survey:
        """Under all the problem's conditions."""
        return survey(self.judge, self.setup.conditions, {})

    @cached_property
    def finer_survey(self) -> Survey | None:
        """The same on the finer mesh, where that is held. It waits until the limits hold on the first."""
        if not self.candidates.problem.vary.blocks:
            return None
        is_met = all(each.is_met for each in worst_requirements(self.survey.verdicts))
        has_begun = any(each.point.is_finer for each in self.sampling.added)
        return held_survey(self.judge, self.survey) if is_met or has_begun else None

    @cached_property
    def score(self) -> Score:
        """The score by the problem as stated. A function in place of the goal has the search's own value."""
        finer = self.finer_survey.verdicts if self.finer_survey else []
        missed = [each for each in worst_requirements([*self.survey.verdicts, *finer]) if not each.is_met]
        violation = sum(each.weight * float(to_db(each.share)) for each in missed)
        violation += hardware_violation(self.setup, self.judge.antenna.positions_wl)
        objective = worst(verdict.objective() for verdict in self.survey.verdicts)
        return Score(
            self.found.best.objective if self.task.has_fitness else float(to_db(objective.ratio)), violation
        )

    def propose(self, **changes: Any) -> "Proposal":
        """Go on from this design with these changes to its sampling."""
        return Proposal(self, self.sampling.changed(**changes))


@dataclass(frozen=True, eq=False)
class Proposal:
    """What a refinement asks for next: a search under `sampling` that goes on from the design of `origin`."""

    origin: Trial
    sampling: Sampling
    method: Method[Any] | None = None
    """Takes this one step, in place of the origin's method."""
    starts_afresh: bool = False
    """The origin's design is no guide, so the whole search is run again."""
    is_probe: bool = False
    """Its goal is not the problem's, so its design only shows the way and is never kept."""
