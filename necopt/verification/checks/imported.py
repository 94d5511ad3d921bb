"""How far a design on imported patterns can be trusted: the files' checks, and the error between samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from necopt.arrays import Floats
from necopt.fields.polarisation import power
from necopt.fields.radiation import Radiation
from necopt.fields.sources.imported import incident_waves
from necopt.fields.tabulated.patterns import PatternSet
from necopt.metrics.solved import reference_direction
from necopt.metrics.terms import TINY
from necopt.problem.assembly.domain import Condition, direction_text
from necopt.problem.assembly.imported import import_checks
from necopt.problem.assembly.setup import Setup
from necopt.verification.measure import level_of
from necopt.verification.result import Result

IMPORTED = "imported"
"""The study's name in `details`."""

_NEAR_STEPS = 1.5
"""The error in a direction is the highest at the samples within so many steps of it."""


class _Errors:
    """A design's estimated error of interpolation under one condition, relative to its beam."""

    def __init__(
        self, setup: Setup, condition: Condition, radiation: Radiation, patterns: PatternSet
    ) -> None:
        self.level = level_of(setup.problem, radiation)
        beam = reference_direction(setup.domain, condition.reference_beam, self.level)
        self.reference = float(self.level(beam[None])[0]) + TINY
        errors = patterns.at(radiation.frequency_mhz).errors
        self._samples = patterns.grid.directions.reshape(-1, 3)
        self._reach = 2 * np.sin(np.radians(_NEAR_STEPS * patterns.grid.step_deg) / 2) + 1e-6
        if radiation.antenna.whole:
            waves = incident_waves(radiation).astype(errors.dtype)
            self._powers = power(np.tensordot(waves, errors, 1)).ravel()
        else:
            # Turned elements err each in its own way. The others' error is nulled with their field.
            is_turned = radiation.antenna.is_turned
            spread = power(errors).max() * (abs(radiation.weights) ** 2).sum() * is_turned
            self._powers = np.full(len(self._samples), spread)

    def highest_db(self, directions: Floats) -> float:
        distances, _ = KDTree(directions).query(self._samples, distance_upper_bound=self._reach)
        return self.relative_db(self._powers[np.isfinite(distances)].max(initial=0))

    def relative_db(self, level: float) -> float:
        return float(10 * np.log10(max(level / self.reference, 1e-30)))


def _nulls(setup: Setup) -> Iterator[tuple[str, Floats, float]]:
    """Each null's name, its directions (D, 3) and its wanted depth."""
    for null in setup.problem.pattern.nulls:
        if null.at is not None:
            yield f"null at {direction_text(null.at)}", setup.domain.directions([null.at]), null.depth_db
        elif null.from_ is not None and null.to is not None:
            name = f"null from {direction_text(null.from_)} to {direction_text(null.to)}"
            yield name, setup.domain.sectors([(null.from_, null.to)]).samples(), null.depth_db


def with_import_checks(setup: Setup, result: Result) -> Result:
    """The result with `details["imported"]`, and a warning for each level that is within the error."""
    problem = setup.problem
    patterns = problem.imported_patterns
    if patterns is None or (problem.is_imported and not result.field_model.has.coupling):
        return result
    judged = setup.domain.whole().samples()
    nulls = list(_nulls(setup))
    highest_db = -np.inf
    errors_db, reached_db = np.full((2, len(nulls)), -np.inf)
    model = result.field_model
    for condition in setup.conditions:
        errors = _Errors(setup, condition, model.radiate(result.weights, condition.point), patterns)
        highest_db = max(highest_db, errors.highest_db(judged))
        for index, (_, directions, _) in enumerate(nulls):
            errors_db[index] = max(errors_db[index], errors.highest_db(directions))
            reached_db[index] = max(reached_db[index], errors.relative_db(errors.level(directions).max()))
    flagged = [
        {"name": name, "error_db": float(error_db), "is_deeper": bool(min(depth_db, level_db) < error_db)}
        for (name, _, depth_db), error_db, level_db in zip(nulls, errors_db, reached_db)
    ]
    warnings = [
        f"The {null['name']} is deeper than the error of interpolation there, which is about "
        f"{null['error_db']:.0f} dB. Rely on it only to that level, or export the patterns on a finer grid."
        for null in flagged
        if null["is_deeper"]
    ]
    is_own_error = problem.is_imported or setup.antenna.is_turned
    data = {
        "format": patterns.format_name,
        "ports": list(patterns.names),
        "interpolation_error_db": float(highest_db) if is_own_error else None,
        "nulls": flagged if is_own_error else [],
        "checks": [each.worst() for each in import_checks(problem)],
    }
    return replace(result, details={**result.details, IMPORTED: data}, warnings=(*result.warnings, *warnings))
