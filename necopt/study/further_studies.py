"""The studies that follow verification: of the start, the band, squint and random errors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from necopt.errors import InputError, NecoptError
from necopt.problem.assembly.imported import has_samples_between
from necopt.problem.assembly.setup import Setup, build
from necopt.study.baselines.start import with_start
from necopt.study.squint import SQUINT, squint_study, squinting
from necopt.study.subarrays import SUBARRAYS, subarray_settings
from necopt.verification.band import BAND, band_study, band_warnings
from necopt.verification.builds.monte_carlo import tolerance_study, yield_warnings
from necopt.verification.checks.imported import with_import_checks
from necopt.verification.checks.solver import with_solver_check
from necopt.verification.result import Result


def examined(setup: Setup, result: Result, stop: Callable[[], bool] = lambda: False) -> Result:
    """The result with the studies that its problem asks for. One that fails becomes a warning."""
    result = with_import_checks(setup, with_solver_check(setup, result))
    result = with_start(setup, result, stop)
    problem, details, warnings = setup.problem, dict(result.details), list(result.warnings)
    studies: dict[str, Callable[[], Any]] = {}
    if problem.feed.subarrays:
        details[SUBARRAYS] = subarray_settings(setup, result)
    if len(problem.pattern.frequencies_mhz) > 1 and BAND not in details and has_samples_between(problem):
        studies[BAND] = lambda: band_study(setup, result, stop)
    if squinting(setup):
        studies[SQUINT] = lambda: squint_study(setup, result, stop)
    if problem.tolerance is not None:
        studies["tolerance"] = lambda: tolerance_study(
            setup, replace(result, details=details), problem.solve.seed, stop
        )
    for name, study in studies.items():
        try:
            found = None if stop() else study()
        except NecoptError as error:
            warnings.append(f"The {name} study failed: {error}")
            continue
        if found is None:
            warnings.append(f"The {name} study was left out, as the run was interrupted.")
        else:
            details[name] = found
    if BAND in details:
        warnings += band_warnings(details[BAND], result)
    if "tolerance" in details:
        warnings += yield_warnings(details["tolerance"], result)
    return replace(result, details=details, warnings=tuple(warnings))


def sample_tolerance(result: Result, seed: int | None, errors: Mapping[str, object]) -> dict[str, Any]:
    """A Monte Carlo study under the problem's errors, with any in `errors` in their place."""
    problem = result.problem
    if problem.tunes_deck:
        raise InputError("tolerance needs the result of an array's design, and this one tuned a deck.")
    if problem.tolerance is None and not errors:
        raise InputError("tolerance: the problem states no errors. Pass some, such as phase_deg=3.")
    seed = problem.solve.seed + 1 if seed is None else seed
    # The design stays as it is, whichever errors it was made for.
    asked = problem.replace(tolerance={**errors, "robust": False}, solve={"seed": seed})
    study = tolerance_study(build(asked), result, seed)
    assert study is not None
    return study | {"robust": bool(problem.tolerance and problem.tolerance.robust)}
