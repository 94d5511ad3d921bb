"""Evolution of discrete designs: every child takes a tabu walk before it competes."""

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.generators import crossover, rng
from necopt.search.discrete.fixed_geometry import best_merit
from necopt.search.discrete.rounding import Design, continuous_design, rounded
from necopt.search.discrete.tabu_setup import FEWEST_STEPS, TabuSetup, stiffnesses
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

BUDGET_WORK = 2e11
"""The operations that a run may take when neither generations nor seconds are given."""
PROGRESS_DB = 0.01
"""A smaller gain is of no use to a designer, and counts as a stall."""
_CROSSOVER = 0.9
"""The chance that a child has two parents."""
_MUTATION = 0.03
"""The chance that a child's gene takes a step: enough to leave its parent's minimum, and stay near it."""
_APART = 0.08
"""The share of their genes in which survivors differ, so that one design cannot fill the population."""
_STALE = 15
"""After this many generations without progress, the population starts again."""
_PATIENCE_RANGE = (12, 50)
"""The stalled generations that end an open-ended run: one for every two bits of a design, within these."""
_MOST_BITS_PER_GENE = 2
"""Finer steps make a gene hardly more difficult, so they earn no more patience."""
_STIFFNESS_DRIFT = 0.3
"""The deviation of the log of a child's stiffness from its mother's, so that a good one evolves."""
_STIFFNESS_RANGE = (0.01, 100)
_UNMET_STIFFENING = 30
"""Until some design meets the requirements, every other walker is this much stiffer."""


def stalled_after(stalled: Ints, task: ArrayTask, merit_before: float) -> Ints:
    """The count of generations without progress, after one more that began at `merit_before`."""
    return np.array(stalled + 1 if best_merit(task) > merit_before - PROGRESS_DB else 0)


def survivors(genomes: Floats, merits: Floats, count: int, apart: float) -> Ints:
    """The best designs, of which no two differ in fewer than `apart` genes. They are sorted."""
    kept: list[int] = []
    left = np.argsort(merits, kind="stable")
    while len(left) and len(kept) < count:
        best = left[0]
        kept.append(best)
        differences = (genomes[left] != genomes[best]).sum(axis=1)
        left = left[differences >= max(apart, 1)]
    return np.array(kept)


class TabuEvolution(Method[ArrayTask]):
    """A memetic algorithm (Moscato, 1989): crossover proposes designs, and tabu walks improve them.

    A walk finds the best design nearby, and crossover joins good stretches of aperture from two of those.
    The state holds the population's `genomes`, `merits` and `stiffness`, the `seeds` that it restarts from,
    and the generations without progress of the run (`stalled`) and of this population (`stale`).
    The seeds are roundings of the `continuous` design, which is searched for unless it is given.
    """

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings, continuous: Design | None = None) -> None:
        super().__init__(task, settings)
        self._continuous = continuous
        self.setup = TabuSetup(task, task.space.start, settings.population)
        self.size = self.setup.walkers
        self._open_ended = settings.generations is None and not settings.seconds
        bits = np.log2(task.space.spans).clip(max=_MOST_BITS_PER_GENE).sum()
        self._patience = int(np.clip(bits / 2, *_PATIENCE_RANGE))
        self._rivals = task.space.start[None][:0]
        """The latest population, from which `_improve` walks again."""

    @property
    def generations(self) -> int | None:
        return max(int(BUDGET_WORK / self.setup.work), 3) if self._open_ended else self.settings.generations

    def start(self) -> State:
        """A short walk, so that there is a good design at once."""
        space = self.task.space
        count = max(self.size // 4, 1)
        stiffness = stiffnesses(self.size)[:count]
        starts = space.repair(np.tile(space.start, (count, 1)))
        genomes, merits = self.setup.improve(starts, stiffness, max(self.setup.steps // 3, FEWEST_STEPS))
        self._rivals = genomes
        return {
            "genomes": genomes,
            "merits": merits,
            "stiffness": stiffness,
            "seeds": genomes,
            "stalled": np.array(0),
            "stale": np.array(0),
        }

    def _children(self, state: State) -> tuple[Floats, Floats]:
        """Crossed and mutated genomes (W, G), and the stiffness (W,) that each inherits."""
        space = self.task.space
        parents = rng().randint(len(state["genomes"]), size=(self.size, 2))
        mothers, _ = parents.T
        # A short walk can mend only a small change.
        reach = min(self.setup.steps / space.genes, 1)
        pairs = state["genomes"][parents].tolist()
        for mother, father in pairs:
            if space.genes > 1 and rng().random() < _CROSSOVER * reach:
                crossover.cxTwoPoint(mother, father)
        children = np.array([mother for mother, _ in pairs])
        flips = np.where(children > space.lower, -1, 1)
        steps = np.where(space.spans == 2, flips, rng().choice([-1, 1], children.shape))
        mutated = rng().random(children.shape) < _MUTATION * reach
        children += np.where(mutated, steps, 0)
        drift = np.exp(rng().normal(0, _STIFFNESS_DRIFT, self.size))
        stiffness = state["stiffness"][mothers] * drift
        return space.repair(children), stiffness.clip(*_STIFFNESS_RANGE)

    def step(self, state: State, generation: int) -> State | None:
        self._rivals = state["genomes"]
        if self._open_ended and state["stalled"] >= self._patience:
            return None
        merit_before = best_merit(self.task)
        seeds = state["seeds"]
        if generation == 1:
            design = self._continuous
            if design is None:
                design, self._proof = continuous_design(self.task)
            seeds = rounded(self.task, design, self.size)
        restart = state["stale"] >= _STALE
        if generation == 1 or restart:
            children = seeds
            stiffness = stiffnesses(self.size)
        else:
            children, stiffness = self._children(state)
        if self.task.best.violation > 0:
            stiffness[::2] = _UNMET_STIFFENING * stiffnesses(len(stiffness[::2]))
        genomes, merits = self.setup.improve(children, stiffness, self.setup.steps)
        young = {"genomes": genomes, "merits": merits, "stiffness": stiffness}
        # A population that has gone stale is dropped whole, or its best would draw the new one back.
        pool = young if restart else {key: np.concatenate([state[key], young[key]]) for key in young}
        apart = _APART * min(self.task.space.genes, self.setup.steps)
        kept = survivors(pool["genomes"], pool["merits"], self.size, apart)
        self._rivals = pool["genomes"][kept]
        fresh = restart or merits.min() < state["merits"].min() - PROGRESS_DB
        return {
            **{key: values[kept] for key, values in pool.items()},
            "seeds": seeds,
            "stalled": stalled_after(state["stalled"], self.task, merit_before),
            "stale": np.array(0 if fresh else state["stale"] + 1),
        }

    def finish(self, state: State) -> None:
        self._rivals = state["genomes"]

    def _improve(self) -> bool:
        """Walk again on the goal as it stands, from the better half of the population and from the best."""
        best = self.task.best.genome
        setup = TabuSetup(self.task, best, self.size)
        starts = np.vstack([self._rivals[: self.size // 2], np.tile(best, (self.size, 1))])[: self.size]
        setup.merits(setup.sites.codes(starts))
        setup.improve(starts, stiffnesses(self.size), setup.steps)
        return True
