"""The studies that follow verification: of the start, the band, the scan, squint and random errors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from necopt.errors import InputError, NecoptError
from necopt.problem.assembly.imported import has_samples_between
from necopt.problem.assembly.setup import Setup, build
from necopt.running.run import GRACE, Run
from necopt.study.candidates.base import Designs
from necopt.study.feed.stress import FEED, feed_study
from necopt.study.squint import SQUINT, squint_study, squinting
from necopt.study.subarrays import SUBARRAYS, subarray_settings
from necopt.verification.builds.monte_carlo import tolerance_study, yield_warnings
from necopt.verification.checks.imported import with_import_checks
from necopt.verification.checks.solver import with_solver_check
from necopt.verification.judge import Judge, design_of
from necopt.verification.result import Result
from necopt.verification.sweeps.band_study import BAND, band_study, band_warnings, listed_gaps
from necopt.verification.sweeps.scan_study import SCAN, scan_study, scan_warnings

_LEAST_S = 10.0
"""However short `solve.seconds` is, the studies get this long."""


def with_studies(run: Run, designs: Designs, result: Result) -> Result:
    """The result with the studies that its problem asks for. One that fails becomes a warning."""
    seconds = designs.problem.solve.seconds
    with run.stage("further studies", seconds and max(GRACE * seconds, _LEAST_S)):
        setup = designs.setup_of(result)
        result = with_import_checks(setup, with_solver_check(setup, result))
        return _with_details(setup, designs.with_start(result, run.is_over), run.is_over)


def _with_details(setup: Setup, result: Result, stop: Callable[[], bool]) -> Result:
    judge = Judge(setup, design_of(setup, result))
    problem, details, warnings = setup.problem, dict(result.details), list(result.warnings)
    studies: dict[str, Callable[[], Any]] = {}
    if problem.feed.subarrays:
        details[SUBARRAYS] = subarray_settings(setup, result)
    if problem.feed.parts:
        # It belongs to the list of parts, so it is made however little time is left.
        details[FEED] = feed_study(judge)
    if BAND not in details and listed_gaps(problem) and has_samples_between(problem):
        studies[BAND] = lambda: band_study(judge, stop)
    if SCAN not in details and len({each.beam for each in setup.conditions}) > 1:
        studies[SCAN] = lambda: scan_study(judge, stop)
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
            warnings.append(f"The {name} study was left out, as the run was interrupted or out of time.")
        else:
            details[name] = found
    if BAND in details:
        warnings += band_warnings(details[BAND], result)
    if SCAN in details:
        warnings += scan_warnings(details[SCAN], result)
    if "tolerance" in details:
        warnings += yield_warnings(details["tolerance"], result)
    return replace(result, details=details, warnings=tuple(warnings))


def sample_tolerance(result: Result, seed: int | None, errors: Mapping[str, object]) -> dict[str, Any]:
    """A Monte Carlo study under the problem's errors, with any in `errors` in their place."""
    problem = result.problem
    if problem.tolerance is None and not errors:
        raise InputError("tolerance: the problem states no errors. Pass some, such as phase_deg=3.")
    seed = problem.solve.seed + 1 if seed is None else seed
    # The design stays as it is, whichever errors it was made for.
    asked = problem.replace(tolerance={**errors, "robust": False}, solve={"seed": seed})
    study = tolerance_study(build(asked), result, seed)
    assert study is not None
    return study | {"robust": bool(problem.tolerance and problem.tolerance.robust)}
