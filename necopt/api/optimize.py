"""`optimize`, and the `Design` that it shows to an objective."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from necopt.errors import InputError
from necopt.problem.problem import Problem
from necopt.running.hooks import Progress, hooks_from
from necopt.study.custom.objective import Candidate
from necopt.study.run import solve
from necopt.verification.result import Result

Design = Candidate
"""Users know what their objective is shown by this name."""


def optimize(
    problem: Problem,
    *,
    seed: int | None = None,
    objective: Callable[[Design], Any] | None = None,
    vectorized: bool = False,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Search for the best design, and verify it. Prints nothing.

    Parameters
    ----------
    problem : Problem
        The array, what may change and what is needed of it.
    seed : int, optional
        Replaces the problem's.
    objective : callable, optional
        From a `Design` to one real number. It is minimised in place of the problem's own objective, under the
        same requirements. Its scale does not matter, and NaN rejects a design. Its value on the verified
        design is ``details["own_objective"]["value"]`` of the result.
    vectorized : bool, optional
        `objective` takes a population of P designs as one `Design`, and returns shape (P,). For arrays only.
    progress : callable, optional
        Called with a `Progress` after each generation, and several times a second in every stage.
    stop : callable, optional
        Asked often. Once it returns true, the best design so far is verified and returned.
    checkpoint : str or path, optional
        A file that the run is saved to as it goes.
    resume : bool, optional
        Continue from `checkpoint`.
    scheduler : str, optional
        The address of a Dask cluster for the MoM solves.

    Returns
    -------
    Result
        The verified design. An unmet requirement raises nothing: `status` is then ``"unmet"``.

    Raises
    ------
    InputError
        If the arguments contradict each other or the problem.
    EngineError
        If the NEC engine or a worker fails.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> result = necopt.optimize(problem)
    >>> result.status, round(result.metrics["peak_sidelobe_db"])
    ('met', -26)
    """
    if not isinstance(problem, Problem):
        raise InputError("optimize needs a Problem. Read a file with necopt.load(path) first.")
    _check_objective(problem, objective, vectorized)
    if seed is not None:
        problem = problem.replace(solve={"seed": seed})
    hooks = replace(hooks_from(stop, checkpoint, resume), progress=progress, scheduler=scheduler)
    return solve(problem, hooks, objective, vectorized)


def _check_objective(problem: Problem, objective: object, vectorized: bool) -> None:
    if objective is None:
        if vectorized:
            raise InputError("vectorized: there is no objective to describe. Pass objective=function.")
        return
    if not callable(objective):
        raise InputError(
            f"objective: is {type(objective).__name__}. Pass a function of a design, or name a built-in "
            "figure in goal.minimize."
        )
    if problem.goal.trade_off:
        raise InputError("objective: contradicts goal.trade_off. Keep one.")
    if problem.solve.compare_analytic:
        raise InputError("objective: contradicts solve.compare_analytic. Keep one.")
