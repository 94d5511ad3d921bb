"""Particle swarm, as Acharya, Patnaik and Sinha use it: one global best, and an inertia that falls."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.search.evolutionary import operators
from necopt.search.loop import State
from necopt.search.options import Option, Tunable
from necopt.search.task import Task

_PARTICLES = 30
"""As in the paper."""
_ITERATIONS = 1000
"""The paper states none."""


class Swarm(Tunable[Task]):
    """Kennedy and Eberhart's swarm (1995), with the settings of "Null Steering in Failed Antenna Arrays".

    A particle at x is pulled towards its own best design p and the swarm's best g, by random shares r1, r2:

        speed <- inertia * speed + cognitive * r1 * (p - x) + social * r2 * (g - x)

    The inertia falls, so that the swarm first roams and then settles. Particles fly freely between a discrete
    gene's values, and are judged at the nearest.
    """

    name = "pso"
    table: ClassVar[Mapping[str, Option]] = {
        "first_inertia": Option(0.9, 0, 2),
        "last_inertia": Option(0.4, 0, 2),
        "cognitive": Option(2.0, 0, 10),
        "social": Option(2.0, 0, 10),
        "max_speed": Option(0.02, 1e-9, 1),
        "spread": Option(1.0, 0, 1),
        "with_start": Option(True),
    }

    @property
    def generations(self) -> int:
        return self.generations_or(_ITERATIONS)

    def start(self) -> State:
        space = self.task.space
        options = self.options
        places = operators.first_population(
            space, self.settings.population or _PARTICLES, options["spread"], bool(options["with_start"])
        )
        limit = operators.steps_within(space, options["max_speed"])
        speeds = rng().uniform(-limit, limit, places.shape)
        return {"places": places, "speeds": speeds, "bests": places, "scores": self.task.score(places)}

    def _speeds(self, state: State, generation: int) -> Floats:
        space = self.task.space
        options = self.options
        progress = (generation - 1) / max(self.generations - 1, 1)
        inertia = options["first_inertia"] + progress * (options["last_inertia"] - options["first_inertia"])
        speeds = inertia * state["speeds"]
        targets = {"cognitive": state["bests"], "social": state["bests"][state["scores"].argmin()]}
        for pull, target in targets.items():
            towards = operators.shortest(space, target - state["places"])
            speeds += options[pull] * rng().random(speeds.shape) * towards
        limit = operators.steps_within(space, options["max_speed"])
        return np.clip(speeds, -limit, limit)

    def step(self, state: State, generation: int) -> State:
        space = self.task.space
        speeds = self._speeds(state, generation)
        flown = state["places"] + speeds
        places = np.where(space.periodic, flown, np.clip(flown, space.lower, space.upper))
        genomes = space.repair(places)
        scores = self.task.score(genomes)
        better = scores <= state["scores"]
        return {
            "places": places,
            # A particle that meets a wall turns back; one that stopped could hold the whole swarm there.
            "speeds": np.where(places == flown, speeds, -speeds),
            "bests": np.where(better[:, None], genomes, state["bests"]),
            "scores": np.where(better, scores, state["scores"]),
        }
