"""The search that `auto` makes of sizes: a population of optima, whose children are descended by slopes."""

import contextlib
import math
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng, seeded
from necopt.errors import NecoptError
from necopt.mapper import Mapper, Stoppable, in_process
from necopt.problem.assembly.cost.sizing import MOST_WORK_S, SLOPES_FACTOR
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import judges_sidelobes
from necopt.search.loop import Method, Settings, State
from necopt.search.population import Population
from necopt.search.ranking import FAILED, Best, Score, rough_merits
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.mutation import Breeder
from necopt.study.tune.task import Record, SizeTask
from necopt.study.tune.weights import Edges, reweighed
from necopt.verification.builds.allowance import Margins

_BROOD = 4
_KEPT = 6
_WORTH_SENDING_S = 0.5
"""Quicker descents stay in this process: starting a worker takes about as long."""
_DESIGNS_A_DESCENT = 100
_EXPLORING_S = 0.05
_MOST_EXPLORED = 16
"""A start from anywhere is the best of as many random designs as fit into this time, up to this number."""


class _Start(NamedTuple):
    genome: Floats
    seed: int
    rival: Score


class _Ending(NamedTuple):
    best: Best
    evaluations: int
    record: Record


class _Job:
    """The job that a worker is given. It keeps that between starts, with the hardware's slopes."""

    def __init__(
        self, encoding: SizeEncoding, added: tuple[Condition, ...], margins: Margins, edges: Edges
    ) -> None:
        self._packed = pickle.dumps((encoding, added, margins, edges))
        task = SizeTask(encoding)
        task.added, task.margins = added, margins
        self._descent = Descent(task, edges)

    def __reduce__(self) -> tuple[Callable[[bytes], "_Job"], tuple[bytes]]:
        # The same bytes each time tell a worker that it has this job already.
        return _unpacked, (self._packed,)

    def __call__(self, start: _Start) -> _Ending:
        task = self._descent.task
        task.effort.evaluations = 0
        task.record = Record()
        with seeded(start.seed, 0):
            best = self._descent.from_start(start.genome, start.rival)
        return _Ending(best, task.evaluations, task.record)


def _unpacked(packed: bytes) -> _Job:
    return _Job(*pickle.loads(packed))


def held_edges(task: SizeTask) -> Edges:
    """A main lobe that a free taper would widen without end keeps its width at the first sizes."""
    if task.encoding.first is None or task.has_fitness or not judges_sidelobes(task.problem):
        return {}
    design = task.design(task.space.start)
    if not task.encoding.setup(design.sizes).keeps_width:
        return {}
    trial = reweighed(task, design, {}, Settings(task.problem.solve.seed, generations=1))
    return {each: lobe.edges for each, lobe in trial.sampling.lobes.items() if lobe.edges is not None}


class Descents(Population[SizeTask]):
    """The first descent is from the design as given. The others go to `mapper`, unless they are quick."""

    def __init__(self, task: SizeTask, settings: Settings, edges: Edges, mapper: Mapper) -> None:
        super().__init__(task, settings)
        self.size = _KEPT
        self._brood = settings.population or _BROOD
        self.patience = max(int(math.log2(task.encoding.count)), 2)
        self._descent = Descent(task, edges)
        is_slow = _DESIGNS_A_DESCENT * task.design_s > _WORTH_SENDING_S
        self._mapper = mapper if is_slow else in_process

    def can_resume(self, state: State) -> bool:
        return "designs" in state

    def is_out_of_work(self, state: State) -> bool:
        return bool(state["designs"] * SLOPES_FACTOR * self.task.design_s > MOST_WORK_S)

    def start(self) -> State:
        best = self.task.best
        if self.generations != 0:
            best = self._descent.from_start(best.genome)
        return {"genomes": best.genome[None], "merits": np.array([best.rough_merit]), "designs": np.array(0)}

    @cached_property
    def _breeder(self) -> Breeder:
        encoding = self.task.encoding
        steps = np.ones(encoding.count)
        with contextlib.suppress(NecoptError):
            # A part of a standard series has no slope, and keeps the step of 1.
            free = self._descent.free[self._descent.free < encoding.count]
            steps[free] = self._descent.wire_rows(encoding.space.start).steps()[: len(free)]
        return Breeder(encoding.variables, encoding.space.start[: encoding.count], steps, self._explored)

    def _explored(self, genome: Floats) -> Floats:
        """The genome with the most promising of some random sizes. Networks are far cheaper to try."""
        task = self.task
        if task.problem.vary.parts and self._descent.has_terms:
            return self._descent.explored(self._with_random_sizes(genome))
        count = int(np.clip(_EXPLORING_S / task.design_s, 1, _MOST_EXPLORED))
        genomes = np.tile(genome, (count, 1))
        genomes[:, : task.encoding.count] = rng().random((count, task.encoding.count))
        return np.asarray(genomes[rough_merits(*task.judge(genomes)).argmin()] if count > 1 else genomes[0])

    def _with_random_sizes(self, genome: Floats) -> Floats:
        """Half the time. Otherwise a new network is tried on wires that are known to be good."""
        count = self.task.encoding.count
        return np.r_[rng().random(count), genome[count:]] if rng().random() < 0.5 else genome

    @cached_property
    def _job(self) -> _Job:
        return _Job(self.task.encoding, self.task.added, self.task.margins, self._descent.edges)

    def _descended(self, start: _Start) -> Best:
        with seeded(start.seed, 0):
            return self._descent.from_start(start.genome, start.rival)

    def offspring(self, parents: Floats, generation: int) -> State:
        task = self.task
        rival = Score(task.best.objective, task.best.violation)
        numbers = range((generation - 1) * self._brood, generation * self._brood)
        children = task.space.repair(np.array([self._breeder.child(parents, number) for number in numbers]))
        starts = [_Start(child, int(rng().randint(1 << 30)), rival) for child in children]
        if self._mapper is in_process:
            found = list(map(self._descended, starts))
        else:
            endings = self._mapper(Stoppable(self._job, task.expired), starts)
            found = [self._taken(start, ending) for start, ending in zip(starts, endings)]
        return {
            "genomes": np.array([each.genome for each in found]),
            "merits": np.array([each.rough_merit for each in found]),
        }

    def _taken(self, start: _Start, ending: _Ending | NecoptError) -> Best:
        if isinstance(ending, NecoptError):
            return Best(start.genome, FAILED, FAILED)
        self.task.count(ending.evaluations)
        self.task.record.add(ending.record)
        self.task.offer(ending.best)
        return ending.best

    def advance(self, state: State, generation: int) -> State:
        before = self.task.evaluations
        following = super().advance(state, generation)
        return following | {"designs": state["designs"] + self.task.evaluations - before}


class Finish(Method[SizeTask]):
    """Goes on from any search of sizes, by one descent from the task's best design."""

    generations = 0

    def __init__(self, task: SizeTask, search: Method[Any], edges: Edges) -> None:
        super().__init__(task, replace(search.settings, options={}))
        self.name = search.name
        self.edges = edges

    def start(self) -> State:
        return {}

    def _improve(self) -> bool:
        Descent(self.task, self.edges).nearest(self.task.best.genome)
        return True
