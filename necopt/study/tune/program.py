"""Sequential quadratic programming on rows and their slopes.

The unknowns are the genes, a ceiling on the objective's rows, and the dB by which each limit is passed. The
corners of a worst case, on which an evolutionary method crawls, are smooth in that form, and a limit that
is out of reach still gets nearer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.errors import NecoptError
from necopt.metrics.terms import to_db
from necopt.search.continuous.slsqp import Halt, Program, run_slsqp
from necopt.search.task import Task
from necopt.study.tune.rows.base import Rows

_DB = 20 / math.log(10)
_REFUSED = -1e4
"""The slack of every row of a design that cannot be solved, from which the line search draws back."""
_WIDEST_DB = 300.0
_ACCURACY_DB = 1e-4
"""Finer than any gain worth having, so that a descent does not stop early."""


class Care(NamedTuple):
    """How closely a program is solved."""

    strictness: float
    """The share of its price that each limit costs."""
    worth_db: float
    patience: int
    """It ends after so many designs without that gain: on a cusp such as a resonance, SLSQP never settles."""


ROUGH = Care(0.03, 0.03, 12)
"""For the way from a new start. A tight limit is a thin shell, and would keep the objective from leading."""
FINE = Care(1.0, 0.002, 25)
_STRICT = FINE._replace(strictness=30.0)
"""A penalty holds a limit only if its price is above the limit's Lagrange multiplier."""


class Reached(NamedTuple):
    genes: Floats
    gain_db: float
    """By how much the rows say that the objective fell."""
    violation: float


class _Epigraph:
    def __init__(self, task: Task, sources: Sequence[Rows], start: Floats, steps: Floats, care: Care) -> None:
        self._care = care
        self._task = task
        self._sources = sources
        self._start = start
        self._steps = steps
        groups = [group for source in sources for group in source.groups]
        values = [rows for source in sources for rows in source.values(start)]
        counts = [len(rows) for rows in values]
        is_limit = np.array([group.price is not None for group in groups])
        self._ceilings = np.repeat(np.cumsum(is_limit) * is_limit, counts)
        """Which unknown after the genes stands over each row. The first is the objective's."""
        self._is_floor = np.repeat([group.is_floor for group in groups], counts)
        self._prices = np.array([1.0, *(group.price for group in groups if group.price is not None)])
        self.costs = np.concatenate([np.zeros(len(start)), [1.0], care.strictness * self._prices[1:]])
        self._latest = start.tobytes(), np.concatenate(values)
        levels_db = self._levels_db(self._latest[1])
        self.first = np.concatenate([np.zeros(len(start)), levels_db])
        self.best = Reached(start, 0.0, self._prices[1:] @ levels_db[1:])
        self._lowest = self._last_gain = self.costs @ self.first
        self._idle = 0

    def _levels_db(self, rows: Floats) -> Floats:
        """The least ceilings over these rows."""
        levels_db = np.zeros(len(self._prices))
        levels_db[0] = -_WIDEST_DB
        np.maximum.at(levels_db, self._ceilings, to_db(rows))
        return levels_db

    def _genes(self, unknowns: Floats) -> Floats:
        return np.asarray(self._start + self._steps * unknowns[: len(self._start)])

    def _rows(self, genes: Floats) -> Floats | None:
        """It keeps the best design on the way, which SLSQP's last need not be."""
        if self._latest[0] == genes.tobytes():
            return self._latest[1]
        self._idle += 1
        if self._idle > self._care.patience or self._task.expired() or not np.isfinite(genes).all():
            raise Halt
        self._task.count()
        try:
            rows = np.concatenate([rows for source in self._sources for rows in source.values(genes)])
        except NecoptError:
            return None
        if len(rows) != len(self._ceilings) or not np.isfinite(rows).all():
            return None
        levels_db = self._levels_db(rows)
        cost = self.costs[len(genes) :] @ levels_db
        if cost < self._lowest:
            self._lowest = cost
            self.best = Reached(
                genes, self.first[len(genes)] - levels_db[0], self._prices[1:] @ levels_db[1:]
            )
        if cost < self._last_gain - self._care.worth_db:
            self._last_gain = cost
            self._idle = 0
        self._latest = genes.tobytes(), rows
        return rows

    def _shares(self, unknowns: Floats, rows: Floats) -> Floats:
        """Each row over its ceiling."""
        ceilings_db = np.clip(unknowns[len(self._start) :], -_WIDEST_DB, _WIDEST_DB)
        return np.asarray(rows * np.exp(-ceilings_db[self._ceilings] / _DB))

    def slack(self, unknowns: Floats) -> Floats:
        """About the dB under its ceiling, but linear in each row's level, so that a null is no cliff."""
        rows = self._rows(self._genes(unknowns))
        if rows is None:
            return np.full(len(self._ceilings), _REFUSED)
        shares = self._shares(unknowns, rows)
        return _DB * np.where(self._is_floor, 1 / shares - 1, 1 - shares)

    def slack_slopes(self, unknowns: Floats) -> Floats:
        genes = self._genes(unknowns)
        rows = self._rows(genes)
        if rows is None:
            raise Halt
        try:
            by_genes = np.concatenate([slopes for source in self._sources for slopes in source.slopes(genes)])
        except NecoptError:
            raise Halt from None
        shares = self._shares(unknowns, rows)
        steepness = np.where(self._is_floor, shares**-2, 1)
        slopes = np.zeros((len(rows), len(unknowns)))
        per_row = self._shares(unknowns, np.ones(len(rows)))
        slopes[:, : len(genes)] = -_DB * (steepness * per_row)[:, None] * by_genes * self._steps
        slopes[np.arange(len(rows)), len(genes) + self._ceilings] = steepness * shares
        return slopes


def lowered(
    task: Task,
    sources: Sequence[Rows],
    start: Floats,
    steps: Floats,
    bounds: tuple[Floats, Floats],
    iterations: int,
    care: Care,
) -> Reached:
    """The best genes that SLSQP meets, from `start` within the bounds.

    It takes `steps` (G,) as a change of 1 in each gene.
    """

    def at_one_price(start: Floats, care: Care) -> Reached:
        with np.errstate(all="ignore"):  # A trial step may overflow, and is then taken back.
            epigraph = _Epigraph(task, sources, start, steps, care)
            lower, upper = ((bound - start) / steps for bound in bounds)
            limits = len(epigraph.costs) - len(start) - 1
            program = Program(
                cost=lambda unknowns: float(epigraph.costs @ unknowns),
                gradient=lambda unknowns: epigraph.costs,
                lower=np.concatenate([lower, [-_WIDEST_DB], np.zeros(limits)]),
                upper=np.concatenate([upper, np.full(1 + limits, np.inf)]),
                slack=epigraph.slack,
                slack_slopes=epigraph.slack_slopes,
            )
            run_slsqp(program, epigraph.first, iterations, _ACCURACY_DB)
        return epigraph.best

    reached = at_one_price(start, care)
    if care == FINE and reached.violation > _ACCURACY_DB:
        # A limit on a figure that hardly changes, such as a gain, may be worth more than its price.
        strict = at_one_price(reached.genes, _STRICT)
        if strict.violation < reached.violation / 2:
            return strict._replace(gain_db=reached.gain_db + strict.gain_db)
    return reached
