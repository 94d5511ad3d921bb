"""Record which solver verified a design, and flag the levels that are too deep for it."""

from collections.abc import Iterator
from dataclasses import replace

from necopt.fields.model import SolverCheck
from necopt.fields.sources.structured.agreement import AGREES_FIELD, AGREES_IMPEDANCE
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.terms import MASK, NULL
from necopt.problem.assembly.setup import Setup
from necopt.verification.judge import design_of
from necopt.verification.result import Result


def with_solver_check(setup: Setup, result: Result) -> Result:
    """The result with the fields of a `SolverCheck` in `details["solver"]`, and any warnings that follow."""
    field_model = setup.exact_model.on(setup.antenna.moved(design_of(setup, result).moves_wl))
    check = field_model.solver_check(result.weights, [condition.point for condition in setup.conditions])
    if check is None:
        return result
    found = {key: value for key, value in check._asdict().items() if value is not None}
    warnings = (*result.warnings, *_disagreement(check), *_too_deep(check, result))
    return replace(result, details={**result.details, "solver": found}, warnings=warnings)


def _disagreement(check: SolverCheck) -> Iterator[str]:
    field = check.field_difference or 0.0
    impedance = check.impedance_difference or 0.0
    if field > AGREES_FIELD or impedance > AGREES_IMPEDANCE:
        yield (
            f"On {check.piece_elements} of the elements, the structured solver differs from PyNEC by "
            f"{field:.1e} of the peak field, and by {impedance:.2%} in an active impedance. Expect at "
            "least such errors in the whole array."
        )


def _too_deep(check: SolverCheck, result: Result) -> Iterator[str]:
    if check.accuracy_db is None:
        return
    levels = {each.name: each.reached for each in result.requirements if each.id in (NULL, MASK)}
    if (sidelobe_db := result.metrics.get(str(PEAK_SIDELOBE.metric))) is not None:
        levels[PEAK_SIDELOBE.label] = sidelobe_db
    for name, level_db in levels.items():
        if level_db < check.accuracy_db:
            yield (
                f"The {name} is at {level_db:.1f} dB, which is deeper than the structured solver's accuracy "
                f"of {check.accuracy_db:.0f} dB. Rely on it only down to that level."
            )
