"""DEAP's CMA-ES, started again with twice the population each time that it converges."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from deap import cma

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable
from necopt.search.task import ArrayTask, Task

MOST_GENES = 2500
_CARRIED = ("centroid", "sigma", "pc", "ps", "C", "B", "diagD", "update_count")
_MOST_DOUBLINGS = 4
_WORST_CONDITION = 1e13


class _Sample(list[float]):
    """A point as DEAP sorts it: the higher its fitness the better."""

    fitness = 0.0


class Cmaes(Tunable[Task]):
    """It searches the unit cube, mirrored at its faces, so that bounds need no penalty."""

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
        self.size = settings.population or 4 + int(3 * np.log(space.genes))
        self._usual = min(100 + 50 * space.genes, 3000)
        self._easing = self.options["easing"] * self.generations_or(self._usual) * isinstance(task, ArrayTask)
        self._corner = space.lower - 0.5 * space.discrete
        self._strategies: dict[int, Any] = {}

    @property
    def generations(self) -> int | None:
        if self.settings.seconds:
            return self.settings.generations
        return self.generations_or(self._usual)

    def _genomes(self, points: Floats) -> Floats:
        space = self.task.space
        folded = np.where(space.periodic, points % 1, 1 - abs(points % 2 - 1))
        return space.repair(self._corner + folded * space.spans)

    def _fresh(self, genome: Floats, restarts: int) -> State:
        space = self.task.space
        spans = np.where(space.spans > 0, space.spans, 1)
        # The step has one length whatever the number of genes, so that a large start design survives it.
        sigma = self.options["step"] / np.sqrt(space.genes)
        deviations = np.maximum(1, 0.4 * space.discrete / spans / sigma)
        strategy = cma.Strategy((genome - self._corner) / spans, sigma, cmatrix=np.diag(deviations**2))
        return {
            **{key: np.array(getattr(strategy, key), order="C") for key in _CARRIED},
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

    def _advanced(self, state: State, generation: int) -> State:
        strategy, tolerance = self._strategy(state), self.options["tolerance"]
        points = np.array(strategy.generate(np.asarray))
        objectives, violations = self.task.judge(self._genomes(points))
        # A null's depth in dB is a funnel that holds the search where it enters, so the limits close slowly.
        slack = state["slack"] if np.isfinite(state["slack"]) else np.array(violations.min())
        allowed = slack * max(1 - generation / self._easing, 0) if self._easing else 0
        scores = objectives + np.maximum(violations - allowed, 0)
        samples = [_Sample(point) for point in points.tolist()]
        for sample, score in zip(samples, scores.tolist()):
            sample.fitness = -score
        # Rounding can leave a collapsed covariance with a negative eigenvalue, which counts as convergence.
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            strategy.update(samples)
        memory = 10 + 30 * strategy.dim // strategy.lambda_
        recent = np.append(state["recent"], scores.min())[-memory:]
        flat = len(recent) == memory and np.ptp(recent) <= tolerance * abs(recent).max()
        moving = (
            tolerance < strategy.sigma * strategy.diagD.max() < 1e3 and 0 < strategy.cond < _WORST_CONDITION
        )
        return {
            **{key: np.array(getattr(strategy, key), order="C") for key in _CARRIED},
            "restarts": state["restarts"],
            "slack": slack,
            "recent": recent,
            "converged": np.array(flat or not moving),
        }

    def start(self) -> State:
        return self._advanced(self._fresh(self.task.space.start, 0), 0)

    def step(self, state: State, generation: int) -> State | None:
        if state["converged"]:
            open_ended = self.settings.generations is None and not self.settings.seconds
            if open_ended and state["restarts"] >= self.options["restarts"]:
                return None
            state = self._fresh(self.task.space.random(1)[0], int(state["restarts"]) + 1)
        return self._advanced(state, generation)
