"""What designing without coupling would have given: the same search on the array factor, built as it is."""

from dataclasses import replace

from necopt.errors import NecoptError
from necopt.metrics.figures import GAIN, TAPER_EFFICIENCY
from necopt.problem.figures import objective_of
from necopt.problem.problem import Problem
from necopt.running.run import Run
from necopt.saving.plain import plain_data
from necopt.study.baselines.figures import ANALYTIC_DESIGN, figures_beside
from necopt.study.candidates.base import Designs
from necopt.study.choice import designs_of
from necopt.study.compare.problems import ideal_problem
from necopt.study.fewest import best_for_goal
from necopt.verification.judge import design_of
from necopt.verification.result import Result
from necopt.verification.verify import verify


def with_analytic_design(run: Run, designs: Designs, result: Result) -> Result:
    """The result with `details["analytic_design"]`, if `solve.compare_analytic` asks for it.

    The second search has the same method, seed and limits on its length. It leaves out the limits that
    need ports. Its design is then verified on the result's own antenna, with nothing corrected.
    """
    problem = result.problem
    is_asked = problem.solve.compare_analytic and problem.vary.changes_array
    if not is_asked or not result.field_model.has.coupling:
        return result
    try:
        ideal = None if run.is_interrupted() else _best_uncoupled(run, problem)
        if ideal is None or run.is_interrupted():
            return _warned(result, "The array factor's design was left out, as the run was interrupted.")
        setup = designs.setup_of(result)
        built = verify(setup, design_of(setup, ideal))
    except NecoptError as error:
        return _warned(result, f"The array factor's design could not be found: {error}")
    found = {
        **figures_beside(result, built),
        "status": built.status,
        "predicted": figures_beside(result, ideal),
        "weights": plain_data(ideal.weights + 0j),
        "positions_wl": plain_data(ideal.positions_wl),
    }
    return replace(result, details={**result.details, ANALYTIC_DESIGN: found})


def _best_uncoupled(run: Run, problem: Problem) -> Result:
    ideal = designs_of(_uncoupled(problem))
    with run.stage("array factor's design", keeps_history=False):
        return best_for_goal(run, ideal)


def _uncoupled(problem: Problem) -> Problem:
    """A gain that the array factor cannot tell gives way to the nearest that it can.

    Errors are kept only where the search allows for them.
    """
    ideal = ideal_problem(problem)
    if objective_of(ideal) is not objective_of(problem):
        nearest = TAPER_EFFICIENCY if problem.is_imported else GAIN
        ideal = ideal.replace(goal={"maximize": nearest.id})
    return ideal if problem.tolerance and problem.tolerance.robust else ideal.replace(tolerance=None)


def _warned(result: Result, warning: str) -> Result:
    return replace(result, warnings=(*result.warnings, warning))
