"""The figures of one solved design, from dense samples and refined peaks."""

from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.fields.radiation import Radiation
from necopt.geometry.directions import angles_deg
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.peaks import lobe_tops, strongest
from necopt.metrics.regions import Level
from necopt.metrics.solved import reference_direction
from necopt.metrics.terms import TINY
from necopt.problem.assembly.domain import domain_of
from necopt.problem.problem import Problem

_PEAK_TIE = 1e-5
"""Lobes this alike are equally high, and the one nearest to the beam is the peak."""


def level_of(problem: Problem, radiation: Radiation) -> Level:
    return partial(radiation.level, polarisation=problem.pattern.polarisation)


def beam_direction(problem: Problem, radiation: Radiation) -> Floats:
    """The direction (3,) that levels are relative to."""
    domain = domain_of(problem, radiation.antenna)
    return reference_direction(domain, problem.pattern.reference_beam, level_of(problem, radiation))


def reference_power(problem: Problem, radiation: Radiation) -> float:
    return float(level_of(problem, radiation)(beam_direction(problem, radiation)[None])[0]) + TINY


def beam_peak(domain: Domain, beam: Direction | None, level: Level) -> Floats:
    """The top (3,) of the lobe around the beam direction; of the whole pattern, for a shaped beam."""
    region = domain.whole()
    if beam is not None:
        region = domain.within(
            beam, domain.rays(beam).half_power(level, float(level(domain.directions([beam]))[0]))
        )
    peaks = region.peaks(level)
    if beam is not None:
        peaks = np.vstack([domain.directions([beam]), peaks])
    return strongest(peaks, level, tie=1e-9)


def true_peak(radiation: Radiation, domain: Domain, level: Level, beam: Floats) -> Floats:
    """The direction (3,) of the strongest field anywhere; the beam's, if nothing is measurably stronger.

    A line's lobes are cones, on which all directions are peaks. Where one meets the cut, that point is taken.
    """
    antenna = radiation.antenna
    tops = lobe_tops(
        level, antenna.hull_wl * radiation.frequency_mhz / antenna.frequency_mhz, antenna.over_ground
    )
    if isinstance(domain, Cut):
        tops = np.vstack([domain.whole().peaks(level), tops])
    return strongest(
        np.vstack([beam, tops]), level, tie=_PEAK_TIE, prefer=lambda directions: directions @ beam
    )


def peak_figures(radiation: Radiation, domain: Domain, level: Level, beam: Floats) -> dict[str, float | None]:
    peak = true_peak(radiation, domain, level, beam)
    theta, phi = angles_deg(peak)
    at_peak, at_beam = level(np.array([peak, beam])) + TINY
    return {
        "peak_theta_deg": float(theta),
        "peak_phi_deg": float(phi),
        "peak_above_beam_db": float(10 * np.log10(at_peak / at_beam)),
    }
