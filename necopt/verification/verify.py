"""Judge a design apart from the search: a fresh direct solve under each condition, and refined peaks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from necopt.design.design import Design
from necopt.fields.radiation import Radiation
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.beam import NULL_DB, is_null
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import MISMATCH_LOSS, PEAK_SIDELOBE, Figure
from necopt.metrics.off_cut import SIDELOBE_ANYWHERE, SIDELOBE_PHI, SIDELOBE_THETA, spanned_axes
from necopt.metrics.solved import port_figures
from necopt.metrics.terms import BEAM, FLAT_TOP, PEAK_RULE, TINY, from_db, to_db
from necopt.problem.assembly.domain import has_sidelobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import (
    aims_at,
    is_tapered_by_parts,
    least_efficiency,
    limit_on,
    provides,
    reported_figures,
)
from necopt.verification import measure
from necopt.verification.hardware import hardware_requirements
from necopt.verification.judge import Judge
from necopt.verification.result import Requirement, Result
from necopt.verification.survey import Survey, survey
from necopt.verification.sweeps.scan_study import watching
from necopt.verification.sweeps.sweep import Watched
from necopt.verification.verdict import Verdict, worst, worst_requirements

WORST_AT = "worst_at"
"""The name in `details` of where each metric has its value."""

_ROUNDING_DB = -250.0
"""A sidelobe under this is only rounding error."""
_BINDS = from_db(-0.02)
"""A design that takes this share of a limit is held back by it."""
_STRAY_PEAK_DB = 0.5
_MISSED_BEAM = 4.0
"""A peak with this many times the beam direction's power is another beam."""
_GIVEN_UP_DB = -3.0
_HALF_POWER_DB = 3.0103
_NEARLY_ALL = 0.995
"""A larger share would be printed as 100%."""
_END_TO_END = 1.999
"""The cosine of the angle from a line runs over 2, and a cut's samples may just miss its ends."""
_SAME_LOBE_DB = 0.01
"""A lobe that is no higher than this above the cut's highest is that lobe, found again."""

Metrics = dict[str, float | None]


def metric_of(figure: Figure, verdicts: list[Verdict]) -> tuple[float | None, str]:
    """A figure's value and its place: the worst anywhere, unless it is reported for the first condition."""
    first = verdicts[0]
    if figure.is_of_arrays and first.terms.is_single:
        return None, ""
    if figure.subject == "taper" and is_tapered_by_parts(first.setup.problem):
        return None, ""
    if figure.report:
        return figure.report(first.design), "" if figure.is_of_arrays else first.condition.label
    found = worst(verdict.figure(figure) for verdict in verdicts)
    if figure is PEAK_SIDELOBE and (found.value < _ROUNDING_DB or not any(map(_has_sidelobes, verdicts))):
        return None, ""
    return found.value, found.where


def _has_sidelobes(verdict: Verdict) -> bool:
    setup = verdict.setup
    return has_sidelobes(setup.problem, setup.domain, verdict.condition.beam, verdict.design.level)


def _metrics(setup: Setup, verdicts: list[Verdict], off_cut: bool) -> tuple[Metrics, dict[str, str]]:
    """The figures by their keys, and where each has its value, if there are several conditions or ports."""
    found = {str(figure.metric): metric_of(figure, verdicts) for figure in reported_figures(setup.problem)}
    metrics = {key: value for key, (value, _) in found.items()}
    places = {key: where for key, (_, where) in found.items()}
    first = verdicts[0].design
    if first.radiation.spares_sphere:
        metrics |= dict.fromkeys(("peak_theta_deg", "peak_phi_deg", "peak_above_beam_db"))
    else:
        metrics |= measure.peak_figures(first.radiation, setup.domain, first.level, first.beam)
    if off_cut:
        anywhere, where = _off_cut(verdicts, metrics["peak_sidelobe_db"])
        metrics |= anywhere
        places[SIDELOBE_ANYWHERE] = where or places["peak_sidelobe_db"]
    return metrics, {key: where for key, where in places.items() if where}


def _may_differ_off_cut(setup: Setup) -> bool:
    """False for a line of isotropic elements in free space, if the cut runs from end to end of it."""
    domain = setup.domain
    if not isinstance(domain, Cut):
        return False
    antenna = setup.antenna
    is_even = setup.problem.element.kind == "isotropic" and not (antenna.whole or setup.problem.is_imported)
    axes = spanned_axes(antenna.positions_wl)
    if not is_even or antenna.over_ground or len(axes) > 1:
        return True
    return bool(np.ptp(domain.whole().samples() @ axes[0]) < _END_TO_END)


def _off_cut(verdicts: list[Verdict], on_cut_db: float | None) -> tuple[Metrics, str]:
    """The worst sidelobe in any direction, with where it is if it is higher than those on the cut."""
    verdict = max(verdicts, key=lambda each: each.sidelobe_anywhere().share)
    found, top = verdict.sidelobe_anywhere(), verdict.top_anywhere
    if top is None or (on_cut_db is not None and found.value < on_cut_db + _SAME_LOBE_DB):
        return {SIDELOBE_ANYWHERE: on_cut_db, SIDELOBE_THETA: None, SIDELOBE_PHI: None}, ""
    theta_deg, phi_deg = map(float, angles_deg(top))
    return {SIDELOBE_ANYWHERE: found.value, SIDELOBE_THETA: theta_deg, SIDELOBE_PHI: phi_deg}, found.where


def _mismatch(setup: Setup, metrics: Mapping[str, float | None]) -> Iterator[str]:
    loss_db = metrics.get(str(MISMATCH_LOSS.metric)) or 0
    if loss_db <= _HALF_POWER_DB:
        return
    problem = setup.problem
    if problem.feed.match:
        advice = "Limit it with goal.max_vswr."
    elif problem.is_imported or problem.array.layout == "deck":
        advice = "Limit it with goal.max_vswr, or set feed.reference_ohms to what feeds the antenna."
    else:
        advice = "Use elements nearer to resonance, change feed.source_ohms, or set feed.match = true."
    share = 1 - 10 ** (-loss_db / 10)
    sent_back = f"{share:.0%}" if share < _NEARLY_ALL else "nearly all"
    yield (
        f"Mismatch takes most of the power: the driven ports send back {sent_back} of it, a loss of "
        f"{loss_db:.1f} dB. The gain leaves that out, and the realised gain includes it. {advice}"
    )


def _beam(metrics: Metrics, places: Mapping[str, str]) -> Iterator[Requirement]:
    """Listed only if it is missed. Levels that are relative to a null can meet any limit by accident."""
    level_db, unit = metrics.get("directivity_dbi"), "dBi"
    if level_db is None:
        level_db, unit = -(metrics["peak_above_beam_db"] or 0), "dB"
    if is_null(10 ** (level_db / 10), 1.0):
        where = places.get("directivity_dbi", "")
        yield Requirement("level in the beam", ">=", NULL_DB, level_db, unit, False, where, BEAM)


def has_null_beam(result: Result) -> bool:
    return any(each.id == BEAM for each in result.requirements)


def _warnings(setup: Setup, result: Result, radiation: Radiation) -> Iterator[str]:
    metrics = result.metrics
    efficiency = metrics["taper_efficiency"]
    least = least_efficiency(setup.problem, int(metrics["active_elements"] or 1), setup.antenna.count)
    if efficiency is not None and efficiency < _BINDS * least and setup.problem.vary.weights != "none":
        yield (
            f"The design is superdirective: its taper efficiency is {efficiency:.2g}, so small errors will "
            "ruin it. Raise goal.min_taper_efficiency, or state the errors in [tolerance] with robust = true."
        )
    if radiation.spares_sphere:
        yield (
            "The array is too wide to sample the whole sphere, so no peak was looked for outside the "
            "pattern's own range, and the average gain test was left out."
        )
    rise_db = metrics["peak_above_beam_db"] or 0
    if rise_db > _STRAY_PEAK_DB:
        peak = np.array([metrics["peak_theta_deg"], metrics["peak_phi_deg"]], float)
        level = measure.level_of(setup.problem, radiation)
        peaks = setup.domain.whole().peaks(level)
        highest = level(peaks).max()
        within = highest / measure.reference_power(setup.problem, radiation)
        if within > _MISSED_BEAM and setup.problem.vary.weights == "none":
            at = np.round(setup.domain.values(peaks[level(peaks).argmax()]), 2) + 0.0
            yield (
                f"The pattern peaks at {at.tolist()}, but all levels and gains refer to pattern.beam. "
                "Set it to where the design points."
            )
        if highest < level(unit_vectors(*peak)[None])[0] * from_db(-_STRAY_PEAK_DB):
            part = "cut" if isinstance(setup.domain, Cut) else setup.domain.name
            yield (
                f"The true peak lies outside the {part}, at theta {peak[0]:.1f}, phi {peak[1]:.1f} degrees, "
                f"{rise_db:.1f} dB above the beam. Only the {part} was controlled."
            )
    if has_null_beam(result):
        yield (
            "The design has a null in the beam's direction, so its gains, and its levels relative to the "
            "beam, mean nothing. Change pattern.beam or the weights."
        )


def _sacrifice(setup: Setup, result: Result) -> Iterator[str]:
    """Requirements come before the goal, so one that is out of reach can cost the whole pattern."""
    problem = setup.problem
    sidelobe_db = result.metrics["peak_sidelobe_db"]
    lowers = aims_at(problem, "sidelobes") and limit_on(problem, "sidelobes") is None
    missed = any(not each.met and each.id != PEAK_RULE for each in result.requirements)
    if lowers and missed and problem.vary.weights != "none" and (sidelobe_db or -np.inf) > _GIVEN_UP_DB:
        yield (
            "The sidelobes were given up to come near a requirement that is unmet. Loosen it, or "
            "set goal.max_sidelobe_db to keep them down."
        )
    sags = any(not each.met and each.id == FLAT_TOP for each in result.requirements)
    if sags and problem.vary.symmetric is True and problem.vary.weights in ("phase", "complex"):
        yield (
            "vary.symmetric = true forces opposite phases on opposite elements, which makes a flat top "
            'hard to reach. Use symmetric = "even", which gives them equal phases.'
        )


def _sunken_contours(verdict: Verdict) -> Iterator[str]:
    """A contour's level is free, so a goal at the pattern's peak may be won by a beam somewhere else."""
    tops = verdict.setup.problem.pattern.shaped
    if not any(top.is_contour for top in tops):
        return
    design = verdict.design
    shaped = verdict.setup.domain.sectors([(top.from_, top.to) for top in tops])
    share = design.level(shaped.peaks(design.level)).max() / (design.level(design.beam[None])[0] + TINY)
    if (level_db := float(to_db(share**0.5))) < _GIVEN_UP_DB:
        yield (
            f"The contour stays {-level_db:.1f} dB under the peak, to which levels and gains refer. "
            "Set goal.max_sidelobe_db, with pattern.sidelobes close beside the contour."
        )


def _watched(first: Verdict, off_cut: bool) -> Watched:
    """Each figure that is reported at its worst, for the sweeps to follow."""
    figures = [each for each in reported_figures(first.setup.problem) if not each.report]
    watched = watching(each for each in figures if not (each.is_of_arrays and first.terms.is_single))
    return {**watched, SIDELOBE_ANYWHERE: Verdict.sidelobe_anywhere} if off_cut else watched


def verify(setup: Setup, design: Design) -> Result:
    """The result of a design, by fresh solves."""
    return verified(Judge(setup, design))


def verified(judge: Judge, off_cut: bool = True) -> Result:
    """The result of a judge's design, with every reported figure at its worst.

    Without `off_cut`, no sidelobe is sought outside a cut, which saves a pass over the sphere.
    """
    setup = judge.setup
    off_cut = off_cut and provides(setup.problem, "sphere") and not judge.spares_sphere
    off_cut = off_cut and _may_differ_off_cut(setup)
    first = judge.verdicts(setup.conditions)[0]
    return result_of(judge, survey(judge, setup.conditions, _watched(first, off_cut)), off_cut)


def result_of(judge: Judge, found: Survey, off_cut: bool = False) -> Result:
    """The result that a survey of the judge's design gives."""
    setup = judge.setup
    verdicts = found.verdicts
    first = verdicts[0].radiation
    metrics, places = _metrics(setup, verdicts, off_cut)
    listed = [
        each for each in worst_requirements(verdicts) if not each.stated.is_guard or each.share > _BINDS
    ]
    result = Result(
        setup.problem,
        judge.weights,
        first.antenna.port_positions_wl,
        metrics,
        worst(verdict.objective() for verdict in verdicts).as_objective(),
        (
            *(each.as_requirement() for each in listed),
            *hardware_requirements(setup, first.antenna.positions_wl),
            *_beam(metrics, places),
        ),
        details=found.details | ({WORST_AT: places} if places else {}),
        load_ohms=first.antenna.load_ohms,
    )
    doubts = (*_warnings(setup, result, first), *_mismatch(setup, metrics), *_sacrifice(setup, result))
    result = replace(result, warnings=(*setup.warnings, *doubts, *_sunken_contours(verdicts[0])))
    if first.ports is None:
        return result
    impedances, vswr = port_figures(first)
    return replace(result, impedances_ohms=impedances, vswr=vswr, source_volts=first.ports.source_volts)
