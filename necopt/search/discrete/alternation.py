"""Mixed genomes: tabu walks on the discrete genes, by turns with gradient steps on the others."""

import numpy as np
from deap import tools

from necopt.arrays import Floats
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.polish import polish
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.fixed_geometry import best_merit, merit
from necopt.search.discrete.gradient_thinning import Slopes
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.tabu_evolution import PROGRESS_DB, survivors
from necopt.search.discrete.tabu_setup import TabuSetup, fits_tables, stiffnesses
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

_PATIENCE = 6
_POLISH_ITERATIONS = 50


class Alternation(Method[ArrayTask]):
    """Each generation has one child, because each new geometry needs new tables and, under MoM, a solve."""

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or 4
        self._open_ended = settings.generations is None and not settings.seconds
        self._tabled = fits_tables(task, coarse(task.goal))

    @property
    def generations(self) -> int | None:
        if not self._open_ended:
            return self.settings.generations
        dear = self.task.space.genes * (3 if moves_are_approximate(self.task) else 1)
        return int(np.clip(1000 // dear, 2, 20))

    def _walked(self, starts: Floats, elsewhere: bool) -> Floats:
        """The best genome of walks from starts that share their continuous genes.

        Those genes were fitted to the first start, which would therefore always win unless barred.
        """
        task = self.task
        if not self._tabled:
            slopes = Slopes(task, starts[0], coarse(task.goal), 16)
            return slopes.walk(starts[0], slopes.steps)[0]
        setup = TabuSetup(task, starts[0])
        walkers = np.resize(starts, (setup.walkers, starts.shape[1]))
        genomes, merits = setup.improve(walkers, stiffnesses(len(walkers)), max(setup.steps // 2, 4))
        same = (genomes == starts[0]).all(axis=1) & elsewhere
        return np.asarray(genomes[np.lexsort((merits, same))[0]])

    def _joined(self, state: State, genome: Floats) -> State:
        design = polish(self.task, genome, _POLISH_ITERATIONS)
        genomes = np.vstack([state["genomes"], design.genome])
        merits = np.append(state["merits"], merit(np.array(design.objective), np.array(design.violation)))
        kept = survivors(genomes[:, self.task.space.discrete], merits, self.size, 1)
        return {**state, "genomes": genomes[kept], "merits": merits[kept]}

    def start(self) -> State:
        start = self.task.best.genome[None]
        empty = {"genomes": start[:0], "merits": np.zeros(0), "stalled": np.array(0)}
        return self._joined(empty, self._walked(start, False))

    def _child(self, genomes: Floats) -> Floats:
        space = self.task.space
        mother, father = (genomes[np.random.randint(len(genomes), size=2).min()].tolist() for _ in range(2))
        if np.random.random() < 0.3:
            tools.cxUniform(mother, father, 0.3)
        spreads = space.spans * ~space.discrete * 10 ** np.random.uniform(-2.5, -0.7)
        tools.mutGaussian(mother, 0, spreads.tolist(), np.random.choice([0, 0.3, 1]))
        return space.repair(np.array([mother]))

    def step(self, state: State, generation: int) -> State | None:
        if self._open_ended and state["stalled"] >= _PATIENCE:
            return None
        task, before = self.task, best_merit(self.task)
        if generation == 1 and not task.space.sizes.any():
            design, self._proof = continuous_design(task)
            child = self._walked(rounded(task, design, 32), False)
        else:
            child = self._walked(self._child(state["genomes"]), True)
        state = self._joined(state, child)
        return {**state, "stalled": (state["stalled"] + 1) * (best_merit(task) > before - PROGRESS_DB)}

    def finish(self, state: State) -> None:
        self._improve()

    def _improve(self) -> bool:
        polish(self.task, self.task.best.genome)
        if self.task.best.violation > 0 and not self.task.expired():
            polish(self.task, self._walked(self.task.best.genome[None], False))
        return True
