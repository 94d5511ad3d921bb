"""Mixed genomes: tabu walks on the discrete genes, by turns with gradient steps on the others."""

import numpy as np

from necopt.arrays import Floats
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.polish import polish
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.slopes import ROUGH_ORDER, SiteGradients
from necopt.search.discrete.tabu_setup import FEWEST_STEPS, TabuSetup, fits_tables
from necopt.search.loop import Settings, State
from necopt.search.population import Population, child
from necopt.search.task import ArrayTask

_POPULATION = 4
"""The population is small, since each generation adds only one design."""
_POLISH_ITERATIONS = 50
"""This many rank a child. Only the best design is polished in full."""
_GENE_GENERATIONS = 1000
"""An open-ended run has this many genes x generations, since a polish costs more with each gene."""
_GENERATIONS_RANGE = (2, 20)
_APPROXIMATE_MOVES_COST = 3
"""A gene counts this many times where moved elements must be solved again to confirm a step."""
_TURNS = 12
"""The continuous design is rounded at this many common phases."""
_ROUNDINGS = 32
"""The first generation's walkers start from this many roundings of the continuous design."""


class Alternation(Population[ArrayTask]):
    """Block coordinate descent inside a small population: walk the discrete genes, then polish the others.

    Either kind alone soon stops at a design that suits the other, so children mutate before they walk.
    Each generation has one child, because each new geometry needs new tables and, under MoM, a solve.
    """

    patience = 6

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or _POPULATION
        cost = task.space.genes * (_APPROXIMATE_MOVES_COST if moves_are_approximate(task) else 1)
        self.usual_generations = int(np.clip(_GENE_GENERATIONS // cost, *_GENERATIONS_RANGE))

    def _walk(self, starts: Floats) -> Floats:
        """The best genome of walks from starts (K, G) that share their continuous genes."""
        task = self.task
        if not fits_tables(task, coarse(task.goal)):
            return SiteGradients(task, starts[0], coarse(task.goal), ROUGH_ORDER).walk(starts[0])
        setup = TabuSetup(task, starts[0])
        repeated = np.resize(starts, (setup.walkers, task.space.genes))
        found = setup.walk(repeated, max(setup.steps // 2, FEWEST_STEPS))
        return np.asarray(found["genomes"][found["merits"].argmin()])

    def _polish(self, genome: Floats) -> tuple[Floats, float]:
        design = polish(self.task, genome, _POLISH_ITERATIONS)
        return design.genome, design.merit

    def _walk_and_polish(self, start: Floats) -> State:
        return self.local_optima([self._walk(self.task.space.repair(start[None]))], self._polish)

    def start(self) -> State:
        return self._walk_and_polish(self.task.best.genome)

    def offspring(self, parents: Floats, generation: int) -> State:
        task = self.task
        if generation > 1 or task.space.sizes.any():
            return self._walk_and_polish(child(task, parents))
        design, self._proof = continuous_design(task)
        weights, offsets_wl = design
        bits = task.encoding.controls.phase_bits
        # The common phase is free, but decides the errors of rounding, so it is tried across one step.
        turns = np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS / 2**bits) if bits else [1]
        nearest = [rounded(task, (weights * turn, offsets_wl), 1)[0] for turn in turns]
        return self.local_optima([*nearest, self._walk(rounded(task, design, _ROUNDINGS))], self._polish)

    def finish(self, state: State) -> None:
        self._improve()

    def _improve(self) -> bool:
        polish(self.task, self.task.best.genome)
        if self.task.best.violation > 0 and not self.task.expired():
            polish(self.task, self._walk(self.task.best.genome[None]))
        return True
