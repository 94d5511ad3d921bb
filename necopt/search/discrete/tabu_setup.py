"""Tabu walks on a task's tables, sized to its cost, with their finds rescored on all the goal's rows."""

import numpy as np

from necopt.arrays import Floats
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
"""The tables hold at most this many rows x elements, which bounds their memory and the time of a step."""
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
"""The stiffness runs from 0.05, where a walker crosses limits freely, to 3, where it keeps to them."""
_UNMET_STIFFENING = 30
"""Until some design meets the limits, every other walker is this much stiffer."""
_STEPS_PER_FIND = 10
_FINDS_RANGE = (2, 3)
"""How many of a walker's finds are scored again on all the rows."""


def fits_tables(task: ArrayTask, goal: Goal) -> bool:
    """Are the goal's tables, and the weights that they are made from, small enough to hold?"""
    elements = task.field_model.antenna.port_count
    rows = sum(row_count(task, probe) for probe in goal.probes)
    return max(rows, 2 * elements) * elements <= _MOST_NUMBERS


class TabuSetup:
    """The tables of a task, and how many walkers take how many steps on them.

    The continuous genes stay as in `anchor`. Work is a rough count of operations, of which a core does 1e10
    a second. It sizes the walks in place of a clock, so that a seed repeats its result.
    """

    def __init__(self, task: ArrayTask, anchor: Floats, walkers: int | None = None) -> None:
        self.task = task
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
        """Roughly the operations in one walker's step."""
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

    def walk(self, genomes: Floats, steps: int) -> State:
        """Walk from each genome (W, G) on the coarse rows, and return the best `genomes` and `merits`."""
        # No one stiffness suits both a deep null and a beamwidth, so each walker draws its own.
        stiffness = 10 ** rng().uniform(*_LOG_STIFFNESS_RANGE, len(genomes))
        stiffness[::2] *= _UNMET_STIFFENING if self.task.best.violation > 0 else 1
        walkers = Walkers(self.tables, self.sites.codes(genomes), stiffness, self.tried)
        kept = int(np.clip(steps // _STEPS_PER_FIND, *_FINDS_RANGE))
        finds = walkers.walk(steps, kept)
        count = len(finds)
        found = self.sites.genomes(finds.reshape(count * kept, -1))
        merits = self.fixed_geometry.merits(found).reshape(count, kept)
        best = finds[np.arange(count), merits.argmin(axis=1)]
        return {"genomes": self.sites.genomes(best), "merits": merits.min(axis=1)}
