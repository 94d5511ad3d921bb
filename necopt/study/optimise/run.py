"""The main job: search for an array's design, tighten the search's grid, and verify."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from necopt.fields.model import FieldModel
from necopt.mapper import Mapper
from necopt.problem.assembly.fitness import named_fitness
from necopt.problem.assembly.setup import Setup, build_checked
from necopt.problem.figures import aims_at
from necopt.problem.problem import Problem
from necopt.running.runner import Hooks, Searched, after_at_most, machinery, run_search, seconds_left
from necopt.search.task import ArrayTask, Fitness
from necopt.study.further_studies import examined
from necopt.study.optimise.buildable import breaks_rule, search_with_rule, with_rule_noted
from necopt.study.optimise.claims import peak_note, width_note, with_claims
from necopt.study.optimise.fewest import Fewest
from necopt.study.optimise.finishing import finished
from necopt.study.optimise.placement import Placement
from necopt.study.optimise.preflight import encoding_of, refuse_search
from necopt.study.optimise.tightening import Solver, Tightening, design_of
from necopt.study.settling import settled
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.result import Result
from necopt.verification.verify import solve_design, verify

MakeFitness = Callable[[Setup, FieldModel], Fitness | None]


def solve_seconds(setup: Setup) -> float:
    return setup.field_model.cost(setup.antenna.count).seconds


def array_task(setup: Setup, mapper: Mapper, objective: MakeFitness | None = None) -> ArrayTask:
    problem = setup.problem
    switched = problem.vary.weights == "on_off"
    field_model = setup.field_model.for_search(setup.controls.driven, switched, mapper)
    field_model.prepare(condition.point.frequency_mhz for condition in setup.conditions)
    return ArrayTask(
        field_model,
        encoding_of(setup),
        allow_for_errors(problem, field_model, setup.goal),
        objective(setup, field_model) if objective else named_fitness(setup),
    )


def conclude(
    setup: Setup, task: ArrayTask, searched: Searched, stop: Callable[[], bool], solver: Solver = solve_design
) -> Result:
    """The verified result of a search. It goes on if a band, a yield or the efficiency rule needs it."""
    on_samples = partial(_on_samples, solver=solver)
    result = settled(setup, task, searched, stop, on_samples)
    if setup.holds_efficiency or not breaks_rule(setup, result) or stop():
        return result
    setup, task, searched = search_with_rule(setup, task, result, stop)
    return with_rule_noted(setup, settled(setup, task, searched, stop, on_samples))


def _on_samples(
    setup: Setup, task: ArrayTask, searched: Searched, stop: Callable[[], bool], solver: Solver = solve_design
) -> Result:
    """Place the main lobe, tighten the grid around the design, and verify the result.

    The task's goal is the set-up's, with any allowance for errors.
    """
    began = time.monotonic()
    with task.until(after_at_most(seconds_left(setup.problem, searched.record.seconds), stop)):
        tightening = Tightening(setup, task, searched.method, searched.found.proof, solver)
        placement = Placement(tightening)
        if task.fitness is None:
            placement.search()
        stage = finished(tightening)
        outcome = verify(setup, *design_of(task, stage.task.best.genome), stage.solved)
        outcome = with_claims(setup, stage, replace(outcome, search=searched.record))
    notes = (*(width_note(setup, stage) if placement.keeps_width else ()), *peak_note(setup, stage, outcome))
    search = replace(
        outcome.search,
        evaluations=task.evaluations,
        solves=task.field_model.solves,
        seconds=searched.record.seconds + time.monotonic() - began,
        notes=notes,
    )
    return replace(outcome, search=search)


def search_and_conclude(setup: Setup, task: ArrayTask, hooks: Hooks) -> Result:
    """The verified result of the problem's own method."""
    if aims_at(setup.problem, "count") and task.fitness is None and task.space.genes:
        return Fewest(setup, task, hooks, conclude).search()
    return conclude(setup, task, run_search(setup.problem, task, hooks), hooks.stop)


def run(problem: Problem, hooks: Hooks) -> Result:
    """Solve an array problem."""
    setup = build_checked(problem)
    refuse_search(setup)
    with machinery(problem, hooks, solve_seconds(setup)) as mapper:
        setup = replace(setup, mapper=mapper)
        outcome = search_and_conclude(setup, array_task(setup, mapper), hooks)
        return examined(setup, outcome, hooks.stop)
