"""What a search learns of one candidate, and the way to it that serves every goal."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from necopt.metrics.domains import Direction
from necopt.metrics.terms import to_db
from necopt.problem.assembly.tuning import tuned_problem
from necopt.problem.figures import objective_of
from necopt.problem.problem import Problem
from necopt.study.tune.solve import solve_band, source_values
from necopt.verification.band_sweep import OBJECTIVE, Sweep


class Scores(NamedTuple):
    """One candidate's figures, frequency by frequency. Plain numbers pass between processes soonest."""

    objectives: list[float]
    """In dB; lower is better."""
    shares: list[float]
    """Of each limit; above 1 it is passed."""
    weights: list[float]
    """What a dB beyond each limit costs."""

    @property
    def violation(self) -> float:
        passed = ((weight, share) for weight, share in zip(self.weights, self.shares) if share > 1)
        return sum((20 * weight * math.log10(share) for weight, share in passed), 0.0)


def score_candidate(problem: Problem, beam: Direction | None, values: Mapping[str, float]) -> Scores:
    """By the steps of a verification, which can follow the peaks of a pattern and of a band."""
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
        to_db([objective.share + objective_of(problem).least_ratio for objective in objectives]).tolist(),
        [figure.share for figure in limits],
        [figure.weight for figure in limits],
    )
