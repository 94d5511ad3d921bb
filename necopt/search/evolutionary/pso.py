"""Particle swarm, as Acharya, Patnaik and Sinha use it: one global best, and an inertia that falls."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.search.evolutionary import operators
from necopt.search.loop import State
from necopt.search.options import Option, Tunable
from necopt.search.task import Task


class Swarm(Tunable[Task]):
    """Particles fly freely between a discrete gene's values, and are judged at the nearest."""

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
        return self.generations_or(1000)

    def start(self) -> State:
        space, options = self.task.space, self.options
        places = operators.first_population(
            space, self.settings.population or 30, options["spread"], bool(options["with_start"])
        )
        limit = operators.steps_within(space, options["max_speed"])
        speeds = np.random.uniform(-limit, limit, places.shape)
        return {"places": places, "speeds": speeds, "bests": places, "scores": self.task.score(places)}

    def step(self, state: State, generation: int) -> State:
        space, options, places, bests = self.task.space, self.options, state["places"], state["bests"]
        progress = (generation - 1) / max(self.generations - 1, 1)
        inertia = options["first_inertia"] + progress * (options["last_inertia"] - options["first_inertia"])
        speeds = inertia * state["speeds"]
        for pull, target in (("cognitive", bests), ("social", bests[state["scores"].argmin()])):
            speeds += (
                options[pull] * np.random.random(places.shape) * operators.shortest(space, target - places)
            )
        limit = operators.steps_within(space, options["max_speed"])
        speeds = np.clip(speeds, -limit, limit)
        flown = places + speeds
        places = np.where(space.periodic, flown, np.clip(flown, space.lower, space.upper))
        genomes = space.repair(places)
        scores = self.task.score(genomes)
        better = scores <= state["scores"]
        return {
            "places": places,
            # A particle that meets a wall turns back; one that stopped could hold the whole swarm there.
            "speeds": np.where(places == flown, speeds, -speeds),
            "bests": np.where(better[:, None], genomes, bests),
            "scores": np.where(better, scores, state["scores"]),
        }
