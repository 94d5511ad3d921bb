"""Which kind of designs a problem has follows from its blocks of variables."""

from necopt.design.variables import have_slopes
from necopt.mapper import in_process
from necopt.problem.assembly.setup import build_checked
from necopt.problem.assembly.tuning import check_tuning
from necopt.problem.messages import blaming
from necopt.problem.problem import Problem
from necopt.running.run import settings_of
from necopt.search.auto import choose_method
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.study.candidates.decks import DeckDesigns
from necopt.study.candidates.preflight import refuse_search
from necopt.study.tune.task import DeckTask


def designs_of(problem: Problem, has_objective: bool = False) -> Designs:
    """The problem's designs, or InputError for any mistake that shows without a solve.

    With `has_objective`, a user's function is to stand in for the goal.
    """
    if have_slopes(problem.vary.blocks):
        setup = build_checked(problem)
        refuse_search(setup, has_objective)
        return ArrayDesigns(setup)
    doubts = check_tuning(problem)
    with blaming(place=problem.name):
        choose_method(problem.solve.method, DeckTask(problem, in_process), settings_of(problem))
    return DeckDesigns(problem, doubts)
