"""Judge a design apart from the search: a fresh direct solve under each condition, and refined peaks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.radiation import Radiation
from necopt.metrics.domains.cut import Cut
from necopt.metrics.regions import Region
from necopt.metrics.terms import Quantity, Term
from necopt.problem.build.domain import Condition, beyond_first_minima, has_sidelobes, stated_sidelobes
from necopt.problem.build.goal import BEAMWIDTH, PEAK, SIDELOBE, Terms
from necopt.problem.build.setup import Setup
from necopt.study import measure
from necopt.study.result import Objective, Outcome, Requirement

_ROUNDING = 1e-9
_ROUNDING_DB = -250.0
"""A sidelobe under this is only rounding error."""
_FRAGILE_EFFICIENCY = 0.05
_STRAY_PEAK_DB = 0.5
_MISSED_BEAM = 4.0
"""A peak with this many times the beam direction's power is another beam."""
_GIVEN_UP_DB = -3.0


def solve_design(
    setup: Setup, weights: Complexes, offsets_wl: Floats | None = None
) -> dict[Condition, Radiation]:
    model = setup.exact_model.on(setup.antenna.moved(offsets_wl))
    return {each: model.radiate(weights, each.point) for each in setup.conditions}


def own_sidelobes(setup: Setup, condition: Condition, radiation: Radiation) -> Region:
    """The stated sidelobe region, or all outside this design's own first minima."""
    stated = stated_sidelobes(setup.problem, setup.domain, condition.beam)
    if stated is not None:
        return stated
    assert condition.beam is not None
    return beyond_first_minima(setup.domain, condition.beam, measure.level_of(setup.problem, radiation))


class Verdict:
    """A design's true figures under one condition."""

    def __init__(self, setup: Setup, condition: Condition, radiation: Radiation) -> None:
        self.setup, self.condition, self.radiation = setup, condition, radiation
        self.terms: Terms = setup.terms(
            condition, own_sidelobes(setup, condition, radiation), whole_peak=True
        )
        self._found: dict[Quantity, Floats] = {}
        self._figures: dict[str, Reached] = {}

    def _reached(self, term: Term) -> "Reached":
        assert term.stated is not None
        ratio = measure.true_ratio(term, self.radiation, self._found)
        return Reached(term, ratio / (term.limit or 1), term.stated.value(ratio), self.condition.label)

    def figure(self, name: str) -> "Reached":
        if name not in self._figures:
            self._figures[name] = self._reached(self.terms.figure(name))
        return self._figures[name]

    def requirements(self) -> Iterator["Reached"]:
        for term in self.terms:
            if term.limit is None or term.stated is None:
                continue
            if term.stated.name != BEAMWIDTH:
                yield self._reached(term)
                continue
            assert self.condition.beam is not None
            level = measure.level_of(self.setup.problem, self.radiation)
            width = measure.beamwidths(self.setup.domain, self.condition.beam, level)[0]
            width = width or (2.0 if self.setup.domain.unit == "u" else 360.0)
            yield Reached(term, width / term.stated.wanted, width, self.condition.label)


@dataclass(frozen=True, eq=False)
class Reached:
    term: Term
    share: float
    """Of the limit; above 1 it is passed."""
    value: float
    where: str


def worst_requirements(verdicts: list[Verdict]) -> tuple[Requirement, ...]:
    """Each requirement once, with its worst value under any condition."""
    worst: dict[tuple[str, str, float], Reached] = {}
    for found in (each for verdict in verdicts for each in verdict.requirements()):
        assert found.term.stated is not None
        key = found.term.stated.name, found.term.stated.relation, found.term.stated.wanted
        if key not in worst or found.share > worst[key].share:
            worst[key] = found
    return tuple(
        Requirement(
            stated.name,
            stated.relation,
            stated.wanted,
            r.value,
            stated.unit,
            r.share <= 1 + _ROUNDING,
            r.where,
        )
        for r in worst.values()
        if (stated := r.term.stated)
    )


def _metrics(setup: Setup, verdicts: list[Verdict]) -> dict[str, float | None]:
    """Figures that can be limited are the worst under any condition; the others are the first condition's."""
    problem, radiation = setup.problem, verdicts[0].radiation
    names = {
        "peak_sidelobe_db": "peak_sidelobe",
        "mean_level": "mean_level",
        "directivity_dbi": "directivity",
    }
    if radiation.ports is not None:
        names |= {"gain_dbi": "gain", "realised_gain_dbi": "realised_gain", "max_vswr": "vswr"}
    if problem.pattern.polarisation:
        names["cross_polar_db"] = "cross_polar"
    names["taper_efficiency"] = "taper_efficiency"
    level, beam = measure.level_of(problem, radiation), measure.beam_direction(problem, radiation)
    half_power, first_null = measure.beamwidths_deg(setup.domain, beam, level)
    amplitudes = abs(radiation.weights[radiation.weights != 0])
    figures: dict[str, float | None] = {key: _worst(verdicts, name).value for key, name in names.items()}
    if _worst(verdicts, "peak_sidelobe").value < _ROUNDING_DB or not any(
        has_sidelobes(problem, setup.domain, each.condition.beam, measure.level_of(problem, each.radiation))
        for each in verdicts
    ):
        figures["peak_sidelobe_db"] = None
    return {
        **figures,
        "half_power_beamwidth_deg": half_power,
        "first_null_beamwidth_deg": first_null if problem.pattern.beam is not None else None,
        **measure.peak_figures(radiation, level, beam),
        "active_elements": len(amplitudes),
        "dynamic_range_db": float(20 * np.log10(amplitudes.max() / amplitudes.min())),
    }


def _worst(verdicts: list[Verdict], name: str) -> Reached:
    return max((verdict.figure(name) for verdict in verdicts), key=lambda reached: reached.share)


def _warnings(setup: Setup, metrics: Mapping[str, float | None], radiation: Radiation) -> Iterator[str]:
    efficiency, active = metrics["taper_efficiency"] or 0, metrics["active_elements"] or 1
    # The array's gain against random errors; a single element has 1.
    against_errors = efficiency * setup.antenna.count
    if np.ptp(setup.antenna.turns_deg):
        against_errors = measure.gain_against_errors(setup.problem, radiation)
    pencil = setup.problem.pattern.beam is not None
    if (
        against_errors < (_FRAGILE_EFFICIENCY * active if pencil else 0.5)
        and setup.problem.vary.weights != "none"
    ):
        yield (
            f"The design is superdirective: its taper efficiency is {efficiency:.2g}, so small errors will "
            "ruin it. Set goal.min_taper_efficiency, or state the errors in [tolerance] with robust = true."
        )
    rise_db = metrics["peak_above_beam_db"] or 0
    if rise_db > _STRAY_PEAK_DB:
        peak = np.array([metrics["peak_theta_deg"], metrics["peak_phi_deg"]], float)
        level = measure.level_of(setup.problem, radiation)
        peaks = setup.domain.whole().peaks(level)
        within = level(peaks).max() / measure.reference_power(setup.problem, radiation)
        if within > _MISSED_BEAM and setup.problem.vary.weights == "none":
            at = np.round(setup.domain.values(peaks[level(peaks).argmax()]), 2) + 0.0
            yield (
                f"The pattern peaks at {at.tolist()}, but all levels and gains refer to pattern.beam. "
                "Set it to where the design points."
            )
        if 10 * np.log10(within + 1e-30) < rise_db - _STRAY_PEAK_DB / 2:
            part = "cut" if isinstance(setup.domain, Cut) else "hemisphere"
            yield (
                f"The true peak lies outside the {part}, at theta {peak[0]:.1f}, phi {peak[1]:.1f} degrees, "
                f"{rise_db:.1f} dB above the beam. Only the {part} was controlled."
            )


def _sacrifice(setup: Setup, outcome: Outcome) -> Iterator[str]:
    """Requirements come before the goal, so one that is out of reach can cost the whole pattern."""
    problem, sidelobe_db = setup.problem, outcome.metrics["peak_sidelobe_db"]
    lowers = outcome.objective.name == SIDELOBE and problem.goal.max_sidelobe_db is None
    missed = any(not each.met and each.name != PEAK for each in outcome.requirements)
    if lowers and missed and problem.vary.weights != "none" and (sidelobe_db or -np.inf) > _GIVEN_UP_DB:
        yield (
            "The sidelobes were given up to come near a requirement that is unmet. Loosen it, or "
            "set goal.max_sidelobe_db to keep them down."
        )


def verify(
    setup: Setup,
    weights: Complexes,
    offsets_wl: Floats | None = None,
    solved: Mapping[Condition, Radiation] | None = None,
) -> Outcome:
    """The outcome of weights (N,) and moves (N, 3). `solved` spares the solves if they are at hand."""
    solved = solved or solve_design(setup, weights, offsets_wl)
    verdicts = [Verdict(setup, condition, radiation) for condition, radiation in solved.items()]
    first, metrics = verdicts[0].radiation, _metrics(setup, verdicts)
    best = _worst(verdicts, verdicts[0].terms.objective)
    assert best.term.stated is not None
    outcome = Outcome(
        setup.problem,
        weights,
        first.antenna.positions_wl,
        metrics,
        Objective(best.term.stated.name, best.value, best.term.stated.unit),
        worst_requirements(verdicts),
        warnings=(*setup.warnings, *_warnings(setup, metrics, first)),
    )
    outcome = replace(outcome, warnings=(*outcome.warnings, *_sacrifice(setup, outcome)))
    if first.ports is None:
        return outcome
    impedances, vswr = measure.port_figures(first)
    return replace(outcome, impedances_ohms=impedances, vswr=vswr, source_volts=first.ports.source_volts)
