"""What a descent is given: the genes that it moves, and rows with their slopes."""

import contextlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.design import Design
from necopt.errors import NecoptError
from necopt.fields.adjoint.hardware import Hardware
from necopt.fields.adjoint.tangents import Tangents
from necopt.fields.probes import Probe
from necopt.problem.assembly.setup import Setup
from necopt.study.tune.encoding import SizeEncoding


@dataclass(frozen=True, eq=False)
class FreeGenes:
    """The genes of a genome that a descent moves. The others stay as they are."""

    encoding: SizeEncoding
    genome: Floats
    index: Ints

    @property
    def start(self) -> Floats:
        return np.asarray(self.genome[self.index])

    @property
    def lower(self) -> Floats:
        return np.asarray(self.encoding.space.lower[self.index])

    @property
    def upper(self) -> Floats:
        return np.asarray(self.encoding.space.upper[self.index])

    @property
    def held(self) -> bytes:
        """It is equal for two genomes that differ only in their free genes."""
        return self.index.tobytes() + np.delete(self.genome, self.index).tobytes()

    def genome_with(self, genes: Floats) -> Floats:
        genome = self.genome.copy()
        genome[self.index] = genes
        return genome

    def built(self, genes: Floats) -> tuple[Setup, Design]:
        """The design, whose sizes are not rounded, and its setup."""
        design = self.encoding.design(self.genome_with(genes), is_rounded=False)
        return self.encoding.setup(design.sizes), design

    def tangents(
        self, read: Callable[[Floats], Hardware], name: Hashable, kept: dict[Hashable, Tangents]
    ) -> Tangents:
        """Those of the arrays that `read` makes. They are kept if they also hold from the design as given.

        Starting there, their rounding does not depend on which descents a worker has had before.
        """
        key = name, self.held
        with contextlib.suppress(NecoptError):
            if key not in kept:
                kept[key] = Tangents(read, self.encoding.space.start[self.index], self.lower, self.upper)
            if kept[key].agrees_with(self.start, read(self.start)):
                return kept[key]
        return Tangents(read, self.start, self.lower, self.upper)


class Group(NamedTuple):
    """Rows of one requirement, which is missed by as much as the worst of them."""

    price: float | None
    """What a dB beyond the limit costs. It is None for rows of the objective."""
    is_floor: bool = False
    """Their ratios have a level as the bottom, and so no bound in a null."""


class Rows(Protocol):
    """A limit's rows are shares of it, and pass it above 1. The objective's are ratios to be lowered."""

    groups: list[Group]

    def values(self, genes: Floats) -> list[Floats]:
        """Each group's rows (R,), or NecoptError if the design cannot be solved."""

    def slopes(self, genes: Floats) -> list[Floats]:
        """Each group's slopes (R, G)."""


Request = tuple[Probe, Floats | None]
"""A probe's rows one by one, or their sum with these shares (rows,)."""


class ProbeModel(Protocol):
    """The squared magnitudes of some probes, as functions of the free genes."""

    def powers(self, genes: Floats) -> dict[Probe, Floats]:
        """Each probe's (rows,)."""

    def slopes(self, genes: Floats, requests: list[Request]) -> list[Floats]:
        """Those (R, G) of each request."""


def steps_inward(free: FreeGenes, genes: Floats, share: float) -> Floats:
    """A step (G,) for each gene's finite difference: this share of its range, towards the middle."""
    return np.asarray(np.copysign(share * (free.upper - free.lower), free.lower + free.upper - 2 * genes))
