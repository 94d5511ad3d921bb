"""What a search returns: the best design that it found, and what it proved about all the others."""

from dataclasses import dataclass
from typing import Literal

from necopt.search.ranking import Best

ProofKind = Literal["optimal", "infeasible", "exhaustive"]

OPTIMAL_WITHIN_DB = 0.05
"""A design this near its bound is called the optimum."""
USEFUL_WITHIN_DB = 6.0
"""A bound that is further from the design says nothing of how good that is, and is not reported."""


@dataclass(frozen=True)
class Proof:
    """The default claims nothing."""

    kind: ProofKind | None = None
    bound: float | None = None
    """An objective, in dB, that no design can beat."""

    def beside(self, best: Best) -> "Proof":
        """What is worth saying of this design."""
        is_loose = self.bound is not None and best.objective > self.bound + USEFUL_WITHIN_DB
        return Proof(self.kind) if is_loose else self


@dataclass(frozen=True, eq=False)
class Found:
    best: Best
    proof: Proof
