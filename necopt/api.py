"""The functions and the result that the package exports."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from necopt.errors import InputError
from necopt.files import claim_folder
from necopt.problem.schema import Problem
from necopt.study.custom import Design, custom_fitness
from necopt.study.drive import Hooks, Progress
from necopt.study.failures import Failure, FailureStudy, study_failures
from necopt.study.front import Front, run_front
from necopt.study.hardware import sample_tolerance
from necopt.study.outcome import Outcome
from necopt.study.run import run
from necopt.study.stored import RESULT_FILE, read_outcome
from necopt.study.trust import with_trust


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """A verified design: `weights`, `positions_wl`, `metrics`, `requirements`, `pattern()` and more."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result folder. An earlier result in it is replaced only with `force`."""
        from necopt.report.folder import save_outcome

        claim_folder(Path(folder), RESULT_FILE, force)
        save_outcome(self, Path(folder))

    @property
    def front(self) -> Sequence["Result"]:
        """The points of a trade-off, each a full result; empty for other problems."""
        return Front(self, lambda point: as_result(with_trust(point)))

    def tolerance(self, *, seed: int | None = None, **errors: float | str) -> dict[str, Any]:
        """A Monte Carlo study on fresh samples, laid out as `details["tolerance"]`.

        `errors` are keys of [tolerance], and replace the problem's.
        """
        return sample_tolerance(self, seed, errors)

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
    if problem.goal.trade_off:
        if objective:
            raise InputError("objective: contradicts goal.trade_off. Keep one.")
        return as_result(with_trust(run_front(problem, hooks)))
    outcome = run(problem, hooks, partial(custom_fitness, objective) if objective else None)
    return as_result(with_trust(outcome))


@dataclass(frozen=True, eq=False, repr=False)
class Failures(FailureStudy):
    """`rows` and `ranked` hold each failure's `elements`, and its `damaged` and `recovered` results."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write failures.csv, failures.json and report.html. Earlier ones are replaced only with `force`."""
        from necopt.report.failures import claim_failures_folder, save_failures

        claim_failures_folder(Path(folder), force)
        save_failures(self, Path(folder))

    def __repr__(self) -> str:
        return f"<Failures {self.status}: {len(self.rows)} rows>"


def failures(
    result: Result,
    sets: Iterable[Iterable[int]] | None = None,
    *,
    seconds: float | None = None,
    progress: Callable[[int, int], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Failures:
    """Corrected weights for each single failure, or for each of the `sets` of elements, numbered from 1.

    `seconds` is the time to search for each. `progress` is told how many are done, and of how many.
    """
    if not isinstance(result, Outcome):
        raise InputError("failures needs a Result. Open a saved one with necopt.load_result(path) first.")
    study = study_failures(result, sets, seconds, progress, stop or (lambda: False))
    rows = tuple(
        Failure(row.elements, as_result(row.damaged), as_result(row.recovered)) for row in study.rows
    )
    return Failures(result, rows, study.solves, study.interrupted, study.warnings)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result: its folder, or its result.json."""
    return as_result(read_outcome(path))
