"""The functions and the result that the package exports."""

import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

from necopt.errors import InputError
from necopt.files import claim_folder
from necopt.problem.schema import Problem
from necopt.study.custom import Design, custom_fitness
from necopt.study.drive import Hooks, Progress
from necopt.study.outcome import Outcome
from necopt.study.run import run
from necopt.study.stored import RESULT_FILE, read_outcome


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """A verified design: `weights`, `positions_wl`, `metrics`, `requirements`, `pattern()` and more."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result folder. An earlier result in it is replaced only with `force`."""
        from necopt.report.folder import save_outcome

        claim_folder(Path(folder), RESULT_FILE, force)
        save_outcome(self, Path(folder))

    def _repr_html_(self) -> str:
        from necopt.report.page import Table, render_table
        from necopt.report.summary import figure_rows, verdict

        return render_table(
            Table(("Figure", "Wanted", "Reached", ""), figure_rows(self), " ".join(verdict(self)))
        )

    def __repr__(self) -> str:
        from necopt.report.summary import quantity

        return f"<Result {self.status}: {self.objective.name} {quantity(self.objective.reached, self.objective.unit)}>"


def as_result(outcome: Outcome) -> Result:
    return Result(**{field.name: getattr(outcome, field.name) for field in fields(outcome)})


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
        from necopt.study.tuning.run import tune

        return as_result(tune(problem, hooks, objective))
    return as_result(run(problem, hooks, partial(custom_fitness, objective) if objective else None))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result: its folder, or its result.json."""
    return as_result(read_outcome(path))
