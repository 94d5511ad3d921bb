"""The search for reactive loads, alone or together with weights and moves.

The field is a rational function of the loads, with a sharp resonance wherever a loaded port cancels its own
reactance, so there are many local optima. Exact gradients find the nearest, and redrawing a few genes of a
good design jumps to another: basin hopping (Wales and Doye, 1997), on a small population.
"""

from collections.abc import Sequence

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.continuous.descent import ORDERS
from necopt.search.continuous.loaded_model import descend_with_loads
from necopt.search.continuous.local_model import StepBounds
from necopt.search.continuous.polish import allowed, judged
from necopt.search.loop import Settings, State
from necopt.search.population import Population, parent
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask

_POPULATION = 12
_DRAWS = 40
"""Scores are far cheaper than descents, so a fresh start is the best of so many draws."""
_MOST_REDRAWN = 4
_NUDGE = 0.02
"""The genes that are not redrawn move by this share of their range, which leaves a symmetric saddle."""
_FRESH_SHARE = 0.25
"""This share of the children start afresh, in case every parent is in one poor family of optima."""
_QUICK_ORDERS = (ORDERS[0], ORDERS[2])
_QUICK_ITERATIONS = 70
_FULL_ITERATIONS = 150


class LoadSearch(Population[ArrayTask]):
    """Each child keeps the geometry that it is born with, and so costs one solve at most.

    Only the best design's moves are descended too, at the end. Discrete genes change only by being redrawn.
    """

    patience = 5
    usual_generations = 40

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or _POPULATION

    def _descend(
        self, genome: Floats, orders: Sequence[float], iterations: int, moving: bool = False
    ) -> Best:
        task = self.task
        if task.goal.follows_minima:
            return judged(task, genome)
        if all(term.top.region is None and term.limit is None for term in task.goal.terms):
            orders = orders[:1]  # The order means nothing to a goal with no lobes and no limits.
        found = descend_with_loads(task, StepBounds.around(task, genome), orders, iterations, moving)
        return judged(task, allowed(task, found))

    def _explore(self, start: Floats) -> tuple[Floats, float]:
        design = self._descend(start, _QUICK_ORDERS, _QUICK_ITERATIONS)
        return design.genome, design.rough_merit

    def _fresh(self) -> Floats:
        """The best of many random designs at one geometry."""
        task = self.task
        genomes = task.space.random(_DRAWS)
        is_move = task.encoding.roles == "move"
        genomes[:, is_move] = genomes[0, is_move]
        return np.asarray(genomes[task.score(genomes).argmin()])

    def _child(self, parents: Floats) -> Floats:
        space = self.task.space
        if rng().random() < _FRESH_SHARE:
            return self._fresh()
        nudged = parent(parents) + _NUDGE * space.spans * ~space.discrete * rng().randn(space.genes)
        is_redrawn = rng().permutation(space.genes) <= rng().randint(_MOST_REDRAWN)
        return np.asarray(space.repair(np.where(is_redrawn, space.random(1), nudged))[0])

    def start(self) -> State:
        starts = (self._fresh() if number else self.task.space.start for number in range(self.size + 1))
        return self.survivors(self.local_optima(starts, self._explore))

    def offspring(self, parents: Floats, generation: int) -> State:
        return self.local_optima((self._child(parents) for _ in range(self.size)), self._explore)

    def finish(self, state: State) -> None:
        genome = state["genomes"][0]
        if self.task.encoding.moves:
            genome = self._descend(genome, _QUICK_ORDERS, _QUICK_ITERATIONS, moving=True).genome
        self._descend(genome, ORDERS, _FULL_ITERATIONS)

    def _improve(self) -> bool:
        self._descend(self.task.best.genome, ORDERS, _FULL_ITERATIONS)
        return True
