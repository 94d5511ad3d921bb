"""DEAP's CMA-ES, started again with twice the population each time that it converges."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from deap import cma

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.errors import InputError
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable
from necopt.search.stopping import is_open_ended
from necopt.search.task import ArrayTask, Task

MOST_GENES = 2500
"""Each generation decomposes a matrix of genes x genes."""
_CARRIED = ("centroid", "sigma", "pc", "ps", "C", "B", "diagD", "update_count")
"""The attributes of DEAP's strategy that a checkpoint needs."""
_MOST_DOUBLINGS = 4
"""The population doubles at most this often, so that a late restart still gets through generations."""
_MOST_USUAL_GENERATIONS = 3000
"""Bounds the time of a run with many genes."""
_LEAST_DISCRETE_DEVIATION = 0.4
"""A discrete gene first deviates by this share of a step, or rounding would undo nearly every change."""
_LONGEST_STEP = 1e3
"""A step of more than this many times a gene's range has diverged."""
_WORST_CONDITION = 1e13
"""Beyond this condition number, the covariance's shortest axes are lost in rounding."""


class _Sample(list[float]):
    """A point as DEAP sorts it: the higher its fitness the better."""

    fitness = 0.0


def _carried(strategy: Any) -> State:
    return {key: np.array(getattr(strategy, key), order="C") for key in _CARRIED}


class Cmaes(Tunable[Task]):
    """Covariance matrix adaptation (Hansen and Ostermeier, 2001), with restarts (Auger and Hansen, 2005).

    Designs are drawn from a normal distribution, which moves and stretches towards the better ones. So it
    learns which genes must change together, with no gradient. It searches the unit cube, mirrored at its
    faces, so that bounds need no penalty.
    """

    name = "cmaes"
    table: ClassVar[Mapping[str, Option]] = {
        "step": Option(0.3, 1e-9, 100),
        "restarts": Option(1),
        "easing": Option(0.5, 0, 1),
        "tolerance": Option(1e-6, 1e-12, 1),
    }

    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        space = task.space
        if space.genes > MOST_GENES:
            raise InputError(
                f"solve.method: CMA-ES keeps a full matrix of its variables, and {space.genes} are more than "
                f'the {MOST_GENES} that it can take. Use "ga" or "pso".'
            )
        # Hansen's default population.
        self.size = settings.population or 4 + int(3 * np.log(space.genes))
        self._usual = min(100 + 50 * space.genes, _MOST_USUAL_GENERATIONS)
        self._easing = 0.0
        """The generations over which the limits close."""
        if isinstance(task, ArrayTask):
            self._easing = self.options["easing"] * self.generations_or(self._usual)
        # Half a step more at each end gives every discrete value an equal share of the cube.
        self._corner = space.lower - 0.5 * space.discrete
        self._strategies: dict[int, Any] = {}

    @property
    def generations(self) -> int | None:
        if self.settings.seconds:
            return self.settings.generations
        return self.generations_or(self._usual)

    def _genomes(self, points: Floats) -> Floats:
        space = self.task.space
        mirrored = 1 - abs(points % 2 - 1)
        folded = np.where(space.periodic, points % 1, mirrored)
        return space.repair(self._corner + folded * space.spans)

    def _fresh(self, genome: Floats, restarts: int, scales: Floats | float = 1.0) -> State:
        """A distribution around `genome`. `scales` (G,) stretch its first steps."""
        space = self.task.space
        spans = np.where(space.spans > 0, space.spans, 1)
        # The step has one length whatever the number of genes, so that a large start design survives it.
        sigma = self.options["step"] / np.sqrt(space.genes)
        deviations = np.maximum(scales, _LEAST_DISCRETE_DEVIATION * space.discrete / spans / sigma)
        strategy = cma.Strategy((genome - self._corner) / spans, sigma, cmatrix=np.diag(deviations**2))
        return {
            **_carried(strategy),
            "restarts": np.array(restarts),
            "slack": np.array(np.inf),
            "recent": np.zeros(0),
            "converged": np.array(False),
        }

    def _strategy(self, state: State) -> Any:
        """Making a strategy costs a decomposition, so one is kept, and filled from the state."""
        size = self.size * 2 ** min(int(state["restarts"]), _MOST_DOUBLINGS)
        if size not in self._strategies:
            self._strategies = {size: cma.Strategy(state["centroid"], 1.0, lambda_=size)}
        strategy = self._strategies[size]
        for key in _CARRIED:
            setattr(strategy, key, state[key].copy() if state[key].ndim else state[key].item())
        strategy.BD = strategy.B * strategy.diagD
        return strategy

    @staticmethod
    def _drawn(strategy: Any) -> Floats:
        """As `strategy.generate`, which would draw from the calling program's generator."""
        normal = rng().standard_normal((strategy.lambda_, strategy.dim))
        return np.asarray(strategy.centroid + strategy.sigma * np.dot(normal, strategy.BD.T))

    def _advanced(self, state: State, generation: int) -> State:
        """Draw, judge and learn from one generation."""
        strategy = self._strategy(state)
        points = self._drawn(strategy)
        objectives, violations = self.task.judge(self._genomes(points))
        # A null's depth in dB is a funnel that holds the search where it enters, so the limits close slowly.
        slack = state["slack"] if np.isfinite(state["slack"]) else np.array(violations.min())
        allowed = slack * max(1 - generation / self._easing, 0) if self._easing else 0
        scores = objectives + np.maximum(violations - allowed, 0)
        return self._learnt(state, strategy, points, scores) | {"restarts": state["restarts"], "slack": slack}

    def _learnt(self, state: State, strategy: Any, points: Floats, scores: Floats) -> State:
        """The strategy once it has moved towards the points with the lower scores."""
        tolerance = self.options["tolerance"]
        samples = [_Sample(point) for point in points.tolist()]
        for sample, score in zip(samples, scores.tolist()):
            sample.fitness = -score
        # Rounding can leave a collapsed covariance with a negative eigenvalue, which counts as convergence.
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            strategy.update(samples)
        # Hansen's window of generations, over which flat scores mean convergence.
        memory = 10 + 30 * strategy.dim // strategy.lambda_
        recent = np.append(state["recent"], scores.min())[-memory:]
        flat = len(recent) == memory and np.ptp(recent) <= tolerance * abs(recent).max()
        longest_step = strategy.sigma * strategy.diagD.max()
        moving = tolerance < longest_step < _LONGEST_STEP and 0 < strategy.cond < _WORST_CONDITION
        return {**_carried(strategy), "recent": recent, "converged": np.array(flat or not moving)}

    def start(self) -> State:
        return self._advanced(self._fresh(self.task.space.start, 0), 0)

    def step(self, state: State, generation: int) -> State | None:
        if state["converged"]:
            if is_open_ended(self.settings) and state["restarts"] >= self.options["restarts"]:
                return None
            state = self._fresh(self.task.space.random(1)[0], int(state["restarts"]) + 1)
        return self._advanced(state, generation)
