"""`failures`."""

from collections.abc import Callable, Iterable

from necopt.errors import InputError
from necopt.study.failures import Failures, study_failures
from necopt.study.result import Result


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
    if not isinstance(result, Result):
        raise InputError("failures needs a Result. Open a saved one with necopt.load_result(path) first.")
    return study_failures(result, sets, seconds, progress, stop or (lambda: False))
