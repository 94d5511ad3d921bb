"""Abu-Al-Nadi, Mismar and Ismail's GA: a large change as the sum of short runs' best small increments."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.evolutionary import operators
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable
from necopt.search.task import Task

_RUNS = 10
"""Short runs in a search, unless `generations` is given."""
_POPULATION = 100
"""The paper states none, so it is that of the other GAs."""


class Aggregation(Tunable[Task]):
    """The individuals are increments to `base`. After each `iterations` generations the best joins it.

    Small increments keep each short run near a good pattern, while their sum can still go far. See
    "Genetically Evolved Phase-Aggregation Technique for Linear Arrays Control".
    """

    name = "aggregation"
    table: ClassVar[Mapping[str, Option]] = {
        "iterations": Option(20, 1),
        "increment": Option(0.025, 1e-9, 1),
        "pressure": Option(0.08, 0, 0.99),
        "crossover": Option(0.8, 0, 1),
        "tries": Option(3, 1, 1000),
        "mutation": Option(0.3, 0, 1),
        "shape": Option(3.0, 0, 100),
    }

    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or _POPULATION
        self.iterations = int(self.options["iterations"])
        self.reach = operators.steps_within(task.space, self.options["increment"])

    @property
    def generations(self) -> int:
        return self.generations_or(_RUNS * self.iterations)

    def _scored(self, base: Floats, increments: Floats) -> State:
        genomes = self.task.space.repair(base + increments)
        return {"increments": increments, "genomes": genomes, "scores": self.task.score(genomes)}

    def _new_run(self, base: Floats, last_best: Floats) -> State:
        increments = rng().uniform(-self.reach, self.reach, (self.size, len(base)))
        # No change at all is a candidate too, so that a run cannot end worse than it began.
        increments[0] = 0
        increments[1] = last_best
        return {"base": base, **self._scored(base, increments)}

    def start(self) -> State:
        space = self.task.space
        return self._new_run(space.start, np.zeros(space.genes))

    def _children(self, state: State, progress: float) -> Floats:
        """Increments by geometric ranking, heuristic crossover and non-uniform mutation."""
        options = self.options
        rows = operators.geometric_ranking(state["scores"], self.size - 1, options["pressure"])
        children = state["increments"][rows]
        count = int(options["crossover"] * len(rows)) // 2
        pairs = rows[: 2 * count].reshape(2, count)
        better, worse = operators.ranked_pairs(state["increments"], state["scores"], pairs)
        children[:count] = operators.heuristic(better, worse, -self.reach, self.reach, int(options["tries"]))
        children[count : 2 * count] = better
        mutants = rng().random(len(rows)) < options["mutation"]
        children[mutants] = operators.non_uniform(
            children[mutants], -self.reach, self.reach, progress, options["shape"]
        )
        return children

    def step(self, state: State, generation: int) -> State:
        age = (generation - 1) % self.iterations
        if age == 0 and generation > 1:
            best = state["scores"].argmin()
            state = self._new_run(state["genomes"][best], state["increments"][best])
        young = self._scored(state["base"], self._children(state, age / self.iterations))
        elite = [state["scores"].argmin()]
        return {**state, **{key: np.concatenate([state[key][elite], young[key]]) for key in young}}
