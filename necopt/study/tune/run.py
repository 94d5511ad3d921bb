"""Tune a deck: search, finish locally, and verify by a fresh solve."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from necopt.errors import EngineError, InputError, NecoptError
from necopt.fields.mapper import Mapper
from necopt.metrics.domains import Direction
from necopt.nec.limits import estimate
from necopt.problem.build.domain import direction_text
from necopt.problem.build.tuning import (
    band_of,
    budget,
    changed,
    check_tuning,
    judges_pattern,
    seeks_beam,
    tuned_problem,
    whole_deck,
)
from necopt.problem.problem import Problem
from necopt.search.auto import choose_method
from necopt.search.loop import Settings
from necopt.search.task import FAILED
from necopt.study.band.holding import hold_across_band, missed_mhz
from necopt.study.band.study import rejudged
from necopt.study.model_checks import with_model_checks
from necopt.study.result import Result, Search
from necopt.study.running.runner import GRACE, Hooks, Progress, machinery, run_search, settings_of
from necopt.study.tune.conclude import DECK, conclude, peak_direction, start_figures
from necopt.study.tune.custom import DeckDesign, custom_score
from necopt.study.tune.finish import descend
from necopt.study.tune.task import DeckTask

_RANDOM_STARTS = 2
_UNADAPTED_BUDGETS = 3
"""A method that does not adapt its steps as CMA-ES does is given so many times the designs."""
_FEWEST_GENERATIONS = 5
"""However slow the deck is, since fewer would be little more than a random sample."""
_EXCHANGES = 3
"""Rounds that add a continuous band's worst frequencies, before each candidate gets a sweep of its own."""
_BAND_STEPS = 12
"""Of each of those descents. They start near an optimum, and each step solves many frequencies."""
_OVERHEAD_S = 0.05
"""Allowed for reading the deck and judging its pattern, beside each solve."""


def _settings(problem: Problem, genes: int) -> Settings:
    """The methods' own defaults are for arrays, whose candidates cost next to nothing."""
    settings = settings_of(problem)
    designs = budget(problem)
    adapts = problem.solve.method in ("auto", "cmaes")
    size = settings.population or (8 + int(3 * np.log(genes)) if adapts else min(20 + 2 * genes, 60))
    if not adapts:
        designs *= _UNADAPTED_BUDGETS
    if settings.generations is None and not (adapts and settings.seconds):
        settings = replace(settings, generations=max(designs // size, _FEWEST_GENERATIONS))
    return replace(settings, population=size)


def _start_beam(problem: Problem, mapper: Mapper) -> Direction:
    (beam,) = mapper(peak_direction, [tuned_problem(problem, {})])
    if isinstance(beam, NecoptError):
        raise type(beam)(f"{whole_deck(problem).name}: {beam}")
    found: Direction = beam
    return found


def _finish(task: DeckTask, hooks: Hooks, search: Search) -> Search:
    """Descend from the search's best design and from others: a short search seldom sees every valley."""
    began = time.monotonic()
    seconds = task.problem.solve.seconds
    history = list(search.history)

    def expired() -> bool:
        best = task.best
        spent = time.monotonic() - began
        if history[-1][1:] != (best.objective, best.violation):
            history.append((task.evaluations, best.objective, best.violation))
        if hooks.progress:
            so_far = task.evaluations, search.seconds + spent
            hooks.progress(Progress(search.generations, None, *so_far, best.violation == 0))
        return hooks.stop() or (seconds is not None and spent > GRACE * seconds)

    solve = task.problem.solve
    count = min(task.space.genes // 3, _RANDOM_STARTS) if solve.generations is None else 0
    drawn = np.random.default_rng(solve.seed).random((count, task.space.genes))
    with task.until(expired):
        for genome in (task.best.genome, task.space.start, *drawn):
            if not expired():
                descend(task, genome, budget(task.problem) // (task.space.genes + 2))
    expired()
    return replace(
        search,
        evaluations=task.evaluations,
        seconds=search.seconds + time.monotonic() - began,
        interrupted=hooks.stop(),
        history=tuple(history),
    )


def _across_band(
    problem: Problem, task: DeckTask, hooks: Hooks, search: Search
) -> tuple[dict[str, float], Search]:
    """Values that hold throughout a continuous band, from those that `task` found at its first samples.

    A narrow resonance can dodge every frequency that is added, since it moves with the design. The last
    resort is therefore a descent that sweeps each candidate.
    """
    began = time.monotonic()
    seconds = problem.solve.seconds
    tasks = [task]

    def expired() -> bool:
        spent = search.seconds + time.monotonic() - began
        if hooks.progress:
            so_far = sum(each.evaluations for each in tasks), spent
            hooks.progress(Progress(search.generations, None, *so_far, tasks[-1].best.violation == 0))
        return hooks.stop() or (seconds is not None and spent > (1 + GRACE) * seconds)

    def descended(seen: Problem, earlier: Result) -> Result:
        again = DeckTask(seen, task.mapper, task.beam, task.objective)
        tasks.append(again)
        with again.until(expired):
            descend(again, again.genome(earlier.tuned), _BAND_STEPS)
        if again.best.objective >= FAILED:
            return earlier
        return conclude(problem, again.values(again.best.genome), task.beam)

    def exchanged(frequencies_mhz: list[float], earlier: Result) -> Result:
        listed = changed(problem, pattern={"band_mhz": tuple(frequencies_mhz)})
        return rejudged(descended(listed, earlier), frequencies_mhz)

    with_objective = task.objective is None
    outcome = conclude(problem, task.values(task.best.genome), task.beam)
    outcome = hold_across_band(outcome, exchanged, expired, with_objective, _EXCHANGES)
    if missed_mhz(outcome, with_objective) and not expired():
        outcome = descended(problem, outcome)
    return outcome.tuned, replace(
        search,
        evaluations=sum(each.evaluations for each in tasks),
        solves=sum(each.evaluations * len(band_of(each.problem)) for each in tasks),
        seconds=search.seconds + time.monotonic() - began,
        interrupted=hooks.stop(),
    )


def _refuse_all_failed(task: DeckTask) -> None:
    if task.best.objective < FAILED:
        return
    if task.first_failure is None:
        raise InputError("objective: returned no finite number for any design.")
    kind = InputError if isinstance(task.first_failure, InputError) else EngineError
    raise kind(f"vary: no design within the bounds could be solved. In the first, {task.first_failure}")


def tune(problem: Problem, hooks: Hooks, objective: Callable[[DeckDesign], float] | None = None) -> Result:
    """Solve a problem that tunes a deck. `objective` is minimised in place of the problem's own."""
    warnings = check_tuning(problem)
    band = band_of(problem)
    solve_s = len(band) * (estimate(whole_deck(problem).runs[0].model)[0] + _OVERHEAD_S)
    with machinery(problem, hooks, solve_s) as mapper:
        beam = _start_beam(problem, mapper) if seeks_beam(problem) else None
        is_continuous = problem.pattern.has_continuous_band
        sampled = changed(problem, pattern={"band_mhz": band}) if is_continuous else problem
        task = DeckTask(sampled, mapper, beam, partial(custom_score, objective) if objective else None)
        method = choose_method(problem.solve.method, task, _settings(problem, task.space.genes))
        search = run_search(problem, task, hooks, method).record
        _refuse_all_failed(task)
        if problem.solve.method == "auto" and problem.solve.generations != 0:
            search = _finish(task, hooks, search)
        search = replace(search, solves=task.evaluations * len(band))
        values = task.values(task.best.genome)
        if is_continuous and problem.solve.generations != 0:
            values, search = _across_band(problem, task, hooks, search)
        if beam is not None and not (judges_pattern(problem) or objective):
            beam = peak_direction(tuned_problem(problem, values, beam))
        elif beam is not None:
            warnings.append(
                f"pattern.beam is not given, so it is {direction_text(beam)}, where the deck as given has "
                "its peak"
            )
        (start,) = mapper(start_figures, [tuned_problem(problem, {}, beam)])
        outcome = conclude(problem, values, beam)
    if task.failures:
        warnings.append(
            f"{task.failures:,} of the designs tried could not be solved, and were passed over. "
            f"In the first, {task.first_failure}"
        )
    deck = {**outcome.details[DECK], "start": None if isinstance(start, NecoptError) else start}
    outcome = replace(
        outcome,
        search=search,
        warnings=(*warnings, *outcome.warnings),
        details={**outcome.details, DECK: deck},
    )
    # A search is drawn to the geometries that NEC gets wrong.
    return with_model_checks(outcome)
