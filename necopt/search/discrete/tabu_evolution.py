"""Evolution of discrete designs: every child takes a tabu walk before it competes."""

import numpy as np
from deap import tools

from necopt.arrays import Floats, Ints
from necopt.search.discrete.fixed_geometry import best_merit
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.tabu_setup import TabuSetup, stiffnesses
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

BUDGET_WORK = 2e11
"""The operations that a run may take when neither generations nor seconds are given."""
PROGRESS_DB = 0.01
_CROSSOVER, _MUTATION = 0.9, 0.03
_APART = 0.08
"""The share of their genes in which survivors differ."""
_STALE = 15
"""After this many generations without progress, the population starts again."""


def survivors(genomes: Floats, merits: Floats, count: int, apart: float) -> Ints:
    """The best designs, of which no two differ in fewer than `apart` genes. They are sorted."""
    kept: list[int] = []
    left = np.argsort(merits, kind="stable")
    while len(left) and len(kept) < count:
        kept.append(left[0])
        left = left[(genomes[left] != genomes[left[0]]).sum(axis=1) >= max(apart, 1)]
    return np.array(kept)


class TabuEvolution(Method[ArrayTask]):
    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.setup = TabuSetup(task, task.space.start, settings.population)
        self.size = self.setup.walkers
        self._open_ended = settings.generations is None and not settings.seconds
        self._patience = int(np.clip(np.log2(task.space.spans).clip(max=2).sum() / 2, 12, 50))
        self._rivals = task.space.start[None][:0]

    @property
    def generations(self) -> int | None:
        return max(int(BUDGET_WORK / self.setup.work), 3) if self._open_ended else self.settings.generations

    def start(self) -> State:
        """A short walk, so that there is a good design at once."""
        space, stiffness = self.task.space, stiffnesses(self.size)
        count = max(self.size // 4, 1)
        starts = space.repair(np.tile(space.start, (count, 1)))
        genomes, merits = self.setup.improve(starts, stiffness[:count], max(self.setup.steps // 3, 4))
        self._rivals = genomes
        return {
            "genomes": genomes,
            "merits": merits,
            "stiffness": stiffness[:count],
            "seeds": genomes,
            "stalled": np.array(0),
            "stale": np.array(0),
        }

    def _children(self, state: State) -> tuple[Floats, Floats]:
        genomes, space = state["genomes"], self.task.space
        parents = np.random.randint(len(genomes), size=(self.size, 2))
        # A short walk can mend only a small change.
        reach = min(self.setup.steps / space.genes, 1)
        pairs = genomes[parents].tolist()
        for mother, father in pairs:
            if space.genes > 1 and np.random.random() < _CROSSOVER * reach:
                tools.cxTwoPoint(mother, father)
        children = np.array([mother for mother, _ in pairs])
        steps = np.where(
            space.spans == 2, 1 - 2 * (children > space.lower), np.random.choice([-1, 1], children.shape)
        )
        children += steps * (np.random.random(children.shape) < _MUTATION * reach)
        stiffness = state["stiffness"][parents[:, 0]] * np.exp(np.random.normal(0, 0.3, self.size))
        return space.repair(children), stiffness.clip(0.01, 100)

    def step(self, state: State, generation: int) -> State | None:
        self._rivals = state["genomes"]
        if self._open_ended and state["stalled"] >= self._patience:
            return None
        before, state = best_merit(self.task), dict(state)
        if generation == 1:
            design, self._proof = continuous_design(self.task)
            state["seeds"] = rounded(self.task, design, self.size)
        if generation == 1 or state["stale"] >= _STALE:
            children, stiffness = state["seeds"], stiffnesses(self.size)
        else:
            children, stiffness = self._children(state)
        if self.task.best.violation > 0:
            stiffness[::2] = 30 * stiffnesses(len(stiffness[::2]))
        genomes, merits = self.setup.improve(children, stiffness, self.setup.steps)
        young = {"genomes": genomes, "merits": merits, "stiffness": stiffness}
        # A population that has gone stale is dropped whole, or its best would draw the new one back.
        dropped = state["stale"] >= _STALE
        pool = young if dropped else {key: np.concatenate([state[key], young[key]]) for key in young}
        apart = _APART * min(self.task.space.genes, self.setup.steps)
        kept = survivors(pool["genomes"], pool["merits"], self.size, apart)
        self._rivals = pool["genomes"][kept]
        fresh = dropped or merits.min() < state["merits"].min() - PROGRESS_DB
        return {
            **{key: values[kept] for key, values in pool.items()},
            "seeds": state["seeds"],
            "stalled": (state["stalled"] + 1) * (best_merit(self.task) > before - PROGRESS_DB),
            "stale": (state["stale"] + 1) * (not fresh),
        }

    def finish(self, state: State) -> None:
        self._rivals = state["genomes"]

    def _improve(self) -> bool:
        best = self.task.best.genome
        setup = TabuSetup(self.task, best, self.size)
        starts = np.vstack([self._rivals[: self.size // 2], np.tile(best, (self.size, 1))])[: self.size]
        setup.merits(setup.sites.codes(starts))
        setup.improve(starts, stiffnesses(self.size), setup.steps)
        return True
