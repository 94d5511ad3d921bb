"""Minimise a user's function. For an array, the problem's own goal is designed first, and it starts there.

That first design meets the limits, which is the hard part where they are deep nulls. It is also the result
wherever the function's search finds nothing better that passes verification.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from necopt.design.design import Design
from necopt.errors import InputError
from necopt.problem.assembly.main_lobe import is_any_assumed
from necopt.problem.schema.solve import USUAL_SEARCH
from necopt.problem.sizes import changed
from necopt.refinement.sampling import Sampling
from necopt.running.run import GRACE, Run, settings_of
from necopt.search.custom.slopes import values_of
from necopt.search.custom.unit import unit_of
from necopt.search.ranking import FAILED
from necopt.study.best_design import best_design, best_trial, trial_result
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.study.custom.deck import custom_score, with_custom_score
from necopt.study.custom.objective import CustomObjective, with_custom_value
from necopt.study.fewest import best_for_goal
from necopt.study.tune.designs import SizedDesigns
from necopt.verification.judge import design_of
from necopt.verification.result import Result

_FIRST_SHARE = 0.4
"""The most of `solve.seconds` that the first design takes."""
_UNIT_SAMPLES = 12
"""Designs from which the function's unit is judged. A factor of two is near enough."""


def best_by_function(run: Run, designs: Designs, function: Callable[[Any], Any], vectorized: bool) -> Result:
    if isinstance(designs, ArrayDesigns):
        return _of_array(run, designs, CustomObjective(function, vectorized, designs.setup, designs.model))
    if vectorized:
        raise InputError(
            "vectorized: is for arrays of fixed sizes. Each set of sizes needs a solve of its own, so write "
            "the objective for one design."
        )
    assert isinstance(designs, SizedDesigns)
    designs.objective = partial(custom_score, function)
    return with_custom_score(function, best_design(run, designs))


def _of_array(run: Run, designs: ArrayDesigns, objective: CustomObjective) -> Result:
    problem = designs.problem
    plain = designs.for_problem(changed(problem, solve=USUAL_SEARCH, goal={"fitness": None}))
    task = plain.task()
    # A mistake in the function should show at once, and not after the first design.
    task.variant(fitness=objective.fitness()).measure(task.space.start[None])

    seconds = problem.solve.seconds
    with run.stage("first design", seconds and _FIRST_SHARE * seconds, keeps_history=False):
        first = best_for_goal(run, plain)
    first = replace(first, problem=problem)
    first_value = objective.of_result(first)
    run.generations = 0
    if run.is_interrupted():
        note = (
            "The run was stopped before the search on it began, so this design is for the problem's own goal."
        )
        return with_custom_value(replace(first, search=replace(first.search, notes=(note,))), first_value)

    result = _from_design(run, designs, objective, design_of(designs.setup, first))
    value = objective.of_result(result)
    is_sound = result.status == "met" and np.isfinite(value)
    if first.status != "met" or (is_sound and not first_value < value):
        return with_custom_value(result, value)
    note = "No design was found that meets the limits and does better by it than the goal's own design."
    return with_custom_value(replace(first, search=replace(result.search, notes=(note,))), first_value)


def _from_design(run: Run, designs: ArrayDesigns, objective: CustomObjective, first: Design) -> Result:
    """Search the function from a design, on that design's own main lobes."""
    designs = designs.on(replace(designs.setup, has_custom_objective=True))
    setup = designs.setup
    sampling = Sampling(lobes=setup.main_lobes, holds_efficiency=True)
    if is_any_assumed(sampling.lobes) and not setup.goal.follows_minima:
        sampling = sampling.changed(lobes=setup.own_lobes(designs.judge(first).solved(setup.conditions)))
    task = designs.task(sampling)
    genome = task.genome(first)
    # With the start design, this shows which directions the function reads of every design.
    values_of(task.variant(fitness=objective.fitness()), genome[None])
    unit = unit_of(
        partial(values_of, task.variant(fitness=objective.fitness())), task.space, genome, _UNIT_SAMPLES
    )
    designs = designs.on(setup, fitness=objective.fitness(unit), first_genome=genome)

    settings = settings_of(designs.problem)
    if settings.seconds:
        settings = replace(settings, seconds=max(settings.seconds - run.seconds, GRACE * settings.seconds))
    trial = best_trial(run, designs, settings, sampling)
    if trial.found.best.objective >= FAILED:
        raise InputError("objective: returned no finite number for any design.")
    run.note(trial.found.best)
    run.history = [(count, value * unit, miss) for count, value, miss in run.history if value < FAILED]
    return trial_result(run, designs, trial)
