"""Run a problem's method on a task, with progress, checkpoints and a way to stop."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from necopt.errors import InputError
from necopt.host import one_blas_thread
from necopt.mapper import Mapper
from necopt.problem.problem import Problem
from necopt.running.checkpoint import Checkpoints, load_checkpoint
from necopt.running.workers import open_mapper
from necopt.search.auto import choose_method
from necopt.search.loop import Method, Settings, Snapshot, State, evolve
from necopt.search.proof import Found
from necopt.search.task import Task
from necopt.verification.result import Search

CHECKPOINT_EVERY_S = 2.0
GRACE = 0.25
"""The share of `solve.seconds` that the work after the search may take beyond them."""


@dataclass(frozen=True)
class Progress:
    """The state of a search, as `optimize` reports it after each generation.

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


@contextmanager
def machinery(problem: Problem, hooks: Hooks, solve_s: float) -> Iterator[Mapper]:
    """Workers for solves of about `solve_s`, and one BLAS thread, so that sums ignore the core count."""
    with (
        one_blas_thread(),
        open_mapper(problem.solve.workers, hooks.scheduler, 60 + 100 * solve_s) as mapper,
    ):
        yield mapper


def after_at_most(seconds: float | None, stop: Callable[[], bool]) -> Callable[[], bool]:
    """`stop`, which also says so once that many seconds from now have passed."""
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    return lambda: stop() or time.monotonic() > deadline


def seconds_left(problem: Problem, spent_s: float) -> float | None:
    """For the work after a search: what that left of `solve.seconds`, and the grace after them."""
    seconds = problem.solve.seconds
    return None if seconds is None else max(seconds - spent_s, 0) + GRACE * seconds


def settings_of(problem: Problem) -> Settings:
    solve = problem.solve
    return Settings(solve.seed, solve.population, solve.generations, solve.seconds, solve.options)


@dataclass(frozen=True, eq=False)
class Searched:
    """A finished search: what it found and proved, its last state, and the record that a result shows."""

    method: Method[Any]
    found: Found
    state: State
    record: Search


def run_search(problem: Problem, task: Task, hooks: Hooks, method: Method[Any] | None = None) -> Searched:
    """Search until the method or the hooks end it."""
    chosen = method or choose_method(problem.solve.method, task, settings_of(problem))
    resumed = load_checkpoint(hooks.checkpoint, problem) if hooks.resume and hooks.checkpoint else None
    checkpoints = Checkpoints(hooks.checkpoint, problem, CHECKPOINT_EVERY_S) if hooks.checkpoint else None
    latest: Snapshot | None = None

    def watch(snapshot: Snapshot) -> None:
        nonlocal latest
        latest = snapshot
        if checkpoints and checkpoints.is_due(snapshot):
            checkpoints.save(snapshot)
        if hooks.progress:
            spent = [(snapshot.generation, chosen.generations), (snapshot.seconds, problem.solve.seconds)]
            fraction = max((min(done / whole, 1.0) for done, whole in spent if whole), default=None)
            feasible = snapshot.found.best.violation == 0
            hooks.progress(
                Progress(snapshot.generation, fraction, snapshot.evaluations, snapshot.seconds, feasible)
            )

    last = evolve(chosen, watch, hooks.stop, resumed)
    if checkpoints and latest and hooks.stop():
        checkpoints.save(latest)
    record = Search(
        method=chosen.name,
        evaluations=int(task.evaluations),
        generations=last.generation,
        seconds=last.seconds,
        proof=last.found.proof.kind,
        interrupted=hooks.stop(),
        history=last.history,
    )
    return Searched(chosen, last.found, last.state, record)
