"""The one driver, from a problem to its result. Begin reading here."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from necopt.host import one_blas_thread
from necopt.problem.problem import Problem
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.running.workers import worker_pool
from necopt.study.best_design import score_of
from necopt.study.candidates.base import Designs
from necopt.study.choice import designs_of
from necopt.study.compare.analytic_design import with_analytic_design
from necopt.study.custom.objective import CUSTOM_OBJECTIVE
from necopt.study.custom.search import best_by_function
from necopt.study.fewest import best_for_goal
from necopt.study.further_studies import with_studies
from necopt.study.pareto.run import trace_front
from necopt.verification.checks.finer_mesh import with_model_checks
from necopt.verification.result import Result


def solve(
    problem: Problem, hooks: Hooks, function: Callable[[Any], Any] | None = None, vectorized: bool = False
) -> Result:
    """Design the antenna. A user's `function` is minimised in place of the problem's objective."""
    designs = designs_of(problem, has_objective=function is not None)
    run = Run(problem, hooks)
    with worker_pool(problem, hooks, designs.solve_s) as designs.mapper:
        # Each of these searches, refines and verifies by `best_design`: once, or many times over.
        if function is not None:
            result = best_by_function(run, designs, function, vectorized)
        elif problem.goal.trade_off:
            result = trace_front(run, designs)
        else:
            result = best_for_goal(run, designs)
        result = _with_record(run, designs, result)

        result = with_studies(run, designs, result)
        result = with_analytic_design(run, designs, result)
        if run.is_interrupted():
            run.save()
    with run.stage("model checks"), one_blas_thread():
        return result if run.is_interrupted() else with_model_checks(result)


def _with_record(run: Run, designs: Designs, result: Result) -> Result:
    """The result with what the run took, and with a history that ends at its verified figures."""
    if run.history and not result.problem.goal.fitness and CUSTOM_OBJECTIVE not in result.details:
        run.note(score_of(result))
    search = replace(
        result.search,
        evaluations=run.evaluations,
        solves=designs.solves,
        generations=run.generations,
        seconds=run.seconds,
        interrupted=run.is_interrupted(),
        history=tuple(run.history),
    )
    return replace(result, search=search)
