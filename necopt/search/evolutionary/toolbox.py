"""A DEAP toolbox over a space of genomes, for DEAP's own algorithms.

Those breed one individual at a time, so these operators work on lists, and not on whole populations as
`operators` does. Like DEAP's they draw from `random` alone, so that `random.seed` repeats a run.
"""

import copy
import math
import random
from collections.abc import Callable, Iterable
from functools import partial
from operator import mul
from typing import Any

import numpy as np
from deap import base, tools

from necopt.arrays import Floats
from necopt.design.generators import seeded
from necopt.design.space import Space
from necopt.errors import InputError
from necopt.search.evolutionary import operators

_TOURNAMENT = 3
_BLEND = 0.5
"""Children may lie this share of their parents' distance beyond either, which keeps a population's spread."""
_STEP_SHARES = (0.003, 0.3)
"""An operator does not know how far the run has come, so its steps span these shares of a gene's range."""
_FURTHER_GENE_RATE = 0.5
"""A mutation changes one gene, and then another with this chance. It takes two to move an element."""


class LowerIsBetter(base.Fitness):  # type: ignore[misc]
    """A DEAP fitness of one score."""

    weights = (-1.0,)


class Individual(list[float]):
    """A genome with a DEAP fitness, in which lower is better.

    It is what `deap.creator` would make of a list, but it needs no global name, and it pickles.

    Parameters
    ----------
    genes : iterable of float, optional
        The genome.

    Attributes
    ----------
    fitness : deap.base.Fitness
        Its `values` are ``(score,)`` once the individual is evaluated.

    Examples
    --------
    >>> import necopt
    >>> individual = necopt.Individual([1.0, 0.0, 1.0])
    >>> individual.fitness.valid
    False
    """

    def __init__(self, genes: Iterable[float] = ()) -> None:
        super().__init__(genes)
        self.fitness = LowerIsBetter()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Individual":
        """The usual deep copy visits every gene, which takes longer than scoring the design."""
        twin = list.__new__(type(self))
        twin.extend(self)
        for name, value in vars(self).items():
            setattr(twin, name, value.__deepcopy__(memo) if name == "fitness" else copy.deepcopy(value, memo))
        return twin


class _Operators:
    """They return allowed genomes, so that children inherit the design that was scored."""

    def __init__(self, space: Space, score: Callable[[Any], Any], repair: Callable[[Floats], Floats]) -> None:
        self._space = space
        self._score = score
        self._repair = repair
        self._is_discrete = bool(space.discrete.all())
        self._is_switched = bool(space.sizes.all())
        self._sizes: list[float] = space.sizes.tolist()

    def _drawn(self, count: int) -> Floats:
        with seeded(random.getrandbits(64), 0):
            return self._repair(self._space.random(count))

    def individual(self) -> Individual:
        """One individual, drawn evenly within the bounds."""
        return Individual(self._drawn(1)[0].tolist())

    def population(self, n: int) -> list[Individual]:
        """The start design, and `n` - 1 individuals that are drawn evenly within the bounds."""
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
            raise InputError(f"population: n is {n!r}. Give a whole number of 1 or more.")
        genomes = np.vstack([self._repair(self._space.start[None]), self._drawn(n - 1)])
        return [Individual(genes) for genes in genomes.tolist()]

    def evaluate(self, individual: Any) -> tuple[float]:
        """The fitness values of one individual."""
        return (self._score(individual),)

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> Iterable[Any]:
        """As the built-in `map`. Given the toolbox's own `evaluate`, it scores all individuals at once."""
        # A toolbox keeps each function as a partial.
        is_own = isinstance(function, partial) and function.func == self.evaluate
        if not is_own or len(iterables) != 1:
            return map(function, *iterables)
        individuals = list(iterables[0])
        return [(score,) for score in self._score(individuals).tolist()] if individuals else []

    def mate(self, first: Any, second: Any) -> tuple[Any, Any]:
        """Two-point crossover if all genes are whole numbers, else a blend. Both parents are changed."""
        if self._is_discrete and len(first) > 1:
            first[:], second[:] = tools.cxTwoPoint(list(first), list(second))
            return self._counted(first), self._counted(second)
        genomes = np.array([first, second], float)
        apart = operators.shortest(self._space, genomes[1] - genomes[0])
        shares = [random.uniform(-_BLEND, 1 + _BLEND) for _ in apart]
        first[:], second[:] = self._repair(genomes + np.outer([1, -1], apart * shares)).tolist()
        return first, second

    def mutate(self, individual: Any) -> tuple[Any]:
        """Change two genes on average: flip a switch, or take a Gaussian step. The individual is changed."""
        count = 1
        while count < len(individual) and random.random() < _FURTHER_GENE_RATE:
            count += 1
        for gene in random.sample(range(len(individual)), count):
            value = individual[gene]
            individual[gene] = 1 - value if self._sizes[gene] else value + self._step(gene, value)
        return (self._counted(individual) if self._is_switched else self._repaired(individual),)

    def _repaired(self, individual: Any) -> Any:
        [individual[:]] = self._repair(np.array([individual], float)).tolist()
        return individual

    def _counted(self, individual: Any) -> Any:
        """Repaired, if the number of elements on calls for it. A repair takes longer than a score does."""
        least, most = self._space.active
        is_permitted = not any(self._sizes) or least <= sum(map(mul, self._sizes, individual)) <= most
        return individual if is_permitted else self._repaired(individual)

    def _step(self, gene: int, value: float) -> float:
        """A whole number moves by at least 1, and away from a bound on which it stands."""
        space = self._space
        lower = space.lower[gene]
        upper = space.upper[gene]
        share = math.exp(random.uniform(*map(math.log, _STEP_SHARES)))
        step = random.gauss(0, share * (upper - lower))
        if not space.periodic[gene] and not lower < value < upper:
            step = math.copysign(step, lower + upper - 2 * value)
        return math.copysign(math.ceil(abs(step)), step) if space.discrete[gene] else float(step)


def toolbox_for(space: Space, score: Callable[[Any], Any], repair: Callable[[Floats], Floats]) -> Any:
    """`score` takes one genome or a list of them, and `repair` gives the allowed genomes (K, G)."""
    own = _Operators(space, score, repair)
    toolbox = base.Toolbox()
    for function in (own.individual, own.population, own.evaluate, own.map, own.mate, own.mutate):
        toolbox.register(function.__name__, function)
    toolbox.register("select", tools.selTournament, tournsize=_TOURNAMENT)
    return toolbox
