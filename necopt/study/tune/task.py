"""A problem's sizes, with any weights, as a search task, whose candidates go to workers in batches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design
from necopt.errors import EngineError, InputError, NecoptError
from necopt.fields.probes import OperatingPoint
from necopt.mapper import Mapper, in_process
from necopt.nec.limits import estimate
from necopt.problem.assembly.cost.sizing import design_seconds
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.tuning import band_of, tuned_problem, whole_deck
from necopt.problem.problem import Problem
from necopt.problem.sizes import changed
from necopt.refinement.sampling import Sampling
from necopt.running.workers import available_cores
from necopt.search.custom.unit import unit_of
from necopt.search.ranking import FAILED, Best
from necopt.search.task import Task
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.quick import Scorer
from necopt.study.tune.scores import Scores, powered_verdicts, scores_of, searching_judge
from necopt.verification.builds.allowance import Margins
from necopt.verification.judge import Judge
from necopt.verification.verdict import Verdict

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

    def note(self, failure: NecoptError) -> None:
        self.failures += 1
        self.first_failure = self.first_failure or failure

    def add(self, other: "Record") -> None:
        self.solves += other.solves
        self.failures += other.failures
        self.first_failure = self.first_failure or other.first_failure

    @property
    def warnings(self) -> list[str]:
        passed_over = f"{self.failures:,} of the designs tried could not be solved, and were passed over."
        return [f"{passed_over} In the first, {self.first_failure}"] if self.failures else []


class Inspection(NamedTuple):
    """A design that was judged in this process, with all that was found on the way."""

    best: Best
    judge: Judge
    verdicts: list[Verdict]
    scores: Scores


Objective = Callable[[Problem, Design], float]
"""A user's function of a design, which is given the problem of that design's sizes."""


def solve_seconds(encoding: SizeEncoding) -> float:
    """Roughly what one design's solves take, at all frequencies."""
    problem = encoding.problem
    if encoding.first is None:
        return len(band_of(problem)) * estimate(whole_deck(problem).runs[0].model)[0]
    return len(band_of(problem)) * encoding.first.field_model.cost().seconds


class SizeTask(Task):
    """Each genome is an antenna of its own, which the engine solves and which is scored at its true peaks."""

    def __init__(
        self, encoding: SizeEncoding, mapper: Mapper = in_process, objective: Objective | None = None
    ) -> None:
        super().__init__(encoding.space)
        self.encoding = encoding
        self.problem = problem = encoding.problem
        self.mapper = mapper
        self.objective = objective
        self.scores: list[Scores | None] = []
        """The scores of the genomes that were measured last, with None where one failed."""
        self.record = Record()
        self.margins: Margins = {}
        self.added: tuple[Condition, ...] = ()
        """The conditions that are judged beside the problem's own."""
        self.design_s = design_seconds(problem, solve_seconds(encoding))
        self._frequencies = len(band_of(problem))
        self._workers = problem.solve.workers or available_cores()

    def under(self, sampling: Sampling) -> "SizeTask":
        """A variant for a sampling. It has judged nothing yet, and shares this task's effort and record."""
        encoding = self.encoding
        problem = self.problem
        added = sampling.added
        if problem.pattern.has_continuous_band and not sampling.sweeps_band:
            # As a list, the band is not swept for each design. Its added beams hold at all its frequencies.
            own_mhz = (
                [problem.frequency_mhz]
                if band_of(problem)[0] < problem.frequency_mhz < band_of(problem)[-1]
                else []
            )
            band_mhz = {*band_of(problem), *own_mhz, *(each.point.frequency_mhz for each in added)}
            encoding = SizeEncoding(
                changed(problem, pattern={"band_mhz": tuple(sorted(band_mhz))}), encoding.beam
            )
            added = tuple(each for each in added if each.point != OperatingPoint(each.point.frequency_mhz))
        return self._variant(encoding, sampling.margins or {}, added)

    def without_series(self) -> "SizeTask":
        """A variant whose parts may have any value within their bounds."""
        encoding = SizeEncoding(changed(self.problem, vary={"series": None}), self.encoding.beam)
        return self._variant(encoding, self.margins, self.added)

    def _variant(self, encoding: SizeEncoding, margins: Margins, added: tuple[Condition, ...]) -> "SizeTask":
        task = SizeTask(encoding, self.mapper, self.objective)
        task.effort, task.record = self.effort, self.record
        task.margins = margins
        task.added = added
        if self.objective:
            task._unit = self._unit
        return task

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.problem, self.encoding.beam, self.added)

    @property
    def has_fitness(self) -> bool:
        return self.objective is not None or self.problem.goal.fitness is not None

    def genome(self, design: Design) -> Floats:
        return self.encoding.genome(design)

    def design(self, genome: Floats) -> Design:
        return self.encoding.design(genome)

    def inspect(self, genome: Floats) -> Inspection | None:
        """`judge` one genome here, and keep its solutions. It is None if the design fails."""
        self.count()
        self.record.solves += self._frequencies
        try:
            design = self.design(genome)
            judge = searching_judge(self.encoding.setup(design.sizes), design)
            verdicts = powered_verdicts(judge, self.added)
            scores = self._taken(design, scores_of(judge, verdicts), self._unit)
        except NecoptError as error:
            self.record.note(error)
            return None
        if scores is None:
            return None
        best = Best(genome, max(scores.objectives), scores.violation)
        self.offer(best)
        return Inspection(best, judge, verdicts, scores)

    def refuse_all_failed(self) -> None:
        first_failure = self.record.first_failure
        if self.best.objective < FAILED:
            return
        if first_failure is None:
            raise InputError("objective: returned no finite number for any design.")
        kind = InputError if isinstance(first_failure, InputError) else EngineError
        raise kind(f"vary: no design within the bounds could be solved. In the first, {first_failure}")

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
        designs = in_process(self.design, list(genomes))
        answers = iter(self._answers([each for each in designs if not isinstance(each, NecoptError)]))
        self.record.solves += len(designs) * self._frequencies
        return [
            self._taken(each, each if isinstance(each, NecoptError) else next(answers), unit)
            for each in designs
        ]

    def _answers(self, candidates: Sequence[Design]) -> list[Scores | NecoptError]:
        """Each worker gets as many batches. One that crashes or hangs is repeated candidate by candidate."""
        turns = math.ceil(len(candidates) / (max(int(_BATCH_S / self.design_s), 1) * self._workers))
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
                alone = self.mapper(self._scorer, [[design] for design in batch])
            for each in alone:
                found += [each] if isinstance(each, NecoptError) else each
        return found

    def _taken(self, design: Design, answer: Scores | NecoptError, unit: float) -> Scores | None:
        if isinstance(answer, NecoptError):
            self.record.note(answer)
            return None
        if self.margins:
            answer = answer.within(self.margins)
        if self.objective:
            # A user's function may not pickle, so it runs here, on a deck that a worker has survived.
            own = self.objective(tuned_problem(self.problem, design.sizes, self.encoding.beam), design)
            answer = answer._replace(objectives=[own / unit])
        return answer if math.isfinite(sum(answer.objectives) + sum(answer.shares)) else None
