"""Put together all that a problem describes. Nothing large is solved here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Complexes
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.sources.analytic import Analytic
from necopt.metrics.domains import Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.regions import Level, Region
from necopt.metrics.sampling import Sampler
from necopt.metrics.terms import Goal
from necopt.problem.build.antenna import antenna_warnings, build_antenna
from necopt.problem.build.controls import controls_of
from necopt.problem.build.domain import (
    Condition,
    beyond_first_minima,
    conditions_of,
    domain_of,
    stated_sidelobes,
)
from necopt.problem.build.feasibility import refuse_impossible
from necopt.problem.build.goal import Terms
from necopt.problem.figures import objective_of
from necopt.problem.messages import blaming
from necopt.problem.problem import Problem
from necopt.problem.source import field_model_of
from necopt.search.controls import Controls

_THINNED_BEAM = 1.3
"""How much wider than the full array's a well thinned array's beam is."""
_STEERING_GAIN = 1.25
"""A deck's own phases count as pointing elsewhere if steering raises the power in the beam by more."""


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    antenna: Antenna
    domain: Domain
    conditions: tuple[Condition, ...]
    controls: Controls
    doubts: tuple[str, ...] = ()

    @cached_property
    def start_weights(self) -> Complexes:
        """The start design (N,), steered, as it is before any element fails."""
        return self.controls.steered_start

    @cached_property
    def _start_levels(self) -> dict[tuple[Condition, str], Level]:
        return {}

    def start_level(self, condition: Condition, model: FieldModel) -> Level:
        """The start design's power pattern under a condition, by this antenna's exact or ideal model."""
        key = condition, model.name
        if key not in self._start_levels:
            radiation = model.radiate(self.start_weights, condition.point)
            self._start_levels[key] = partial(radiation.level, polarisation=self.problem.pattern.polarisation)
        return self._start_levels[key]

    @cached_property
    def field_model(self) -> FieldModel:
        """The problem's own source of fields."""
        return field_model_of(self.problem, self.antenna)

    @property
    def exact_model(self) -> FieldModel:
        """The source that verifies: the same values as `field_model`, by the quickest way."""
        return self.field_model.quickest()

    @cached_property
    def ideal_model(self) -> FieldModel:
        """The same antenna without coupling."""
        return Analytic(self.antenna)

    def terms(self, condition: Condition, sidelobes: Region | None, whole_peak: bool = False) -> Terms:
        """With `sidelobes` None, each design is judged outside its own first minima.

        With `whole_peak` the pattern's peak is sought among the sidelobes too.
        """
        return self.terms_finding(condition, lambda: sidelobes, whole_peak)

    def terms_finding(
        self, condition: Condition, find_sidelobes: Callable[[], Region | None], whole_peak: bool
    ) -> Terms:
        """As `terms`, where the sidelobes are dear to find and may not be needed."""
        pattern = self.problem.pattern
        goal = self.problem.goal
        # A limit on the match that cannot be met outweighs the objective, which then holds nothing down.
        is_outweighed = goal.max_vswr is not None and condition.beam is not None
        is_lowered = objective_of(self.problem) is PEAK_SIDELOBE and not is_outweighed
        sampler = Sampler(
            self.domain,
            condition.point,
            condition.beam,
            pattern.polarisation,
            self.antenna.count,
            find_sidelobes,
            "sidelobes" if pattern.sidelobes else "sidelobes_beyond",
            sidelobes_are_held=(is_lowered or goal.max_sidelobe_db is not None) and not whole_peak,
        )
        return Terms(self.problem, sampler, partial(self.start_level, condition, self.exact_model))

    def _searched_sidelobes(self, condition: Condition) -> Region | None:
        """Free weights would widen their beam without end, so they keep the start design's first minima."""
        stated = stated_sidelobes(self.problem, self.domain, condition.beam)
        switched = self.problem.vary.weights == "on_off"
        if stated is not None or (
            switched and isinstance(self.domain, Cut) and not self.problem.vary.position
        ):
            return stated
        assert condition.beam is not None
        level = (
            self._deck_level(condition)
            if self.antenna.whole
            else self.start_level(condition, self.ideal_model)
        )
        return beyond_first_minima(self.domain, condition.beam, level, _THINNED_BEAM if switched else 1.0)

    def _deck_level(self, condition: Condition) -> Level:
        """A deck's own phases may point elsewhere; free phases then keep the minima of a steered beam."""
        own = self.start_level(condition, self.exact_model)
        beam = self.problem.pattern.beam
        if beam is None or self.problem.vary.weights not in ("complex", "phase"):
            return own
        toward = self.domain.directions([beam])
        weights = abs(self.controls.start) * np.exp(-2j * np.pi * self.antenna.positions_wl @ toward[0])
        radiation = self.exact_model.radiate(weights, condition.point)
        steered = partial(radiation.level, polarisation=self.problem.pattern.polarisation)
        return steered if steered(toward)[0] > _STEERING_GAIN * own(toward)[0] else own

    def goal_with(self, sidelobes: Mapping[Condition, Region | None]) -> Goal:
        with blaming(place=self.problem.name):
            return Goal(tuple(term for each in self.conditions for term in self.terms(each, sidelobes[each])))

    @cached_property
    def goal(self) -> Goal:
        """What the search starts with."""
        return self.goal_with(
            {condition: self._searched_sidelobes(condition) for condition in self.conditions}
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = antenna_warnings(self.problem, self.antenna)
        wanted_wl = self.problem.wavelengths(self.problem.vary.position or 0.0)
        moving_axes = self.controls.reach_wl.any(axis=0)
        least = self.controls.reach_wl[:, moving_axes].min() if moving_axes.any() else 0.0
        if least < wanted_wl * (1 - 1e-9):
            found.append(
                f"vary.position: some moves are held to {least:.3g} wavelengths, so that no wires touch."
            )
        return (*found, *self.doubts)


def build(problem: Problem) -> Setup:
    """The pieces of an array problem, or InputError if it cannot be solved as stated."""
    antenna = build_antenna(problem)
    domain = domain_of(problem, antenna)
    with blaming(place=problem.name):
        return Setup(
            problem, antenna, domain, conditions_of(problem, domain), controls_of(problem, antenna, domain)
        )


def build_checked(problem: Problem) -> Setup:
    """`build` before a search: what no weights can do is refused, and what is doubtful gets a warning."""
    setup = build(problem)
    return replace(setup, doubts=tuple(refuse_impossible(problem, setup.antenna)))
