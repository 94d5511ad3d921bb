"""Tune a deck: search, finish locally, and verify by a fresh solve."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.errors import EngineError, InputError, NecoptError
from necopt.mapper import Mapper
from necopt.metrics.domains import Direction
from necopt.nec.limits import estimate
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.tuning import (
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
from necopt.running.runner import (
    Hooks,
    Progress,
    after_at_most,
    machinery,
    run_search,
    seconds_left,
    settings_of,
)
from necopt.search.auto import choose_method
from necopt.search.loop import Method, Settings
from necopt.search.methods import METHOD_TRAITS
from necopt.search.ranking import FAILED
from necopt.study.tune.across_band import held_across_band
from necopt.study.tune.conclude import DECK, conclude, peak_direction, start_figures
from necopt.study.tune.custom import DeckDesign, custom_score
from necopt.study.tune.finish import descend
from necopt.study.tune.restarts import Restarts
from necopt.study.tune.task import DeckTask
from necopt.verification.checks.finer_mesh import with_model_checks
from necopt.verification.result import Result, Search

_UNADAPTED_BUDGETS = 3
"""A method that does not adapt its steps as CMA-ES does is given so many times the designs."""
_FEWEST_GENERATIONS = 5
"""However slow the deck is, since fewer would be little more than a random sample."""
_OVERHEAD_S = 0.05
"""Allowed for reading the deck and judging its pattern, beside each solve."""


def _settings(problem: Problem, genes: int) -> Settings:
    """For a named method, whose own defaults are for arrays, where candidates cost next to nothing."""
    settings = settings_of(problem)
    designs = budget(problem)
    adapts = METHOD_TRAITS[problem.solve.method].adapts_steps
    size = settings.population or (8 + int(3 * np.log(genes)) if adapts else min(20 + 2 * genes, 60))
    if not adapts:
        designs *= _UNADAPTED_BUDGETS
    if settings.generations is None and not (adapts and settings.seconds):
        settings = replace(settings, generations=max(designs // size, _FEWEST_GENERATIONS))
    return replace(settings, population=size)


class _Reporter:
    """Passes on each generation's progress, and keeps it up to date through the descents between them."""

    def __init__(self, task: DeckTask, progress: Callable[[Progress], None] | None) -> None:
        self._task = task
        self._progress = progress
        self._last = Progress(0, None, 0, 0.0, False)
        self._at = time.monotonic()
        self.designs = math.inf
        """How many the search is to try, if that is what ends it."""

    def generation(self, progress: Progress) -> None:
        if math.isfinite(self.designs):
            progress = replace(progress, fraction=min(progress.evaluations / self.designs, 1.0))
        self._last = progress
        self._at = time.monotonic()
        if self._progress:
            self._progress(progress)

    def descent(self) -> None:
        seconds = self._last.seconds + time.monotonic() - self._at
        feasible = self._task.best.violation == 0
        self.generation(
            replace(self._last, evaluations=self._task.evaluations, seconds=seconds, feasible=feasible)
        )


def _search(problem: Problem, task: DeckTask, hooks: Hooks) -> tuple[Search, Floats]:
    """The search's record, and the relative steps (G,) that it found for the variables."""
    solve = problem.solve
    reporter = _Reporter(task, hooks.progress)
    method: Method[Any]
    if solve.method == "auto":
        method = Restarts(task, settings_of(problem), reporter.descent)
        reporter.designs = method.designs
    else:
        method = choose_method(solve.method, task, _settings(problem, task.space.genes))
    searched = run_search(problem, task, replace(hooks, progress=reporter.generation), method)
    _refuse_all_failed(task)
    scales = searched.state.get("scales", np.ones(task.space.genes))
    if solve.method != "auto" or solve.generations == 0:
        return searched.record, scales
    return _finish(task, hooks, searched.record, searched.state.get("leader"), scales), scales


def start_beam(problem: Problem, mapper: Mapper) -> Direction | None:
    """Where the deck as given has its peak, if the problem leaves the beam to it."""
    if not seeks_beam(problem):
        return None
    (beam,) = mapper(peak_direction, [tuned_problem(problem, {})])
    if isinstance(beam, NecoptError):
        raise type(beam)(f"{whole_deck(problem).name}: {beam}")
    found: Direction = beam
    return found


def _finish(task: DeckTask, hooks: Hooks, search: Search, leader: Floats | None, scales: Floats) -> Search:
    """Descend from the last round's leader, from the best design, and from the deck as given."""
    began = time.monotonic()
    is_over = after_at_most(seconds_left(task.problem, search.seconds), hooks.stop)
    history = list(search.history)

    def expired() -> bool:
        best = task.best
        spent = time.monotonic() - began
        if history[-1][1:] != (best.objective, best.violation):
            history.append((task.evaluations, best.objective, best.violation))
        if hooks.progress:
            so_far = task.evaluations, search.seconds + spent
            hooks.progress(Progress(search.generations, None, *so_far, best.violation == 0))
        return is_over()

    with task.until(expired):
        if leader is not None and not np.array_equal(leader, task.best.genome) and not expired():
            descend(task, leader, scales)
        for genome in (task.best.genome, task.space.start):
            if not expired():
                descend(task, genome, scales)
    expired()
    return replace(
        search,
        evaluations=task.evaluations,
        seconds=search.seconds + time.monotonic() - began,
        interrupted=hooks.stop(),
        history=tuple(history),
    )


def _refuse_all_failed(task: DeckTask) -> None:
    if task.best.objective < FAILED:
        return
    if task.first_failure is None:
        raise InputError("objective: returned no finite number for any design.")
    kind = InputError if isinstance(task.first_failure, InputError) else EngineError
    raise kind(f"vary: no design within the bounds could be solved. In the first, {task.first_failure}")


def solve_seconds(problem: Problem) -> float:
    """Roughly what one design takes across its band."""
    return len(band_of(problem)) * (estimate(whole_deck(problem).runs[0].model)[0] + _OVERHEAD_S)


def tune(problem: Problem, hooks: Hooks, objective: Callable[[DeckDesign], float] | None = None) -> Result:
    """Solve a problem that tunes a deck. `objective` is minimised in place of the problem's own."""
    warnings = check_tuning(problem)
    band = band_of(problem)
    with machinery(problem, hooks, solve_seconds(problem)) as mapper:
        beam = start_beam(problem, mapper)
        is_continuous = problem.pattern.has_continuous_band
        sampled = changed(problem, pattern={"band_mhz": band}) if is_continuous else problem
        task = DeckTask(sampled, mapper, beam, partial(custom_score, objective) if objective else None)
        search, scales = _search(problem, task, hooks)
        search = replace(search, solves=task.evaluations * len(band))
        values = task.values(task.best.genome)
        if is_continuous and problem.solve.generations != 0:
            values, search = held_across_band(problem, task, hooks, search, scales)
        outcome = verified(problem, task, values, search, warnings)
    # A search is drawn to the geometries that NEC gets wrong.
    return with_model_checks(outcome)


def verified(
    problem: Problem, task: DeckTask, values: Mapping[str, float], search: Search, doubts: Sequence[str]
) -> Result:
    """The result of these values, beside the deck as given, with what the task's search met on its way."""
    warnings = list(doubts)
    beam = task.beam
    if beam is not None and not (judges_pattern(problem) or task.objective):
        beam = peak_direction(tuned_problem(problem, values, beam))
    elif beam is not None:
        warnings.append(
            f"pattern.beam is not given, so it is {direction_text(beam)}, where the deck as given has "
            "its peak"
        )
    (start,) = task.mapper(start_figures, [tuned_problem(problem, {}, beam)])
    outcome = conclude(problem, values, beam)
    if task.failures:
        warnings.append(
            f"{task.failures:,} of the designs tried could not be solved, and were passed over. "
            f"In the first, {task.first_failure}"
        )
    deck = {**outcome.details[DECK], "start": None if isinstance(start, NecoptError) else start}
    return replace(
        outcome,
        search=search,
        warnings=(*warnings, *outcome.warnings),
        details={**outcome.details, DECK: deck},
    )
