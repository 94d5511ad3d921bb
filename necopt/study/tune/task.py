"""A deck's variables as a search task, whose candidates go to guarded workers in batches."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design
from necopt.design.space import Space
from necopt.errors import EngineError, InputError, NecoptError
from necopt.fields.probes import OperatingPoint
from necopt.mapper import Mapper
from necopt.metrics.domains import Direction
from necopt.problem.assembly.tuning import band_of, candidate_seconds, changed, tuned_problem, variables_of
from necopt.problem.problem import Problem
from necopt.refinement.sampling import Sampling
from necopt.running.workers import available_cores
from necopt.search.custom.unit import unit_of
from necopt.search.ranking import FAILED
from necopt.search.task import Task
from necopt.study.tune.quick import Scorer
from necopt.study.tune.scores import Scores
from necopt.verification.builds.allowance import Margins

_BATCH_S = 0.06
"""The work in a batch: far more than it costs to send, and little enough to share evenly, or to repeat."""
_EARLY_WORKERS = 8
"""Even the smallest generation keeps so many busy."""
_UNIT_SAMPLES = 4
"""Designs from which the unit of a user's objective is judged. Each costs a solve."""
_GENTLER = 16
"""A deck's gain varies so much less than an array's sidelobes, and its limits are priced against that."""


@dataclass
class Record:
    """What all the tasks of one run have met on their way."""

    solves: int = 0
    failures: int = 0
    first_failure: NecoptError | None = None

    @property
    def warnings(self) -> list[str]:
        passed_over = f"{self.failures:,} of the designs tried could not be solved, and were passed over."
        return [f"{passed_over} In the first, {self.first_failure}"] if self.failures else []


class DeckTask(Task):
    """Genes run from 0 to 1 across each variable's bounds.

    `beam` stands in for the problem's. `objective`, of the tuned problem, replaces the problem's own.
    """

    def __init__(
        self,
        problem: Problem,
        mapper: Mapper,
        beam: Direction | None = None,
        objective: Callable[[Problem], float] | None = None,
    ) -> None:
        self.problem = problem
        self.mapper = mapper
        self.beam = beam
        self.objective = objective
        self.variables = variables_of(problem)
        start = self.genome(Design(sizes={variable.name: variable.start for variable in self.variables}))
        super().__init__(Space.box(np.zeros(len(start)), np.ones(len(start)), np.clip(start, 0, 1)))
        self.scores: list[Scores | None] = []
        """The scores of the genomes that were measured last, with None where one failed."""
        self.record = Record()
        self._margins: Margins = {}
        self._scorer = Scorer(problem, beam)
        self._frequencies = len(band_of(problem))
        self._workers = problem.solve.workers or available_cores()
        self._batch_size = max(int(_BATCH_S / candidate_seconds(problem)), 1)

    def under(self, sampling: Sampling) -> "DeckTask":
        """A variant for a sampling. It has judged nothing yet, and shares this task's effort and record."""
        problem = self.problem
        added = sampling.added
        if problem.pattern.has_continuous_band and not sampling.sweeps_band:
            # As a list, the band can be scored the quick way.
            band_mhz = {*band_of(problem), *(each.point.frequency_mhz for each in added)}
            problem = changed(problem, pattern={"band_mhz": tuple(sorted(band_mhz))})
            added = tuple(each for each in added if each.point != OperatingPoint(each.point.frequency_mhz))
        task = DeckTask(problem, self.mapper, self.beam, self.objective)
        task.effort, task.record = self.effort, self.record
        task._margins = sampling.margins or {}
        task._scorer = Scorer(problem, self.beam, added)
        if self.objective:
            task._unit = self._unit
        return task

    @property
    def has_fitness(self) -> bool:
        return self.objective is not None

    def genome(self, design: Design) -> Floats:
        return np.array([(design.sizes[v.name] - v.low) / (v.high - v.low) for v in self.variables])

    def design(self, genome: Floats) -> Design:
        return Design(sizes=self.values(genome))

    def refuse_all_failed(self) -> None:
        first_failure = self.record.first_failure
        if self.best.objective < FAILED:
            return
        if first_failure is None:
            raise InputError("objective: returned no finite number for any design.")
        kind = InputError if isinstance(first_failure, InputError) else EngineError
        raise kind(f"vary: no design within the bounds could be solved. In the first, {first_failure}")

    def values(self, genome: Floats) -> dict[str, float]:
        genes = zip(self.variables, genome.tolist())
        return {v.name: v.rounded(v.low + gene * (v.high - v.low)) for v, gene in genes}

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        self.scores = self._scores(genomes, self._unit)
        pairs = [(max(each.objectives), each.violation) if each else (np.nan, np.nan) for each in self.scores]
        objective, violation = np.array(pairs).reshape(-1, 2).T
        return objective, violation

    @cached_property
    def _unit(self) -> float:
        """The unit of a user's objective, which keeps its scale from outweighing the limits."""

        def values_of(genomes: Floats) -> Floats:
            return np.array([each.objectives[0] if each else np.nan for each in self._scores(genomes, 1.0)])

        if self.objective is None:
            return 1.0
        return _GENTLER * unit_of(values_of, self.space, self.space.start, _UNIT_SAMPLES)

    def _scores(self, genomes: Floats, unit: float) -> list[Scores | None]:
        candidates = [self.values(genome) for genome in genomes]
        answers = self._answers(candidates)
        self.record.solves += len(candidates) * self._frequencies
        return [self._taken(values, answer, unit) for values, answer in zip(candidates, answers)]

    def _answers(self, candidates: Sequence[Mapping[str, float]]) -> list[Scores | NecoptError]:
        """Each worker gets as many batches. One that crashes or hangs is repeated candidate by candidate."""
        turns = math.ceil(len(candidates) / (self._batch_size * self._workers))
        count = min(turns * self._workers, len(candidates))
        batches = [
            candidates[len(candidates) * n // count : len(candidates) * (n + 1) // count]
            for n in range(count)
        ]
        if not self.evaluations:
            # The first call is for one design. Empty batches start the other workers at the same time.
            batches += [[]] * (min(self._workers, _EARLY_WORKERS) - len(batches))
        found: list[Scores | NecoptError] = []
        for batch, answers in zip(batches, self.mapper(self._scorer, batches)):
            alone = [answers] if batch else []
            if isinstance(answers, NecoptError) and len(batch) > 1:
                alone = self.mapper(self._scorer, [[values] for values in batch])
            for each in alone:
                found += [each] if isinstance(each, NecoptError) else each
        return found

    def _taken(self, values: Mapping[str, float], answer: Scores | NecoptError, unit: float) -> Scores | None:
        if isinstance(answer, NecoptError):
            self.record.failures += 1
            self.record.first_failure = self.record.first_failure or answer
            return None
        if self._margins:
            answer = answer.within(self._margins)
        if self.objective:
            # A user's function may not pickle, so it runs here, on a deck that a worker has survived.
            own = self.objective(tuned_problem(self.problem, values, self.beam))
            answer = answer._replace(objectives=[own / unit])
        return answer if math.isfinite(sum(answer.objectives) + sum(answer.shares)) else None
