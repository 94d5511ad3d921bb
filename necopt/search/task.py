"""What a method works on: genomes in, scores out, and the best design kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.controls import as_reported
from necopt.design.design import Design
from necopt.design.encoding import Encoding
from necopt.design.space import Space
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.fields.sources.loaded import built_with, reflection_phases
from necopt.metrics.terms import Goal, Powers
from necopt.search.ranking import FAILED, Best, best_row

_CROWDED = 1e4
"""The least violation of free elements that are too near or outside, which no pattern makes up for."""
_BATCH_NUMBERS = 1 << 22
"""Designs are measured in batches of about this many values, to bound the memory."""


@dataclass(eq=False)
class Effort:
    """What a task shares with its variants: the count of evaluations, and the reasons to stop."""

    evaluations: int = 0
    deadlines: list[Callable[[], bool]] = field(default_factory=list)


class Task(ABC):
    """Genomes in, scores out. Lower is better.

    A task remembers the best genome that it has judged, and nothing else about a search.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self._best = Best(space.start, np.inf, np.inf)
        self.effort = Effort()

    @property
    def best(self) -> Best:
        return self._best

    @property
    def evaluations(self) -> int:
        return self.effort.evaluations

    @property
    def is_exact(self) -> bool:
        """Are its scores those of the real antenna? If they are only near, no search proves anything."""
        return True

    @property
    def has_fitness(self) -> bool:
        """Is a function lowered in place of the problem's objective?"""
        return False

    def count(self, evaluations: int = 1) -> None:
        """Note designs that were evaluated by a short cut, and not through `judge`."""
        self.effort.evaluations += int(evaluations)

    def resume(self, best: Best, evaluations: int) -> None:
        """Take up an earlier run's record."""
        self._best = best
        self.effort.evaluations = evaluations

    def expired(self) -> bool:
        """True once the time is up or the user has interrupted. Long steps should ask often."""
        return any(is_over() for is_over in self.effort.deadlines)

    @contextmanager
    def until(self, is_over: Callable[[], bool]) -> Iterator[None]:
        """Within this block, the task and its variants expire once `is_over` says so."""
        self.effort.deadlines.append(is_over)
        try:
            yield
        finally:
            self.effort.deadlines.pop()

    @abstractmethod
    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        """The objective (K,) and the violation (K,), which is 0 if all requirements hold. NaN if failed."""

    def design(self, genome: Floats) -> Design:
        """The design that a genome (G,) stands for."""
        raise NotImplementedError("these genomes stand for no antenna")

    def genome(self, design: Design) -> Floats:
        """The genome (G,) that is nearest to a design."""
        raise NotImplementedError("these genomes stand for no antenna")

    def judge(self, genomes: Floats) -> tuple[Floats, Floats]:
        """`measure` allowed genomes (K, G), counting them and keeping the best."""
        objective, violation = self.measure(genomes)
        failed = ~np.isfinite(objective + violation)
        objective = np.where(failed, FAILED, objective)
        violation = np.where(failed, FAILED, violation)
        self.count(len(genomes))
        leader = best_row(objective, violation)
        self.offer(Best(np.array(genomes[leader]), float(objective[leader]), float(violation[leader])))
        return objective, violation

    def offer(self, design: Best) -> None:
        """Keep a design that was judged as `judge` does, if it is the best so far."""
        if design.rank < self.best.rank:
            self._best = design

    def score(self, genomes: Floats) -> Floats:
        """`judge` as one number (K,), for methods that know no constraints: objective plus violation."""
        objective, violation = self.judge(genomes)
        return np.asarray(objective + violation)


@dataclass(frozen=True, eq=False)
class Fitness:
    """An objective in place of the goal's, from the probes' powers, weights (K, N) and moves (K, N, 3)."""

    probes: tuple[Probe, ...]
    function: Callable[[Powers, Complexes, Floats | None], Floats]
    keeps_limits: bool = True
    """False if the function weighs the requirements itself."""


class ArrayTask(Task):
    """An array under a field model, what may change and what is needed."""

    def __init__(
        self, field_model: FieldModel, encoding: Encoding, goal: Goal, fitness: Fitness | None = None
    ) -> None:
        super().__init__(encoding.space)
        self.field_model = field_model
        self.encoding = encoding
        self.goal = goal
        self.fitness = fitness

    @property
    def is_exact(self) -> bool:
        return not self.field_model.has.approximates

    @property
    def has_fitness(self) -> bool:
        return self.fitness is not None

    def design(self, genome: Floats) -> Design:
        weights, moves_wl = self.encoding.weights_and_moves(genome)
        weights = as_reported(self.encoding.controls, weights)
        if self.encoding.controls.loads is None:
            return Design(weights, moves_wl)
        antenna, weights = built_with(self.field_model.antenna, weights)
        return Design(weights, moves_wl, antenna.load_ohms)

    def genome(self, design: Design) -> Floats:
        assert design.weights is not None
        weights = design.weights / abs(design.weights).max() + 0j
        loads = self.encoding.controls.loads
        if loads is not None and design.load_ohms is not None:
            reference_ohms = self.field_model.antenna.feed.reference_ohms
            weights[loads.ports] = np.exp(
                1j * reflection_phases(design.load_ohms[loads.ports], reference_ohms)
            )
        return self.encoding.encode(weights, design.moves_wl if self.encoding.moves else None)

    def _probes(self) -> Sequence[Probe]:
        if self.fitness is None:
            return self.goal.probes
        return self.fitness.probes + (self.goal.probes if self.fitness.keeps_limits else ())

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        probes = self._probes()
        rows = sum(1 if probe.directions is None else len(probe.directions) for probe in probes)
        size = max(1, _BATCH_NUMBERS // (rows + self.space.genes + 1))
        batches = [genomes[first : first + size] for first in range(0, len(genomes), size)]
        objectives, violations = zip(*(self._measure(probes, batch) for batch in batches))
        return np.concatenate(objectives), np.concatenate(violations) + self._crowding(genomes)

    def _crowding(self, genomes: Floats) -> Floats | float:
        aperture = self.encoding.aperture
        if aperture is None:
            return 0.0
        _, moves_wl = self.encoding.decode(genomes)
        assert moves_wl is not None
        points = aperture.points(self.encoding.controls.positions_wl + moves_wl)
        shortfalls_wl = np.array([aperture.shortfall_wl(each) for each in points])
        return np.where(shortfalls_wl > 0, _CROWDED * (1 + shortfalls_wl), 0)

    def _measure(self, probes: Sequence[Probe], genomes: Floats) -> tuple[Floats, Floats]:
        weights, offsets_wl = self.encoding.decode(genomes)
        powers = self.field_model.powers(probes, weights, offsets_wl)
        if self.fitness is None:
            return self.goal.judge(powers)
        objective = self.fitness.function(powers, weights, offsets_wl)
        if not self.fitness.keeps_limits:
            return objective, np.zeros(len(genomes))
        _, violation = self.goal.judge(powers)
        return objective, violation

    def variant(self, **changes: Any) -> "ArrayTask":
        """The task with another `field_model`, `encoding`, `goal` or `fitness`.

        It has judged nothing yet. Its evaluations count as this task's, and it expires when this does.
        """
        parts: dict[str, Any] = {
            "field_model": self.field_model,
            "encoding": self.encoding,
            "goal": self.goal,
            "fitness": self.fitness,
        }
        task = ArrayTask(**parts | changes)
        task.effort = self.effort
        return task

    def with_goal(self, goal: Goal) -> "ArrayTask":
        """A variant that starts from this task's best genome, judged afresh."""
        task = self.variant(goal=goal)
        task.judge(self.best.genome[None])
        return task
