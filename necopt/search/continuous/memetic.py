"""The search for continuous phases and positions: a population of the optima that exact gradients reach."""

from collections.abc import Iterable

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.nearest import come_nearest, fresh_start
from necopt.search.continuous.polish import allowed, explore, polish
from necopt.search.continuous.relaxation import relax
from necopt.search.loop import Settings, State
from necopt.search.population import Population, child, mutant
from necopt.search.stopping import LEAST_PROGRESS_DB
from necopt.search.task import ArrayTask

# A local search costs more with more genes, so the population and the generations shrink as those grow.
_GENES_IN_POPULATION = 500
_POPULATION_RANGE = (2, 16)
_GENERATIONS_BY_GENES_SQUARED = 20_000
_GENERATIONS_RANGE = (3, 25)
_MOST_EVOLVED_GENES = 250

_NUDGE = 1e-3
"""A symmetric start is often a saddle point, so it is moved by this share of each gene's range."""
_FRESH_SHARE = 0.5
"""While no design meets the limits, this share of the children have no parents."""
_WORK = 80_000
"""An open-ended run of a small problem begins no generation after this many evaluations."""
_SMALL_PROBLEM = 60_000
"""An evaluation of this many directions x elements is counted twice."""
_MOVES_COST = 4
"""Moves change every row's phases, so their evaluations count for more."""


class Memetic(Population[ArrayTask]):
    """Children get a quick local search, and each new leader a full one.

    Under limits that cannot be met, SQP has no good answer. So if no first optimum meets them, the local
    searches minimise the violation instead, until some design has none.
    """

    patience = 4

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        genes = task.space.genes
        self.size = settings.population or int(np.clip(_GENES_IN_POPULATION // genes, *_POPULATION_RANGE))
        generations = int(np.clip(_GENERATIONS_BY_GENES_SQUARED // genes**2, *_GENERATIONS_RANGE))
        self.usual_generations = 0 if genes > _MOST_EVOLVED_GENES else generations

    def is_out_of_work(self, state: State) -> bool:
        task = self.task
        rows = sum(len(probe.directions) for probe in task.goal.probes if probe.directions is not None)
        work = rows * task.field_model.antenna.port_count * (_MOVES_COST if task.encoding.moves else 1)
        return task.evaluations * (1 + work / _SMALL_PROBLEM) > _WORK

    def _first_genomes(self) -> list[Floats]:
        """The start, the best free weights, and mutants to fill up."""
        task = self.task
        encoding = task.encoding
        genomes = [task.space.start]
        weights, self._proof = relax(task)
        if weights is not None:
            genomes.append(encoding.encode(weights))
        nudged = [genome + _NUDGE * task.space.spans * rng().normal(size=len(genome)) for genome in genomes]
        return nudged + [mutant(task, task.space.start) for _ in range(self.size - len(nudged))]

    def _explore(self, starts: Iterable[Floats], elastic: bool) -> State:
        def search(start: Floats) -> tuple[Floats, float]:
            design = explore(self.task, allowed(self.task, start), self.task.space.start, elastic)
            return design.genome, design.merit if elastic else design.rough_merit

        optima = self.survivors(self.local_optima(starts, search))
        if not moves_are_approximate(self.task):
            self.task.judge(optima["genomes"])
        return optima

    def start(self) -> State:
        task = self.task
        state = self._explore(self._first_genomes(), elastic=False)
        polish(task, state["genomes"][0])
        if task.best.violation > 0 and not task.expired():
            fresh = [fresh_start(task) for _ in range(self.size)]
            state = self._explore([task.best.genome, *fresh], elastic=True)
            come_nearest(task, state["genomes"][0])
        return state

    def offspring(self, parents: Floats, generation: int) -> State:
        task = self.task
        is_unmet = task.best.violation > 0
        starts = [
            fresh_start(task) if is_unmet and rng().random() < _FRESH_SHARE else child(task, parents)
            for _ in range(self.size)
        ]
        return self._explore(starts, elastic=is_unmet)

    def advance(self, state: State, generation: int) -> State:
        """A new leader is polished at once, so that the run can be stopped at any time."""
        improve = come_nearest if self.task.best.violation > 0 else polish
        following = super().advance(state, generation)
        if following["merits"][0] < state["merits"].min() - LEAST_PROGRESS_DB:
            improve(self.task, following["genomes"][0])
        return following

    def _improve(self) -> bool:
        task = self.task
        polish(task, task.best.genome)
        if task.best.violation > 0:
            come_nearest(task, task.best.genome)
        return True
