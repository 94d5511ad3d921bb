"""Run Clarabel on a CVXPY problem, in such a way that the clock and Ctrl-C can end it."""

import warnings
from collections.abc import Callable
from typing import Any

from scipy import sparse

# Clarabel's settings, tried in turn: quick on dense rows, then sturdy.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"direct_solve_method": "faer", "max_threads": 1},
    {"direct_solve_method": "qdldl"},
    {"direct_solve_method": "qdldl", "static_regularization_constant": 1e-6, "tol_gap_rel": 1e-6},
)
_ANSWERS = ("Solved", "AlmostSolved", "PrimalInfeasible")


class SolverError(Exception):
    """No attempt gave an answer in the time that was left."""


def _attempt(data: dict[str, Any], options: dict[str, Any], expired: Callable[[], bool]) -> Any:
    """Clarabel's solution of CVXPY's `data`. It asks `expired` after each of its iterations."""
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for key, value in options.items():
        setattr(settings, key, value)
    no_quadratic_cost = sparse.csc_array((len(data["c"]),) * 2)
    cones = dims_to_solver_cones(data["dims"])
    solver = clarabel.DefaultSolver(no_quadratic_cost, data["c"], data["A"], data["b"], cones, settings)
    raised: list[BaseException] = []

    def must_stop(_: object) -> bool:
        # Python handles signals here, and Clarabel would swallow what a handler raises.
        try:
            return expired()
        except BaseException as error:
            raised.append(error)
            return True

    solver.set_termination_callback(must_stop)
    solution = solver.solve()
    if raised:
        raise raised[0]
    return solution


def run_clarabel(problem: Any, expired: Callable[[], bool]) -> None:
    """Leave the problem solved, with its status optimal, nearly so, or infeasible. Else SolverError."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an inaccurate answer is reported by its status
        data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
        for options in _ATTEMPTS:
            if expired():
                break
            try:
                solution = _attempt(data, options, expired)
            except Exception:  # a solver fails in many ways, and each means the same: try the next
                continue
            if str(solution.status) in _ANSWERS:
                problem.unpack_results(solution, chain, inverse)
                return
    raise SolverError
