"""The genetic algorithm: binary where all genes are discrete, else Elkamchouchi and Hassan's real one."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.errors import InputError
from necopt.search.evolutionary import operators
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable
from necopt.search.task import ArrayTask, Task

SHARED_OPTIONS = {
    "crossover": Option(0.8, 0, 1),
    "elites": Option(2),
    "spread": Option(1.0, 0, 1),
    "with_start": Option(True),
}
_BINARY_ONLY = ("flips", "tournament")
_REAL_ONLY = ("heuristic", "mutation_rate", "scale", "shrink")
_BINARY_POPULATION = 100
_BINARY_GENERATIONS = 200
"""Mangoud, Aboul-Dahab and Sabry state neither size, so both are necopt's own."""
_REAL_POPULATION_PER_ELEMENT = 10
_REAL_POPULATION_RANGE = (20, 500)
_REAL_GENERATIONS = 500
"""The real GA's sizes follow Elkamchouchi and Hassan."""
_MOST_FLIP_RATE = 0.5
"""With one or two bits, a flip in each child would leave none like its parents."""


class Breeder(Tunable[Task]):
    """Elites survive; of the other children a share comes from crossover, and the rest from mutation."""

    size: int

    def start(self) -> State:
        options = self.options
        genomes = operators.first_population(
            self.task.space, self.size, options["spread"], bool(options["with_start"])
        )
        return {"genomes": genomes, "scores": self.task.score(genomes)}

    @property
    def births(self) -> int:
        return max(self.size - int(self.options["elites"]), 1)

    def _bred(self, state: State) -> tuple[Floats, Floats]:
        """The children of crossover, and the parents that are left to mutate."""
        genomes = state["genomes"]
        scores = state["scores"]
        space = self.task.space
        crossed = round(self.options["crossover"] * self.births)
        parents = rng().permutation(operators.stochastic_uniform(scores, self.births + crossed))
        mothers, fathers, unpaired = np.split(parents, [crossed, 2 * crossed])
        children = operators.scattered(genomes[mothers], genomes[fathers])
        if count := round(self.options["heuristic"] * crossed):
            pairs = np.array([mothers[:count], fathers[:count]])
            better, worse = operators.ranked_pairs(genomes, scores, pairs)
            # Repair brings a step back within the bounds, so none is refused.
            anywhere = np.full(space.genes, np.inf)
            worse = better - operators.shortest(space, better - worse)
            children[:count] = operators.heuristic(better, worse, -anywhere, anywhere, tries=1)
        return children, genomes[unpaired]

    def _succeeded(self, state: State, *children: Floats) -> State:
        """The next population: the children, and the best of the last one in the places that are left."""
        young = self.task.space.repair(np.concatenate(children))
        elites = np.argsort(state["scores"], kind="stable")[: self.size - len(young)]
        return {
            "genomes": np.concatenate([state["genomes"][elites], young]),
            "scores": np.concatenate([state["scores"][elites], self.task.score(young)]),
        }


class Genetic(Breeder):
    """The GAs of two papers, chosen by the kind of the genes.

    Binary, as in Mangoud, Aboul-Dahab and Sabry, "Optimum Null Steering Techniques for Linear and Planar
    Antenna Arrays using Genetic Algorithm": tournaments, two-point crossover and bit flips.

    Real, as in Elkamchouchi and Hassan, "Array pattern synthesis approach using a genetic algorithm":
    selection by rank, scattered crossover, and a Gaussian mutation that shrinks so that the search settles.
    """

    name = "ga"
    table: ClassVar[Mapping[str, Option]] = {
        **SHARED_OPTIONS,
        "scale": Option(0.1, 0, 10),
        "shrink": Option(1.0, 0, 1),
        "mutation_rate": Option(0.0, 0, 1),
        "heuristic": Option(0.0, 0, 1),
        "polar": Option(False),
        "flips": Option(1.0),
        "tournament": Option(2, 1, 1000),
    }

    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        self.binary = bool(task.space.discrete.all())
        for key in _REAL_ONLY if self.binary else _BINARY_ONLY:
            if key in settings.options:
                kind = (
                    "real GA, and all genes here are" if self.binary else "binary GA, and not all genes are"
                )
                raise InputError(f"solve.options.{key}: is for the {kind} discrete. Remove it.")
        self.size = settings.population or self._usual_size()

    def _usual_size(self) -> int:
        if self.binary:
            return _BINARY_POPULATION
        task = self.task
        elements = len(task.encoding.controls.start) if isinstance(task, ArrayTask) else task.space.genes
        return int(np.clip(_REAL_POPULATION_PER_ELEMENT * elements, *_REAL_POPULATION_RANGE))

    @property
    def generations(self) -> int:
        return self.generations_or(_BINARY_GENERATIONS if self.binary else _REAL_GENERATIONS)

    def step(self, state: State, generation: int) -> State:
        space = self.task.space
        options = self.options
        if self.binary:
            return self._succeeded(state, self._binary_children(state))
        children, parents = self._bred(state)
        if options["mutation_rate"]:
            mutants = operators.uniform(space, parents, options["mutation_rate"])
        else:
            shrunk = options["shrink"] * (generation - 1) / self.generations
            mutants = operators.gaussian(space, parents, options["scale"] * (1 - shrunk))
        return self._succeeded(state, children, mutants)

    def _binary_children(self, state: State) -> Floats:
        space = self.task.space
        options = self.options
        crossed = round(options["crossover"] * self.births)
        rows = operators.tournament(state["scores"], self.births + crossed, int(options["tournament"]))
        children, fathers = np.split(state["genomes"][rows], [self.births])
        children[:crossed] = operators.two_point(children[:crossed], fathers)
        bits = max(operators.bits_of(space).sum(), 1)
        return operators.flip_bits(space, children, min(options["flips"] / bits, _MOST_FLIP_RATE))
