"""The mistakes that tuning would find only once it makes its method, found without solving anything."""

from necopt.mapper import in_process
from necopt.problem.messages import blaming
from necopt.problem.problem import Problem
from necopt.running.runner import settings_of
from necopt.search.auto import choose_method
from necopt.study.tune.task import DeckTask


def refuse_tuning_search(problem: Problem) -> None:
    """Raise InputError if the method or its options do not fit the tuning of a deck."""
    with blaming(place=problem.name):
        choose_method(problem.solve.method, DeckTask(problem, in_process), settings_of(problem))
