"""The steps from well-typed tables to a sound and self-contained problem."""

from necopt.problem.inline import fill_defaults, inline_hardware, inline_start
from necopt.problem.limits import size_mistakes
from necopt.problem.origin import Origin
from necopt.problem.pattern_rules import pattern_mistakes
from necopt.problem.rules import Mistakes, form_mistakes, hardware_mistakes, start_mistakes
from necopt.problem.schema import Problem
from necopt.problem.search_rules import search_mistakes


def complete(problem: Problem, origin: Origin) -> None:
    """Finish a problem that is being made, or raise its first mistake. Each step relies on those before."""
    _refuse(form_mistakes(problem))
    inline_hardware(problem, origin)
    fill_defaults(problem)
    _refuse(hardware_mistakes(problem))
    _refuse(size_mistakes(problem))
    inline_start(problem, origin)
    for mistakes in (start_mistakes, pattern_mistakes, search_mistakes):
        _refuse(mistakes(problem))


def _refuse(mistakes: Mistakes) -> None:
    for mistake in mistakes:
        raise mistake
