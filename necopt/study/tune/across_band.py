"""Carry a deck that was tuned at a few samples of a continuous band to one that holds throughout it."""

import time
from dataclasses import replace

from necopt.arrays import Floats
from necopt.problem.assembly.tuning import band_of, changed
from necopt.problem.problem import Problem
from necopt.running.runner import Hooks, Progress, after_at_most, seconds_left
from necopt.search.ranking import FAILED
from necopt.study.band.holding import hold_across_band, missed_mhz
from necopt.study.tune.conclude import conclude
from necopt.study.tune.finish import descend
from necopt.study.tune.task import DeckTask
from necopt.verification.band import rejudged
from necopt.verification.result import Result, Search

_EXCHANGES = 3
"""Rounds that add a continuous band's worst frequencies, before each candidate gets a sweep of its own."""
_BAND_STEPS = 12
"""Of each of those descents. They start near an optimum, and each step solves many frequencies."""


def held_across_band(
    problem: Problem, task: DeckTask, hooks: Hooks, search: Search, scales: Floats
) -> tuple[dict[str, float], Search]:
    """Values that hold throughout a continuous band, from those that `task` found at its first samples.

    A narrow resonance can dodge every frequency that is added, since it moves with the design. The last
    resort is therefore a descent that sweeps each candidate.
    """
    began = time.monotonic()
    is_over = after_at_most(seconds_left(problem, search.seconds), hooks.stop)
    tasks = [task]

    def expired() -> bool:
        spent = search.seconds + time.monotonic() - began
        if hooks.progress:
            so_far = sum(each.evaluations for each in tasks), spent
            hooks.progress(Progress(search.generations, None, *so_far, tasks[-1].best.violation == 0))
        return is_over()

    def descended(seen: Problem, earlier: Result) -> Result:
        again = DeckTask(seen, task.mapper, task.beam, task.objective)
        tasks.append(again)
        with again.until(expired):
            descend(again, again.genome(earlier.tuned), scales, _BAND_STEPS)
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
