"""Trying every design, where there are few enough."""

from abc import abstractmethod

import numpy as np

from necopt.arrays import Floats
from necopt.design.space import Space
from necopt.search.loop import AnyTask, Method, State
from necopt.search.proof import Proof


def every_genome(space: Space, part: int = 0, parts: int = 1) -> Floats:
    """The genomes (K, G) of a discrete space that have a permitted count of elements, or one part of them."""
    numbers = np.arange(part, int(space.size), parts)
    # A design's number, written with one digit for each gene, is its genome.
    digits = np.unravel_index(numbers, space.spans.astype(int).tolist())
    genomes = space.lower + np.column_stack(digits)
    if not space.sizes.any():
        return np.asarray(genomes)
    return np.asarray(genomes[space.has_permitted_count(genomes)])


class Enumeration(Method[AnyTask]):
    """The designs are dealt out in turn to `parts` generations, so each is a sample of the whole space."""

    name = "auto"

    @property
    @abstractmethod
    def parts(self) -> int:
        """How many generations share the designs."""

    @abstractmethod
    def take(self, genomes: Floats, state: State) -> State:
        """Judge some of the designs (K, G), and return what is to be kept of all so far."""

    @property
    def generations(self) -> int:
        return self.parts - 1

    def start(self) -> State:
        return self.step({}, 0)

    def step(self, state: State, generation: int) -> State:
        genomes = every_genome(self.task.space, generation, self.parts)
        if len(genomes):
            state = self.take(genomes, state)
        self._proof = Proof("exhaustive" if generation == self.parts - 1 else None)
        return state

    def _improve(self) -> bool:
        self._proof = Proof()
        for part in range(self.parts):
            if not self.task.expired():
                self.step({}, part)
        return True
