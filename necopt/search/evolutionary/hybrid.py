"""Noaman, Abdallah and Ali's hybrid: a GA whose mutation rises while progress stalls, and then SQP."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

import numpy as np

from necopt.arrays import Floats
from necopt.design.encoding import Encoding
from necopt.design.generators import rng
from necopt.search.continuous.polish import has_gradients, polish
from necopt.search.continuous.slsqp import Halt, Program, run_slsqp
from necopt.search.evolutionary import operators
from necopt.search.evolutionary.ga import SHARED_OPTIONS, Breeder
from necopt.search.loop import Settings, State
from necopt.search.options import Option
from necopt.search.task import ArrayTask, Task

_POPULATION = 100
_GENERATIONS = 500
"""Both sizes are the paper's."""
_MOST_MUTATION = 0.5
"""Beyond this rate a mutant would be more a random design than its parent's child."""
_MOST_GROWTHS = 300
"""Keeps the power of `growth` finite."""
_DIFFERENCE = 1e-6
"""This share of a gene's range is small enough for a deep null, and large enough for MoM's rounding."""
_MOST_DIFFERENCED_GENES = 1000
"""Each costs an evaluation in every gradient, so a random choice of this many stands for more."""
_FIRST_STEPS_PER_RANGE = 10
"""SLSQP's first step is as long as the gradient. The score is scaled to make that a tenth of the range."""
_ACCURACY = 1e-12
"""The accuracy is so fine that the score's arbitrary scale does not end SLSQP."""
_LEAST_GAIN = 1e-6
"""SLSQP is not started again after a gain of less than this share of the score."""


class Hybrid(Breeder):
    """The GA finds a promising region, and sequential quadratic programming (SQP) finds its lowest point.

    See "Optimal Sidelobes Reduction and Synthesis of Circular Array Antennas Using Hybrid Adaptive Genetic
    Algorithms".
    """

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
        self.size = settings.population or _POPULATION

    @property
    def generations(self) -> int:
        return self.generations_or(_GENERATIONS)

    def mutation_rate(self, stalled: int) -> float:
        """It grows with each stalled generation, to shake a population that has converged."""
        first = self.options["mutation_rate"]
        grown = first * self.options["growth"] ** min(stalled, _MOST_GROWTHS)
        return float(min(grown, max(first, _MOST_MUTATION)))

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
        self._improve()

    def _improve(self) -> bool:
        task = self.task
        iterations = int(self.options["sqp_iterations"])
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
    cartesian = task.variant(encoding=encoding)
    found = polish(cartesian, encoding.encode(*task.encoding.weights_and_moves(genome)), iterations)
    task.judge(task.encoding.encode(*encoding.weights_and_moves(found.genome))[None])


def sqp_by_differences(task: Task, genome: Floats, iterations: int) -> None:
    """SLSQP on the score, over the continuous genes and within their bounds. The task keeps the best design.

    Each gradient is one population. Corners can stop SLSQP early, so it starts again while it gains.
    """
    space = task.space
    free = np.flatnonzero(~space.discrete & (space.spans > 0))
    if len(free) > _MOST_DIFFERENCED_GENES:
        free = np.sort(rng().choice(free, _MOST_DIFFERENCED_GENES, replace=False))
    # A point holds the free genes as shares of their ranges.
    corner = space.lower[free]
    spans = space.spans[free]
    low = np.where(space.periodic[free], -np.inf, 0)
    high = np.where(space.periodic[free], np.inf, 1)
    best = (genome[free] - corner) / spans
    lowest = np.inf

    def scores(points: Floats) -> Floats:
        nonlocal best, lowest
        if task.expired():
            raise Halt
        genomes = np.tile(genome, (len(points), 1))
        genomes[:, free] = corner + np.nan_to_num(points) * spans
        values = task.score(space.repair(genomes))
        if values[0] < lowest:
            best = points[0].copy()
            lowest = values[0]
        return values

    def slopes(point: Floats) -> Floats:
        steps = np.where(point + _DIFFERENCE > high, -_DIFFERENCE, _DIFFERENCE)
        values = scores(np.vstack([point, point + np.diag(steps)]))
        return np.asarray((values[1:] - values[0]) / steps)

    def scaled(scale: float) -> Program:
        return Program(lambda x: scores(x[None])[0] / scale, lambda x: slopes(x) / scale, low, high)

    with suppress(Halt):
        while iterations > 0 and len(free):
            scale = _FIRST_STEPS_PER_RANGE * float(np.linalg.norm(slopes(best))) or 1.0
            origin = best
            before = lowest
            ending = run_slsqp(scaled(scale), best, iterations, accuracy=_ACCURACY)
            iterations -= max(ending.iterations, 1)
            if before - lowest <= _LEAST_GAIN * abs(before) or abs(best - origin).max() < _DIFFERENCE:
                break
