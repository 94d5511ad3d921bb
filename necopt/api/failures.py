"""`failures`, and the table that it returns."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from necopt.api.result import Result, as_result
from necopt.errors import InputError
from necopt.study.failures import Failure, FailureStudy, study_failures
from necopt.study.result import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class Failures(FailureStudy):
    """`rows` and `ranked` hold each failure's `elements`, and its `damaged` and `recovered` results."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write failures.csv, failures.json and report.html. Earlier ones are replaced only with `force`."""
        from necopt.report.export.failures import claim_failures_folder, save_failures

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
