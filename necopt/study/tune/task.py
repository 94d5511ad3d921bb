"""A deck's variables as a search task: one guarded job for each candidate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from necopt.arrays import Floats
from necopt.errors import NecoptError
from necopt.fields.mapper import Mapper
from necopt.metrics.domains import Direction
from necopt.metrics.terms import to_db
from necopt.problem.build.tuning import tuned_problem, variables_of
from necopt.problem.figures import objective_of
from necopt.problem.problem import Problem
from necopt.search.space import Space
from necopt.search.task import Task
from necopt.study.band.sweep import OBJECTIVE, Sweep
from necopt.study.tune.solve import solve_band, source_values


@dataclass(frozen=True, eq=False)
class Scores:
    """One candidate's figures, frequency by frequency."""

    objectives: Floats
    """(F,) in dB; lower is better."""
    shares: Floats
    """(C,) of each limit; above 1 it is passed."""
    weights: Floats
    """(C,) what a dB beyond each limit costs."""

    @property
    def violation(self) -> float:
        return float(self.weights @ np.maximum(to_db(self.shares), 0))


def score_candidate(problem: Problem, beam: Direction | None, values: Mapping[str, float]) -> Scores:
    """The job that a worker is given."""
    band = solve_band(tuned_problem(problem, values, beam), searching=True)
    objectives = [solved.objective() for solved in band]
    limits = [figure for solved in band for figure in solved.requirements]
    if problem.pattern.has_continuous_band:
        # Each figure's worst in each gap, which follows a resonance as it moves with the design.
        sweep = Sweep(band, source_values(band[0].setup))
        gaps = list(pairwise(problem.pattern.frequencies_mhz))
        objectives += [sweep.worst_within(OBJECTIVE, gap) for gap in gaps]
        limits += [sweep.worst_within(key, gap) for key in sweep.keys[1:] for gap in gaps]
    return Scores(
        to_db([objective.share + objective_of(problem).least_ratio for objective in objectives]),
        np.array([figure.share for figure in limits]),
        np.array([figure.weight for figure in limits]),
    )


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
        start = self.genome({variable.name: variable.start for variable in self.variables})
        super().__init__(Space.box(np.zeros(len(start)), np.ones(len(start)), np.clip(start, 0, 1)))
        self.scores: list[Scores | None] = []
        """Of the genomes last measured; None where one failed."""
        self.failures = 0
        self.first_failure: NecoptError | None = None

    def genome(self, values: Mapping[str, float]) -> Floats:
        return np.array([(values[v.name] - v.low) / (v.high - v.low) for v in self.variables])

    def values(self, genome: Floats) -> dict[str, float]:
        return {v.name: v.rounded(v.low + gene * (v.high - v.low)) for v, gene in zip(self.variables, genome)}

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        candidates = [self.values(genome) for genome in genomes]
        answers = self.mapper(partial(score_candidate, self.problem, self.beam), candidates)
        self.scores = [self._taken(values, answer) for values, answer in zip(candidates, answers)]
        pairs = [
            (each.objectives.max(), each.violation) if each else (np.nan, np.nan) for each in self.scores
        ]
        objective, violation = np.array(pairs).T
        return objective, violation

    def _taken(self, values: Mapping[str, float], answer: Scores | NecoptError) -> Scores | None:
        if isinstance(answer, NecoptError):
            self.failures += 1
            self.first_failure = self.first_failure or answer
            return None
        if self.objective:
            # A user's function may not pickle, so it runs here, on a deck that a worker has survived.
            own = self.objective(tuned_problem(self.problem, values, self.beam))
            answer = Scores(np.array([own]), answer.shares, answer.weights)
        return answer if np.isfinite(answer.objectives.sum() + answer.shares.sum()) else None
