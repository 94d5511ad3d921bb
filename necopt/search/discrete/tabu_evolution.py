"""Evolution of discrete designs: every child takes a tabu walk before it competes."""

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import crossover, rng
from necopt.search.discrete.rounding import WeightsAndMoves, continuous_design, rounded
from necopt.search.discrete.tabu_setup import FEWEST_STEPS, TabuSetup
from necopt.search.loop import Settings, State
from necopt.search.population import Population
from necopt.search.task import ArrayTask

BUDGET_WORK = 2e11
"""The operations that a run may take when neither generations nor seconds are given."""
_CROSSOVER = 0.9
"""The chance that a child has two parents."""
_MUTATION = 0.03
"""The chance that a child's gene takes a step: enough to leave its parent's minimum, and stay near it."""
_PATIENCE_RANGE = (12, 50)
"""The stalled generations that end an open-ended run: one for every two bits of a design, within these."""
_MOST_BITS_PER_GENE = 2
"""Finer steps make a gene hardly more difficult, so they earn no more patience."""


class TabuEvolution(Population[ArrayTask]):
    """A walk finds the best design nearby, and crossover joins good stretches of aperture from two of those.

    The first children are roundings of the `continuous` design, which is searched for unless it is given.
    """

    def __init__(
        self, task: ArrayTask, settings: Settings, continuous: WeightsAndMoves | None = None
    ) -> None:
        super().__init__(task, settings)
        self._continuous = continuous
        self.setup = TabuSetup(task, task.space.start, settings.population)
        self.size = self.setup.walkers
        bits = np.log2(task.space.spans).clip(max=_MOST_BITS_PER_GENE).sum()
        self.patience = int(np.clip(bits / 2, *_PATIENCE_RANGE))
        self.usual_generations = max(int(BUDGET_WORK / self.setup.work), 3)

    def start(self) -> State:
        """Take a short walk, so that there is a good design at once."""
        space = self.task.space
        starts = space.repair(np.tile(space.start, (max(self.size // 4, 1), 1)))
        return self.survivors(self.setup.walk(starts, max(self.setup.steps // 3, FEWEST_STEPS)))

    def _children(self, parents: Floats) -> Floats:
        """Crossed and mutated genomes (W, G)."""
        space = self.task.space
        # A short walk can mend only a small change.
        reach = min(self.setup.steps / space.genes, 1)
        # Tournaments would soon fill the population with one design's stretches.
        children, fathers = parents[rng().randint(len(parents), size=(2, self.size))]
        for mother, father in zip(children, fathers):
            if space.genes > 1 and rng().random() < _CROSSOVER * reach:
                crossover.cxTwoPoint(mother, father)
        flips = np.where(children > space.lower, -1, 1)
        steps = np.where(space.spans == 2, flips, rng().choice([-1, 1], children.shape))
        return space.repair(children + steps * (rng().random(children.shape) < _MUTATION * reach))

    def offspring(self, parents: Floats, generation: int) -> State:
        if generation > 1:
            return self.setup.walk(self._children(parents), self.setup.steps)
        design = self._continuous
        if design is None:
            design, self._proof = continuous_design(self.task)
        return self.setup.walk(rounded(self.task, design, self.size), self.setup.steps)

    def _improve(self) -> bool:
        """Walk from the best design again, on the goal as it stands."""
        best = self.task.best.genome
        setup = TabuSetup(self.task, best, self.size)
        setup.walk(np.tile(best, (self.size, 1)), setup.steps)
        return True
