"""One solved design, measured between the samples too: dense grids, and then refined peaks."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.radiation import Radiation
from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.beam import width
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.peaks import strongest
from necopt.metrics.regions import Level
from necopt.metrics.sampling import Sampler
from necopt.metrics.terms import TINY, Quantity, Term, from_db

_CLEAR_DB = 1.5
"""Samples never miss a lobe's top by as much as this."""


class SolvedDesign:
    """A design at one operating point, as a figure's `measure` sees it.

    `terms` are the problem's, and `wanted_ohms` is the impedance that its ports should have.
    """

    def __init__(
        self, radiation: Radiation, sampler: Sampler, terms: Iterable[Term], wanted_ohms: complex
    ) -> None:
        self.radiation = radiation
        self.sampler = sampler
        self.wanted_ohms = wanted_ohms
        self.level: Level = partial(radiation.level, polarisation=sampler.polarisation)
        self._terms = terms
        self._extremes: dict[Quantity, Floats] = {}

    @cached_property
    def terms(self) -> list[Term]:
        return list(self._terms)

    @cached_property
    def limits(self) -> list[Term]:
        """The terms that stand for a stated limit."""
        return [term for term in self.terms if term.limit is not None and term.stated]

    @cached_property
    def beam(self) -> Floats:
        """The direction (3,) that levels are relative to."""
        return reference_direction(self.sampler.domain, self.sampler.beam, self.level)

    @cached_property
    def impedances_ohms(self) -> Complexes:
        """The active impedances of the driven ports."""
        impedances = port_figures(self.radiation)[0]
        return impedances[np.isfinite(impedances)]

    @cached_property
    def beamwidths_deg(self) -> tuple[float | None, float | None]:
        return beamwidths_deg(self.sampler.domain, self.beam, self.level)

    def room_on_samples(self, term: Term) -> float | None:
        """A ceiling's ratio on its samples, if that is so low that no peak between them could pass it."""
        if term.limit is None or term.is_floor or term.top.region is None:
            return None
        powers = {each.probe: self.radiation.read(each.probe)[None] for each in term.quantities}
        ratio = float(term.worst(powers)[0])
        return ratio if ratio < from_db(-_CLEAR_DB) * term.limit else None

    def ratio(self, term: Term) -> float:
        return true_ratio(term, self.radiation, self._extremes)

    def extremes(self, quantity: Quantity, lowest: bool = False) -> Floats:
        if quantity not in self._extremes:
            self._extremes[quantity] = extremes(quantity, self.radiation, lowest)
        return self._extremes[quantity]


def reference_direction(domain: Domain, beam: Direction | None, level: Level) -> Floats:
    """The beam's direction (3,), or where a shaped beam peaks."""
    return strongest(domain.whole().peaks(level), level) if beam is None else domain.directions(beam)


def extremes(quantity: Quantity, radiation: Radiation, lowest: bool) -> Floats:
    """Where (D, 3) in its region a reading has its highest crests, or its lowest troughs."""
    assert quantity.region is not None

    def level(directions: Floats) -> Floats:
        moved = quantity.at(directions)
        squares = replace(moved, reduce="each").squares({moved.probe: radiation.read(moved.probe)[None]})[0]
        return np.asarray(1 / (squares + TINY) if lowest else squares)

    return quantity.region.peaks(level)


def true_ratio(term: Term, radiation: Radiation, found: dict[Quantity, Floats]) -> float:
    """A term's worst ratio anywhere in its regions. `found` collects, and reuses, where each is worst."""
    parts = []
    for quantity in (term.top, term.bottom):
        if quantity.region is not None and quantity not in found:
            found[quantity] = extremes(
                quantity, radiation, quantity is term.bottom and quantity.reduce == "each"
            )
        parts.append(quantity.at(found[quantity]) if quantity in found else quantity)
    exact = replace(term, top=parts[0], bottom=parts[1])
    return float(exact.worst({r.probe: radiation.read(r.probe)[None] for r in exact.quantities})[0])


def beamwidths(domain: Domain, beam: Direction, level: Level) -> tuple[float | None, float | None]:
    """The half-power and the first-null width in the domain's unit, each in the plane where it is widest.

    A pattern that never falls to half in some plane has neither.
    """
    rays, power = domain.rays(beam), float(level(domain.directions([beam]))[0])
    half_power = rays.half_power(level, power)
    if np.isnan(half_power).reshape(2, -1).all(axis=0).any():
        return None, None
    return width(half_power), width(rays.first_minima(level, power))


def beamwidths_deg(domain: Domain, direction: Floats, level: Level) -> tuple[float | None, float | None]:
    if isinstance(domain, Cut):
        domain = replace(domain, unit="deg", low=-90, high=90) if domain.unit == "u" else domain
    return beamwidths(domain, domain.values(direction).tolist(), level)


def port_figures(radiation: Radiation) -> tuple[Complexes, Floats]:
    """Each port's active impedance and VSWR (N,); NaN where it is undriven."""
    volts, amperes = radiation.at_feeds
    driven = (radiation.weights != 0) & (amperes != 0)
    impedances = np.where(driven, volts / np.where(driven, amperes, 1), np.nan)
    reflection = np.sqrt(radiation.wave_w("reflected") / (radiation.wave_w("incident") + 1e-300))
    vswr = (1 + reflection) / np.maximum(1 - reflection, (1 + reflection) / MAX_VSWR)
    return impedances, np.where(driven, vswr, np.nan)


def magnitude(quantity: Quantity, radiation: Radiation) -> float:
    """A quantity's largest magnitude, anywhere in its region."""
    if quantity.region is not None:
        quantity = quantity.at(extremes(quantity, radiation, lowest=False))
    return float(np.sqrt(quantity.squares({quantity.probe: radiation.read(quantity.probe)[None]}).max()))
