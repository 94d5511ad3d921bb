"""Squint: how far a steered beam moves across the band, as a result keeps it in `details["squint"]`.

Phase shifters that steer to theta0 at f0 give a beam at sin(theta) = (f0 / f) sin(theta0). Delays hold it
still. The figures here are the solved pattern's own, so they include the elements and their coupling. Those
may pull the peak aside at the design frequency already. That pointing error is no part of the squint.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.directions import polar_about
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.peaks import strongest
from necopt.metrics.regions import Level
from necopt.metrics.terms import TINY
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.problem.network import has_one_input
from necopt.verification.measure import beam_peak, level_of
from necopt.verification.result import Result
from necopt.verification.solving import radiate_each

SQUINT = "squint"
"""The study's name in `details`."""

_STEERED_WL = 1e-3
"""Where the paths to the beam differ by less, it is at broadside, and has no steering phases to squint by."""
_MAIN_LOBE_SHARE = 0.25
"""A lobe with less than this share of the peak's power is a sidelobe."""
_DIGITS = 4


def squinting(setup: Setup) -> list[Condition]:
    """Each steered beam at each end of the band. None for a split beam, or at the design frequency alone.

    A network with one input has no phase shifters or delays to steer by.
    """
    problem = setup.problem
    band = problem.pattern.frequencies_mhz
    if set(band) <= {problem.frequency_mhz} or problem.pattern.is_split or has_one_input(problem):
        return []
    return [
        each
        for each in setup.conditions
        if each.beam is not None
        and each.point.frequency_mhz in (min(band), max(band))
        and np.ptp(setup.antenna.positions_wl @ setup.domain.directions(each.beam)) > _STEERED_WL
    ]


def _squinted_peak(domain: Domain, beam: Direction, level: Level) -> Floats:
    """The top (3,) of the lobe that the beam direction is on, or if it has left that, of the nearest beam."""
    own = beam_peak(domain, beam, level)
    peaks = np.vstack([own, domain.whole().peaks(level)])
    toward = domain.directions(beam)
    return strongest(peaks, level, 1 - _MAIN_LOBE_SHARE, prefer=lambda directions: directions @ toward)


def squint_study(setup: Setup, result: Result, stop: Callable[[], bool]) -> list[dict[str, Any]] | None:
    """A row for each of the `squinting` conditions, by fresh solves. None if stopped."""
    domain = setup.domain
    conditions = sorted(squinting(setup), key=lambda each: each.point.frequency_mhz)
    solved = radiate_each(result.field_model, result.weights, [c.point for c in conditions], setup.mapper)
    rows = []
    design_peaks: dict[Direction, Floats] = {}
    for condition, radiation in zip(conditions, solved):
        if stop():
            return None
        assert condition.beam is not None
        level = level_of(setup.problem, radiation)
        toward = domain.directions(condition.beam)
        peak = _squinted_peak(domain, condition.beam, level)
        if condition.beam not in design_peaks:
            point = replace(condition.point, frequency_mhz=setup.problem.frequency_mhz)
            at_design = level_of(setup.problem, result.field_model.radiate(result.weights, point))
            design_peaks[condition.beam] = _squinted_peak(domain, condition.beam, at_design)
        design_peak = design_peaks[condition.beam]
        at_peak, at_beam = level(np.array([peak, toward])) + TINY
        figures = {
            "beam": condition.beam,
            "peak": domain.values(peak),
            "squint_deg": polar_about(design_peak, peak)[0],
            "pointing_error_deg": polar_about(toward, design_peak)[0],
            "loss_db": 10 * np.log10(at_peak / at_beam),
        }
        rounded = {key: (np.round(value, _DIGITS) + 0.0).tolist() for key, value in figures.items()}
        rows.append({"frequency_mhz": condition.point.frequency_mhz, **rounded})
    return rows
