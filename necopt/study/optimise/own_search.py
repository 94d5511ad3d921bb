"""Minimise a user's own function, in two stages: the problem's own goal first, and the function from there.

The first stage gives a design that meets the limits, which is the hard part where they are deep nulls. It is
also the result wherever the second stage finds nothing better that passes verification.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.fields.sources.loaded import reflection_phases
from necopt.problem.assembly.setup import Setup, build_checked
from necopt.problem.problem import Problem
from necopt.running.checkpoint import load_checkpoint, save_checkpoint
from necopt.running.runner import (
    GRACE,
    Hooks,
    Progress,
    after_at_most,
    machinery,
    run_search,
    seconds_left,
    settings_of,
)
from necopt.search.auto import choose_own_method
from necopt.search.loop import Snapshot
from necopt.search.own.given_start import GivenStart, given_start
from necopt.search.own.slopes import values_of
from necopt.search.own.unit import unit_of
from necopt.search.proof import Found, Proof
from necopt.search.ranking import FAILED, Best
from necopt.search.task import ArrayTask
from necopt.study.further_studies import examined
from necopt.study.optimise.buildable import rule_of, with_rule_noted
from necopt.study.optimise.custom import Design, OwnObjective, with_own_value
from necopt.study.optimise.own_holding import Holding, with_lobes_of
from necopt.study.optimise.preflight import encoding_of, refuse_search
from necopt.study.optimise.run import array_task, conclude, search_and_conclude, solve_seconds
from necopt.study.optimise.tightening import design_of
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.result import Result
from necopt.verification.verify import verify

_FIRST_SHARE = 0.4
"""The most of `solve.seconds` that the first stage takes."""
_CLEAR_GAIN = 0.02
"""A design that beats the first stage's by this share of the value does so at verification too."""
_UNIT_SAMPLES = 12
"""Designs from which the function's unit is judged. A factor of two is near enough."""


def _first_stage(setup: Setup, task: ArrayTask, hooks: Hooks) -> Result:
    """The design that `auto` finds for the problem's own goal, at its usual length."""
    problem = setup.problem
    usual: dict[str, Any] = {
        "method": "auto",
        "population": None,
        "generations": None,
        "seconds": None,
        "options": {},
    }
    plain = problem.model_copy(
        update={
            "solve": problem.solve.model_copy(update=usual),
            "goal": problem.goal.model_copy(update={"fitness": None}),
        }
    )
    first = replace(setup, problem=plain)
    goal = allow_for_errors(plain, task.field_model, first.goal)
    ends = time.monotonic() + _FIRST_SHARE * (problem.solve.seconds or np.inf)

    def report(progress: Progress) -> None:
        if hooks.progress:
            hooks.progress(replace(progress, generation=0, fraction=None))

    own_hooks = Hooks(report, lambda: hooks.stop() or time.monotonic() > ends)
    return search_and_conclude(first, task.variant(encoding=encoding_of(first), goal=goal), own_hooks)


def _genome_of(setup: Setup, task: ArrayTask, result: Result) -> Floats:
    weights = result.weights.astype(complex)
    if setup.controls.loads is not None and result.load_ohms is not None:
        ports = setup.controls.loads.ports
        phases = reflection_phases(result.load_ohms[ports], setup.antenna.feed.reference_ohms)
        weights /= abs(weights).max()
        weights[ports] = np.exp(1j * phases)
    offsets_wl = result.positions_wl - setup.antenna.positions_wl if task.encoding.moves else None
    return task.encoding.encode(weights, offsets_wl)


def _own_task(
    setup: Setup, task: ArrayTask, objective: OwnObjective, first: Floats
) -> tuple[ArrayTask, float]:
    """The task of the second stage, and the unit that it has the function's values in."""
    goal = allow_for_errors(setup.problem, task.field_model, setup.goal)
    # With the start design, this shows which directions the function reads of every design.
    values_of(task.variant(fitness=objective.fitness()), first[None])
    unscaled = task.variant(fitness=objective.fitness())
    unit = unit_of(partial(values_of, unscaled), task.space, first, _UNIT_SAMPLES)
    return task.variant(goal=goal, fitness=objective.fitness(unit)), unit


def _after(spent_s: float, seconds: float | None, hooks: Hooks) -> Hooks:
    """Hooks whose progress counts the time that the first stage has spent."""

    def report(progress: Progress) -> None:
        if hooks.progress:
            so_far = progress.seconds + spent_s
            fraction = max(progress.fraction or 0, min(so_far / seconds, 1)) if seconds else progress.fraction
            hooks.progress(replace(progress, seconds=so_far, fraction=fraction))

    return replace(hooks, progress=report)


def _second_stage(
    setup: Setup, task: ArrayTask, objective: OwnObjective, first: Floats, spent_s: float, hooks: Hooks
) -> Result:
    """Search from the genome `first`, of the first stage, which took `spent_s`."""
    problem = setup.problem
    seconds = problem.solve.seconds
    setup = with_lobes_of(replace(setup, has_own_objective=True, holds_efficiency=True), task, first)
    task, unit = _own_task(setup, task, objective, first)
    settings = settings_of(problem)
    if seconds:
        settings = replace(settings, seconds=max(seconds - spent_s, GRACE * seconds))
    method = choose_own_method(problem.solve.method, task, settings, first)
    searched = run_search(problem, task, _after(spent_s, seconds, hooks), GivenStart(task, method, first))
    if task.best.objective >= FAILED:
        raise InputError("objective: returned no finite number for any design.")

    began = time.monotonic()
    with task.until(after_at_most(seconds_left(problem, spent_s + searched.record.seconds), hooks.stop)):
        setup, task = Holding(searched.method, first).held(setup, task)
    history = searched.record.history
    if task.best is not searched.found.best:
        history += ((task.evaluations, task.best.objective, task.best.violation),)
    record = replace(
        searched.record,
        method=method.name,
        seconds=searched.record.seconds + spent_s + time.monotonic() - began,
        history=tuple((count, value * unit, miss) for count, value, miss in history if value < FAILED),
    )
    searched = replace(searched, found=Found(task.best, Proof()), record=record)
    result = _no_worse(setup, task, objective, conclude(setup, task, searched, hooks.stop), first)
    return with_rule_noted(setup, result) if rule_of(setup, result) else result


def _no_worse(
    setup: Setup, task: ArrayTask, objective: OwnObjective, outcome: Result, first: Floats
) -> Result:
    """The outcome, or the first stage's design if that meets the limits and the outcome is no better."""
    value = objective.of_result(outcome)
    is_sound = outcome.status == "met" and np.isfinite(value)
    [first_value] = values_of(task.variant(fitness=objective.fitness()), first[None])
    if is_sound and task.is_exact and value < first_value - _CLEAR_GAIN * abs(first_value):
        return with_own_value(outcome, value)
    built_in = verify(setup, *design_of(task, first))
    first_value = objective.of_result(built_in)
    if built_in.status != "met" or (is_sound and not first_value < value):
        return with_own_value(outcome, value)
    note = "No design was found that meets the limits and does better by it than the goal's own design."
    return with_own_value(replace(built_in, search=replace(outcome.search, notes=(note,))), first_value)


def _stopped_early(problem: Problem, task: ArrayTask, first: Result, genome: Floats, hooks: Hooks) -> Result:
    """The first stage keeps no state, so its checkpoint only lets a resumed run begin again."""
    if hooks.checkpoint and not hooks.resume:
        found = Found(Best(genome, FAILED, FAILED), Proof())
        save_checkpoint(hooks.checkpoint, problem, Snapshot(0, {}, found, 0, 0.0, ()))
    note = "The run was stopped before the search on it began, so this design is for the problem's own goal."
    search = replace(first.search, interrupted=True, history=(), notes=(note,))
    return replace(first, problem=problem, search=search)


def run_own(problem: Problem, hooks: Hooks, function: Callable[[Design], Any], vectorized: bool) -> Result:
    """Solve an array problem, with `function` in place of its objective."""
    setup = build_checked(problem)
    refuse_search(setup, has_objective=True)
    resumed = load_checkpoint(hooks.checkpoint, problem) if hooks.resume and hooks.checkpoint else None
    with machinery(problem, hooks, solve_seconds(setup)) as mapper:
        began = time.monotonic()
        setup = replace(setup, mapper=mapper)
        task = array_task(setup, mapper, lambda *_: None)
        objective = OwnObjective(function, vectorized, setup, task.field_model)
        # A mistake in the function should show at once, and not after the first stage.
        task.variant(fitness=objective.fitness()).measure(task.space.start[None])
        genome = given_start(resumed.state) if resumed else None
        if genome is None:
            first = _first_stage(setup, task, hooks)
            genome = _genome_of(setup, task, first)
            if hooks.stop():
                outcome = _stopped_early(problem, task, first, genome, hooks)
                return examined(setup, with_own_value(outcome, objective.of_result(outcome)), hooks.stop)
        outcome = _second_stage(setup, task, objective, genome, time.monotonic() - began, hooks)
        return examined(setup, outcome, hooks.stop)
