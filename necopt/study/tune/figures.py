"""The figures of one deck over its band, from a direct solve and refined peaks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import EngineError
from necopt.fields.radiation import Radiation
from necopt.fields.sources.direct import DirectMom
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.antenna import MAX_RATIO_DB, back_direction, circular_parts
from necopt.metrics.terms import TINY, Quantity, Term, from_db, to_db
from necopt.problem.build.domain import Condition
from necopt.problem.build.goal import BEAMWIDTH, Terms, objective_name
from necopt.problem.build.setup import Setup, build
from necopt.problem.build.tuning import DECK_LIMITS
from necopt.problem.schema.tables import Problem
from necopt.study import measure
from necopt.study.verify import own_sidelobes

_RELATIVE = ("peak_sidelobe", "mean_level", "cross_polar", "beamwidth", "mask_excess")
_PEAK = "peak above the beam direction"
_FLOORS = {"vswr": 0.01, "axial_ratio": 0.01, "reactance": 1.0, "impedance_error": 1.0, "front_to_back": 1e-3}
"""Added to an objective that can reach 0, whose decibels would otherwise outweigh every limit."""


@dataclass(frozen=True)
class Figure:
    """A value in the user's terms, and a `ratio` that is smaller for a better one. A limit is at 1."""

    name: str
    unit: str
    value: float
    ratio: float
    relation: Literal["<=", ">=", "="] = "<="
    wanted: float = math.nan
    weight: float = 10.0
    where: str = ""


def source_values(setup: Setup) -> Complexes:
    """(N,) as on the EX cards, and 0 at failed ports."""
    return np.asarray(setup.controls.start * setup.controls.driven)


def _is_relative(problem: Problem) -> bool:
    """Are levels judged against the beam's? Only then must the pattern peak there."""
    goal, pattern = problem.goal, problem.pattern
    limits = goal.max_sidelobe_db, goal.max_mean_level, goal.max_cross_polar_db, goal.max_beamwidth
    asked = pattern.nulls or pattern.masks or "max_peak_above_beam_db" in goal.model_fields_set
    return bool(asked or objective_name(problem) in _RELATIVE or set(limits) != {None})


class Solved:
    """A deck at one frequency. `setup` is `build(problem)`."""

    def __init__(self, problem: Problem, setup: Setup, condition: Condition, radiation: Radiation) -> None:
        if not radiation.input_w > 0:
            raise EngineError(
                f"at {radiation.frequency_mhz:g} MHz the antenna takes no power. Look for negative loads, "
                "very short segments and wires that almost touch"
            )
        self.goal, self.setup, self.condition, self.radiation = problem.goal, setup, condition, radiation
        self.name, self._holds_peak = objective_name(problem), _is_relative(problem)
        self._level = measure.level_of(setup.problem, radiation)
        self._found: dict[Quantity, Floats] = {}

    @cached_property
    def _terms(self) -> Terms:
        held = self.name == "peak_sidelobe" or self.goal.max_sidelobe_db is not None
        sidelobes = own_sidelobes(self.setup, self.condition, self.radiation) if held else None
        return self.setup.terms(self.condition, sidelobes, whole_peak=True)

    @cached_property
    def beam(self) -> Floats:
        return measure.beam_direction(self.setup.problem, self.radiation)

    @cached_property
    def impedances_ohms(self) -> Complexes:
        """Of the driven ports."""
        impedances = measure.port_figures(self.radiation)[0]
        return impedances[np.isfinite(impedances)]

    def figure(self, name: str) -> Figure:
        """By its name in [goal]."""
        if name == "mask_excess":
            ratio = max(figure.ratio for figure in self._limited_terms if _is_mask(figure))
            return Figure("mask excess", "dB", float(to_db(ratio)), ratio)
        if name not in DECK_LIMITS:
            return self._of_term(self._terms.figure(name))
        figure: Figure = getattr(self, f"_{name}")()
        return figure

    def objective(self) -> Figure:
        figure = self.figure(self.name)
        return replace(figure, ratio=figure.ratio + _FLOORS.get(self.name, TINY), where=self.condition.label)

    def requirements(self) -> list[Figure]:
        """Masks are left out where their excess is the objective."""
        stated = [each for each in self._limited_terms if not (self.name == "mask_excess" and _is_mask(each))]
        return [replace(each, where=self.condition.label) for each in (*stated, *self._own_limits())]

    def _own_limits(self) -> Iterator[Figure]:
        for name, key in DECK_LIMITS.items():
            if (wanted := getattr(self.goal, key)) is None:
                continue
            limit = wanted
            if name == "front_to_back":
                limit = from_db(-float(np.clip(wanted, -300, 300)))
            elif name == "axial_ratio":
                limit = math.tanh(wanted * math.log(10) / 40)
            figure = self.figure(name)
            yield replace(figure, ratio=figure.ratio / limit, wanted=wanted)

    @cached_property
    def _limited_terms(self) -> list[Figure]:
        return [
            self._of_term(term)
            for term in self._terms
            if term.limit is not None and term.stated and (self._holds_peak or term.stated.name != _PEAK)
        ]

    def _of_term(self, term: Term) -> Figure:
        stated, ratio = term.stated, measure.true_ratio(term, self.radiation, self._found)
        assert stated is not None
        name = stated.name.removeprefix("active ") if self.setup.antenna.count == 1 else stated.name
        share = ratio / (term.limit or 1)
        return Figure(
            name, stated.unit, stated.value(ratio), share, stated.relation, stated.wanted, term.weight
        )

    def _front_to_back(self) -> Figure:
        theta, phi = map(float, angles_deg(self.beam))
        back = unit_vectors(*back_direction(theta, phi, self.setup.antenna.over_ground))
        front_power, back_power = self._level(np.array([self.beam, back])) + TINY
        ratio = math.sqrt(back_power / front_power)
        value = float(np.clip(-to_db(ratio), -MAX_RATIO_DB, MAX_RATIO_DB))
        return Figure("front-to-back", "dB", value, ratio, ">=")

    def _axial_ratio(self) -> Figure:
        """Where a hand is named, the other hand counts as worse than linear."""
        right, left = (abs(part[0]) + TINY for part in circular_parts(self.radiation.field(self.beam[None])))
        by_hand = {"rhcp": left / right, "lhcp": right / left}
        ratio = float(by_hand.get(self.setup.problem.pattern.polarisation or "", min(by_hand.values())))
        value = min(float(to_db((1 + ratio) / max(1 - ratio, TINY))), MAX_RATIO_DB)
        return Figure("axial ratio", "dB", value, ratio)

    def _reactance(self) -> Figure:
        ohms = float(abs(self.impedances_ohms.imag).max())
        return Figure("reactance", "ohms", ohms, ohms)

    def _impedance_error(self) -> Figure:
        wanted = self.goal.impedance_ohms or (self.setup.antenna.feed.reference_ohms, 0)
        ohms = float(abs(self.impedances_ohms - complex(*wanted)).max())
        return Figure("impedance error", "ohms", ohms, ohms)

    def _beamwidth(self) -> Figure:
        domain = self.setup.domain
        beam = domain.values(self.beam).tolist() if self.condition.beam is None else self.condition.beam
        width = measure.beamwidths(domain, beam, self._level)[0] or (2.0 if domain.unit == "u" else 360.0)
        return Figure(BEAMWIDTH, domain.unit, width, width)


def _is_mask(figure: Figure) -> bool:
    return figure.name.startswith(("upper mask", "lower mask"))


def _judges_points(problem: Problem) -> bool:
    """Is the field needed in a few directions only?"""
    goal, pattern = problem.goal, problem.pattern
    whole = goal.maximize == "directivity" or goal.min_directivity_dbi is not None or pattern.shaped
    return not (whole or _is_relative(problem))


def solve_band(problem: Problem, searching: bool = False) -> list[Solved]:
    """A problem from `tuned_problem`, at each of its frequencies; the design frequency first."""
    setup = build(problem)
    # For a few directions, the engine's own far field is quicker than setting up the closed form.
    model = DirectMom(setup.antenna) if searching and _judges_points(problem) else setup.exact_model
    return [
        Solved(problem, setup, each, model.radiate(source_values(setup), each.point))
        for each in setup.conditions
    ]
