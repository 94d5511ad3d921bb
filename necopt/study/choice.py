"""Which kind of designs a problem has follows from its blocks of variables."""

from necopt.mapper import in_process
from necopt.problem.assembly.fitness import fitness_mistake
from necopt.problem.assembly.setup import build_checked
from necopt.problem.assembly.tuning import check_tuning, start_sizes, tuned_problem
from necopt.problem.messages import Mistake, blaming
from necopt.problem.problem import Problem
from necopt.running.run import settings_of
from necopt.search.auto import choose_method
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.study.candidates.preflight import refuse_search
from necopt.study.tune.designs import SizedDesigns
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.search import Descents
from necopt.study.tune.task import SizeTask


def designs_of(problem: Problem, has_objective: bool = False) -> Designs:
    """The problem's designs, or InputError for any mistake that shows without a solve.

    With `has_objective`, a user's function is to stand in for the goal.
    """
    if not problem.vary.changes_sizes:
        setup = build_checked(problem)
        refuse_search(setup, has_objective)
        return ArrayDesigns(setup)
    doubts = check_tuning(problem)
    first = tuned_problem(problem, start_sizes(problem))
    if not first.vary.changes_sizes:
        # With its sizes written in, it is an ordinary array, and has all of an array's checks.
        doubts += build_checked(first).doubts
        if not has_objective and (mistake := fitness_mistake(problem)):
            raise Mistake(*mistake, problem.name)
    with blaming(place=problem.name):
        task = SizeTask(SizeEncoding(problem))
        if problem.solve.method == "auto":
            Descents(task, settings_of(problem), {}, in_process)
        else:
            choose_method(problem.solve.method, task, settings_of(problem))
    return SizedDesigns(problem, doubts)
