"""A population of local optima, in which every child is improved by a local search before it competes.

A local search finds the nearest optimum in few evaluations. Crossover and mutation jump from one optimum to
another. The two together are a memetic algorithm (Moscato, 1989).
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import crossover, mutation, rng
from necopt.search.loop import AnyTask, State
from necopt.search.stopping import UntilStalled
from necopt.search.task import ArrayTask

_SAME_OPTIMUM_DB = 0.02
"""Merits this close mean the same optimum, or its mirror image, and one of each is enough."""
_CROSSOVER_RATE = 0.4
"""Most children have one parent, since a splice of two optima is as a rule far from both."""
_MUTATION_DECADES = (-1.7, -0.6)
_MUTATED_SHARES = (0.15, 0.5, 1.0)
"""How far off the next optimum lies is unknown, so some or all genes move by 2 to 25 % of their range."""
_MOVE_SPREAD = 3
"""Positions mutate further, since their range turns an element's phase far less than a phase's does."""


def mutation_strength() -> float:
    """Draw the deviation of a mutation, as a share of each gene's range."""
    return float(10 ** rng().uniform(*_MUTATION_DECADES))


def mutant(task: ArrayTask, genome: Floats) -> Floats:
    """The genome after a Gaussian mutation of a random share of its genes. It may need repair."""
    space = task.space
    strength = mutation_strength()
    deviations = np.where(task.encoding.roles == "move", _MOVE_SPREAD, 1) * space.spans * strength
    [genes] = mutation.mutGaussian(genome.tolist(), 0, deviations.tolist(), rng().choice(_MUTATED_SHARES))
    if not space.sizes.any():
        return np.array(genes)
    # A switch's range is too short for such a step to flip it.
    is_flipped = (space.sizes > 0) & (rng().random(space.genes) < strength)
    return np.where(is_flipped, 1 - genome, genes)


def parent(genomes: Floats) -> Floats:
    """The winner of a tournament of two, among genomes (K, G) that are sorted best first."""
    return np.asarray(genomes[rng().randint(len(genomes), size=2).min()])


def child(task: ArrayTask, genomes: Floats) -> Floats:
    """A mutant of one parent, or of a two-point crossover of two."""
    mother = parent(genomes).tolist()
    father = parent(genomes).tolist()
    if len(mother) > 1 and rng().random() < _CROSSOVER_RATE:
        crossover.cxTwoPoint(mother, father)
    return mutant(task, np.array(mother))


class Population(UntilStalled[AnyTask]):
    """The state holds up to `size` distinct optima: their `genomes` (K, G), best first, and `merits` (K,)."""

    size: int

    @abstractmethod
    def offspring(self, parents: Floats, generation: int) -> State:
        """The `genomes` and `merits` of the local optima that the children of these parents (K, G) reach."""

    def local_optima(
        self, starts: Iterable[Floats], search: Callable[[Floats], tuple[Floats, float]]
    ) -> State:
        """The genome and merit that `search` reaches from each start, until the time is up."""
        found = []
        for start in starts:
            found.append(search(start))
            if self.task.expired():
                break
        genomes, merits = zip(*found)
        return {"genomes": np.array(genomes), "merits": np.array(merits)}

    def survivors(self, *groups: State) -> State:
        """The best distinct optima of these groups."""
        genomes = np.concatenate([group["genomes"] for group in groups])
        merits = np.concatenate([group["merits"] for group in groups])
        best_first = np.argsort(merits, kind="stable")
        _, distinct = np.unique((merits[best_first] / _SAME_OPTIMUM_DB).round(), return_index=True)
        kept = best_first[distinct[: self.size]]
        return {"genomes": genomes[kept], "merits": merits[kept]}

    def advance(self, state: State, generation: int) -> State:
        return self.survivors(state, self.offspring(state["genomes"], generation))
