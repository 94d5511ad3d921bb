"""Begin any method at a given design, with the objective in a unit that suits the price of a limit."""

from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.search.generators import rng
from necopt.search.loop import Method, Snapshot, State
from necopt.search.own.slopes import values_of
from necopt.search.proof import Found, Proof
from necopt.search.task import ArrayTask

_KEY = "given_start"
_SAMPLES = 12
_SHAKE = 0.05
_FLIPS = 0.1
_USUAL_SPREAD_DB = 4.0
"""About what a level changes by, when genes are shaken by that share of their range, or that share flip."""


def unit_of(task: ArrayTask, genome: Floats) -> float:
    """The unit in which the objective varies around a genome about as a level does in dB.

    Methods add a violation in dB to the objective, which means nothing in any other unit. It is a power of
    two, so that no value is rounded.
    """
    space = task.space
    shape = _SAMPLES, space.genes
    shaken = genome + _SHAKE * space.spans * rng().standard_normal(shape)
    shaken += space.discrete * rng().choice([-1, 0, 1], shape, p=[_FLIPS, 1 - 2 * _FLIPS, _FLIPS])
    values = values_of(task, np.vstack([genome, space.repair(shaken)]))
    values = values[np.isfinite(values)]
    for sizes in (abs(values - values[:1]), abs(values)):
        if sizes.any():
            return float(2 ** np.rint(np.log2(np.median(sizes[sizes > 0]) / _USUAL_SPREAD_DB)))
    return 1.0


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
