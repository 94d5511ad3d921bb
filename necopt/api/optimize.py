"""`optimize`."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from necopt.errors import InputError
from necopt.problem.problem import Problem
from necopt.study.model_checks import with_model_checks
from necopt.study.optimise.custom import Design, custom_fitness
from necopt.study.optimise.run import run
from necopt.study.pareto.run import run_front
from necopt.study.result import Result
from necopt.study.running.runner import Hooks, Progress


def optimize(
    problem: Problem,
    *,
    seed: int | None = None,
    objective: Callable[[Design], float] | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Search for the best design, and verify it. Prints nothing.

    `seed` replaces the problem's. `objective` is minimised in place of the problem's own, under the same
    requirements. `progress` is called after each generation. Once `stop` returns true, the best design so far
    is returned. `checkpoint` is a file that the search is saved to, and with `resume` continued from.
    `scheduler` is the address of a Dask cluster for the MoM solves.
    """
    if not isinstance(problem, Problem):
        raise InputError("optimize needs a Problem. Read a file with necopt.load(path) first.")
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint to continue from: pass checkpoint=path.")
    if seed is not None:
        problem = problem.replace(solve={"seed": seed})
    hooks = Hooks(
        progress, stop or (lambda: False), Path(checkpoint) if checkpoint else None, resume, scheduler
    )
    if problem.tunes_deck:
        from necopt.study.tune.run import tune

        return tune(problem, hooks, objective)
    if problem.goal.trade_off:
        if objective:
            raise InputError("objective: contradicts goal.trade_off. Keep one.")
        return with_model_checks(run_front(problem, hooks))
    result = run(problem, hooks, partial(custom_fitness, objective) if objective else None)
    return with_model_checks(result)
