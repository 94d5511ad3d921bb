"""The same weights under the analytic model and under MoM."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes
from necopt.design.design import Design
from necopt.errors import InputError
from necopt.fields.radiation import Radiation
from necopt.geometry.directions import angles_deg
from necopt.problem.assembly.antenna import driven_ports
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.network import shares_inputs
from necopt.problem.problem import Problem
from necopt.saving.plain import plain_data
from necopt.study.compare.comparison import Comparison, Finding
from necopt.study.compare.correction import corrected_weights
from necopt.study.compare.features import null_shifts
from necopt.study.compare.problems import as_built, bare_problem, ideal_problem, starting_from, wired_problem
from necopt.verification import measure
from necopt.verification.checks.finer_mesh import TRUST, checked
from necopt.verification.checks.imported import with_import_checks
from necopt.verification.checks.model import QUICK_S, ModelChecks
from necopt.verification.checks.solver import with_solver_check
from necopt.verification.judge import Judge
from necopt.verification.result import Requirement, Result, Search, asked
from necopt.verification.sweeps.band_study import BAND, band_warnings
from necopt.verification.verify import verified


def compare_models(
    design: Problem | Result,
    weights: Complexes | None = None,
    dipole: Mapping[str, object] | None = None,
    correct: bool = False,
    quick: bool = False,
) -> Comparison:
    """Compare a result's design or a problem's start, or `weights` (N,) on its antenna."""
    problem = design if isinstance(design, Problem) else design.problem
    if shares_inputs(problem):
        raise InputError(
            "feed.parts: the ports' shares of an input depend on impedances, which the array factor lacks. "
            "Compare without it."
        )
    if correct and weights is None and isinstance(design, Result) and _allows_for_coupling(design):
        raise InputError(
            "these weights were found under MoM, so they allow for coupling already. Leave out --correct."
        )
    fixed = as_built(design)
    wired = wired_problem(fixed, dipole or {})
    ideal, coupled = build(ideal_problem(fixed)), build(wired)
    if weights is None:
        weights = design.weights if isinstance(design, Result) else ideal.start_weights
    weights = (weights + 0j) * driven_ports(problem, ideal.antenna)
    if not weights.any():
        raise InputError("weights: only failed elements have a weight. Drive at least one that works.")

    bare = {"bare": build(bare_problem(wired))} if wired.platform else {}
    setups = {"analytic": ideal, **bare, "mom": coupled}
    judges = {name: Judge(setup, Design(weights)) for name, setup in setups.items()}
    outcomes = {name: verified(judge) for name, judge in judges.items()}
    if correct:
        better = corrected_weights(coupled, outcomes["analytic"])
        setups["corrected"] = build(starting_from(wired, better))
        judges["corrected"] = Judge(setups["corrected"], Design(better))
        outcomes["corrected"] = verified(judges["corrected"])
    last = list(outcomes)[-1]
    outcomes[last] = with_solver_check(setups[last], outcomes[last])
    if problem.is_imported:
        outcomes[last] = with_import_checks(setups[last], outcomes[last])
        trust = ModelChecks(problem.frequency_mhz, 0, 0, skipped="imported patterns have no segments")
    else:
        outcomes[last] = checked(setups[last], outcomes[last], QUICK_S if quick else np.inf)
        trust = ModelChecks.from_dict(outcomes[last].details[TRUST])
    warnings = outcomes[last].warnings
    details = dict(outcomes[last].details)
    if BAND in details:
        warnings += tuple(band_warnings(details[BAND], outcomes[last]))
    if correct:
        warnings += _hardware_warnings(problem)
        details["correction"] = {"analytic_weights": plain_data(weights)}
    outcomes[last] = replace(outcomes[last], details=details, warnings=warnings, search=Search())
    beams_deg, shifts = _features(
        ideal, {name: each.verdicts(each.setup.conditions)[0].radiation for name, each in judges.items()}
    )
    findings = tuple(_findings(outcomes))
    return Comparison(
        outcomes["analytic"],
        outcomes["mom"],
        outcomes.get("corrected"),
        findings,
        beams_deg,
        shifts,
        trust,
        warnings,
        outcomes.get("bare"),
    )


def _allows_for_coupling(result: Result) -> bool:
    was_searched = result.problem.vary.changes_array
    return result.field_model.has.coupling and (was_searched or "correction" in result.details)


def _hardware_warnings(problem: Problem) -> tuple[str, ...]:
    vary = problem.vary
    is_free = vary.weights in ("complex", "none") and not (
        vary.phase_bits or vary.amplitude_step_db or vary.dynamic_range_db or vary.symmetric
    )
    if is_free:
        return ()
    return (
        "The correction sets the amplitude and phase of each driven element freely, which [vary] does not "
        "allow. To keep to it, run `necopt optimize --model mom` on the real elements.",
    )


def _findings(outcomes: Mapping[str, Result]) -> Iterator[Finding]:
    def same(name: str, wanted: Requirement) -> Requirement | None:
        found = outcomes[name].requirements if name in outcomes else ()
        return next((each for each in found if asked(each) == asked(wanted)), None)

    for each in outcomes["mom"].requirements:
        yield Finding(same("analytic", each), each, same("corrected", each), same("bare", each))


def _features(
    setup: Setup, radiations: Mapping[str, Radiation]
) -> tuple[dict[str, tuple[float, float]], dict[str, dict[str, float | None]]]:
    pattern = setup.problem.pattern
    levels = {name: measure.level_of(setup.problem, radiation) for name, radiation in radiations.items()}
    peaks = {
        name: angles_deg(measure.beam_peak(setup.domain, pattern.reference_beam, level))
        for name, level in levels.items()
    }
    designed = levels.pop("analytic")
    shifts: dict[str, dict[str, float | None]] = {name: {} for name in levels}
    for at in (null.at for null in pattern.nulls if null.at is not None):
        for name, shift in zip(levels, null_shifts(setup.domain, at, designed, list(levels.values()))):
            shifts[name][f"null at {direction_text(at)}"] = shift
    return {name: (float(theta), float(phi)) for name, (theta, phi) in peaks.items()}, shifts
