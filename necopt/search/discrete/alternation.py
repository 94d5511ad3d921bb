"""Mixed genomes: tabu walks on the discrete genes, by turns with gradient steps on the others."""

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import crossover, mutation, rng
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.polish import polish
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.fixed_geometry import best_merit, merit
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.slopes import ROUGH_ORDER, Slopes
from necopt.search.discrete.tabu_evolution import stalled_after, survivors
from necopt.search.discrete.tabu_setup import FEWEST_STEPS, TabuSetup, fits_tables, stiffnesses
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

_POPULATION = 4
"""Small, since each generation adds only one design."""
_PATIENCE = 6
"""The generations without progress that end an open-ended run."""
_POLISH_ITERATIONS = 50
"""Enough to rank a child. Only the best design is polished in full."""
_GENE_GENERATIONS = 1000
"""Genes x generations in an open-ended run, since a polish costs more with each gene."""
_GENERATIONS_RANGE = (2, 20)
_APPROXIMATE_MOVES_COST = 3
"""A gene counts this many times where moved elements must be solved again to confirm a step."""
_ROUNDINGS = 32
"""Of the continuous design, as starts for the first generation's walkers."""
_CROSSOVER = 0.3
_FATHERS_SHARE = 0.3
"""Most children and most genes are the mother's, since her continuous genes are fitted to each other."""
_LOG_SPREAD_RANGE = (-2.5, -0.7)
"""Powers of ten: a mutation is 0.3% to 20% of a gene's range, since the useful size is not known."""
_MUTATED_SHARES = (0, 0.3, 1)
"""A child has none, some or all of its continuous genes shaken."""


def _better_of_two(sorted_genomes: Floats) -> Floats:
    """The winner of a tournament of two."""
    return np.asarray(sorted_genomes[rng().randint(len(sorted_genomes), size=2).min()])


class Alternation(Method[ArrayTask]):
    """Block coordinate descent inside a small population: walk the discrete genes, then polish the others.

    Either kind alone soon stops at a design that suits the other, so children are shaken before they walk.
    Each generation has one child, because each new geometry needs new tables and, under MoM, a solve.
    """

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or _POPULATION
        self._open_ended = settings.generations is None and not settings.seconds
        self._tabled = fits_tables(task, coarse(task.goal))

    @property
    def generations(self) -> int | None:
        if not self._open_ended:
            return self.settings.generations
        cost = self.task.space.genes
        if moves_are_approximate(self.task):
            cost *= _APPROXIMATE_MOVES_COST
        return int(np.clip(_GENE_GENERATIONS // cost, *_GENERATIONS_RANGE))

    def _walked(self, starts: Floats, elsewhere: bool) -> Floats:
        """The best genome of walks from starts that share their continuous genes.

        Those genes were fitted to the first start, which would therefore always win. `elsewhere` bars it.
        """
        task = self.task
        first = starts[0]
        if not self._tabled:
            return Slopes(task, first, coarse(task.goal), ROUGH_ORDER).walk(first)
        setup = TabuSetup(task, first)
        repeated = np.resize(starts, (setup.walkers, len(first)))
        steps = max(setup.steps // 2, FEWEST_STEPS)
        genomes, merits = setup.improve(repeated, stiffnesses(setup.walkers), steps)
        barred = (genomes == first).all(axis=1) & elsewhere
        best_first = np.lexsort((merits, barred))
        return np.asarray(genomes[best_first[0]])

    def _joined(self, state: State, genome: Floats) -> State:
        """The population once this genome is polished and has competed. No two share all discrete genes."""
        design = polish(self.task, genome, _POLISH_ITERATIONS)
        genomes = np.vstack([state["genomes"], design.genome])
        merits = np.append(state["merits"], merit(np.array(design.objective), np.array(design.violation)))
        kept = survivors(genomes[:, self.task.space.discrete], merits, self.size, apart=1)
        return {**state, "genomes": genomes[kept], "merits": merits[kept]}

    def start(self) -> State:
        start = self.task.best.genome[None]
        empty = {"genomes": start[:0], "merits": np.zeros(0), "stalled": np.array(0)}
        return self._joined(empty, self._walked(start, elsewhere=False))

    def _child(self, genomes: Floats) -> Floats:
        """One genome (1, G), bred from a population that is sorted best first."""
        space = self.task.space
        mother = _better_of_two(genomes).tolist()
        father = _better_of_two(genomes).tolist()
        if rng().random() < _CROSSOVER:
            crossover.cxUniform(mother, father, _FATHERS_SHARE)
        spread = 10 ** rng().uniform(*_LOG_SPREAD_RANGE)
        deviations = np.where(space.discrete, 0, space.spans * spread)
        mutation.mutGaussian(mother, 0, deviations.tolist(), rng().choice(_MUTATED_SHARES))
        return space.repair(np.array([mother]))

    def step(self, state: State, generation: int) -> State | None:
        if self._open_ended and state["stalled"] >= _PATIENCE:
            return None
        task = self.task
        merit_before = best_merit(task)
        has_switches = task.space.sizes.any()
        if generation == 1 and not has_switches:
            design, self._proof = continuous_design(task)
            child = self._walked(rounded(task, design, _ROUNDINGS), elsewhere=False)
        else:
            child = self._walked(self._child(state["genomes"]), elsewhere=True)
        state = self._joined(state, child)
        return {**state, "stalled": stalled_after(state["stalled"], task, merit_before)}

    def finish(self, state: State) -> None:
        self._improve()

    def _improve(self) -> bool:
        polish(self.task, self.task.best.genome)
        if self.task.best.violation > 0 and not self.task.expired():
            polish(self.task, self._walked(self.task.best.genome[None], elsewhere=False))
        return True
