"""What a search returns: the best design that it found, and what it proved about all the others."""

from dataclasses import dataclass
from typing import Literal

from necopt.search.task import Best

ProofKind = Literal["optimal", "infeasible", "exhaustive"]


@dataclass(frozen=True)
class Proof:
    """The default claims nothing."""

    kind: ProofKind | None = None
    bound: float | None = None
    """An objective, in dB, that no design can beat."""


@dataclass(frozen=True, eq=False)
class Found:
    best: Best
    proof: Proof
