"""What a search of sizes costs. These are no measurements, so that a seed gives one search on any machine."""

from necopt.problem.assembly.tuning import judges_points
from necopt.problem.problem import Problem
from necopt.problem.sizes import variables_of

MOST_WORK_S = 120.0
"""An open-ended search begins no more descents once their work, on one core, comes to this."""
SLOPES_FACTOR = 3
"""A design with its slopes takes about so many times as long as one alone."""

_POINTS_S = 5e-4
_PATTERN_S = 0.02
"""What judging a solve adds to it: in a few directions, and by the peaks of its whole pattern."""
_DESIGNS_A_VARIABLE = 100
"""About how many designs the descents of a search try for each size."""


def design_seconds(problem: Problem, solve_s: float) -> float:
    """The time for one design, where its solves at all frequencies take `solve_s`."""
    return solve_s + (_POINTS_S if judges_points(problem) else _PATTERN_S)


def sizing_seconds(problem: Problem, solve_s: float) -> float:
    """The time for the whole search."""
    work_s = (
        SLOPES_FACTOR * _DESIGNS_A_VARIABLE * len(variables_of(problem)) * design_seconds(problem, solve_s)
    )
    return min(work_s, MOST_WORK_S + _DESIGNS_A_VARIABLE * solve_s)
