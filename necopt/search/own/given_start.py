"""Begin any method at a given design."""

from dataclasses import replace
from typing import Any

from necopt.arrays import Floats
from necopt.search.loop import Method, Snapshot, State
from necopt.search.proof import Found, Proof
from necopt.search.task import ArrayTask

_KEY = "given_start"


def given_start(state: State) -> Floats | None:
    """The genome at which a checkpoint's run began, if it has one."""
    return state.get(_KEY)


class GivenStart(Method[ArrayTask]):
    """Another method, which begins at `genome` and proves nothing. The genome is kept in its state."""

    name = "auto"

    def __init__(self, task: ArrayTask, inner: Method[Any], genome: Floats) -> None:
        super().__init__(task, replace(inner.settings, options={}))
        self.inner = inner
        self._genome = genome

    @property
    def generations(self) -> int | None:
        return self.inner.generations

    def can_resume(self, state: State) -> bool:
        return _KEY in state

    def resume(self, snapshot: Snapshot) -> None:
        self.task.resume(snapshot.found.best, snapshot.evaluations)

    def start(self) -> State:
        task = self.task
        task.judge(self._genome[None])
        space = task.space
        # A method draws its first population around its space's start.
        task.space = replace(space, start=self._genome)
        try:
            return {**self.inner.start(), _KEY: self._genome}
        finally:
            task.space = space

    def step(self, state: State, generation: int) -> State | None:
        following = self.inner.step({key: state[key] for key in state.keys() - {_KEY}}, generation)
        return None if following is None else {**following, _KEY: self._genome}

    def finish(self, state: State) -> None:
        self.inner.finish(state)

    def refine(self, task: ArrayTask, proof: Proof) -> Found | None:
        found = self.inner.refine(task, Proof())
        return found and Found(found.best, Proof())
