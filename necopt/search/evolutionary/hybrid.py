"""Noaman, Abdallah and Ali's hybrid: a GA whose mutation rises while progress stalls, and then SQP."""

import copy
import warnings
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
from necopt.search.continuous.polish import has_gradients, polish
from necopt.search.encoding import Encoding
from necopt.search.evolutionary import operators
from necopt.search.evolutionary.ga import SHARED_OPTIONS, Breeder
from necopt.search.loop import Settings, State
from necopt.search.options import Option
from necopt.search.task import ArrayTask, Task

_MOST_MUTATION = 0.5
_DIFFERENCE = 1e-6
"""Of a gene's range: small enough for a deep null, and large enough for the rounding of a MoM solve."""
_MOST_DIFFERENCED_GENES = 1000


class Hybrid(Breeder):
    name = "hybrid"
    table: ClassVar[Mapping[str, Option]] = {
        **SHARED_OPTIONS,
        "heuristic": Option(0.5, 0, 1),
        "mutation_rate": Option(0.09, 0, 1),
        "growth": Option(1.1, 1, 10),
        "stall": Option(100, 1),
        "sqp_iterations": Option(500),
    }

    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = settings.population or 100

    @property
    def generations(self) -> int:
        return self.generations_or(500)

    def mutation_rate(self, stalled: int) -> float:
        first = self.options["mutation_rate"]
        return float(min(first * self.options["growth"] ** min(stalled, 300), max(first, _MOST_MUTATION)))

    def start(self) -> State:
        return {**super().start(), "stalled": np.array(0)}

    def step(self, state: State, generation: int) -> State | None:
        stalled = int(state["stalled"])
        if self.settings.generations is None and stalled >= self.options["stall"]:
            return None
        children, parents = self._bred(state)
        mutants = operators.uniform(self.task.space, parents, self.mutation_rate(stalled))
        following = self._succeeded(state, children, mutants)
        improved = following["scores"].min() < state["scores"].min()
        return {**following, "stalled": np.array(0 if improved else stalled + 1)}

    def finish(self, state: State) -> None:
        self.refine()

    def refine(self) -> bool:
        task, iterations = self.task, int(self.options["sqp_iterations"])
        if not iterations or task.space.discrete.all():
            return False
        if isinstance(task, ArrayTask) and has_gradients(task):
            sqp_by_gradients(task, task.best.genome, iterations)
        else:
            sqp_by_differences(task, task.best.genome, iterations)
        return True


def sqp_by_gradients(task: ArrayTask, genome: Floats, iterations: int) -> None:
    """Complex weights go as real and imaginary parts: in amplitude and phase a deep null is a curved slit."""
    encoding = Encoding(task.encoding.controls, cartesian=True)
    if task.encoding.cartesian or not encoding.cartesian:
        polish(task, genome, iterations)
        return
    twin = copy.copy(task)
    twin.encoding, twin.space = encoding, encoding.space
    found = polish(twin, encoding.encode(*task.encoding.design(genome)), iterations)
    task.evaluations = twin.evaluations
    task.judge(task.encoding.encode(*encoding.design(found.genome))[None])


class _ExpiredError(Exception):
    pass


def sqp_by_differences(task: Task, genome: Floats, iterations: int) -> None:
    """SLSQP on the score, over the continuous genes and within their bounds. The task keeps the best design.

    Each gradient is one population. Corners can stop SLSQP early, so it starts again while it gains.
    """
    from scipy.optimize import minimize

    space = task.space
    free = np.flatnonzero(~space.discrete & (space.spans > 0))
    if len(free) > _MOST_DIFFERENCED_GENES:
        free = np.sort(np.random.choice(free, _MOST_DIFFERENCED_GENES, replace=False))
    corner, spans, wraps = space.lower[free], space.spans[free], space.periodic[free]
    low, high = np.where(wraps, -np.inf, 0), np.where(wraps, np.inf, 1)
    best, lowest = (genome[free] - corner) / spans, np.inf

    def scores(points: Floats) -> Floats:
        nonlocal best, lowest
        if task.expired():
            raise _ExpiredError
        genomes = np.tile(genome, (len(points), 1))
        genomes[:, free] = corner + np.nan_to_num(points) * spans
        values = task.score(space.repair(genomes))
        if values[0] < lowest:
            best, lowest = points[0].copy(), values[0]
        return values

    def slopes(point: Floats) -> Floats:
        steps = np.where(point + _DIFFERENCE > high, -_DIFFERENCE, _DIFFERENCE)
        values = scores(np.vstack([point, point + np.diag(steps)]))
        return np.asarray((values[1:] - values[0]) / steps)

    try:
        while iterations > 0 and len(free):
            # The first step is as long as the gradient: make that a tenth of the range, in any unit.
            scale = 10 * float(np.linalg.norm(slopes(best))) or 1.0
            origin, before = best, lowest
            with warnings.catch_warnings():
                # SLSQP reports each step that it clips to the bounds.
                warnings.filterwarnings("ignore", "Values in x were outside bounds")
                found = minimize(
                    lambda point, scale=scale: scores(point[None])[0] / scale,
                    best,
                    jac=lambda point, scale=scale: slopes(point) / scale,
                    method="SLSQP",
                    bounds=list(zip(low, high)),
                    options={"maxiter": iterations, "ftol": 1e-12},
                )
            iterations -= max(found.nit, 1)
            if before - lowest <= 1e-6 * abs(before) or abs(best - origin).max() < _DIFFERENCE:
                break
    except _ExpiredError:
        return
