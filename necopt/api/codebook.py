"""`codebook`."""

import os
from collections.abc import Callable, Iterable

from necopt.errors import InputError
from necopt.problem.problem import Problem
from necopt.running.hooks import hooks_from
from necopt.study.codebook.book import Codebook
from necopt.study.codebook.run import make_codebook


def codebook(
    problem: Problem,
    beams: Iterable[float],
    *,
    seed: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    stop: Callable[[], bool] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Codebook:
    """Find the codes of the phase shifters and attenuators for each beam of a scan. Prints nothing.

    The beam and `pattern.sidelobes_beyond` move, while nulls and masks stay in their directions. No row is
    worse than rounding, by its verified figures.

    Parameters
    ----------
    problem : Problem
        With steps: `vary.phase_bits`, `vary.amplitude_step_db` or both. Its [solve] holds for each beam.
    beams : iterable of float
        The angles on the problem's cut, in its unit. Without a cut, theta in the plane of `pattern.beam`.
    seed : int, optional
        Replaces the problem's.
    progress : callable, optional
        Called as ``progress(done, total)`` after each beam.
    stop : callable, optional
        Asked often. Once it returns true, the rows so far are returned.
    checkpoint : str or path, optional
        A file that keeps each row as soon as it is finished.
    resume : bool, optional
        Take the rows that `checkpoint` has, and compute only the others.

    Returns
    -------
    Codebook
        One row for each beam. An unmet requirement raises nothing: `status` is then ``"unmet"``.

    Raises
    ------
    InputError
        If the problem has no steps, lets the antenna itself change, or cannot have one of the beams.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> vary = {"weights": "phase", "phase_bits": 3}
    >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, vary=vary, goal={"maximize": "directivity"})
    >>> book = necopt.codebook(problem, [-15, 15])
    >>> book.status, [row.phase_codes.shape for row in book.rows]
    ('met', [(4,), (4,)])
    """
    if not isinstance(problem, Problem):
        raise InputError("codebook needs a Problem. Read a file with necopt.load(path) first.")
    if seed is not None:
        problem = problem.replace(solve={"seed": seed})
    return make_codebook(problem, beams, progress, hooks_from(stop, checkpoint, resume))
