"""Designs whose sizes vary, each of which is an antenna with a solve of its own."""

import contextlib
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
from necopt.problem.assembly.antenna import antenna_warnings, build_antenna
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.assembly.tuning import judges_pattern, seeks_beam, tuned_problem, whole_deck
from necopt.problem.problem import Problem
from necopt.refinement.conditions import Conditions, missed_conditions
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.margins import YieldMargins
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Proposal
from necopt.running.run import Run
from necopt.search.auto import choose_method
from necopt.search.loop import Method, Settings
from necopt.search.methods import METHOD_TRAITS
from necopt.search.proof import Found, Proof
from necopt.search.task import Task
from necopt.study.candidates.base import Designs
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.result import peak_direction, start_figures, tuned_result, with_tuning
from necopt.study.tune.rows.exact import suits_kernel
from necopt.study.tune.search import Descents, Finish, held_edges
from necopt.study.tune.sensitivity import sensitivities
from necopt.study.tune.task import Objective, SizeTask, solve_seconds
from necopt.study.tune.weights import genome_of, reweighed
from necopt.verification.builds.allowance import is_robust
from necopt.verification.judge import Judge, design_of
from necopt.verification.result import Result

_DESIGNS = 100
_DESIGNS_A_GENE = 50
"""What CMA-ES is given, where it is named and the length of its run is not."""
_UNADAPTED_DESIGNS = 3
"""A method that does not adapt its steps as CMA-ES does is given so many times as many."""
_DESCENT_SOLVES = 30
"""A worker's time limit allows for a whole descent, and is far above this many solves."""
_EXCHANGES = 3
"""Rounds that add a continuous band's worst frequencies, before each candidate gets a sweep of its own."""


class _MovingResonances(Conditions):
    """A narrow resonance moves with the design, and so can dodge every frequency that is added."""

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        yield from islice(super().proposals(trials), _EXCHANGES)
        if missed_conditions(trials.best):
            yield trials.best.propose(sweeps_band=True)
            yield from islice(super().proposals(trials), _EXCHANGES)


class _Reweighing(Finish):
    """The array's own search, on the sizes that were found."""

    def _improve(self) -> bool:
        task = self.task
        design = task.design(task.best.genome)
        trial = reweighed(task, design, self.edges, Settings(self.settings.seed), is_robust(task.problem))
        if ended := task.inspect(genome_of(task, design, trial)):
            task.resume(ended.best, task.evaluations)
        return True


class _OwnWeights(Conditions):
    """A descent searches the genes without slopes only briefly, and its objective allows for no errors."""

    name = "weights"
    changes_limits = False

    def __init__(self, problem: Problem) -> None:
        if is_robust(problem):
            self.score = YieldMargins().score  # type: ignore[method-assign]

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        trial = trials.best
        assert isinstance(trial.method, Finish)
        yield replace(
            trial.propose(), method=_Reweighing(trial.method.task, trial.method, trial.method.edges)
        )


@dataclass(eq=False)
class SizedDesigns(Designs):
    """The antennas that the bounds on a problem's sizes allow, each with any weights, loads and moves."""

    problem: Problem
    doubts: Sequence[str] = ()
    mapper: Mapper = in_process
    objective: Objective | None = None
    """A user's function, in place of the problem's objective."""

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
    def _first_task(self) -> SizeTask:
        return SizeTask(SizeEncoding(self.problem, self.beam), self.mapper, self.objective)

    @cached_property
    def _has_exact_slopes(self) -> bool:
        """Whole descents then go to the workers. Otherwise the solves of each step do."""
        task = self._first_task.under(Sampling())
        with contextlib.suppress(NecoptError):
            setup = task.encoding.setup(task.encoding.sizes(task.space.start))
            return self.problem.solve.method == "auto" and Descent(task, {}).has_terms and suits_kernel(setup)
        return False

    @property
    def solve_s(self) -> float:
        return _DESCENT_SOLVES * solve_seconds(SizeEncoding(self.problem))

    @property
    def solves(self) -> int:
        return self._first_task.record.solves

    def preview(self) -> tuple[Problem, Antenna, list[str]]:
        problem = tuned_problem(self.problem, {})
        antenna = build_antenna(problem)
        return self.problem, antenna, [*self.doubts, *antenna_warnings(problem, antenna)]

    def first_sampling(self) -> Sampling:
        return Sampling()

    def task(self, sampling: Sampling) -> SizeTask:
        task = self._first_task.under(sampling)
        is_quick = self._has_exact_slopes or self.solve_s == 0
        task.mapper = in_process if is_quick and not sampling.sweeps_band else self.mapper
        return task

    def search(self, run: Run, task: Task, settings: Settings) -> tuple[Found, Method[Any]]:
        assert isinstance(task, SizeTask)
        name = self.problem.solve.method
        with task.until(run.is_over):
            edges = held_edges(task)
        method: Method[Any]
        if name == "auto":
            method = Descents(task, settings, edges, self.mapper if self._has_exact_slopes else in_process)
        else:
            method = choose_method(name, task, self._sized(task, settings))
        run.search(method)
        task.refuse_all_failed()
        finish = Finish(task, method, edges)
        if name == "auto" and settings.generations != 0:
            # The best design may be a random one, or one that a rough pass left behind.
            run.improve(finish, task, Proof())
        return Found(task.best, Proof()), finish

    def _sized(self, task: SizeTask, settings: Settings) -> Settings:
        """A named method's own defaults are for arrays, where candidates cost next to nothing."""
        genes = task.space.genes
        adapts = METHOD_TRAITS[self.problem.solve.method].adapts_steps
        size = settings.population or (8 + int(3 * np.log(genes)) if adapts else min(20 + 2 * genes, 60))
        designs = (_DESIGNS + _DESIGNS_A_GENE * genes) * (1 if adapts else _UNADAPTED_DESIGNS)
        if settings.generations is None and not (adapts and settings.seconds):
            settings = replace(settings, generations=designs // size)
        return replace(settings, population=size)

    def refinements(self) -> list[Refinement]:
        """Each candidate is scored at its true peaks, so only its conditions can miss anything."""
        problem = self.problem
        if problem.solve.generations == 0:
            return []
        conditions = _MovingResonances() if problem.pattern.has_continuous_band else Conditions()
        has_more = is_robust(problem) or Descent(self._first_task, {}).holds_weights
        if problem.vary.changes_array and has_more and not self.objective:
            return [conditions, _OwnWeights(problem)]
        return [conditions]

    def judge(self, design: Design, beam: Direction | None = None) -> Judge:
        tuned = tuned_problem(self.problem, design.sizes, self.beam if beam is None else beam)
        return Judge(replace(build(tuned), mapper=self.mapper), self._first_task.encoding.own(design))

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
        """It also gets the study of how exactly each size must be cut."""
        first = tuned_problem(self.problem, {}, None if self.beam is None else result.problem.pattern.beam)
        (start,) = self.task(Sampling()).mapper(start_figures, [first])
        result = with_tuning(result, start=None if isinstance(start, NecoptError) else start)
        design = self._first_task.encoding.own(design_of(self.setup_of(result), result))
        return with_tuning(
            result, sensitivities=sensitivities(self.problem, result, design, self.mapper, stop)
        )
