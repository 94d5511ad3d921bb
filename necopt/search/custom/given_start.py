"""A method that is begun at a given design, and not at the problem's start."""

from dataclasses import replace
from typing import Any

from necopt.arrays import Floats
from necopt.search.loop import Method, State
from necopt.search.proof import Found, Proof
from necopt.search.task import ArrayTask


class GivenStart(Method[ArrayTask]):
    """Another method, which begins at `genome` and proves nothing."""

    name = "auto"

    def __init__(self, task: ArrayTask, inner: Method[Any], genome: Floats) -> None:
        super().__init__(task, replace(inner.settings, options={}))
        self.inner = inner
        self.name = inner.name
        self.settings = inner.settings
        self._genome = genome

    @property
    def generations(self) -> int | None:
        return self.inner.generations

    def can_resume(self, state: State) -> bool:
        """A checkpoint of format 1 is empty, or has its scores in the unit of another first design."""
        return bool(state) and "given_start" not in state and self.inner.can_resume(state)

    def start(self) -> State:
        task = self.task
        task.judge(self._genome[None])
        space = task.space
        # A method draws its first population around its space's start.
        task.space = replace(space, start=self._genome)
        try:
            return self.inner.start()
        finally:
            task.space = space

    def step(self, state: State, generation: int) -> State | None:
        return self.inner.step(state, generation)

    def finish(self, state: State) -> None:
        self.inner.finish(state)

    def refine(self, task: ArrayTask, proof: Proof) -> Found | None:
        found = self.inner.refine(task, Proof())
        return found and Found(found.best, Proof())
