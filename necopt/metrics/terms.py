"""Every objective and requirement in one form: a ratio of two magnitudes that should be small.

A sidelobe is the field in its direction over the field in the beam. A floor is the same upside down, gain
is input power over the beam, and VSWR is the reflected over the incident wave. So each method is written
once, for terms, and serves every goal under every field model.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Floats
from necopt.fields.probes import Probe
from necopt.metrics.beam import beyond_minima
from necopt.metrics.regions import Region

Powers = Mapping[Probe, Floats]
"""Each probe's squared magnitudes (K, rows), for K designs."""

TINY = 1e-30
"""Added to a power that divides, so that a null gives a large ratio and no error."""
_NO_FIELD = 1e-26
"""A power below this is only the rounding of fields that cancel, and no level can be relative to it."""
LIMIT_WEIGHT = 10.0
"""What a dB beyond a limit costs as a rule, in dB of the objective."""
MARGIN_DB = 0.005
"""Local solvers aim this far inside a limit, so that rounding cannot put the result outside it."""


NULL = "null"
FLAT_TOP = "flat_top"
CONTOUR = "contour"
MASK = "mask"
TEMPLATE = "template"
BEAM_LEVEL = "beam_level"
LOBE_IMBALANCE = "lobe_imbalance"
PEAK_RULE = "peak_above_beam"
"""The ids of the limits that [pattern] states, and of the rule that keeps the peak in the beam."""
BEAM = "beam"
"""The id of the requirement that a design has no null in its beam."""

Subject = Literal["sidelobes", "width", "count", "masks", "taper", "null", "slope", "match", "back"]
"""What a figure describes, where a search treats that in a way of its own. See `Figure.subject`."""


def to_db(ratio: ArrayLike) -> Floats:
    """20 log10 of a ratio of magnitudes, and no less than -300 dB."""
    return np.asarray(20 * np.log10(np.maximum(ratio, 1e-15)))


def from_db(level_db: float) -> float:
    return float(10 ** (level_db / 20))


@dataclass(frozen=True, eq=False)
class Quantity:
    """A probe's rows, taken one by one or reduced to a single magnitude."""

    probe: Probe
    reduce: Literal["each", "max", "norm", "mean", "beyond_minima"] = "each"
    region: Region | None = None
    """What the probe's directions are samples of."""
    shape: Callable[[Floats], Floats] | None = None
    """A magnitude for each direction, by which its row is divided."""
    shares: Floats | None = None
    """The share that each row has in a `mean`."""
    beam_row: int = 0
    """From where `beyond_minima` walks."""

    @cached_property
    def scales(self) -> Floats | None:
        """The factor (rows,) on each magnitude."""
        if self.shape is None or self.probe.directions is None:
            return None
        return 1 / self.shape(self.probe.directions)

    def at(self, directions: Floats) -> "Quantity":
        return replace(self, probe=replace(self.probe, directions=directions))

    def highest_row(self, powers: Floats) -> int:
        """The row that a `max` takes, given the probe's squared magnitudes (rows,)."""
        return int((powers if self.scales is None else powers * self.scales**2).argmax())

    def squares(self, powers: Powers) -> Floats:
        """Squared magnitudes (K, rows), or (K, 1) if reduced."""
        rows = powers[self.probe] if self.scales is None else powers[self.probe] * self.scales**2
        if self.reduce == "each":
            return rows
        if self.reduce == "beyond_minima":
            return beyond_minima(rows, self.beam_row)
        if self.reduce == "mean":
            return np.asarray((np.sqrt(rows) @ self.shares)[:, None] ** 2)
        return np.asarray(rows.max(axis=1) if self.reduce == "max" else rows.sum(axis=1))[:, None]


@dataclass(frozen=True)
class StatedLimit:
    """A limit or an objective as the user stated it. `value` turns a ratio into the user's figure."""

    id: str
    """A figure's, or one of the kinds of limit on the pattern."""
    name: str
    unit: str
    relation: Literal["<=", ">=", "="]
    wanted: float
    value: Callable[[float], float]
    is_guard: bool = False
    """It only keeps a search from useless designs. It is listed where it binds, and no build must meet it."""
    subject: Subject | None = None

    @property
    def key(self) -> tuple[str, str, float]:
        """What identifies one requirement at every frequency and scan."""
        return self.name, self.relation, self.wanted


@dataclass(frozen=True, eq=False)
class Term:
    """top / bottom is at most `limit` in every row. Without a limit, its worst row is to be minimised."""

    top: Quantity
    bottom: Quantity
    limit: float | None = None
    stated: StatedLimit | None = None
    weight: float = LIMIT_WEIGHT
    """What a dB beyond the limit costs, in dB of the objective, where a method needs a single score."""
    is_floor: bool = False
    """The top is the pattern's reference or a contour's peak, and the bottom is what must stay high."""
    holds_peak: bool = False
    """The bottom is a shaped beam's peak, and the top has the rows that it is the peak of."""
    noise: float = 0.0
    """Random errors add this times `norm`, the norm of the weights, to the top."""
    norm: Quantity | None = None

    @property
    def figure(self) -> str | None:
        """The id of what the user stated; None for a term that only helps the solvers."""
        return self.stated.id if self.stated else None

    @property
    def subject(self) -> Subject | None:
        return self.stated.subject if self.stated else None

    @property
    def aim(self) -> float:
        """The limit less `MARGIN_DB`."""
        assert self.limit is not None, "the objective has no limit"
        return self.limit * from_db(-MARGIN_DB)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (self.top, self.bottom) if self.norm is None else (self.top, self.bottom, self.norm)

    def ratios(self, powers: Powers) -> Floats:
        """top / bottom (K, rows), as magnitudes."""
        return self._divide(self.top.squares(powers), self.bottom.squares(powers), powers)

    def worst(self, powers: Powers) -> Floats:
        """The highest ratio (K,) of each design."""
        top = self.top.squares(powers)
        bottom = self.bottom.squares(powers)
        if bottom.shape[1] == 1:
            top = top.max(axis=1, keepdims=True)
        return np.asarray(self._divide(top, bottom, powers).max(axis=1))

    def _divide(self, top: Floats, bottom: Floats, powers: Powers) -> Floats:
        noise = 0.0 if self.norm is None else self.noise * np.sqrt(self.norm.squares(powers))
        ratios = np.asarray((np.sqrt(top) + noise) / np.sqrt(bottom + TINY))
        if self.bottom.probe.directions is not None and (is_null := bottom < _NO_FIELD).any():
            return np.where(is_null, np.maximum(ratios, TINY**-0.5), ratios)
        return ratios


@dataclass(frozen=True, eq=False)
class Goal:
    """All that a design is judged by. The objective is the worst of the terms that have no limit."""

    terms: tuple[Term, ...]

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(dict.fromkeys(quantity for term in self.terms for quantity in term.quantities))

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        return tuple(dict.fromkeys(quantity.probe for quantity in self.quantities))

    @property
    def follows_minima(self) -> bool:
        """Do its sidelobes begin at each design's own first minima? They then have no derivative."""
        return any(quantity.reduce == "beyond_minima" for quantity in self.quantities)

    @property
    def is_split(self) -> bool:
        """Does it ask for several main lobes? Holding any of them up against the first is not convex."""
        return any(term.figure in (BEAM_LEVEL, LOBE_IMBALANCE) for term in self.terms)

    def is_shaped_sidelobe(self, term: Term) -> bool:
        """Is it the level of sidelobes beside a shaped beam, whose peak is sought outside them only?"""
        return term.subject == "sidelobes" and term.bottom.reduce == "max"

    def against_true_peaks(self, worsts: dict[Term, Floats]) -> dict[Term, Floats]:
        """Each term's worst ratio. A sidelobe above a shaped beam is the peak, from which floors then sag."""
        rises: dict[Quantity, Floats] = {}
        for term in filter(self.is_shaped_sidelobe, worsts):
            rises[term.bottom] = np.maximum(rises.get(term.bottom, 1.0), worsts[term])
        return {
            term: worst * rises[term.top] if term.top in rises else worst for term, worst in worsts.items()
        }

    def judge(self, powers: Powers) -> tuple[Floats, Floats]:
        """The objective (K,) in dB, and the weighted dB (K,) by which the limits are passed."""
        objectives = []
        violation = np.zeros(len(powers[self.probes[0]]))
        for term, worst in self.against_true_peaks({term: term.worst(powers) for term in self.terms}).items():
            if term.limit is None:
                objectives.append(to_db(worst))
            else:
                violation += term.weight * np.maximum(to_db(worst / term.limit), 0)
        objective = np.max(objectives, axis=0) if objectives else 0 * violation
        return objective, violation

    def mapped(self, change: Callable[[Quantity], Quantity]) -> "Goal":
        """The goal with each reading changed. Terms that shared one still do."""
        new = {quantity: change(quantity) for quantity in self.quantities}
        return Goal(
            tuple(
                replace(term, top=new[term.top], bottom=new[term.bottom], norm=term.norm and new[term.norm])
                for term in self.terms
            )
        )

    def resampled(self, fineness: float) -> "Goal":
        """The goal with its regions sampled afresh; a fineness of 1/4 gives a quarter of the rows."""
        return self.mapped(
            lambda each: each if each.region is None else each.at(each.region.samples(fineness))
        )

    def with_directions(self, found: Mapping[Quantity, Floats]) -> "Goal":
        """The goal with more rows in some readings."""

        def grown(quantity: Quantity) -> Quantity:
            if quantity not in found or quantity.probe.directions is None:
                return quantity
            return quantity.at(np.vstack([quantity.probe.directions, found[quantity]]))

        return self.mapped(grown)
