"""Imported patterns against the problem that uses them: what they must cover, and what is doubtful."""

from collections.abc import Iterator

import numpy as np

from necopt.fields.antenna import Antenna
from necopt.fields.tabulated.checks import Check, check, misplaced
from necopt.geometry.directions import angles_deg
from necopt.problem.assembly.domain import domain_of
from necopt.problem.layout import patterns_key
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem


def used_frequencies_mhz(problem: Problem) -> list[float]:
    """Those of the files, from the lowest that the problem names to the highest."""
    named = (problem.frequency_mhz, *problem.pattern.frequencies_mhz)
    patterns = problem.imported_patterns
    return patterns.frequencies_within(min(named), max(named)) if patterns else []


def has_samples_between(problem: Problem) -> bool:
    """Is the antenna known at any frequency between those of its band? One that is not imported always is."""
    patterns = problem.imported_patterns
    band = problem.pattern.frequencies_mhz
    return patterns is None or len(patterns.frequencies_within(min(band), max(band))) > len(band)


def import_checks(problem: Problem) -> list[Check]:
    patterns = problem.imported_patterns
    return [check(patterns, mhz) for mhz in used_frequencies_mhz(problem)] if patterns else []


def refuse_uncovered(problem: Problem, antenna: Antenna) -> None:
    """Raise InputError if the pattern is judged in a direction that the files do not reach."""
    patterns = antenna.patterns
    if patterns is None or patterns.is_whole:
        return
    directions = domain_of(problem, antenna).whole().samples()
    for own_axes in np.unique(antenna.placed(np.eye(3)), axis=0):
        for direction in directions[~patterns.covers(directions @ own_axes.T)][:1]:
            theta_deg, phi_deg = angles_deg(direction)
            raise Mistake(
                "pattern",
                f"is judged at theta {theta_deg:.4g}, phi {phi_deg:.4g}, and {patterns_key(problem)} "
                f"covers only {patterns.grid.describe()}. Judge a cut and a range within that, or export "
                "more",
            )


def import_warnings(problem: Problem) -> Iterator[str]:
    patterns = problem.imported_patterns
    if patterns is None:
        return
    notes = list(patterns.notes)
    for each in import_checks(problem):
        notes += each.warnings()
    if not patterns.is_whole:
        notes.append(
            f"The patterns cover only {patterns.grid.describe()}. So there is no directivity, the true peak "
            "is sought only there, and plots are blank elsewhere"
        )
    if problem.is_imported and patterns.positions_m is not None:
        notes += misplaced(patterns, problem.frequency_mhz)
    elif problem.is_imported and _wants_steering(problem):
        notes.append(
            "The files give no positions, so no phases are added to point the beam. Add array.positions"
        )
    yield from (f"{patterns_key(problem)}: {note}" for note in notes)


def _wants_steering(problem: Problem) -> bool:
    patterns = problem.imported_patterns
    is_off_axis = "beam" in problem.pattern.model_fields_set and np.ravel(problem.pattern.beam or 0)[0] != 0
    is_unphased = problem.vary.weights not in ("complex", "phase") and not problem.start.phases_deg
    is_array = patterns is not None and patterns.count - len(problem.vary.loads) > 1
    return bool(is_array and is_off_axis and is_unphased and problem.start.steer is None)
