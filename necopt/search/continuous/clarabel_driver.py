"""Run Clarabel on a CVXPY problem, in such a way that the clock and Ctrl-C can end it."""

from collections.abc import Callable, Generator
from typing import Any

from scipy import sparse

from necopt.host import ignoring_warnings

# Clarabel's settings, tried in turn: quick on dense rows, then sturdy.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"direct_solve_method": "faer", "max_threads": 1},
    {"direct_solve_method": "qdldl"},
    {"direct_solve_method": "qdldl", "static_regularization_constant": 1e-6, "tol_gap_rel": 1e-6},
)
_ANSWERS = ("Solved", "AlmostSolved", "PrimalInfeasible")


class SolverError(Exception):
    """No attempt gave an answer in the time that was left."""


def _watch(expired: Callable[[], bool], raised: list[BaseException]) -> Generator[bool, object, None]:
    """Answers Clarabel whether to stop, and keeps in `raised` any exception, which Clarabel would swallow.

    Python handles a waiting signal as soon as it is entered. A function would be entered before its `try`,
    and so lose the KeyboardInterrupt, while a generator is resumed inside it.
    """
    try:
        yield False
        while True:
            yield bool(expired())
    except GeneratorExit:
        raise
    except BaseException as error:
        raised.append(error)
    while True:
        yield True


def _attempt(data: dict[str, Any], options: dict[str, Any], watcher: Generator[bool, object, None]) -> Any:
    """Clarabel's solution of CVXPY's `data`. It asks `watcher` after each of its iterations."""
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for key, value in options.items():
        setattr(settings, key, value)
    no_quadratic_cost = sparse.csc_array((len(data["c"]),) * 2)
    cones = dims_to_solver_cones(data["dims"])
    solver = clarabel.DefaultSolver(no_quadratic_cost, data["c"], data["A"], data["b"], cones, settings)
    next(watcher)
    solver.set_termination_callback(watcher.send)
    return solver.solve()


def run_clarabel(problem: Any, expired: Callable[[], bool]) -> None:
    """Leave the problem solved, with its status optimal, nearly so, or infeasible. Else SolverError."""
    with ignoring_warnings():
        data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
    for options in _ATTEMPTS:
        if expired():
            break
        raised: list[BaseException] = []
        try:
            solution = _attempt(data, options, _watch(expired, raised))
        except Exception:  # a solver fails in many ways, and each means the same: try the next
            continue
        if raised:
            raise raised[0]
        if str(solution.status) in _ANSWERS:
            with ignoring_warnings():  # an inaccurate answer is reported by its status
                problem.unpack_results(solution, chain, inverse)
            return
    raise SolverError
