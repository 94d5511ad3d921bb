"""`compare`."""

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.problem.io.csv_files import read_weights
from necopt.problem.layout import port_count
from necopt.problem.problem import Problem
from necopt.study.compare.comparison import Comparison
from necopt.study.compare.run import compare_models
from necopt.verification.result import Result


def compare(
    design: Problem | Result,
    *,
    weights: ArrayLike | str | os.PathLike[str] | None = None,
    dipole: Mapping[str, object] | None = None,
    correct: bool = False,
    quick: bool = False,
) -> Comparison:
    """Judge a design without coupling and with it. Prints nothing.

    Parameters
    ----------
    design : Problem or Result
        A problem stands for its start design.
    weights : array_like of shape (N,), or path, optional
        Complex weights with steering included, or a CSV file of them. They replace the design's own.
    dipole : mapping, optional
        The `length`, and perhaps `radius`, `axis` and `segments`, of a dipole to use for MoM, as in
        [element]. Ideal elements need one.
    correct : bool, optional
        Also find and verify the weights that restore the design under coupling.
    quick : bool, optional
        Skip the check with finer segments if it would take more than a few seconds.

    Returns
    -------
    Comparison
        The design under each model, and the fate of each requirement.

    Raises
    ------
    InputError
        If there are no wires to solve, or the weights do not fit the array.
    EngineError
        If the NEC engine fails.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
    >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
    >>> comparison.status, comparison.mom.impedances_ohms.shape
    ('met', (4,))
    """
    if not isinstance(design, Problem | Result):
        raise InputError("compare needs a Problem or a Result. Use necopt.load or necopt.load_result first.")
    count = port_count(design if isinstance(design, Problem) else design.problem)
    return compare_models(
        design, None if weights is None else checked_weights(weights, count), dipole, correct, quick
    )


def checked_weights(given: ArrayLike | str | os.PathLike[str], count: int) -> Complexes:
    """A user's weights (N,), from numbers or a CSV file."""
    if isinstance(given, str | os.PathLike):
        return read_weights(given, count)
    try:
        weights = np.array(given, complex)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (count,) or not np.isfinite(weights).all() or not weights.any():
        raise InputError(f"weights: give {count} finite numbers, one for each element, and not all 0.")
    return weights
