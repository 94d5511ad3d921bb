"""The genetic algorithm: binary where all genes are discrete, else Elkamchouchi and Hassan's real one."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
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
        genomes, scores, space = state["genomes"], state["scores"], self.task.space
        crossed = round(self.options["crossover"] * self.births)
        parents = np.random.permutation(operators.stochastic_uniform(scores, self.births + crossed))
        mothers, fathers = parents[:crossed], parents[crossed : 2 * crossed]
        children = operators.scattered(genomes[mothers], genomes[fathers])
        if count := round(self.options["heuristic"] * crossed):
            pairs = np.array([mothers[:count], fathers[:count]])
            better, worse = genomes[np.take_along_axis(pairs, scores[pairs].argsort(axis=0), axis=0)]
            # Repair brings a step back within the bounds, so none is refused.
            anywhere = np.full(space.genes, np.inf)
            worse = better - operators.shortest(space, better - worse)
            children[:count] = operators.heuristic(better, worse, -anywhere, anywhere, 1)
        return children, genomes[parents[2 * crossed :]]

    def _succeeded(self, state: State, *children: Floats) -> State:
        young = self.task.space.repair(np.concatenate(children))
        elites = np.argsort(state["scores"], kind="stable")[: self.size - len(young)]
        return {
            "genomes": np.concatenate([state["genomes"][elites], young]),
            "scores": np.concatenate([state["scores"][elites], self.task.score(young)]),
        }


class Genetic(Breeder):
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
        elements = len(task.encoding.controls.start) if isinstance(task, ArrayTask) else task.space.genes
        self.size = settings.population or (100 if self.binary else int(np.clip(10 * elements, 20, 500)))

    @property
    def generations(self) -> int:
        return self.generations_or(200 if self.binary else 500)

    def step(self, state: State, generation: int) -> State:
        space, options = self.task.space, self.options
        if self.binary:
            return self._succeeded(state, self._binary_children(state))
        children, parents = self._bred(state)
        if options["mutation_rate"]:
            return self._succeeded(
                state, children, operators.uniform(space, parents, options["mutation_rate"])
            )
        share = options["scale"] * (1 - options["shrink"] * (generation - 1) / self.generations)
        return self._succeeded(state, children, operators.gaussian(space, parents, share))

    def _binary_children(self, state: State) -> Floats:
        space, options = self.task.space, self.options
        crossed = round(options["crossover"] * self.births)
        rows = operators.tournament(state["scores"], self.births + crossed, int(options["tournament"]))
        children, fathers = np.split(state["genomes"][rows], [self.births])
        children[:crossed] = operators.two_point(children[:crossed], fathers)
        # With one or two bits, a flip in each child would leave none like its parents.
        return operators.flip_bits(
            space, children, min(options["flips"] / max(operators.bits_of(space).sum(), 1), 0.5)
        )
