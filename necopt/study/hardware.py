"""The studies that follow verification: across the band, and under random errors."""

from collections.abc import Callable
from dataclasses import replace

from necopt.errors import NecoptError
from necopt.problem.build import Setup
from necopt.study.band import band_study, band_warnings
from necopt.study.outcome import Outcome
from necopt.study.tolerance import tolerance_study


def examined(setup: Setup, outcome: Outcome, stop: Callable[[], bool] = lambda: False) -> Outcome:
    """The outcome with the studies that its problem asks for. One that fails becomes a warning."""
    problem, details, warnings = setup.problem, dict(outcome.details), list(outcome.warnings)
    studies = {}
    if len(set(problem.pattern.band_mhz)) > 1:
        studies["band"] = lambda: band_study(setup, outcome, stop)
    if problem.tolerance is not None:
        studies["tolerance"] = lambda: tolerance_study(setup, outcome, problem.solve.seed, stop)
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
    if "band" in details:
        warnings += band_warnings(details["band"], outcome)
    return replace(outcome, details=details, warnings=tuple(warnings))
