"""Put together all that a problem describes. Nothing large is solved here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.controls import Controls
from necopt.design.design import Sizes
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.radiation import Radiation
from necopt.fields.sources.analytic import Analytic, IdealLinear
from necopt.mapper import Mapper, in_process
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.noise import Reception
from necopt.metrics.regions import Level, Region
from necopt.metrics.sampling import Sampler
from necopt.metrics.terms import Goal
from necopt.problem.assembly.antenna import antenna_warnings, build_antenna
from necopt.problem.assembly.controls import controls_of
from necopt.problem.assembly.domain import (
    Condition,
    beyond_lobes,
    condition_at,
    conditions_of,
    domain_of,
    lobe_minima,
    stated_sidelobes,
)
from necopt.problem.assembly.feasibility import refuse_impossible
from necopt.problem.assembly.goal import Terms
from necopt.problem.assembly.main_lobe import (
    MainLobe,
    MainLobes,
    adding_up,
    alike_in_width,
    can_taper,
    chebyshev_widening,
    judges_sidelobes,
    own_flanks,
    own_half_power,
    shared_out,
    width_has_a_price,
)
from necopt.problem.assembly.placement.aperture import spacing_warnings
from necopt.problem.figures import aims_at, has_efficiency_rule, least_efficiency, limit_on
from necopt.problem.messages import blaming
from necopt.problem.network import circuit_of
from necopt.problem.noise import reception_of
from necopt.problem.problem import Problem
from necopt.problem.sizes import with_sizes
from necopt.problem.source import field_model_of
from necopt.search.methods import METHOD_TRAITS

_THINNED_BEAM = 1.3
"""How much wider than the full array's a well thinned array's beam is."""
_STEERING_GAIN = 1.25
"""The start design counts as pointing elsewhere if other phases raise the power in the beam by more."""


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    antenna: Antenna
    domain: Domain
    conditions: tuple[Condition, ...]
    controls: Controls
    doubts: tuple[str, ...] = ()
    mapper: Mapper = in_process
    """Where the solves that verify a design may run."""
    has_custom_objective: bool = False
    """A user's function is minimised, so the problem's own objective holds nothing down."""
    has_efficiency_rule: bool = False
    """Every design is judged by `least_efficiency`."""
    is_cached: bool = True
    """Its solves are worth keeping between runs, as those of one candidate among many sizes are not."""

    @property
    def least_efficiency(self) -> float:
        driven = int(self.controls.elements_on(self.controls.driven))
        return least_efficiency(self.problem, driven, self.antenna.count)

    @cached_property
    def start_weights(self) -> Complexes:
        """The start design (N,), steered, as it is before any element fails."""
        return self.controls.steered_start

    @property
    def source_values(self) -> Complexes:
        """The weights (N,) of a design that has none of its own: a deck's EX values, or 0 if failed."""
        return np.asarray(self.controls.start * self.controls.driven)

    def condition(self, frequency_mhz: float, beam: Direction | None, is_finer: bool = False) -> Condition:
        return condition_at(self.problem, self.domain, frequency_mhz, beam, is_finer)

    @cached_property
    def untapered(self) -> "Setup":
        """The same, with a start design of equal amplitudes."""
        return replace(
            self, controls=replace(self.controls, start=np.exp(1j * np.angle(self.controls.start)))
        )

    @cached_property
    def _start_levels(self) -> dict[tuple[Condition, str], Level]:
        return {}

    def start_level(self, condition: Condition, model: FieldModel) -> Level:
        """The start design's power pattern under a condition, by this antenna's exact or ideal model."""
        key = condition, model.name
        if key not in self._start_levels:
            if condition.point.is_finer:
                model = model.refined() or model
            radiation = model.radiate(self.start_weights, condition.point)
            self._start_levels[key] = partial(radiation.level, polarisation=self.problem.pattern.polarisation)
        return self._start_levels[key]

    @cached_property
    def field_model(self) -> FieldModel:
        """The problem's own source of fields."""
        return field_model_of(self.problem, self.antenna, self.is_cached)

    @property
    def exact_model(self) -> FieldModel:
        """The source that verifies: the same values as `field_model`, by the quickest way."""
        return self.field_model.quickest()

    @cached_property
    def ideal_model(self) -> FieldModel:
        """The same antenna without coupling."""
        return Analytic(self.antenna)

    @property
    def _port_power_w(self) -> float | None:
        """The ports behind one input share its amplifier's power."""
        most_w, circuit = self.problem.feed.max_power_w, self.antenna.circuit
        return most_w / circuit.netlist.ports if most_w and circuit else most_w

    @cached_property
    def _reception(self) -> Reception | None:
        return reception_of(self.problem, self.antenna, self.exact_model.has.ports)

    def terms(self, condition: Condition, sidelobes: Region | None, whole_peak: bool = False) -> Terms:
        """With `sidelobes` None, each design is judged outside its own first minima.

        With `whole_peak` the pattern's peak is sought among the sidelobes too.
        """
        return self.terms_finding(condition, lambda: sidelobes, whole_peak)

    def terms_finding(
        self,
        condition: Condition,
        find_sidelobes: Callable[[], Region | None],
        whole_peak: bool,
        lobe: MainLobe | None = None,
        holds_efficiency: bool = False,
    ) -> Terms:
        """As `terms`, where the sidelobes are dear to find and may not be needed."""
        pattern = self.problem.pattern
        # A limit on the match that cannot be met outweighs the objective, which then holds nothing down.
        is_outweighed = limit_on(self.problem, "match") is not None and condition.beam is not None
        is_pursued = not (is_outweighed or self.has_custom_objective)
        is_lowered = aims_at(self.problem, "sidelobes") and is_pursued
        sampler = Sampler(
            self.domain,
            condition.point,
            condition.reference_beam,
            pattern.polarisation,
            self.antenna.count,
            find_sidelobes,
            "sidelobes" if pattern.sidelobes else "sidelobes_beyond",
            sidelobes_are_held=(is_lowered or limit_on(self.problem, "sidelobes") is not None)
            and not whole_peak,
            difference=condition.difference,
            tops=lobe.tops if lobe else None,
            over_ground=self.antenna.over_ground,
            wanted_ohms=complex(*self.problem.goal.impedance_ohms or (self.antenna.feed.reference_ohms, 0)),
            reception=self._reception,
            max_power_w=self._port_power_w,
            cross_polar_within=self.problem.goal.cross_polar_within,
        )
        # The terms that look at the whole pattern are those that judge a design.
        has_rule = self.has_efficiency_rule and (whole_peak or holds_efficiency)
        start = partial(self.start_level, condition, self.exact_model)
        return Terms(self.problem, sampler, start, lobe, self.least_efficiency if has_rule else None)

    @property
    def keeps_width(self) -> bool:
        """Is the main lobe widened only to meet a limit? Else a free taper would widen it without end."""
        return can_taper(self.problem) and not width_has_a_price(self.problem)

    @property
    def _follows_minima(self) -> bool:
        """Does the search judge each design outside its own minima? Only one without gradients can."""
        problem = self.problem
        if not isinstance(self.domain, Cut) or problem.pattern.is_split:
            return False
        if problem.vary.weights == "on_off":
            return not problem.vary.position
        is_blind = not METHOD_TRAITS[problem.solve.method].resumes and not problem.goal.fitness
        return is_blind and judges_sidelobes(problem) and width_has_a_price(problem)

    def _first_edges(self, condition: Condition, level: Level) -> Floats:
        """The start design's first minima, or those of a taper that meets the limit on the sidelobes."""
        assert condition.beam is not None
        problem = self.problem
        edges = lobe_minima(self.domain, condition, level)
        if problem.vary.weights == "on_off":
            return _THINNED_BEAM * edges
        limit_db = limit_on(problem, "sidelobes")
        moves_later = self.keeps_width and METHOD_TRAITS[problem.solve.method].resumes
        if limit_db is None or moves_later or not can_taper(problem):
            return edges
        uniform = lobe_minima(self.domain, condition, self.untapered.beam_level(condition))
        tapered = chebyshev_widening(limit_db) * uniform
        return np.maximum(edges, tapered) if self.keeps_width else tapered

    def _first_lobe(self, condition: Condition) -> MainLobe:
        lobe = MainLobe(stated_sidelobes(self.problem, self.domain, condition.beam))
        if condition.beam is None:
            return lobe
        if (width := limit_on(self.problem, "width")) is not None:
            lobe = replace(lobe, half_power=self.domain.beam_reach(condition.beam, width))
        if condition.difference or aims_at(self.problem, "width"):
            lobe = self._anchored(condition, lobe, self.beam_level(condition))
        if lobe.sidelobes is not None or self._follows_minima:
            return lobe
        level = self.beam_level(condition)
        return self.ending_at(condition, lobe, self._first_edges(condition, level), level)

    def _anchored(self, condition: Condition, lobe: MainLobe, level: Level) -> MainLobe:
        """The lobe with the tops of a difference pattern, or with the flanks of a beam to be narrowed."""
        domain = self.domain
        if difference := condition.difference:
            tops = difference.tops(domain, level)
            null = domain.directions(difference.null)
            # A pattern that is no difference beam yet peaks at the null.
            is_split = (tops @ null).max() < (difference.beside_null(domain) @ null).min()
            return replace(lobe, tops=tops if is_split else domain.directions(difference.centres))
        if aims_at(self.problem, "width") and condition.beam is not None:
            return replace(lobe, flanks=own_flanks(own_half_power(domain, condition.beam, level)))
        return lobe

    def ending_at(self, condition: Condition, lobe: MainLobe, edges: Floats, level: Level) -> MainLobe:
        """The lobe with its sidelobes beyond these distances (R,), or else where `level` is lowest."""
        assert condition.beam is not None
        sidelobes = beyond_lobes(self.domain, condition, edges, level)
        return replace(lobe, sidelobes=sidelobes, edges=edges if judges_sidelobes(self.problem) else None)

    def own_lobes(self, solved: Mapping[Condition, Radiation], widening: float = 1.0) -> MainLobes:
        """The main lobes on which the terms judge a solved design as its verification does."""
        polarisation = self.problem.pattern.polarisation
        lobes = {
            condition: self._own_lobe(condition, partial(each.level, polarisation=polarisation), widening)
            for condition, each in solved.items()
        }
        return alike_in_width(lobes)

    def _own_lobe(self, condition: Condition, level: Level, widening: float) -> MainLobe:
        lobe = MainLobe(stated_sidelobes(self.problem, self.domain, condition.beam))
        if condition.beam is None:
            return lobe
        if (width := limit_on(self.problem, "width")) is not None:
            reached = own_half_power(self.domain, condition.beam, level)
            lobe = replace(lobe, half_power=shared_out(reached, width))
        lobe = self._anchored(condition, lobe, level)
        if lobe.sidelobes is not None:
            return lobe
        edges = widening * lobe_minima(self.domain, condition, level)
        return self.ending_at(condition, lobe, edges, level)

    @cached_property
    def main_lobes(self) -> MainLobes:
        """What the search starts with."""
        return alike_in_width({each: self._first_lobe(each) for each in self.conditions})

    def beam_level(self, condition: Condition) -> Level:
        """The start design's power pattern, as far as it shows the main lobe's width."""
        if self.antenna.whole:
            return self._deck_level(condition)
        if self.antenna.is_turned:
            return self._turned_level(condition)
        return self.start_level(condition, self.ideal_model)

    def _turned_level(self, condition: Condition) -> Level:
        """Steering allows for the elements' places only. Those that face opposite ways may then cancel."""
        own = self.start_level(condition, self.ideal_model)
        pattern = self.problem.pattern
        if condition.beam is None or pattern.is_split or self.problem.vary.weights == "none":
            return own
        toward = self.domain.directions([condition.beam])
        [fields] = IdealLinear(self.antenna).embedded_fields(condition.point, toward, pattern.polarisation)
        weights = adding_up(self.start_weights, fields, self.problem.vary.weights in ("complex", "phase"))
        return self._stronger(own, self.ideal_model.radiate(weights, condition.point), toward)

    def _stronger(self, own: Level, other: Radiation, toward: Floats) -> Level:
        """The start design's pattern, unless the other is clearly stronger in this direction (1, 3)."""
        level = partial(other.level, polarisation=self.problem.pattern.polarisation)
        return level if level(toward)[0] > _STEERING_GAIN * own(toward)[0] else own

    def _deck_level(self, condition: Condition) -> Level:
        """A deck's own phases may point elsewhere; free phases then keep the minima of a steered beam."""
        own = self.start_level(condition, self.exact_model)
        beam = self.problem.pattern.beam
        if (
            beam is None
            or self.problem.pattern.is_split
            or self.problem.vary.weights not in ("complex", "phase")
        ):
            return own
        toward = self.domain.directions([beam])
        weights = abs(self.controls.start) * np.exp(-2j * np.pi * self.antenna.positions_wl @ toward[0])
        return self._stronger(own, self.exact_model.radiate(weights, condition.point), toward)

    def terms_on(self, condition: Condition, lobe: MainLobe, holds_efficiency: bool = False) -> Terms:
        return self.terms_finding(condition, lambda: lobe.sidelobes, False, lobe, holds_efficiency)

    def goal_for(self, lobes: MainLobes, holds_efficiency: bool = False) -> Goal:
        """The terms under each condition that has a lobe. The finer mesh has only the limits."""
        with blaming(place=self.problem.name):
            return Goal(
                tuple(
                    term
                    for condition, lobe in lobes.items()
                    for term in self.terms_on(condition, lobe, holds_efficiency)
                    if term.limit is not None or not condition.point.is_finer
                )
            )

    @cached_property
    def goal(self) -> Goal:
        """What the search starts with."""
        return self.goal_for(self.main_lobes)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = antenna_warnings(self.problem, self.antenna)
        wanted_wl = self.problem.wavelengths(self.problem.vary.largest_move)
        moving_axes = self.controls.reach_wl.any(axis=0)
        least = self.controls.reach_wl[:, moving_axes].min() if moving_axes.any() else 0.0
        if least < wanted_wl * (1 - 1e-9):
            why = "no wires touch" if self.problem.vary.min_spacing is None else "the elements stay apart"
            found.append(f"vary.position: some moves are held to {least:.3g} wavelengths, so that {why}.")
        found += spacing_warnings(self.problem, self.controls.aperture)
        return (*found, *self.doubts)


def build(problem: Problem) -> Setup:
    """The pieces of an array problem, or InputError if it cannot be solved as stated."""
    antenna = build_antenna(problem)
    domain = domain_of(problem, antenna)
    with blaming(place=problem.name):
        conditions = conditions_of(problem, domain)
        controls = controls_of(problem, antenna, domain)
    return Setup(
        problem, antenna, domain, conditions, controls, has_efficiency_rule=has_efficiency_rule(problem)
    )


def with_parts(setup: Setup, values: Sizes) -> Setup:
    """The setup with these values in its feed network. It shares the wires' solutions."""
    problem = with_sizes(setup.problem, values)
    antenna = replace(setup.antenna, circuit=circuit_of(problem))
    other = replace(setup, problem=problem, antenna=antenna)
    other.__dict__["field_model"] = setup.field_model.on(antenna)
    return other


def build_checked(problem: Problem) -> Setup:
    """`build` before a search: what no weights can do is refused, and what is doubtful gets a warning."""
    setup = build(problem)
    return replace(setup, doubts=tuple(refuse_impossible(problem, setup.antenna)))
