"""What a search learns of one candidate, and the way to it that serves every goal."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from necopt.design.design import Design
from necopt.errors import EngineError
from necopt.fields.radiation import Radiation
from necopt.fields.sources.direct import DirectMom
from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.fitness import named_fitness
from necopt.problem.assembly.setup import Setup
from necopt.problem.assembly.tuning import judges_points
from necopt.problem.figures import objective_of
from necopt.refinement.sampling import conditions_with
from necopt.search.task import Fitness
from necopt.verification.builds.allowance import LimitKey, Margins
from necopt.verification.hardware import hardware_limits
from necopt.verification.judge import Judge
from necopt.verification.result import asked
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
    if radiation.ports and not radiation.input_w > 0:
        raise EngineError(
            f"at {radiation.frequency_mhz:g} MHz the antenna takes no power. Look for negative loads, "
            "very short segments and wires that almost touch"
        )


def searching_judge(setup: Setup, design: Design) -> Judge:
    """The judge of one design among many."""
    judge = Judge(setup, design)
    if setup.antenna.circuit:
        # Designs that differ only in their networks share one factorisation.
        judge = Judge(setup, design, judge.model.radiate_from_kept)
    if judges_points(setup.problem):
        # For a few directions, the engine's own far field is quicker than setting up the closed form.
        judge.model = DirectMom(judge.antenna)
    return judge


def powered_verdicts(judge: Judge, added: Iterable[Condition] = ()) -> list[Verdict]:
    """The verdicts under a design's own conditions and any added, or EngineError if it takes no power."""
    conditions = conditions_with(judge.setup, added)
    verdicts = (
        list(map(judge.scanned, conditions))
        if judge.setup.problem.pattern.scan
        else judge.verdicts(conditions)
    )
    for verdict in verdicts:
        refuse_powerless(verdict.radiation)
    return verdicts


def scores_of(judge: Judge, verdicts: list[Verdict]) -> Scores:
    """Score by the steps of a verification, which can follow the peaks of a pattern and of a band."""
    problem = judge.setup.problem
    if fitness := named_fitness(judge.setup):
        return Scores([_fitness_of(judge, fitness)], [], [], [])
    objectives = [each.objective() for each in verdicts if not each.condition.point.is_finer]
    limits = [figure for each in verdicts for figure in each.requirements]
    if problem.pattern.has_continuous_band:
        # Each figure's worst in each gap follows a resonance as it moves with the design.
        sweep = BandSweep(judge, judge.setup.conditions)
        gaps = list(pairwise(problem.pattern.frequencies_mhz))
        objectives += [sweep.worst_within(OBJECTIVE, gap) for gap in gaps]
        limits += [sweep.worst_within(key, gap) for key in sweep.keys[1:] for gap in gaps]
    of_hardware = list(hardware_limits(judge.setup, judge.antenna.positions_wl))
    return Scores(
        to_db([objective.share + objective_of(problem).least_ratio for objective in objectives]).tolist(),
        [*(figure.share for figure in limits), *(share for _, share in of_hardware)],
        [*(figure.weight for figure in limits), *(LIMIT_WEIGHT for _ in of_hardware)],
        [*(figure.stated.key for figure in limits), *(asked(each) for each, _ in of_hardware)],
    )


def _fitness_of(judge: Judge, fitness: Fitness) -> float:
    """A paper's fitness weighs the limits itself."""
    rows = judge.model.read(fitness.probes, judge.weights)
    powers = {probe: each[None] for probe, each in zip(fitness.probes, rows)}
    return float(fitness.function(powers, judge.weights[None], None)[0])
