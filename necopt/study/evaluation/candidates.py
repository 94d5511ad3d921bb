"""What an outside algorithm needs of a problem, whether that designs an array or tunes a deck."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from necopt.arrays import Floats
from necopt.nec.guard import GuardedPool
from necopt.running.workers import available_cores
from necopt.search.task import Task
from necopt.verification.result import Result, Search

_LEAST_TIMEOUT_S = 60
_TIMEOUT_SOLVES = 100
"""A solve gets that time and so many times its estimate: only a hung one is to be stopped."""


class Workers:
    """A `Mapper` that outlives any one call. Its guarded processes start when needed, and end with it.

    A forked process starts its own, since the threads that feed its parent's are not copied.
    """

    def __init__(self, count: int | None, solve_s: float) -> None:
        self._count = count or available_cores()
        self._timeout_s = _LEAST_TIMEOUT_S + _TIMEOUT_SOLVES * solve_s
        self._pools: dict[int, GuardedPool] = {}

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        process = os.getpid()
        if process not in self._pools:
            self._pools[process] = GuardedPool(self._count, self._timeout_s)
        return self._pools[process].map(function, items)

    def close(self) -> None:
        if pool := self._pools.get(os.getpid()):
            pool.close()


class Candidates(ABC):
    """The designs of one problem. Its `task` scores their genomes."""

    task: Task
    workers: Workers

    def repair(self, genomes: Floats) -> Floats:
        """The allowed genomes (K, G) that any finite ones stand for. Each depends on its own row alone."""
        return self.task.space.repair(genomes, repeatable=True)

    @abstractmethod
    def verify(self, genome: Floats, search: Search) -> Result:
        """The result of an allowed genome (G,). The design is not improved, and nothing is proved."""
