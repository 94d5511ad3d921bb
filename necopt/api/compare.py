"""`compare`, and the comparison that it returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from necopt.api.result import Result, as_result
from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.problem.io.csv_files import read_weights
from necopt.problem.layout import element_count
from necopt.problem.problem import Problem
from necopt.study.compare.run import Contrast, contrast
from necopt.study.result import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Contrast):
    """A design under both models: the results `analytic`, `mom` and `corrected`, `findings` and `status`."""

    analytic: Result
    mom: Result
    corrected: Result | None

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the comparison's folder. An earlier comparison in it is replaced only with `force`."""
        from necopt.report.export.comparison import claim_comparison_folder, save_comparison

        claim_comparison_folder(Path(folder), force)
        save_comparison(self, Path(folder))

    def _repr_html_(self) -> str:
        from dataclasses import replace

        from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
        from necopt.report.pages.page import render_table

        first = replace(requirements_table(self), caption=comparison_verdict(self)[0])
        return render_table(first) + render_table(figures_table(self))

    def __repr__(self) -> str:
        kept = sum(finding.mom.met for finding in self.findings)
        return (
            f"<Comparison {self.status}: MoM meets {kept} of {len(self.findings)} requirements uncorrected>"
        )


def compare(
    design: Problem | Result,
    *,
    weights: ArrayLike | str | os.PathLike[str] | None = None,
    dipole: Mapping[str, object] | None = None,
    correct: bool = False,
    quick: bool = False,
) -> Comparison:
    """Judge a result's design, or a problem's start design, without coupling and with it. Prints nothing.

    `weights`, (N,) or a CSV file, with steering included, replaces the design's own. `dipole` gives `length`
    and perhaps `radius`, `axis` and `segments` of a dipole to use for MoM. With `correct`, the weights that
    restore the design under coupling are found and verified too. With `quick`, the check with
    finer segments is skipped if it would take more than a few seconds.
    """
    if not isinstance(design, Problem | Outcome):
        raise InputError("compare needs a Problem or a Result. Use necopt.load or necopt.load_result first.")
    count = element_count(design if isinstance(design, Problem) else design.problem)
    found = contrast(design, None if weights is None else _weights(weights, count), dipole, correct, quick)
    parts = {field.name: getattr(found, field.name) for field in fields(found)}
    parts.update({name: as_result(outcome) for name, outcome in found.outcomes.items()})
    return Comparison(**parts)


def _weights(given: ArrayLike | str | os.PathLike[str], count: int) -> Complexes:
    if isinstance(given, str | os.PathLike):
        return read_weights(given, count)
    try:
        weights = np.array(given, complex)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (count,) or not np.isfinite(weights).all() or not weights.any():
        raise InputError(f"weights: give {count} finite numbers, one for each element, and not all 0.")
    return weights
