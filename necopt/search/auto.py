"""The methods by name, and the choice that `auto` makes."""

from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.search.by_currents import ByCurrents, suits_currents
from necopt.search.continuous.convex import Convex
from necopt.search.continuous.loaded_model import has_loads
from necopt.search.continuous.loads import LoadSearch
from necopt.search.continuous.memetic import Memetic
from necopt.search.custom.evolution import NullPreserving, has_nulls
from necopt.search.custom.method import custom_method
from necopt.search.discrete.choice import discrete_method
from necopt.search.evolutionary.aggregation import Aggregation
from necopt.search.evolutionary.cmaes import MOST_GENES, Cmaes
from necopt.search.evolutionary.ga import Genetic
from necopt.search.evolutionary.hybrid import Hybrid
from necopt.search.evolutionary.pso import Swarm
from necopt.search.loop import Method, Settings, State
from necopt.search.sparse.method import Sparse
from necopt.search.task import ArrayTask, Task

METHODS: dict[str, type[Method[Any]]] = {
    method.name: method for method in (Convex, Genetic, Aggregation, Swarm, Hybrid, Cmaes)
}


class Fixed(Method[Task]):
    """Nothing may change, so the start design is the result."""

    name = "none"
    generations = 0

    def start(self) -> State:
        return {}


def choose_method(name: str, task: Task, settings: Settings) -> Method[Any]:
    """The method of this name, or for `auto` the one that can make most use of the problem's form.

    Decks and fitness functions give only scores, so they get an evolutionary method. Arrays also give
    gradients, and with weights that are linear in the genes, convex steps.
    """
    if task.space.genes == 0:
        return Fixed(task, Settings(settings.seed))
    if isinstance(task, ArrayTask) and task.encoding.aperture is not None:
        return Sparse(task, settings)
    if name != "auto":
        return METHODS[name](task, settings)
    if not isinstance(task, ArrayTask) or task.fitness is not None:
        return METHODS["ga" if task.space.discrete.any() else "cmaes"](task, settings)
    if has_loads(task):
        return LoadSearch(task, settings)
    if task.space.discrete.any():
        return discrete_method(task, settings)
    if task.encoding.is_linear:
        return (ByCurrents if suits_currents(task) else Convex)(task, settings)
    return Memetic(task, settings)


def choose_custom_method(name: str, task: ArrayTask, settings: Settings, first: Floats) -> Method[Any]:
    """As `choose_method`, where the task's fitness is a user's own function, to be begun at `first` (G,).

    Options belong to the evolutionary methods, so under `auto` they ask for one.
    """
    space = task.space
    if not space.genes or task.encoding.aperture is not None:
        return choose_method(name, task, settings)
    if name == "auto" and not settings.options:
        # Switches that only a direct solve can judge leave no linear model to give the limits' derivatives.
        lacks_slopes = task.field_model.has.solves_each_design and space.sizes.any() and task.encoding.moves
        is_large = np.count_nonzero(~space.discrete) > MOST_GENES
        return Genetic(task, settings) if lacks_slopes or is_large else custom_method(task, settings)
    method = choose_method(name, task, settings)
    if isinstance(method, Cmaes) and has_nulls(task) and not space.discrete.any():
        return Cmaes(NullPreserving(task, first), settings)
    return method
