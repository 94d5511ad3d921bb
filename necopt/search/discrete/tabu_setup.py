"""Tabu walks on a task's tables, sized to its cost, with their finds rescored on all the goal's rows."""

from functools import cached_property

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.generators import rng
from necopt.metrics.terms import Goal
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.delta_tables import DeltaTables
from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.discrete.tabu_walk import Walkers
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.loop import State
from necopt.search.task import ArrayTask

_MOST_NUMBERS = 1 << 22
"""Of rows x elements in the tables, which bounds their memory and the time of a step."""
_STEP_WORK = 2e7
"""The walkers share about this many operations in a step, so a cheap problem gets more of them."""
_FEWEST_WALKERS = 4
_MOST_WALKERS = 96
_WALK_WORK = 8e9
"""The most operations in a walk, so that a generation takes about a second."""
FEWEST_STEPS = 4
"""Even the shortest walk has room for two swaps."""
_SMALL_ARRAY_STEPS = 60
"""A walk has at most a step for each gene, or this many where the genes are fewer."""
_TRIED_IF_EXACT = 4
_TRIED_IF_ESTIMATED = 10
"""More moves are evaluated where the tables leave out what a switch does to the other elements."""
_LOG_STIFFNESS_RANGE = (-1.3, 0.5)
"""Powers of ten: from 0.05, where a walker crosses limits freely, to 3, where it keeps to them."""
_STEPS_PER_FIND = 10
_FEWEST_FINDS = 2
_MOST_TABLED_FINDS = 10
_MOST_UNTABLED_FINDS = 3
"""Of a walker's finds, fewer are rescored where no table of all the rows makes that cheap."""
_LEADERS = 4
"""The best few finds are confirmed by the field model, since the tables may be in single precision."""
_ROUNDING_DB = 1e-4
"""A smaller gain on the best design may be only that precision's rounding."""


def fits_tables(task: ArrayTask, goal: Goal) -> bool:
    """Are the goal's tables, and the weights that they are made from, small enough to hold?"""
    elements = task.field_model.antenna.count
    rows = sum(row_count(task, probe) for probe in goal.probes)
    return max(rows, 2 * elements) * elements <= _MOST_NUMBERS


class TabuSetup:
    """The tables of a task, and how many walkers take how many steps on them.

    The continuous genes stay as in `anchor`. Work is a rough count of operations, of which a core does 1e10
    a second. It sizes the walks in place of a clock, so that a seed repeats its result.
    """

    def __init__(self, task: ArrayTask, anchor: Floats, walkers: int | None = None) -> None:
        self.task = task
        self.goal = task.goal
        self.sites = TiedGroups(task.encoding, anchor)
        self.fixed_geometry = FixedGeometry(task, self.sites.offsets_wl)
        self.tables = DeltaTables(self.fixed_geometry, self.sites, coarse(task.goal))
        self.tried = _TRIED_IF_EXACT if self.tables.exact else _TRIED_IF_ESTIMATED
        walker_work = self._walker_work()
        self.walkers = walkers or int(np.clip(_STEP_WORK // walker_work, _FEWEST_WALKERS, _MOST_WALKERS))
        call_work = 5e5 * len(self.tables.blocks)
        reading_work = 20 * self._lines * self.tables.columns
        step_work = self.walkers * walker_work + call_work + reading_work
        most_steps = max(len(self.sites.genes), _SMALL_ARRAY_STEPS)
        self.steps = int(np.clip(_WALK_WORK / step_work, FEWEST_STEPS, most_steps))
        self.work = self.steps * step_work

    @property
    def _lines(self) -> int:
        return len(self.tables.blocks[0].lines)

    def _walker_work(self) -> float:
        """Of one walker's step."""
        tables = self.tables
        narrow_columns = sum(block.columns for block in tables.blocks if block.narrow)
        evaluating = 40 * self.tried * tables.columns
        estimating = (60 + self._lines) * tables.columns
        screening = (400 + 40 * narrow_columns) * len(self.sites.of_move)
        work = evaluating + estimating + screening
        if tables.exact:
            return work
        solving = self.fixed_geometry.switching_work() + 4 * tables.columns * len(self.sites.of_element)
        return work + self.tried * solving

    @cached_property
    def _fine(self) -> DeltaTables | None:
        """Tables of all the goal's rows, where they are exact and fit."""
        usable = self.tables.exact and fits_tables(self.task, self.goal)
        return DeltaTables(self.fixed_geometry, self.sites, self.goal) if usable else None

    def merits(self, codes: Ints) -> Floats:
        """(K,), on all of the goal's rows. The task's best design follows them."""
        if self._fine is None:
            return self.fixed_geometry.merits(self.sites.genomes(codes))
        merits = self._fine.merits(codes).astype(float)
        self.task.count(len(codes))
        _, best_first = np.unique(merits, return_index=True)
        leaders = best_first[:_LEADERS]
        leaders = leaders[merits[leaders] < self.task.best.merit - _ROUNDING_DB]
        if len(leaders):
            merits[leaders] = self.fixed_geometry.merits(self.sites.genomes(codes[leaders]))
        return merits

    def walk(self, genomes: Floats, steps: int) -> State:
        """The best `genomes` (W, G) of walks from these on the coarse rows, and their `merits` on all rows."""
        # No one stiffness suits both a deep null and a beamwidth, so each walker draws its own.
        stiffness = 10 ** rng().uniform(*_LOG_STIFFNESS_RANGE, len(genomes))
        walkers = Walkers(self.tables, self.sites.codes(genomes), stiffness, self.tried)
        most_finds = _MOST_TABLED_FINDS if self._fine else _MOST_UNTABLED_FINDS
        kept = int(np.clip(steps // _STEPS_PER_FIND, _FEWEST_FINDS, most_finds))
        finds = walkers.walk(steps, kept)
        count = len(finds)
        merits = self.merits(finds.reshape(count * kept, -1)).reshape(count, kept)
        best = finds[np.arange(count), merits.argmin(axis=1)]
        return {"genomes": self.sites.genomes(best), "merits": merits.min(axis=1)}
