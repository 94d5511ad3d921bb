"""Hold the efficiency rule, which keeps a design from being superdirective.

Under coupling the rule is not convex, and most designs are far from breaking it. So a search first runs
without it, and keeps its speed and its proof. Only if that design breaks the rule does it run again.
"""

from collections.abc import Callable
from dataclasses import replace

from necopt.metrics.figures import TAPER_EFFICIENCY
from necopt.problem.assembly.setup import Setup
from necopt.problem.assembly.tuning import changed
from necopt.running.runner import Hooks, Searched, run_search, seconds_left
from necopt.search.task import ArrayTask
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.result import Requirement, Result


def rule_of(setup: Setup, result: Result) -> Requirement | None:
    """The rule among a result's requirements, which list it only where it binds or is broken."""
    listed = (each for each in result.requirements if each.id == TAPER_EFFICIENCY.id)
    return next(listed, None) if setup.has_efficiency_rule else None


def breaks_rule(setup: Setup, result: Result) -> bool:
    rule = rule_of(setup, result)
    return rule is not None and not rule.met


def search_with_rule(
    setup: Setup, task: ArrayTask, first: Result, stop: Callable[[], bool]
) -> tuple[Setup, ArrayTask, Searched]:
    """The same search with the rule among its limits, in the time that the first one has left."""
    setup = replace(setup, holds_efficiency=True)
    fitness = task.fitness and replace(task.fitness, keeps_limits=True)
    task = task.variant(goal=allow_for_errors(setup.problem, task.field_model, setup.goal), fitness=fitness)
    timed = changed(setup.problem, solve={"seconds": seconds_left(setup.problem, first.search.seconds)})
    searched = run_search(timed, task, Hooks(stop=stop))
    record = replace(searched.record, seconds=first.search.seconds + searched.record.seconds)
    return setup, task, replace(searched, record=record)


def with_rule_noted(setup: Setup, result: Result) -> Result:
    """The result of a search that the rule held back. Its proof covers only designs that keep the rule."""
    note = (
        f"The default rule that the taper efficiency is at least {setup.least_efficiency:.3g} binds here. "
        "Without it the design is superdirective; goal.min_taper_efficiency changes it."
    )
    notes = (*result.search.notes, note)
    return replace(result, search=replace(result.search, notes=notes, held_efficiency=setup.least_efficiency))
