"""What a search learns of one candidate, and the way to it that serves every goal."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from necopt.design.design import Design
from necopt.errors import EngineError
from necopt.fields.radiation import Radiation
from necopt.fields.sources.direct import DirectMom
from necopt.metrics.domains import Direction
from necopt.metrics.terms import to_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import build
from necopt.problem.assembly.tuning import judges_points, tuned_problem
from necopt.problem.figures import objective_of
from necopt.problem.problem import Problem
from necopt.refinement.sampling import conditions_with
from necopt.verification.builds.allowance import LimitKey, Margins
from necopt.verification.judge import Judge
from necopt.verification.sweeps.band import BandSweep
from necopt.verification.verdict import OBJECTIVE, Verdict


class Scores(NamedTuple):
    """One candidate's figures, frequency by frequency. Plain numbers pass between processes soonest."""

    objectives: list[float]
    """The objective in dB under each condition. Lower is better."""
    shares: list[float]
    """The share that each figure takes of its limit, which is passed above 1."""
    weights: list[float]
    """What a dB beyond each limit costs."""
    keys: list[LimitKey]
    """Which requirement each share is of."""

    def within(self, margins: Margins) -> "Scores":
        """The scores with each limit drawn in by its margin."""
        return self._replace(
            shares=[share / (1 - margins.get(key, 0)) for key, share in zip(self.keys, self.shares)]
        )

    @property
    def violation(self) -> float:
        passed = ((weight, share) for weight, share in zip(self.weights, self.shares) if share > 1)
        return sum((20 * weight * math.log10(share) for weight, share in passed), 0.0)


def refuse_powerless(radiation: Radiation) -> None:
    if not radiation.input_w > 0:
        raise EngineError(
            f"at {radiation.frequency_mhz:g} MHz the antenna takes no power. Look for negative loads, "
            "very short segments and wires that almost touch"
        )


def searching_judge(problem: Problem) -> Judge:
    """The judge of a problem from `tuned_problem`, for a search or a sweep of many."""
    judge = Judge(build(problem), Design())
    if judges_points(problem):
        # For a few directions, the engine's own far field is quicker than setting up the closed form.
        judge.model = DirectMom(judge.antenna)
    return judge


def powered_verdicts(judge: Judge, added: Iterable[Condition] = ()) -> list[Verdict]:
    """The verdicts under a deck's own conditions and the added ones, or EngineError if it takes no power."""
    verdicts = judge.verdicts(conditions_with(judge.setup, added))
    for verdict in verdicts:
        refuse_powerless(verdict.radiation)
    return verdicts


def score_candidate(
    problem: Problem, beam: Direction | None, values: Mapping[str, float], added: Iterable[Condition] = ()
) -> Scores:
    """Score by the steps of a verification, which can follow the peaks of a pattern and of a band."""
    judge = searching_judge(tuned_problem(problem, values, beam))
    verdicts = powered_verdicts(judge, added)
    objectives = [each.objective() for each in verdicts if not each.condition.point.is_finer]
    limits = [figure for each in verdicts for figure in each.requirements]
    if problem.pattern.has_continuous_band:
        # Each figure's worst in each gap follows a resonance as it moves with the design.
        sweep = BandSweep(judge, judge.setup.conditions)
        gaps = list(pairwise(problem.pattern.frequencies_mhz))
        objectives += [sweep.worst_within(OBJECTIVE, gap) for gap in gaps]
        limits += [sweep.worst_within(key, gap) for key in sweep.keys[1:] for gap in gaps]
    return Scores(
        to_db([objective.share + objective_of(problem).least_ratio for objective in objectives]).tolist(),
        [figure.share for figure in limits],
        [figure.weight for figure in limits],
        [figure.stated.key for figure in limits],
    )
