"""Judge a MoM design again on a mesh with about twice the segments.

A search puts its design right on the limits of the mesh that it saw, so a limit may not survive another.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from necopt.errors import InputError, NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.sources.structured.agreement import piece_of
from necopt.fields.sources.wires import solve_wires
from necopt.metrics.figures import BEAMWIDTH, GAIN, PEAK_SIDELOBE
from necopt.metrics.solved import port_figures
from necopt.metrics.terms import NULL
from necopt.problem.assembly.cost.estimate import estimate, judging_seconds, refuse_too_large
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.source import field_model_of
from necopt.verification.band import BAND, at_worst_frequencies
from necopt.verification.band_sweep import Sweep
from necopt.verification.checks.model import (
    QUICK_S,
    Change,
    ModelChecks,
    average_gain,
    pattern_changes,
    planned,
    port_change,
)
from necopt.verification.result import Requirement, Result, asked
from necopt.verification.verdict import Verdict, worst, worst_requirements
from necopt.verification.verify import metric_of, solve_design, verdicts_of

TRUST = "trust"
"""The checks' name in `details`."""


def with_model_checks(result: Result) -> Result:
    """A wire antenna's result with both checks, if they cost no more than its run did."""
    if not result.field_model.has.wires or result.search.interrupted:
        return result
    # With the estimate, a quick machine or a cached model skips no check that another run would make.
    budget_s = max(QUICK_S, result.search.seconds, estimate(result.problem, result.antenna).seconds)
    return checked(build(result.problem), result, budget_s)


def checked(setup: Setup, result: Result, budget_s: float) -> Result:
    """The result with its figures on the finer mesh, the checks in its details, and their warnings."""
    result, trust = _on_finer_mesh(setup, result, budget_s)
    trust = replace(trust, average_gain=average_gain(result, trust.frequency_mhz, budget_s))
    details = {**result.details, TRUST: trust.to_dict()}
    return replace(result, details=details, warnings=(*result.warnings, *trust.warnings))


def _on_finer_mesh(setup: Setup, result: Result, budget_s: float) -> tuple[Result, ModelChecks]:
    finer_model = result.field_model.refined()
    assert finer_model is not None, "only wires are checked"
    finer = finer_model.antenna
    present = finer.present(result.weights != 0)
    listed = at_worst_frequencies(setup, result)
    condition_s = _condition_seconds(setup, finer.only(present))
    copies = 1 if finer.whole else int(present.sum())
    first = listed.conditions[0]
    seconds = len(listed.conditions) * condition_s
    trust = planned(result.antenna.unit, finer.unit, copies, first.point.frequency_mhz, seconds, budget_s)
    if trust.skipped and not trust.is_too_slow:
        return result, trust
    try:
        refuse_too_large(setup.problem, finer.only(present))
    except InputError:
        trust = replace(trust, skipped="the finer model is too large to solve here", is_too_slow=False)
    try:
        if trust.skipped:
            return result, trust if finer.whole else _on_a_piece(trust, result, finer, first)
        is_swept = setup.problem.pattern.has_continuous_band and _sweep_count(result) * condition_s < budget_s
        verdicts = _verdicts(replace(listed, antenna=finer), result, is_swept)
        result = with_fine_figures(result, verdicts)
        return result, replace(trust, changes=tuple(_changes(result, verdicts)))
    except NecoptError as error:
        return result, replace(trust, skipped=str(error).rstrip("."))


def _condition_seconds(setup: Setup, standing: Antenna) -> float:
    """Of solving and judging one frequency and beam, by the solver that suits these wires."""
    model = field_model_of(setup.problem, standing).quickest()
    feed = standing.feed
    factors_twice = not model.has.approximates and (feed.drive == "current" or feed.off == "open")
    solve_s = (2 if factors_twice else 1) * model.cost().seconds
    return solve_s + judging_seconds(setup.problem, standing, model.has)


def _sweep_count(result: Result) -> int:
    return len(result.details[BAND]["frequencies_mhz"]) * (1 + len(result.problem.pattern.scan))


def _verdicts(setup: Setup, result: Result, is_swept: bool) -> list[Verdict]:
    """The finer mesh moves a resonance, so a band is swept again where there is time."""
    verdicts = verdicts_of(setup, solve_design(setup, result.weights))
    return [*verdicts, *Sweep(verdicts, result.weights).worst_verdicts()] if is_swept else verdicts


def with_fine_figures(result: Result, verdicts: list[Verdict]) -> Result:
    """The result with each requirement's worst value in these verdicts of the finer mesh beside its own."""
    found = {each.stated.key: each for each in worst_requirements(verdicts)}

    def beside(requirement: Requirement) -> Requirement:
        fine = found.get(asked(requirement))
        return replace(requirement, fine_reached=fine.value, fine_met=fine.is_met) if fine else requirement

    objective = worst(verdict.objective() for verdict in verdicts)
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
    yield from port_change(result.impedances_ohms, port_figures(verdicts[0].radiation)[0], result.weights)


def _on_a_piece(trust: ModelChecks, result: Result, finer: Antenna, condition: Condition) -> ModelChecks:
    """A piece has a pattern of its own, so it tells only whether the elements' impedances have converged."""
    piece = piece_of(finer, result.weights)
    weights = result.weights[piece]
    impedances = np.full((2, finer.count), np.nan, complex)
    for row, antenna in zip(impedances, (result.antenna, finer)):
        radiation = solve_wires(antenna.only(piece), weights, condition.point, True, True)
        row[piece] = port_figures(radiation)[0]
    changes = port_change(impedances[0], impedances[1], result.weights)
    return replace(trust, changes=tuple(changes), piece_elements=int(piece.sum()))


class FinerRows:
    """Judges the many designs of a table on the finer mesh, from one factorisation at each frequency."""

    def __init__(self, setup: Setup, model: FieldModel, rows: int) -> None:
        finer = model.refined()
        self._model = None
        if finer is not None:
            frequencies = len({each.point.frequency_mhz for each in setup.conditions})
            seconds = frequencies * finer.cost(finer.antenna.count).seconds
            budget_s = max(QUICK_S, rows * estimate(setup.problem, setup.antenna).seconds)
            plan = planned(model.antenna.unit, finer.antenna.unit, 1, 0, seconds, budget_s)
            self._model = None if plan.skipped else finer.for_search(model.driven, model.switched)

    def judged(self, setup: Setup, result: Result) -> Result:
        """The result with its finer figures, or as it is if there is no finer mesh to be had."""
        model = self._model
        if model is None:
            return result
        setup = replace(at_worst_frequencies(setup, result), antenna=model.antenna)
        solved = {each: model.radiate_from_kept(result.weights, each.point) for each in setup.conditions}
        return with_fine_figures(result, verdicts_of(setup, solved))
