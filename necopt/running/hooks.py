"""How a caller follows and steers a run."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from necopt.errors import InputError


@dataclass(frozen=True)
class Progress:
    """The state of a run, as `optimize` reports it after each generation and through every later stage.

    Attributes
    ----------
    generation : int
        Generations so far.
    fraction : float or None
        The part that is done, from 0 to 1; None where the search's length is not known.
    evaluations : int
        Designs tried so far.
    seconds : float
        Time spent so far.
    feasible : bool
        Whether the best design meets all requirements, on the search's own grid.
    stage : str
        What the run is doing, such as ``"search"``, ``"main lobe"`` or ``"verification"``.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> seen = []
    >>> problem = problem.replace(solve={"method": "ga", "generations": 3})
    >>> result = necopt.optimize(problem, progress=seen.append)
    >>> seen[-1].generation, seen[-1].fraction
    (3, 1.0)
    """

    generation: int
    fraction: float | None
    evaluations: int
    seconds: float
    feasible: bool
    stage: str = "search"


@dataclass(frozen=True)
class Hooks:
    """How a caller follows and steers a run."""

    progress: Callable[[Progress], None] | None = None
    stop: Callable[[], bool] = lambda: False
    checkpoint: Path | None = None
    resume: bool = False
    scheduler: str | None = None


def hooks_from(
    stop: Callable[[], bool] | None, checkpoint: str | os.PathLike[str] | None, resume: bool
) -> Hooks:
    """The hooks for these arguments of a public function."""
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint to continue from: pass checkpoint=path.")
    return Hooks(None, stop or (lambda: False), Path(checkpoint) if checkpoint else None, resume)
