"""`compare`."""

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.problem.io.csv_files import read_weights
from necopt.problem.layout import element_count
from necopt.problem.problem import Problem
from necopt.study.compare.run import Comparison, contrast
from necopt.study.result import Result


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
    if not isinstance(design, Problem | Result):
        raise InputError("compare needs a Problem or a Result. Use necopt.load or necopt.load_result first.")
    count = element_count(design if isinstance(design, Problem) else design.problem)
    return contrast(design, None if weights is None else _weights(weights, count), dipole, correct, quick)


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
