"""`optimize`."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from necopt.errors import InputError
from necopt.problem.problem import Problem
from necopt.running.runner import Progress, hooks_from
from necopt.study.compare.analytic_design import with_analytic_design
from necopt.study.optimise.custom import Design
from necopt.study.optimise.own_search import run_own
from necopt.study.optimise.run import run
from necopt.study.pareto.run import run_front
from necopt.verification.checks.finer_mesh import with_model_checks
from necopt.verification.result import Result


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
        Called with a `Progress` after each generation.
    stop : callable, optional
        Asked often. Once it returns true, the best design so far is verified and returned.
    checkpoint : str or path, optional
        A file that the search is saved to.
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
    if problem.tunes_deck:
        from necopt.study.tune.custom import with_custom_score
        from necopt.study.tune.run import tune

        result = tune(problem, hooks, objective)
        return result if objective is None else with_custom_score(objective, result)
    if objective is not None:
        return with_model_checks(run_own(problem, hooks, objective, vectorized))
    if problem.goal.trade_off:
        return with_model_checks(run_front(problem, hooks))
    return with_model_checks(with_analytic_design(run(problem, hooks), hooks))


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
    if problem.goal.trade_off and not problem.tunes_deck:
        raise InputError("objective: contradicts goal.trade_off. Keep one.")
    if problem.solve.compare_analytic:
        raise InputError("objective: contradicts solve.compare_analytic. Keep one.")
    if vectorized and problem.tunes_deck:
        raise InputError(
            "vectorized: is for arrays. Each candidate of a tuned deck needs a solve of its own, so write "
            "the objective for one design."
        )
