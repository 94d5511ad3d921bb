"""`Result` and `load_result`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from necopt.files import claim_folder
from necopt.study.further_studies import sample_tolerance
from necopt.study.model_checks import with_model_checks
from necopt.study.pareto.run import Front
from necopt.study.result import Outcome
from necopt.study.stored import RESULT_FILE, read_outcome


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """A verified design: `weights`, `positions_wl`, `metrics`, `requirements`, `pattern()` and more."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result folder. An earlier result in it is replaced only with `force`."""
        from necopt.report.export.folder import save_outcome

        claim_folder(Path(folder), RESULT_FILE, force)
        save_outcome(self, Path(folder))

    @property
    def front(self) -> Sequence["Result"]:
        """The points of a trade-off, each a full result; empty for other problems."""
        return Front(self, lambda point: as_result(with_model_checks(point)))

    def tolerance(self, *, seed: int | None = None, **errors: float | str) -> dict[str, Any]:
        """A Monte Carlo study on fresh samples, laid out as `details["tolerance"]`.

        `errors` are keys of [tolerance], and replace the problem's.
        """
        return sample_tolerance(self, seed, errors)

    def _repr_html_(self) -> str:
        from necopt.report.pages.page import Table, render_table
        from necopt.report.summary import figure_rows, verdict

        return render_table(
            Table(("Figure", "Wanted", "Reached", ""), figure_rows(self), " ".join(verdict(self)))
        )

    def __repr__(self) -> str:
        from necopt.report.summary import requirement_rows

        name, _, reached, _ = requirement_rows(self)[0]
        return f"<Result {self.status}: {name} {reached}>"


def as_result(outcome: Outcome) -> Result:
    return Result(**{field.name: getattr(outcome, field.name) for field in fields(outcome)})


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result: its folder, or its result.json."""
    return as_result(read_outcome(path))
