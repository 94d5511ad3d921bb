"""Tabu walks on a task's tables, sized to its cost, with their finds rescored on all the goal's rows."""

from functools import cached_property

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.metrics.terms import Goal
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.delta_tables import DeltaTables
from necopt.search.discrete.fixed_geometry import FixedGeometry, best_merit, row_count
from necopt.search.discrete.tabu_walk import Walkers
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.task import ArrayTask

_MOST_NUMBERS = 1 << 22
_MOST_WALKERS = 96
_STEP_WORK = 2e7
_WALK_WORK = 8e9


def fits_tables(task: ArrayTask, goal: Goal) -> bool:
    count = task.field_model.antenna.count
    return max(sum(row_count(task, probe) for probe in goal.probes), 2 * count) * count <= _MOST_NUMBERS


def stiffnesses(count: int) -> Floats:
    """How hard the limits push each walker. No one value suits both a deep null and a beamwidth."""
    return 10 ** np.random.uniform(-1.3, 0.5, count)


class TabuSetup:
    """The continuous genes stay as in `anchor`. Work is in operations, of which a core does 1e10 a second."""

    def __init__(self, task: ArrayTask, anchor: Floats, walkers: int | None = None) -> None:
        self.task, self.goal = task, task.goal
        self.sites = sites = TiedGroups(task.encoding, anchor)
        self.fixed_geometry = FixedGeometry(task, sites.offsets_wl)
        self.tables = tables = DeltaTables(self.fixed_geometry, sites, coarse(task.goal))
        self.tried = 4 if tables.exact else 10
        narrow = sum(block.flat.shape[1] for block in tables.blocks if block.narrow)
        lines = len(tables.blocks[0].flat)
        work = tables.columns * (40 * self.tried + 60 + lines) + len(sites.of_move) * (400 + 40 * narrow)
        if not tables.exact:
            work += self.tried * (
                self.fixed_geometry.switching_work() + 4 * tables.columns * len(sites.of_element)
            )
        self.walkers = walkers or int(np.clip(_STEP_WORK // work, 4, _MOST_WALKERS))
        step_work = self.walkers * work + 5e5 * len(tables.blocks) + 20 * lines * tables.columns
        self.steps = int(np.clip(_WALK_WORK / step_work, 4, max(len(sites.genes), 60)))
        self.work = self.steps * step_work

    @cached_property
    def _fine(self) -> DeltaTables | None:
        usable = self.tables.exact and fits_tables(self.task, self.goal)
        return DeltaTables(self.fixed_geometry, self.sites, self.goal) if usable else None

    def merits(self, codes: Ints) -> Floats:
        """(K,), on all of the goal's rows. The task's best design follows them."""
        if self._fine is None:
            return self.fixed_geometry.merits(self.sites.genomes(codes))
        merits = self._fine.merits(codes).astype(float)
        self.task.count(len(codes))
        leaders = np.unique(merits, return_index=True)[1][:4]
        leaders = leaders[merits[leaders] < best_merit(self.task) - 1e-4]
        if len(leaders):
            merits[leaders] = self.fixed_geometry.merits(self.sites.genomes(codes[leaders]))
        return merits

    def improve(self, genomes: Floats, stiffness: Floats, steps: int) -> tuple[Floats, Floats]:
        """The best genome (W, G) of a walk from each of these, and its merit (W,)."""
        walkers = Walkers(self.tables, self.sites.codes(genomes), stiffness, self.tried)
        found = walkers.walk(steps, int(np.clip(steps // 10, 2, 10 if self._fine else 3)))
        merits = self.merits(found.reshape(-1, found.shape[2])).reshape(found.shape[:2])
        return self.sites.genomes(found[np.arange(len(found)), merits.argmin(axis=1)]), merits.min(axis=1)
