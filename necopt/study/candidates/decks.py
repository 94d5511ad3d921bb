"""Designs whose sizes vary, each of which is a deck with a solve of its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from necopt.design.design import Design
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.mapper import Mapper, in_process
from necopt.metrics.domains import Direction
from necopt.nec.limits import estimate
from necopt.problem.assembly.antenna import antenna_warnings, build_antenna
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.assembly.tuning import (
    band_of,
    budget,
    judges_pattern,
    seeks_beam,
    tuned_problem,
    variables_of,
    whole_deck,
)
from necopt.problem.problem import Problem
from necopt.refinement.conditions import Conditions, missed_conditions
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Proposal
from necopt.running.run import Run, seconds_left
from necopt.search.auto import choose_method
from necopt.search.loop import Method, Settings
from necopt.search.methods import METHOD_TRAITS
from necopt.search.proof import Found, Proof
from necopt.search.task import Task
from necopt.study.candidates.base import Designs
from necopt.study.tune.descent import Descent
from necopt.study.tune.restarts import Restarts
from necopt.study.tune.result import DECK, peak_direction, start_figures, tuned_result
from necopt.study.tune.task import DeckTask
from necopt.verification.judge import Judge
from necopt.verification.result import Result

_UNADAPTED_BUDGETS = 3
"""A method that does not adapt its steps as CMA-ES does is given so many times the designs."""
_FEWEST_GENERATIONS = 5
"""However slow the deck is, since fewer would be little more than a random sample."""
_OVERHEAD_S = 0.05
"""Allowed for reading the deck and judging its pattern, beside each solve."""
_LATER_STEPS = 12
"""The steps of a descent in a refinement. It starts near an optimum, and each step solves many conditions."""
_EXCHANGES = 3
"""Rounds that add a continuous band's worst frequencies, before each candidate gets a sweep of its own."""


class _MovingResonances(Conditions):
    """A narrow resonance moves with the design, and so can dodge every frequency that is added."""

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        yield from islice(super().proposals(trials), _EXCHANGES)
        if missed_conditions(trials.best):
            yield trials.best.propose(sweeps_band=True)
            yield from islice(super().proposals(trials), _EXCHANGES)


@dataclass(eq=False)
class DeckDesigns(Designs):
    """The decks that the bounds on a problem's symbols and frequency allow."""

    problem: Problem
    doubts: Sequence[str] = ()
    mapper: Mapper = in_process
    objective: Callable[[Problem], float] | None = None
    """A user's function of the tuned problem, in place of its objective."""

    @cached_property
    def beam(self) -> Direction | None:
        """Where the deck as given has its peak, if the problem leaves the beam to it."""
        if not seeks_beam(self.problem):
            return None
        (beam,) = self.mapper(peak_direction, [tuned_problem(self.problem, {})])
        if isinstance(beam, NecoptError):
            raise type(beam)(f"{whole_deck(self.problem).name}: {beam}")
        found: Direction = beam
        return found

    @cached_property
    def _first_task(self) -> DeckTask:
        return DeckTask(self.problem, self.mapper, self.beam, self.objective)

    @property
    def solve_s(self) -> float:
        return len(band_of(self.problem)) * (
            estimate(whole_deck(self.problem).runs[0].model)[0] + _OVERHEAD_S
        )

    @property
    def solves(self) -> int:
        return self._first_task.record.solves

    def preview(self) -> tuple[Problem, Antenna, list[str]]:
        problem = tuned_problem(self.problem, {})
        antenna = build_antenna(problem)
        return problem, antenna, [*self.doubts, *antenna_warnings(problem, antenna)]

    def first_sampling(self) -> Sampling:
        return Sampling()

    def task(self, sampling: Sampling) -> DeckTask:
        return self._first_task.under(sampling)

    def search(self, run: Run, task: Task, settings: Settings) -> tuple[Found, Method[Any]]:
        """Under `auto`, CMA-ES ends in descents from the last leader, the best and the given deck."""
        assert isinstance(task, DeckTask)
        name = self.problem.solve.method
        method = (
            Restarts(task, settings) if name == "auto" else choose_method(name, task, self._sized(settings))
        )
        last = run.search(method)
        task.refuse_all_failed()
        scales = last.state.get("scales", np.ones(task.space.genes))
        if name == "auto" and settings.generations != 0:
            leader = last.state.get("leader", task.best.genome)
            starts = [None, task.space.start]
            with run.stage("descent", seconds_left(settings.seconds, last.seconds)):
                for start in starts if np.array_equal(leader, task.best.genome) else [leader, *starts]:
                    if not run.is_over():
                        run.improve(Descent(task, method, scales, start), task, Proof())
                        run.note(task.best)
        return Found(task.best, Proof()), Descent(task, method, scales, steps=_LATER_STEPS)

    def _sized(self, settings: Settings) -> Settings:
        """A named method's own defaults are for arrays, where candidates cost next to nothing."""
        genes = len(variables_of(self.problem))
        adapts = METHOD_TRAITS[self.problem.solve.method].adapts_steps
        size = settings.population or (8 + int(3 * np.log(genes)) if adapts else min(20 + 2 * genes, 60))
        designs = budget(self.problem) * (1 if adapts else _UNADAPTED_BUDGETS)
        if settings.generations is None and not (adapts and settings.seconds):
            settings = replace(settings, generations=max(designs // size, _FEWEST_GENERATIONS))
        return replace(settings, population=size)

    def refinements(self) -> list[Refinement]:
        """Each candidate is scored at its true peaks, so only its conditions can miss anything."""
        if self.problem.solve.generations == 0:
            return []
        return [_MovingResonances() if self.problem.pattern.has_continuous_band else Conditions()]

    def judge(self, design: Design, beam: Direction | None = None) -> Judge:
        tuned = tuned_problem(self.problem, design.sizes, self.beam if beam is None else beam)
        return Judge(replace(build(tuned), mapper=self.mapper), Design(sizes=design.sizes))

    def for_problem(self, problem: Problem) -> Self:
        other = replace(self, problem=problem)
        other.beam = self.beam
        other._first_task.record = self._first_task.record
        return other

    def verify(self, judge: Judge) -> Result:
        """If only the match was asked for, the figures are given where the design peaks."""
        warnings = [*self.doubts, *self._first_task.record.warnings]
        if self.beam is not None and not (judges_pattern(self.problem) or self.objective):
            judge = self.judge(judge.design, peak_direction(judge.setup.problem))
        elif self.beam is not None:
            where = direction_text(self.beam)
            warnings.append(
                f"pattern.beam is not given, so it is {where}, where the deck as given has its peak"
            )
        result = tuned_result(self.problem, judge)
        return replace(result, warnings=(*warnings, *result.warnings))

    def setup_of(self, result: Result) -> Setup:
        return replace(build(result.problem), mapper=self.mapper)

    def with_start(self, result: Result, stop: Callable[[], bool]) -> Result:
        (start,) = self.mapper(start_figures, [tuned_problem(self.problem, {}, result.problem.pattern.beam)])
        deck = {**result.details[DECK], "start": None if isinstance(start, NecoptError) else start}
        return replace(result, details={**result.details, DECK: deck})
