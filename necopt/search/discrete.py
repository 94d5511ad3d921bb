"""Evolution of discrete designs: every child takes a tabu walk before it competes."""

from functools import cached_property

import numpy as np
from deap import tools

from necopt.arrays import Floats, Ints
from necopt.search.exhaustive import Exhaustive, is_enumerable
from necopt.search.loop import Method, Settings, State
from necopt.search.pinned import Pinned, best_merit, row_count
from necopt.search.rounding import continuous_design, rounded
from necopt.search.sites import Sites
from necopt.search.tables import Tables, coarse
from necopt.search.tabu import Walkers
from necopt.search.task import ArrayTask

_FINE_NUMBERS = 1 << 22
P = dict(tried=6, kept=6, steps=1.5, size=64, mut=0.03, cross=0.9, lo=-1.3, hi=0.5)


class Ground:
    """The tables of a task at one setting of its continuous genes."""

    def __init__(self, task: ArrayTask, anchor: Floats) -> None:
        self.task, self.goal = task, task.goal
        self.sites = Sites(task.encoding, anchor)
        self.pinned = Pinned(task, self.sites.offsets_wl)
        self.tables = Tables(self.pinned, self.sites, coarse(task.goal))
        self.tried = P["tried"] if self.tables.exact else 12

    @cached_property
    def _fine(self) -> Tables | None:
        numbers = sum(row_count(self.task, probe) for probe in self.goal.probes) * self.sites.count
        return (
            Tables(self.pinned, self.sites, self.goal)
            if self.tables.exact and numbers < _FINE_NUMBERS
            else None
        )

    def merits(self, codes: Ints) -> Floats:
        """(K,), on all of the goal's rows. The task's best design follows them."""
        if self._fine is None:
            return self.pinned.merits(self.sites.genomes(codes))
        merits = self._fine.merits(codes).astype(float)
        self.task.evaluations += len(codes)
        leaders = np.unique(merits, return_index=True)[1][:4]
        leaders = leaders[merits[leaders] < best_merit(self.task) - 1e-4]
        if len(leaders):
            merits[leaders] = self.pinned.merits(self.sites.genomes(codes[leaders]))
        return merits

    def improve(self, genomes: Floats, stiffness: Floats, steps: int) -> tuple[Floats, Floats]:
        """The best genome (W, G) of a walk from each of these, and its merit (W,)."""
        walkers = Walkers(self.tables, self.sites.codes(genomes), stiffness, self.tried)
        found = walkers.walk(steps, P["kept"] if self._fine else 2)
        merits = self.merits(found.reshape(-1, found.shape[2])).reshape(found.shape[:2])
        return self.sites.genomes(found[np.arange(len(found)), merits.argmin(axis=1)]), merits.min(axis=1)


class Discrete(Method):
    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.array = task
        self.ground = Ground(task, task.space.start)
        self.size = settings.population or P["size"]
        self.steps = int(P["steps"] * max(task.space.genes, 60))

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        return 30

    def _stiffness(self, count: int) -> Floats:
        return 10 ** np.random.uniform(P["lo"], P["hi"], count)

    def start(self) -> State:
        space = self.task.space
        genomes = space.repair(np.tile(space.start, (self.size, 1)))
        stiffness = self._stiffness(self.size)
        genomes, merits = self.ground.improve(genomes, stiffness, self.steps // 3)
        return {"genomes": genomes, "merits": merits, "stiffness": stiffness}

    def step(self, state: State, generation: int) -> State | None:
        space = self.task.space
        genomes, merits = state["genomes"], state["merits"]
        if generation == 1:
            children = rounded(self.array, continuous_design(self.array), self.size)
            stiffness = self._stiffness(self.size)
        else:
            parents = np.random.randint(len(genomes), size=(self.size, 2))
            pairs = genomes[parents].tolist()
            for mother, father in pairs:
                if np.random.random() < P["cross"]:
                    tools.cxTwoPoint(mother, father)
            children = np.array([mother for mother, _ in pairs])
            children = space.repair(
                children
                + np.random.choice([-1, 1], children.shape) * (np.random.random(children.shape) < P["mut"])
            )
            stiffness = state["stiffness"][parents[:, 0]] * np.exp(np.random.normal(0, 0.3, self.size))
        young, found = self.ground.improve(children, stiffness, self.steps)
        genomes, merits = np.vstack([genomes, young]), np.concatenate([merits, found])
        kept = np.unique(merits.round(4), return_index=True)[1][: self.size]
        return {
            "genomes": genomes[kept],
            "merits": merits[kept],
            "stiffness": np.concatenate([state["stiffness"], stiffness])[kept],
        }

    def refine(self) -> bool:
        ground = Ground(self.array, self.task.best.genome)
        ground.improve(np.tile(self.task.best.genome, (self.size, 1)), self._stiffness(self.size), self.steps)
        return True


def discrete_method(task: ArrayTask, settings: Settings) -> Method:
    """What `auto` runs when any gene is discrete."""
    return (Exhaustive if is_enumerable(task) else Discrete)(task, settings)
