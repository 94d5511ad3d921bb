"""The evolutionary loop that all methods share."""

import difflib
import random
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from necopt.errors import InputError
from necopt.search.task import Best, Task

State = dict[str, NDArray[Any]]
"""All that a method carries from one generation to the next, so that a checkpoint can hold it."""

_GENERATORS = threading.RLock()


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the method."""

    seed: int = 0
    population: int | None = None
    generations: int | None = None
    seconds: float | None = None
    options: Mapping[str, float] = field(default_factory=dict)


class Method(ABC):
    """Methods draw from the global `random` and `numpy.random`, as DEAP's operators do."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, float]] = {}
    """The keys that `solve.options` may hold."""

    def __init__(self, task: Task, settings: Settings) -> None:
        for key in settings.options.keys() - self.defaults.keys():
            nearest = "".join(f" Did you mean {k}?" for k in difflib.get_close_matches(key, self.defaults, 1))
            known = f"has {', '.join(self.defaults)}" if self.defaults else "has none: remove it"
            raise InputError(f"solve.options.{key}: is not an option of this method, which {known}.{nearest}")
        self.task, self.settings = task, settings
        self.options = {**self.defaults, **settings.options}

    @property
    @abstractmethod
    def generations(self) -> int | None:
        """How many steps the run takes at most; None if only `step` or the clock ends it."""

    @abstractmethod
    def start(self) -> State:
        """Make and evaluate the first population."""

    def step(self, state: State, generation: int) -> State | None:
        """Breed generation 1, 2 and so on. None, instead, ends the run."""
        return None

    def finish(self, state: State) -> None:  # noqa: B027
        """Any work after the last generation."""

    def refine(self) -> bool:
        """Improve the best design after the goal has gained rows. False if this method does not."""
        return False


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run after a whole generation: enough to continue it exactly."""

    generation: int
    state: State
    best: Best
    evaluations: int
    seconds: float
    history: tuple[tuple[int, float, float], ...]
    """Evaluations, objective and violation at each improvement of the best design."""
    proof: Literal["optimal", "infeasible", "exhaustive"] | None
    bound: float | None


@contextmanager
def seeded(seed: int, stage: int) -> Iterator[None]:
    """Seed the global generators for one stage of a run, and put them back after it."""
    with _GENERATORS:
        saved = random.getstate(), np.random.get_state()
        words = np.random.SeedSequence([seed, stage]).generate_state(4)
        random.seed(words.tobytes())
        np.random.seed(words)
        try:
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])


def evolve(
    method: Method,
    watch: Callable[[Snapshot], None] = lambda snapshot: None,
    stop: Callable[[], bool] = lambda: False,
    resume: Snapshot | None = None,
) -> Snapshot:
    """Run a method until its generations are done, its time is up or `stop` says so.

    Each generation has a seed of its own, so a resumed run needs no generator's state. `watch` sees only
    whole generations; the snapshot returned also has the best design of one that was cut short.
    """
    task, settings = method.task, method.settings
    began = time.monotonic() - (resume.seconds if resume else 0)
    task.expired = lambda: stop() or time.monotonic() - began >= (settings.seconds or np.inf)
    history = resume.history if resume else ()

    def snapshot(generation: int, state: State) -> Snapshot:
        nonlocal history
        if not history or history[-1][1:] != (task.best.objective, task.best.violation):
            history += ((task.evaluations, task.best.objective, task.best.violation),)
        seconds = time.monotonic() - began
        return Snapshot(
            generation, state, task.best, task.evaluations, seconds, history, task.proof, task.bound
        )

    if resume:
        task.best, task.evaluations = resume.best, resume.evaluations
        task.proof, task.bound = resume.proof, resume.bound
        generation, state = resume.generation, resume.state
    else:
        with seeded(settings.seed, 0):
            task.judge(task.space.repair(task.space.start[None]))
            generation, state = 0, method.start()
    while not task.expired():
        watch(snapshot(generation, state))
        if method.generations is not None and generation >= method.generations:
            break
        with seeded(settings.seed, generation + 1):
            following = method.step(state, generation + 1)
        if following is None:
            break
        generation, state = generation + 1, following
    if not task.expired():
        with seeded(settings.seed, generation + 2):
            method.finish(state)
    return snapshot(generation, state)
