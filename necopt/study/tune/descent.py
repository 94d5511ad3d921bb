"""The descent of a deck: sequential quadratic programming on finite differences.

Each frequency's objective and each limit is a row of its own, so the corners of the worst case, on which
an evolutionary method crawls, are smooth here. Limits are elastic, so an impossible one still gets nearer.
"""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.problem.assembly.tuning import budget
from necopt.search.continuous.slsqp import Halt, Program, run_slsqp
from necopt.search.loop import Method, State
from necopt.study.tune.task import DeckTask

_DIFFERENCE = 1e-4
_UNIT = 0.12
"""The share of its range that the solver takes as a step of 1, in a variable whose scale is 1."""
_MARGIN = 2e-3
"""How far inside a limit it aims, so that rounding does not put the design outside."""
_DB = 20 / np.log(10)
_REFUSED = 1e6
_WORTH_DB = 1e-3
_PATIENCE = 40
"""It ends after so many batches without this gain: on a cusp such as a resonance, SLSQP never settles."""
_ACCURACY_DB = 1e-4
"""Finer than any gain worth having, so that the descent does not stop early."""


class _Program:
    """Unknowns: the genes, a ceiling on the objectives, and the dB by which each limit is passed."""

    def __init__(self, task: DeckTask, genome: Floats, scales: Floats) -> None:
        self.task = task
        self.units = _UNIT * scales
        self.genes = len(genome)
        self._lowest = np.add(*task.judge(genome[None])).min()
        self._idle = 0
        if (scores := task.scores[0]) is None:
            raise Halt
        self.count = len(scores.objectives)
        self.size = self.count + len(scores.shares)
        self._known = {(genome / self.units).tobytes(): self._latest()[0]}
        rows = self._rows(genome / self.units)
        self.start = np.r_[genome / self.units, rows[: self.count].max(), np.maximum(rows[self.count :], 0)]
        self.costs = np.r_[np.zeros(self.genes), 1, scores.weights]
        self.slack = np.zeros((self.size, 1 + len(scores.shares)))
        self.slack[: self.count, 0] = 1
        self.slack[self.count :, 1:] = np.eye(len(scores.shares))

    def _latest(self) -> Floats:
        """The rows (K, size) of the genomes last judged. Shares stay linear: a null is no cliff in them."""
        rows = np.full((len(self.task.scores), self.size), _REFUSED)
        for row, scores in zip(rows, self.task.scores):
            if scores and len(scores.objectives) + len(scores.shares) == self.size:
                row[:] = np.r_[scores.objectives, _DB * (np.array(scores.shares) - 1 + _MARGIN)]
        return rows

    def _measured(self, genomes: Floats) -> Floats:
        if self.task.expired() or not np.isfinite(genomes).all():
            raise Halt
        lowest = np.add(*self.task.judge(np.clip(genomes, 0, 1))).min()
        self._idle += 1
        if lowest < self._lowest - _WORTH_DB:
            self._lowest = lowest
            self._idle = 0
        if self._idle > _PATIENCE:
            raise Halt
        return self._latest()

    def _rows(self, scaled: Floats) -> Floats:
        if (key := scaled.tobytes()) not in self._known:
            self._known[key] = self._measured(scaled[None] * self.units)[0]
        return np.asarray(self._known[key])

    def room(self, unknowns: Floats) -> Floats:
        return np.asarray(self.slack @ unknowns[self.genes :] - self._rows(unknowns[: self.genes]))

    def slopes(self, unknowns: Floats) -> Floats:
        task = self.task
        here = self._rows(unknowns[: self.genes])
        if (here == _REFUSED).any():
            raise Halt
        genome = task.genome(task.design(unknowns[: self.genes] * self.units))
        beside = genome + np.diag(np.where(genome > 0.5, -_DIFFERENCE, _DIFFERENCE))
        steps = np.diag([task.genome(task.design(each)) - genome for each in beside])
        there = self._measured(beside)
        rises = np.where(there == _REFUSED, 0, there - here)
        return np.hstack([-rises.T * self.units / np.where(steps, steps, np.inf), self.slack])


def descend(task: DeckTask, genome: Floats, scales: Floats, steps: int | None = None) -> None:
    """Go downhill from a genome. The task keeps the best design met on the way.

    `scales` (G,) are the genes' relative steps. Without `steps`, it takes as many as the budget allows.
    """
    steps = steps or budget(task.problem) // (len(genome) + 2)
    with contextlib.suppress(Halt):
        rows = _Program(task, genome, scales)
        limits = rows.size - rows.count
        program = Program(
            cost=lambda unknowns: rows.costs @ unknowns,
            gradient=lambda unknowns: rows.costs,
            lower=np.r_[np.zeros(rows.genes), -np.inf, np.zeros(limits)],
            upper=np.r_[1 / rows.units, np.full(1 + limits, np.inf)],
            slack=rows.room,
            slack_slopes=rows.slopes,
        )
        run_slsqp(program, rows.start, steps, accuracy=_ACCURACY_DB)


class Descent(Method[DeckTask]):
    """Goes on from a search by one descent: from the genome `start`, or else from the task's best."""

    generations = 0

    def __init__(
        self,
        task: DeckTask,
        search: Method[Any],
        scales: Floats,
        start: Floats | None = None,
        steps: int | None = None,
    ) -> None:
        super().__init__(task, replace(search.settings, options={}))
        self.name = search.name
        self._scales = scales
        self._start = start
        self._steps = steps

    def start(self) -> State:
        return {}

    def _improve(self) -> bool:
        descend(
            self.task,
            self.task.best.genome if self._start is None else self._start,
            self._scales,
            self._steps,
        )
        return True
