"""`failures`."""

import os
from collections.abc import Callable, Iterable

from necopt.errors import InputError
from necopt.running.hooks import hooks_from
from necopt.study.failures import Failures, study_failures
from necopt.verification.result import Result


def failures(
    result: Result,
    sets: Iterable[Iterable[int]] | None = None,
    *,
    seconds: float | None = None,
    progress: Callable[[int, int], None] | None = None,
    stop: Callable[[], bool] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Failures:
    """Find corrected weights for each failure of elements. Prints nothing.

    The weights change as the problem's [vary] allows, and the elements stay where they are.

    Parameters
    ----------
    result : Result
        The design of an array.
    sets : iterable of iterables of int, optional
        The elements that fail together, numbered from 1. Unless given, each element that is on fails alone.
    seconds : float, optional
        The time to search for each repair.
    progress : callable, optional
        Called as ``progress(done, total)`` after each set.
    stop : callable, optional
        Asked often. Once it returns true, the rows so far are returned.
    checkpoint : str or path, optional
        A file that keeps each row as soon as it is finished.
    resume : bool, optional
        Take the rows that `checkpoint` has, and compute only the others.

    Returns
    -------
    Failures
        One row for each set.

    Raises
    ------
    InputError
        If a set names an unknown element or leaves none on, or the result is a tuned deck.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> study = necopt.failures(necopt.optimize(problem), [[1], [1, 4]])
    >>> [row.elements for row in study.rows]
    [(1,), (1, 4)]
    """
    if not isinstance(result, Result):
        raise InputError("failures needs a Result. Open a saved one with necopt.load_result(path) first.")
    return study_failures(result, sets, seconds, progress, hooks_from(stop, checkpoint, resume))
