"""Designs whose weights, loads and moves are scored on the linear model of the ports' fields."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from necopt.arrays import Complexes, Floats
from necopt.design.design import Design
from necopt.design.encoding import Encoding
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.fields.sources.two_meshes import on_both_meshes
from necopt.mapper import Mapper, in_process
from necopt.metrics.terms import Goal
from necopt.problem.assembly.fitness import named_fitness
from necopt.problem.assembly.setup import Setup
from necopt.problem.problem import Problem
from necopt.refinement.claims import with_claims
from necopt.refinement.conditions import Conditions
from necopt.refinement.directions import Directions
from necopt.refinement.loop import Refinement
from necopt.refinement.main_lobe import MainLobePlacement
from necopt.refinement.projection import Projection
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Trial
from necopt.running.run import Run
from necopt.search.auto import choose_custom_method, choose_method
from necopt.search.custom.given_start import GivenStart
from necopt.search.loop import Method, Settings
from necopt.search.proof import Found
from necopt.search.task import ArrayTask, Effort, Fitness, Task
from necopt.study.baselines.start import with_start
from necopt.study.candidates.base import Designs
from necopt.study.candidates.encoding import encoding_of
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.verify import verified


@dataclass(eq=False)
class ArrayDesigns(Designs):
    """The designs that a setup's controls allow."""

    base: Setup
    """The setup, which has no workers."""
    mapper: Mapper = in_process
    shared_model: FieldModel | None = None
    """The model of a study that makes many designs on one antenna, and so solves it once."""
    meshes: dict[FieldModel, FieldModel] = field(default_factory=dict)
    """Each such model with its finer mesh beside it, once that is needed."""
    verifies_from_kept: bool = False
    """The shared model's factorisations serve the verification too."""
    fitness: Fitness | None = None
    """A user's function, in place of the objective."""
    first_genome: Floats | None = None
    """Where the search of that function begins."""
    effort: Effort = field(default_factory=Effort)

    def __post_init__(self) -> None:
        self.problem = self.base.problem

    @cached_property
    def setup(self) -> Setup:
        return self.base if self.base.mapper is self.mapper else replace(self.base, mapper=self.mapper)

    @cached_property
    def encoding(self) -> Encoding:
        return encoding_of(self.setup)

    @cached_property
    def model(self) -> FieldModel:
        setup = self.setup
        if self.shared_model is not None:
            return self.shared_model
        model = setup.field_model.for_search(
            setup.controls.driven, setup.controls.kind == "on_off", self.mapper
        )
        model.prepare(condition.point.frequency_mhz for condition in setup.conditions)
        return model

    @property
    def both_meshes(self) -> FieldModel:
        if self.model not in self.meshes:
            self.meshes[self.model] = on_both_meshes(self.model)
        return self.meshes[self.model]

    @cached_property
    def _fitness(self) -> Fitness | None:
        return self.fitness if self.setup.has_custom_objective else named_fitness(self.setup)

    @property
    def solve_s(self) -> float:
        return self.base.field_model.cost(self.base.antenna.port_count).seconds

    @property
    def solves(self) -> int:
        return self.model.solves

    def preview(self) -> tuple[Problem, Antenna, list[str]]:
        setup = self.setup
        if not (setup.antenna.whole or self.problem.pattern.template_db):
            # Making the goal finds empty regions. For a deck or a template it would solve the antenna.
            _ = setup.goal
        return self.problem, setup.antenna, list(setup.warnings)

    def first_sampling(self) -> Sampling:
        return Sampling(lobes=self.setup.main_lobes, holds_width=self.setup.keeps_width)

    def goal(self, sampling: Sampling) -> Goal:
        """The terms of a sampling, with any room for random errors."""
        setup = self.setup
        is_first = sampling.lobes is setup.main_lobes and not sampling.holds_efficiency
        nominal = setup.goal if is_first else setup.goal_for(sampling.lobes, sampling.holds_efficiency)
        return allow_for_errors(self.problem, self.model, nominal, sampling.margins)

    def task(self, sampling: Sampling | None = None) -> ArrayTask:
        sampling = sampling or self.first_sampling()
        has_finer = any(each.point.is_finer for each in sampling.added)
        self.model.prepare(each.point.frequency_mhz for each in sampling.added)
        fitness = self._fitness
        if fitness and sampling.holds_efficiency:
            fitness = replace(fitness, keeps_limits=True)
        model = self.both_meshes if has_finer else self.model
        task = ArrayTask(model, self.encoding, sampling.goal or self.goal(sampling), fitness)
        task.effort = self.effort
        return task

    def search(self, run: Run, task: Task, settings: Settings) -> tuple[Found, Method[Any]]:
        assert isinstance(task, ArrayTask)
        method = self.method(task, settings)
        return run.search(method).found, method

    def method(self, task: ArrayTask, settings: Settings) -> Method[Any]:
        name = self.problem.solve.method
        if self.first_genome is None:
            return choose_method(name, task, settings)
        return GivenStart(
            task, choose_custom_method(name, task, settings, self.first_genome), self.first_genome
        )

    def refinements(self) -> list[Refinement]:
        if not self.encoding.space.genes:
            return []
        # A paper's fitness has its own regions and weighs the limits itself.
        has_own_regions = self._fitness is not None and not self._fitness.keeps_limits
        on_grid = [] if has_own_regions else [MainLobePlacement(), Directions()]
        return [*on_grid, Projection(), Conditions()]

    def judge(self, design: Design) -> Judge:
        return Judge(self.setup, design, self._from_kept if self.verifies_from_kept else None)

    def _from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        return (self.both_meshes if point.is_finer else self.model).radiate_from_kept(weights, point)

    def for_problem(self, problem: Problem) -> Self:
        return self.on(replace(self.setup, problem=problem))

    def on(self, setup: Setup, **changes: Any) -> Self:
        """The designs of another setup of the same antenna."""
        return replace(self, base=setup, **{"shared_model": self.model, "effort": Effort(), **changes})

    def verify(self, judge: Judge) -> Result:
        return verified(judge)

    def setup_of(self, result: Result) -> Setup:
        return self.setup

    def with_start(self, result: Result, stop: Callable[[], bool]) -> Result:
        return with_start(self.setup, result, stop)

    def with_claims(self, trial: Trial, result: Result) -> Result:
        return with_claims(trial, result)
