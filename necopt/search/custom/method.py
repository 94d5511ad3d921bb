"""What `auto` runs under a user's own objective: local searches, from the best design and around it."""

from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.search.continuous.loaded_model import has_loads
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.nearest import restore_limits
from necopt.search.custom.evolution import evolve_around_best
from necopt.search.custom.quasi_newton import descend
from necopt.search.custom.slopes import shortest_difference
from necopt.search.custom.walk import walk
from necopt.search.discrete.exhaustive import MOST_DESIGNS, Exhaustive
from necopt.search.loop import Method, Settings, State
from necopt.search.population import mutant, mutation_strength
from necopt.search.stopping import UntilStalled
from necopt.search.task import ArrayTask

_MOST_EVALUATIONS = 200_000
_MOST_SECONDS = 30.0
"""Unless `solve.seconds` is given, a run ends at that many evaluations, or at as many as take about this
long by `_design_seconds`. No clock is read, so that a seed gives one result."""
_LEAST_GRADIENTS = 30
"""However dear a design is, a run has the evaluations of so many gradients."""
_DESIGN_S = 2e-5
_PRODUCT_S = 5e-10
_MOVED_PRODUCT_S = 8e-8
"""Rough costs: of any design, and of one element's field in one direction, at rest and moved."""
_STEP_S_A_GENE = 2e-6
"""A design's share of the limits' derivatives and of the quadratic program, for each continuous gene."""

_LATER_SHARE = 0.2
"""A local search takes at most this share of a run's evaluations. The first may take them all."""
_REFINING_SHARE = 0.05
"""This share goes on from a good design, once the limits have a few more rows."""
_WALK_SHARE = 0.05
_WALK_EVALUATIONS_A_GENE = 250
"""A walk has the lesser of the two. Several short walks find more than one long one."""

_PATIENCE = 4
_LINEAR_PATIENCE = 2
"""So many local searches without a gain end the run. Weights that are linear in the genes have few optima."""
_FIRST_STEP = 0.1
"""CMA-ES takes this step in its first run, and when it goes on from a good design."""


def _design_seconds(task: ArrayTask) -> float:
    """Roughly what a design costs, without the user's function."""
    assert task.fitness is not None
    field_model = task.field_model
    has_solve = field_model.has.solves_each_design or (task.encoding.moves and field_model.has.coupling)
    probes = task.fitness.probes + (task.goal.probes if task.space.discrete.any() else ())
    rows = sum(len(probe.directions) for probe in probes if probe.directions is not None)
    elements = field_model.antenna.port_count
    product_s = _MOVED_PRODUCT_S if task.encoding.moves else _PRODUCT_S
    seconds = _DESIGN_S + rows * elements * product_s
    seconds += _STEP_S_A_GENE * np.count_nonzero(~task.space.discrete)
    if has_solve or moves_are_approximate(task):
        seconds += field_model.cost().seconds
    elif task.space.sizes.any() and field_model.off_changes_others:
        seconds += elements**3 * _PRODUCT_S
    return float(seconds)


def _usual_evaluations(task: ArrayTask) -> float:
    affordable = min(_MOST_EVALUATIONS, _MOST_SECONDS / _design_seconds(task))
    return max(affordable, _LEAST_GRADIENTS * task.space.genes)


class LocalSearches(UntilStalled[ArrayTask]):
    """Iterated local search (Lourenco, Martin and Stuetzle, 2003). Each generation is one local search.

    The first begins at the task's best design, the second at the start design, and the others at a mutant of
    the best. Discrete genes take a tabu walk. Continuous genes take a quasi-Newton descent where the
    objective has slopes, and CMA-ES where it has none.

    The state holds the `difference` that measures those slopes, and the `last_evaluation` that may begin one.
    """

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self._budget = _usual_evaluations(task)
        self.patience = _LINEAR_PATIENCE if task.encoding.is_linear else _PATIENCE
        # A user's function may be slow, so a stated number of generations is only the most.
        self.is_open_ended = not settings.seconds
        self.usual_generations = settings.generations

    def is_out_of_work(self, state: State) -> bool:
        return bool(self.task.evaluations >= state["last_evaluation"])

    def _difference(self, task: ArrayTask) -> float:
        """0 where there are no slopes to follow. The limits have none by the loads."""
        if task.space.discrete.all() or task.goal.follows_minima or has_loads(task):
            return 0.0
        return shortest_difference(task)

    def _search(self, genome: Floats, difference: float, share: float, step: float = _FIRST_STEP) -> None:
        task = self.task
        discrete = task.space.discrete
        if discrete.any():
            walk(task, genome, min(_WALK_SHARE * self._budget, _WALK_EVALUATIONS_A_GENE * discrete.sum()))
            genome = np.where(discrete, task.best.genome, genome)
        if discrete.all() or task.expired():
            return
        if difference:
            descend(task, genome, difference, share * self._budget)
        else:
            evolve_around_best(task, step, share * self._budget)

    def start(self) -> State:
        last_evaluation = self.task.evaluations + self._budget
        difference = self._difference(self.task)
        self._search(self.task.best.genome, difference, np.inf if self.settings.seconds else 1.0)
        return {"difference": np.array(difference), "last_evaluation": np.array(last_evaluation)}

    def advance(self, state: State, generation: int) -> State:
        task = self.task
        origin = task.space.start if generation == 1 else mutant(task, task.best.genome)
        [genome] = task.space.repair(origin[None])
        self._search(genome, float(state["difference"]), _LATER_SHARE, step=2 * mutation_strength())
        return state

    def _improve(self) -> bool:
        task = self.task
        if task.best.violation > 0:
            restore_limits(task)
        self._search(task.best.genome, self._difference(task), _REFINING_SHARE)
        return True


def custom_method(task: ArrayTask, settings: Settings) -> Method[Any]:
    """The strongest search for a task whose fitness is a user's function."""
    if task.space.size <= min(MOST_DESIGNS, _usual_evaluations(task)):
        return Exhaustive(task, settings)
    return LocalSearches(task, settings)
