"""Judge a MoM design again on a mesh with about twice the segments.

A search puts its design right on the limits of the mesh that it saw, so a limit may not survive another.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.errors import InputError, NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.sources.structured.agreement import piece_of
from necopt.fields.sources.wires import solve_wires
from necopt.metrics.figures import BEAMWIDTH, GAIN, PEAK_SIDELOBE
from necopt.metrics.solved import port_figures
from necopt.metrics.terms import NULL
from necopt.problem.assembly.cost.estimate import estimate, judging_seconds, refuse_too_large
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.figures import judges_finer_mesh
from necopt.problem.problem import Problem
from necopt.problem.source import field_model_of
from necopt.verification.checks.model import (
    QUICK_S,
    Change,
    ModelChecks,
    average_gain,
    pattern_changes,
    planned,
    port_change,
)
from necopt.verification.judge import Judge, design_of
from necopt.verification.result import Requirement, Result, asked
from necopt.verification.survey import Survey, survey, telling_conditions
from necopt.verification.sweeps.band_study import BAND
from necopt.verification.verdict import OBJECTIVE, Verdict, worst_figures
from necopt.verification.verify import metric_of

TRUST = "trust"
"""The checks' name in `details`."""
_TOO_LARGE = "the finer model is too large to solve here"
_HOLDING_S = 30.0
"""Limits are held on a finer mesh whose solves should take no longer than this, or than the run itself."""


def with_model_checks(result: Result) -> Result:
    """A wire antenna's result with both checks, if they cost no more than its run did."""
    if not result.field_model.has.wires or result.search.interrupted:
        return result
    problem = result.problem
    # With the estimate, a quick machine or a cached model skips no check that another run would make.
    budget_s = max(QUICK_S, result.search.seconds, _run_seconds(problem, result.antenna))
    if any(each.fine_met is not None for each in result.requirements):
        budget_s = max(budget_s, _holding_seconds(problem, result.antenna))
    return checked(build(problem), result, budget_s)


def _run_seconds(problem: Problem, antenna: Antenna) -> float:
    return min(estimate(problem, antenna).seconds, problem.solve.seconds or math.inf)


def _holding_seconds(problem: Problem, antenna: Antenna) -> float:
    """What the solves of a finer mesh may take, if the limits are to be held on it."""
    usual_s = min(_HOLDING_S, max(QUICK_S, problem.solve.seconds or math.inf))
    return math.inf if problem.solve.finer_mesh else max(usual_s, _run_seconds(problem, antenna))


def checked(setup: Setup, result: Result, budget_s: float) -> Result:
    """The result with its figures on the finer mesh, the checks in its details, and their warnings."""
    result, trust = _on_finer_mesh(setup, result, budget_s)
    trust = replace(trust, average_gain=average_gain(result, trust.frequency_mhz, budget_s))
    details = {**result.details, TRUST: trust.to_dict()}
    return replace(result, details=details, warnings=(*result.warnings, *trust.warnings))


def _plan(judge: Judge, conditions: Sequence[Condition], budget_s: float) -> ModelChecks:
    """Whether the finer mesh can be solved under these conditions, and if not, why."""
    finer = judge.finer_model.antenna
    present = finer.present(judge.weights != 0)
    copies = 1 if finer.whole else int(present.sum())
    models = judge.antenna.unit, finer.unit
    if finer.platform:
        models = judge.antenna.model(present), finer.model(present)
        copies = 1
    seconds = len(conditions) * _condition_seconds(judge)
    trust = planned(*models, copies, conditions[0].point.frequency_mhz, seconds, budget_s)
    if trust.skipped and not trust.is_too_slow:
        return trust
    try:
        refuse_too_large(judge.setup.problem, finer.only(present))
    except InputError:
        return replace(trust, skipped=_TOO_LARGE, is_too_slow=False)
    return trust


def _condition_seconds(judge: Judge) -> float:
    """What solving and judging one frequency and beam takes, by the solver that suits the finer wires."""
    finer = judge.finer_model.antenna
    standing = finer.only(finer.present(judge.weights != 0))
    model = field_model_of(judge.setup.problem, standing).quickest()
    feed = standing.feed
    factors_twice = not model.has.approximates and (feed.drive == "current" or feed.off == "open")
    solve_s = (2 if factors_twice else 1) * model.cost().seconds
    return solve_s + judging_seconds(judge.setup.problem, standing, model.has)


def finer_survey(
    judge: Judge, conditions: Iterable[Condition], details: Mapping[str, Any], budget_s: float
) -> Survey:
    """The same conditions on the finer mesh. It moves resonances, so it is swept too if there is time."""
    finer = [judge.setup.condition(each.point.frequency_mhz, each.beam, True) for each in conditions]
    frequencies = len(details[BAND]["frequencies_mhz"]) if BAND in details else 0
    solves = frequencies * len({each.beam for each in finer})
    return survey(judge, finer, {}, is_swept=solves * _condition_seconds(judge) < budget_s)


def held_survey(judge: Judge, own: Survey) -> Survey | None:
    """The survey of the finer mesh, if the limits must hold there. No clock decides that, so runs repeat."""
    problem = judge.setup.problem
    if not (judges_finer_mesh(problem) and own.verdicts[0].requirements):
        return None
    budget_s = _holding_seconds(problem, judge.antenna)
    if _plan(judge, judge.setup.conditions, budget_s).skipped:
        return None
    return finer_survey(judge, (each.condition for each in own.verdicts), own.details, budget_s)


def _on_finer_mesh(setup: Setup, result: Result, budget_s: float) -> tuple[Result, ModelChecks]:
    judge = Judge(setup, design_of(setup, result))
    conditions = telling_conditions(setup, result)
    trust = _plan(judge, conditions, budget_s)
    try:
        if not trust.skipped:
            verdicts = finer_survey(judge, conditions, result.details, budget_s).verdicts
            result = with_fine_figures(result, verdicts)
            return result, replace(trust, changes=tuple(_changes(result, verdicts)))
        if (trust.is_too_slow or trust.skipped == _TOO_LARGE) and not judge.antenna.whole:
            return result, _on_a_piece(trust, result, judge.finer_model.antenna, conditions[0])
    except NecoptError as error:
        return result, replace(trust, skipped=str(error).rstrip("."))
    return result, trust


def with_fine_figures(result: Result, verdicts: list[Verdict], is_held: bool = False) -> Result:
    """The result with each figure's worst value in these verdicts of the finer mesh beside its own.

    If the limits are held there, one that is missed only on that mesh is unmet, with that value.
    """
    found = worst_figures(verdicts)

    def beside(requirement: Requirement) -> Requirement:
        fine = found.get(asked(requirement))
        if fine is None:
            return requirement
        if is_held and requirement.met and not fine.is_met:
            requirement = fine.as_requirement()
        return replace(requirement, fine_reached=fine.value, fine_met=fine.is_met)

    objective = found[OBJECTIVE]
    fine_reached = objective.value if objective.stated.id == result.objective.id else None
    return replace(
        result,
        objective=replace(result.objective, fine_reached=fine_reached),
        requirements=tuple(map(beside, result.requirements)),
    )


def _changes(result: Result, verdicts: list[Verdict]) -> Iterator[Change]:
    fine: Mapping[str, float | None] = {
        str(figure.metric): metric_of(figure, verdicts)[0] for figure in (GAIN, BEAMWIDTH, PEAK_SIDELOBE)
    }
    yield from pattern_changes(result.metrics, fine)
    for null in (each for each in result.requirements if each.id == NULL):
        if null.fine_reached is not None:
            yield Change(null.name, null.unit, null.reached, null.fine_reached, bool(null.fine_met), True)
    fine_ohms, _ = port_figures(verdicts[0].radiation)
    yield from port_change(result.impedances_ohms, fine_ohms, result.weights, result.antenna)


def _on_a_piece(trust: ModelChecks, result: Result, finer: Antenna, condition: Condition) -> ModelChecks:
    """A piece has a pattern of its own, so it tells only whether the elements' impedances have converged."""
    piece = piece_of(finer, result.weights)
    ports = piece[finer.owners]
    weights = result.weights[ports]
    impedances = np.full((2, finer.port_count), np.nan, complex)
    for row, antenna in zip(impedances, (result.antenna, finer)):
        radiation = solve_wires(antenna.only(piece), weights, condition.point, True, True)
        row[ports] = port_figures(radiation)[0]
    changes = port_change(impedances[0], impedances[1], result.weights)
    return replace(trust, changes=tuple(changes), piece_elements=int(piece.sum()))


def checks_rows(setup: Setup, rows: int) -> bool:
    """Can a table of so many designs afford the finer mesh, from one factorisation at each frequency?"""
    finer = setup.exact_model.refined()
    if finer is None:
        return False
    frequencies = len({each.point.frequency_mhz for each in setup.conditions})
    seconds = frequencies * finer.cost(finer.antenna.port_count).seconds
    budget_s = max(QUICK_S, rows * estimate(setup.problem, setup.antenna).seconds)
    return not planned(setup.antenna.unit, finer.antenna.unit, 1, 0, seconds, budget_s).skipped


def with_finer_row(judge: Judge, result: Result) -> Result:
    """A table's row with its figures on the finer mesh, which is not swept."""
    conditions = telling_conditions(judge.setup, result)
    return with_fine_figures(result, finer_survey(judge, conditions, {}, 0).verdicts)
