"""What the plots of a design show: its patterns, the cuts through them and the limits on those cuts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.network import Network
from necopt.fields.polarisation import cross
from necopt.fields.radiation import Radiation
from necopt.fields.radiator import repeats_exactly
from necopt.geometry.directions import angles_deg
from necopt.metrics.domains.cut import Cut, Spans
from necopt.metrics.domains.hemisphere import Area
from necopt.metrics.figures import DIFFERENCE_SLOPE, NULL_DEPTH
from necopt.metrics.regions import Region
from necopt.metrics.solved import magnitude
from necopt.metrics.terms import CONTOUR, LOBE_IMBALANCE, MASK, PEAK_RULE, Term, to_db
from necopt.problem.assembly.antenna import driven_ports
from necopt.problem.assembly.setup import build
from necopt.problem.figures import limits_of
from necopt.problem.problem import Problem
from necopt.report import style
from necopt.study.baselines.figures import ANALYTIC_DESIGN
from necopt.verification import measure
from necopt.verification.result import Result
from necopt.verification.verdict import own_sidelobes

MAX_PORTS = 256
"""The most for which the port matrices and the embedded fields are shown and saved."""

_MAX_NETWORK_S = 20.0
_MAX_CUTS = 4
_STEPS = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01)


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve. Each is relative to its own beam."""

    label: str
    problem: Problem
    radiation: Radiation
    colour: str = style.BLUE
    dashes: str = "-"
    is_cross_polar: bool = False
    """It has the other polarisation, relative to the wanted one's beam."""

    @cached_property
    def _reference(self) -> float:
        return measure.reference_power(self.problem, self.radiation)

    def levels_db(self, directions: Floats) -> Floats:
        """(...) at directions (..., 3)."""
        polarisation = self.problem.pattern.polarisation
        if self.is_cross_polar and polarisation is not None:
            polarisation = cross(polarisation)
        power = self.radiation.level(directions.reshape(-1, 3), polarisation)
        return to_db(np.sqrt(power / self._reference)).reshape(directions.shape[:-1])


@dataclass(frozen=True)
class Limits:
    """Levels (D,) in dB along a cut, NaN where there is none; and each point null's place and depth."""

    upper: Floats
    lower: Floats
    sidelobes: Bools
    nulls: list[tuple[float, float]]


class Curves:
    """The patterns of one design, at the frequency of its first condition."""

    def __init__(self, result: Result) -> None:
        self.problem = result.problem
        self.weights = result.weights + 0j
        self.antenna = result.antenna
        self.field_model = result.field_model
        self._analytic_design = result.details.get(ANALYTIC_DESIGN)
        self.setup = build(self.problem)
        self.condition = self.setup.conditions[0]
        self.frequency_mhz = self.condition.point.frequency_mhz
        self.present = self.antenna.present_ports(self.weights != 0)
        self.standing = self.antenna.only(self.antenna.present(self.weights != 0))
        """The antenna of the elements that stand in the design, whose ports are those `present`."""

    @cached_property
    def _is_nominal(self) -> bool:
        """Is this the antenna that the search solved?"""
        return self.antenna.is_built_as(self.setup.antenna) and self.antenna.feed.off != "removed"

    @cached_property
    def _standing(self) -> FieldModel:
        """The model of the elements that stand in the design."""
        return self.field_model.on(self.standing)

    @cached_property
    def solve_s(self) -> float:
        return self._standing.cost(int(self.present.sum())).seconds

    @cached_property
    def network(self) -> Network | None:
        """Of the elements that stand in the design. None if they are ideal, too many or too slow to solve."""
        has = self.setup.field_model.has
        is_at_hand = self._is_nominal and not (has.solves_each_design or has.approximates)
        if not is_at_hand and (self.present.sum() > MAX_PORTS or self.solve_s > _MAX_NETWORK_S):
            return None
        return self._standing.network(self.frequency_mhz)

    def network_at(self, frequency_mhz: float) -> Network:
        """At another frequency, for a design that has a `network`."""
        network = self._standing.network(frequency_mhz)
        assert network is not None
        return network

    def _radiate(self, antenna: Antenna, weights: Complexes) -> Radiation:
        has = self.field_model.has
        if (
            has.wires
            and not has.approximates
            and self._is_nominal
            and antenna.is_built_as(self.antenna)
            and repeats_exactly(antenna)
            and self.network
        ):
            return self.network.radiate(weights * antenna.steering(self.condition.point), self.frequency_mhz)
        return self.field_model.on(antenna).radiate(weights, self.condition.point, ports=False)

    @cached_property
    def design(self) -> Trace:
        label = "optimised" if self.problem.vary.changes_array else "design"
        return Trace(label, self.problem, self._radiate(self.antenna, self.weights))

    @cached_property
    def traces(self) -> list[Trace]:
        """The start and its failures, where they differ; any cross-polar curve; and last the design."""
        antenna = self.setup.antenna
        start = self.setup.start_weights
        damaged = start * driven_ports(self.problem, antenna)
        unmoved = self.antenna.is_built_as(antenna)
        earlier = [("start", start, style.GREY, "--")]
        if not np.array_equal(damaged, start):
            earlier.append(("failed", damaged, style.VERMILION, ":"))
        traces = [
            Trace(label, self.problem, self._radiate(antenna, weights), colour, dashes)
            for label, weights, colour, dashes in earlier
            if not (unmoved and _are_alike(weights, self.weights))
        ]
        if self.problem.pattern.polarisation is not None:
            traces.append(replace(self.design, label="cross-polar", colour=style.PURPLE, is_cross_polar=True))
        return [*traces, self.design]

    @cached_property
    def with_analytic_design(self) -> list[Trace]:
        """`traces`, with the array factor's design on this antenna before the last, if the result has it."""
        if not self._analytic_design:
            return self.traces
        weights = np.array(self._analytic_design["weights"]) @ [1, 1j]
        antenna = self.antenna.with_ports_at(np.array(self._analytic_design["positions_wl"]))
        radiation = self._radiate(antenna, weights)
        trace = Trace("array factor's design", self.problem, radiation, style.VERMILION)
        return [*self.traces[:-1], trace, self.design]

    @cached_property
    def beam(self) -> Floats:
        """The direction (3,) that levels are relative to."""
        return measure.beam_direction(self.problem, self.design.radiation)

    @cached_property
    def beam_deg(self) -> tuple[float, float]:
        """Theta and phi. On the z axis, phi is that of the problem's cut."""
        theta, phi = (round(float(angle), 6) for angle in angles_deg(self.beam))
        return theta, (phi if 0 < theta < 180 else self.problem.pattern.phi or 0.0)

    def planes(self, reach_deg: float) -> tuple[Cut, Cut]:
        """Two cuts at right angles through the beam; theta runs to `reach_deg` on either side."""
        theta, phi = self.beam_deg
        hull_wl = self.setup.domain.hull_wl
        upright = Cut("phi", phi, -reach_deg, reach_deg, "deg", hull_wl)
        if 0 < theta < 180:
            return upright, Cut("theta", theta, 0, 360, "deg", hull_wl)
        return upright, replace(upright, angle_deg=phi + 90)

    @cached_property
    def cuts(self) -> list[Cut]:
        """The problem's own cut; or two through the beam, and then those through nulls that they miss."""
        domain = self.setup.domain
        if isinstance(domain, Cut):
            return [domain]
        upright, across = self.planes(domain.lowest_deg)
        if across.fixed == "theta":
            _, beam_phi_deg = self.beam_deg
            across = replace(across, low=beam_phi_deg - 180, high=beam_phi_deg + 180)
        cuts = [upright, across]
        for null in self.problem.pattern.nulls:
            inside = domain.directions(null.at or null.from_ or ())
            if len(cuts) < _MAX_CUTS and not any(_place_on(cut, inside) is not None for cut in cuts):
                _, phi_deg = angles_deg(inside)
                cuts.append(replace(upright, angle_deg=round(float(phi_deg), 6)))
        return cuts

    def axis(self, cut: Cut, per_lobe: float = 24, most: int = 7300) -> Floats:
        """Round values (D,) along a cut, with the beam, the nulls and the ends of sectors among them."""
        scale = 0.01 if cut.unit == "u" else 1
        span = cut.high - cut.low
        allowed = [step * scale for step in _STEPS if span / (step * scale) < most] or [span / most]
        wanted = min(cut.lobe() / per_lobe, span / 360)
        step = next((each for each in allowed if each <= wanted), allowed[-1])
        steps = np.arange(np.ceil(cut.low / step), cut.high / step) * step
        pattern = self.problem.pattern
        named = [pattern.beam, *(each.at for each in pattern.beams), *(null.at for null in pattern.nulls)]
        for sectors in (pattern.nulls, pattern.shaped, pattern.masks):
            named += [end for sector in sectors for end in (sector.from_, sector.to)]
        directions = [self.beam, *(self.setup.domain.directions(each) for each in named if each is not None)]
        places = [place for each in directions if (place := _place_on(cut, each)) is not None]
        return np.unique(np.round([cut.low, cut.high, *steps, *places], 11) + 0.0)

    @cached_property
    def sidelobes(self) -> Region:
        return own_sidelobes(self.setup, self.condition, self.design.radiation)

    def point_nulls(self) -> Iterator[tuple[Floats, float]]:
        """Each one's direction (3,) and wanted depth."""
        for null in self.problem.pattern.nulls:
            if null.at is not None:
                yield self.setup.domain.directions(null.at), null.depth_db
        if difference := self.condition.difference:
            yield self.setup.domain.directions(difference.null), dict(limits_of(self.problem))[NULL_DEPTH]

    def beams_on(self, cut: Cut) -> list[tuple[float, float]]:
        """The place and the wanted level of each of several beams that lies on a cut."""
        directions = self.setup.domain.directions
        places = [(_place_on(cut, directions(beam.at)), beam.level_db) for beam in self.problem.pattern.beams]
        return [(place, level_db) for place, level_db in places if place is not None]

    def _limit_db(self, term: Term) -> float:
        """A limit against the beam. That of a gain, an EIRP or a contour depends on the design."""
        assert term.stated is not None and term.limit is not None
        if term.figure not in (MASK, CONTOUR):
            return term.stated.wanted
        radiation = self.design.radiation
        base, factor = (term.top, 1 / term.limit) if term.is_floor else (term.bottom, term.limit)
        beam = measure.reference_power(self.problem, radiation) ** 0.5
        return round(float(to_db(factor * magnitude(base, radiation) / beam)), 9)

    def limits(self, cut: Cut, axis: Floats) -> Limits:
        directions = cut.directions(axis)
        upper, lower = np.full((2, len(axis)), np.nan)
        for term in self.setup.terms(self.condition, self.sidelobes):
            quantity = term.bottom if term.is_floor else term.top
            if term.limit is None or term.stated is None or quantity.region is None:
                continue
            is_implied = term.figure in (PEAK_RULE, LOBE_IMBALANCE, DIFFERENCE_SLOPE.id)
            if is_implied or quantity.probe.polarisation != self.problem.pattern.polarisation:
                continue
            inside = _holds(quantity.region, directions)
            level = self._limit_db(term) + (
                to_db(quantity.shape(directions[inside])) if quantity.shape else 0
            )
            if term.figure == CONTOUR:
                upper[inside] = np.fmin(upper[inside], level + term.stated.wanted)
            bound, tighter = (lower, np.fmax) if term.is_floor else (upper, np.fmin)
            bound[inside] = tighter(bound[inside], level)
        places = [(_place_on(cut, direction), depth) for direction, depth in self.point_nulls()]
        nulls = [(place, depth) for place, depth in places if place is not None]
        return Limits(upper, lower, _holds(self.sidelobes, directions), nulls)

    def floor_db(self, sidelobe_db: float | None) -> float:
        """The lowest level worth drawing."""
        pattern = self.problem.pattern
        levels = [null.depth_db for null in pattern.nulls]
        levels += [depth_db for _, depth_db in self.point_nulls()]
        levels += [beam.level_db for beam in pattern.beams]
        levels += [level_db for mask in pattern.masks for _, level_db in mask.points.get("max_db", ())]
        lowest = min(-40, (sidelobe_db or 0) - 20, min(levels, default=0) - 10)
        if not isinstance(self.setup.domain, Cut):  # its cuts may miss the high sidelobes
            lowest = min(lowest, -35 - 10 * np.log10(len(self.weights)))
        return float(10 * np.floor(max(lowest, -200) / 10 + 0.01))


_CURVES: WeakKeyDictionary[Result, Curves] = WeakKeyDictionary()


def curves_of(result: Result) -> Curves:
    """One for each result, so that its plots share their solves."""
    if result not in _CURVES:
        _CURVES[result] = Curves(result)
    return _CURVES[result]


def cut_name(cut: Cut) -> str:
    return f"{'φ' if cut.fixed == 'phi' else 'θ'} = {round(cut.angle_deg, 2):g}°"


def axis_name(cut: Cut) -> str:
    running = "u = sin θ" if cut.unit == "u" else f"{'θ' if cut.fixed == 'phi' else 'φ'} (degrees)"
    return f"{running}, at {cut_name(cut)}"


def _are_alike(first: Complexes, second: Complexes) -> bool:
    """But for a common factor."""
    peak = abs(second).argmax()
    return bool(
        abs(first * second[peak] - second * first[peak]).max() <= 1e-9 * abs(first[peak] * second[peak])
    )


def _place_on(cut: Cut, direction: Floats) -> float | None:
    value = float(cut.values(direction))
    is_on = cut.low - 1e-7 <= value <= cut.high + 1e-7 and abs(cut.directions(value) - direction).max() < 1e-6
    return value if is_on else None


def _holds(region: Region, directions: Floats) -> Bools:
    if isinstance(region, Area):
        return region.contains(directions)
    assert isinstance(region, Spans)
    values = region.cut.values(directions)
    inside = np.zeros(len(directions), bool)
    for low, high in region.intervals:
        for turn in (0, 360):
            inside |= (values + turn >= low - 1e-7) & (values + turn <= high + 1e-7)
    return inside
