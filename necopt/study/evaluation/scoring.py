"""What an outside algorithm needs of a problem, whether that designs an array or tunes a deck."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.terms import TINY
from necopt.nec.guard import GuardedPool
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.running.workers import available_cores, time_limit_s
from necopt.search.task import Task
from necopt.study.candidates.base import Designs
from necopt.study.further_studies import with_studies
from necopt.verification.checks.finer_mesh import with_model_checks
from necopt.verification.result import Result, Search

_STEP = 1e-5
"""Of a gene's range."""


class Workers:
    """A `Mapper` that outlives any one call. Its guarded processes start when needed, and end with it.

    A forked process starts its own, since the threads that feed its parent's are not copied.
    """

    def __init__(self, count: int | None, solve_s: float) -> None:
        self._count = count or available_cores()
        self._timeout_s = time_limit_s(solve_s)
        self._pools: dict[int, GuardedPool] = {}

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        process = os.getpid()
        if process not in self._pools:
            self._pools[process] = GuardedPool(self._count, self._timeout_s)
        return self._pools[process].map(function, items)

    def close(self) -> None:
        if pool := self._pools.get(os.getpid()):
            pool.close()


class Scoring(ABC):
    """The designs of one problem. Its `task` scores their genomes."""

    designs: Designs
    task: Task
    workers: Workers

    def repair(self, genomes: Floats) -> Floats:
        """The allowed genomes (K, G) that any finite ones stand for. Each depends on its own row alone."""
        return self.task.space.repair(genomes, repeatable=True)

    def gradient(self, genome: Floats) -> tuple[Floats, Floats]:
        """The slopes (G,) of the objective and of the violation, by central differences within the bounds."""
        space = self.task.space
        steps = np.diag(_STEP * space.spans)[~space.discrete]
        above = np.minimum(genome + steps, np.where(space.periodic, np.inf, space.upper))
        below = np.maximum(genome - steps, np.where(space.periodic, -np.inf, space.lower))
        slopes = np.zeros((2, space.genes))
        if len(steps):
            higher, lower = np.split(np.array(self.task.measure(np.vstack([above, below]))), 2, axis=1)
            slopes[:, ~space.discrete] = (higher - lower) / np.maximum((above - below).sum(axis=1), TINY)
        return slopes[0], slopes[1]

    def verify(self, genome: Floats, search: Search) -> Result:
        """The result of an allowed genome (G,). The design is not improved, and nothing is proved."""
        self.refuse_unbuildable(genome)
        designs = self.designs
        result = designs.verify(designs.judge(self.task.design(genome)))
        search = replace(search, solves=designs.solves)
        result = replace(result, search=search, warnings=(*result.warnings, *self.doubts(genome, result)))
        return with_model_checks(with_studies(Run(designs.problem, Hooks()), designs, result))

    @abstractmethod
    def refuse_unbuildable(self, genome: Floats) -> None:
        """Raise an error for a genome whose design cannot be verified."""

    def doubts(self, genome: Floats, result: Result) -> list[str]:
        """Warnings where the score promised more than the verification found."""
        return []
