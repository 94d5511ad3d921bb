"""The evolutionary loop that all methods share."""

import difflib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from necopt.design.generators import seeded
from necopt.errors import InputError
from necopt.search.proof import Found, Proof
from necopt.search.task import Task

State = dict[str, NDArray[Any]]
"""All that a method carries from one generation to the next, so that a checkpoint can hold it."""

NOT_BEGUN = -1
AnyTask = TypeVar("AnyTask", bound=Task)


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the method."""

    seed: int = 0
    population: int | None = None
    generations: int | None = None
    seconds: float | None = None
    options: Mapping[str, float] = field(default_factory=dict)


class Method(ABC, Generic[AnyTask]):
    """Methods draw from `search.generators`, which the loop seeds for each generation."""

    name: str
    defaults: ClassVar[Mapping[str, float]] = {}
    """The keys that `solve.options` may hold."""
    most_evaluations = math.inf
    """How many designs the run tries, if that is what ends it."""

    def __init__(self, task: AnyTask, settings: Settings) -> None:
        for key in settings.options.keys() - self.defaults.keys():
            close = difflib.get_close_matches(key, self.defaults, 1)
            nearest = f" Did you mean {close[0]}?" if close else ""
            known = f"has {', '.join(self.defaults)}" if self.defaults else "has none: remove it"
            raise InputError(f"solve.options.{key}: is not an option of this method, which {known}.{nearest}")
        self.task = task
        self.settings = settings
        self.options = {**self.defaults, **settings.options}
        self._proof = Proof()

    @property
    def found(self) -> Found:
        """The best design so far, and what this method has proved."""
        return Found(self.task.best, self._proof.beside(self.task.best) if self.task.is_exact else Proof())

    def can_resume(self, state: State) -> bool:
        """False for the state of an earlier release's method. The run then starts again from its best."""
        return True

    def resume(self, snapshot: "Snapshot") -> None:
        """Take up a run where its checkpoint left it."""
        self.task.resume(snapshot.found.best, snapshot.evaluations)
        self._proof = snapshot.found.proof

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

    def finish(self, state: State) -> None:
        """Any work after the last generation."""

    def refine(self, task: AnyTask, proof: Proof) -> Found | None:
        """Go on from the best design of `task`, whose goal has other rows. None if this method cannot.

        `proof` is what still holds for that goal.
        """
        self.task = task
        self._proof = proof
        return self.found if self._improve() else None

    def _improve(self) -> bool:
        """A method's own part of `refine`. False if it has none."""
        return False


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run after a whole generation: enough to continue it exactly."""

    generation: int
    """It is `NOT_BEGUN` if even the first population was cut short."""
    state: State
    found: Found
    evaluations: int
    seconds: float
    history: tuple[tuple[int, float, float], ...]
    """Evaluations, objective and violation at each improvement of the best design."""


def evolve(
    method: Method[Any],
    watch: Callable[[Snapshot], None] = lambda snapshot: None,
    stop: Callable[[], bool] = lambda: False,
    resume: Snapshot | None = None,
) -> Snapshot:
    """Run a method until its generations are done, its time is up or `stop` says so.

    Each generation has a seed of its own, so a resumed run needs no generator's state. `watch` sees only
    whole generations; the snapshot returned also has the best design of one that was cut short.
    """
    task = method.task
    settings = method.settings
    began = time.monotonic() - (resume.seconds if resume else 0)
    history = resume.history if resume else ()

    def snapshot(generation: int, state: State) -> Snapshot:
        nonlocal history
        best = (task.best.objective, task.best.violation)
        recorded = [(objective, violation) for _, objective, violation in history[-1:]]
        if best not in recorded:
            history += ((task.evaluations, *best),)
        seconds = time.monotonic() - began
        return Snapshot(generation, state, method.found, task.evaluations, seconds, history)

    def is_over() -> bool:
        return stop() or time.monotonic() - began >= (settings.seconds or np.inf)

    with task.until(is_over):
        if resume and resume.generation != NOT_BEGUN and method.can_resume(resume.state):
            method.resume(resume)
            generation = resume.generation
            state = resume.state
        else:
            with seeded(settings.seed, 0):
                task.judge(task.space.repair(task.space.start[None]))
                if resume:
                    task.judge(resume.found.best.genome[None])
                generation = 0
                state = method.start()
        while not task.expired():
            watch(snapshot(generation, state))
            if method.generations is not None and generation >= method.generations:
                break
            with seeded(settings.seed, generation + 1):
                following = method.step(state, generation + 1)
            if following is None:
                break
            generation += 1
            state = following
        if not task.expired():
            with seeded(settings.seed, generation + 2):
                method.finish(state)
    return snapshot(generation, state)
