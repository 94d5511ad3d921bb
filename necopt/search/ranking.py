"""The one rule for which of two designs is better."""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Floats

FAILED = 1e12
"""The objective and the violation of a candidate that could not be evaluated."""
OBJECTIVE_SHARE_WHEN_UNMET = 0.02
"""What the objective counts for beside the violation, among designs that miss the requirements.

It is small, so that coming nearer to them matters most, but not 0, so that a design does not give up its
whole objective for a hair of violation.
"""
_UNMET = 1000.0
"""This is added to the merit of a design that misses a requirement. No figure in dB comes near it."""
_ROUGH_VIOLATION_SHARE = 0.1
"""What the violation counts for after a rough local search, which still passes its limits a little."""
_LEAST_GAIN_DB = 0.003
"""A design that is better by less than this counts as no better. It is far below what a report shows."""


@dataclass(frozen=True, eq=False)
class Score:
    """A design's objective in dB, and the weighted dB by which it misses its limits. Lower is better."""

    objective: float
    violation: float

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts designs: all that meet the requirements first, then the others by how near they come."""
        if self.violation > 0:
            return True, self.violation + OBJECTIVE_SHARE_WHEN_UNMET * self.objective
        return False, self.objective

    @property
    def merit(self) -> float:
        """`rank` as one number, for an objective in dB."""
        return float(merits_of(np.array(self.objective), np.array(self.violation)))

    @property
    def rough_merit(self) -> float:
        """The merit that a design promises once a full local search has mended its small violation."""
        return float(rough_merits(np.array(self.objective), np.array(self.violation)))

    def beats(self, other: "Score", by_db: float = _LEAST_GAIN_DB) -> bool:
        """Is this design better than the other by more than `by_db`?"""
        is_unmet, merit = self.rank
        return (is_unmet, merit + by_db) < other.rank


class Best(Score):
    """A genome (G,) with its score."""

    def __init__(self, genome: Floats, objective: float, violation: float) -> None:
        super().__init__(objective, violation)
        self.genome = genome


def merits_of(objectives: Floats, violations: Floats) -> Floats:
    """The `Score.merit` of many designs."""
    return np.where(violations > 0, _UNMET + violations + OBJECTIVE_SHARE_WHEN_UNMET * objectives, objectives)


def rough_merits(objectives: Floats, violations: Floats) -> Floats:
    """The `Score.rough_merit` of many designs."""
    return np.asarray(objectives + _ROUGH_VIOLATION_SHARE * violations)


def best_row(objectives: Floats, violations: Floats) -> int:
    """Which of K designs comes first in the order of `Score.rank`."""
    unmet = violations > 0
    merits = np.where(unmet, violations + OBJECTIVE_SHARE_WHEN_UNMET * objectives, objectives)
    return int(np.lexsort((merits, unmet))[0])
