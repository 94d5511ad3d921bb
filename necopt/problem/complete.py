"""The steps from well-typed tables to a sound and self-contained problem."""

from necopt.problem.io.inline import fill_defaults, inline_hardware, inline_start
from necopt.problem.origin import Origin
from necopt.problem.schema.tables import Problem
from necopt.problem.validation.hardware import Mistakes, form_mistakes, hardware_mistakes, start_mistakes
from necopt.problem.validation.pattern import pattern_mistakes
from necopt.problem.validation.search import search_mistakes
from necopt.problem.validation.size import size_mistakes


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
