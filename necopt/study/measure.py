"""The figures of one solved design, from dense samples and refined peaks."""

from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.fields.sources.analytic import IdealLinear
from necopt.geometry.directions import angles_deg
from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.beam import width
from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.regions import Level
from necopt.metrics.terms import TINY, Quantity, Term
from necopt.problem.build.domain import Domain, domain_of
from necopt.problem.schema.tables import Direction, Problem


def level_of(problem: Problem, radiation: Radiation) -> Level:
    return partial(radiation.level, polarisation=problem.pattern.polarisation)


def beam_direction(problem: Problem, radiation: Radiation) -> Floats:
    """The direction (3,) that levels are relative to."""
    domain, level = domain_of(problem, radiation.antenna), level_of(problem, radiation)
    if problem.pattern.beam is not None:
        return domain.directions(problem.pattern.beam)
    peaks = domain.whole().peaks(level)
    return np.asarray(peaks[level(peaks).argmax()])


def reference_power(problem: Problem, radiation: Radiation) -> float:
    return float(level_of(problem, radiation)(beam_direction(problem, radiation)[None])[0]) + TINY


def gain_against_errors(problem: Problem, radiation: Radiation) -> float:
    """The beam's power over the sum of the elements' own. Turned elements' array factor does not tell it."""
    ideal, beam = IdealLinear(radiation.antenna), beam_direction(problem, radiation)[None]
    fields = ideal.embedded_fields(
        OperatingPoint(radiation.frequency_mhz), beam, problem.pattern.polarisation
    )[0]
    own = (abs(fields) ** 2).sum(axis=0).mean() * (abs(radiation.weights) ** 2).sum()
    return float((abs(fields @ radiation.weights) ** 2).sum() / (own + TINY))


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
    """Between the half-power points and between the first minima, in the sky's unit; the widest plane's.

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


def true_peak(radiation: Radiation, level: Level, beam: Floats) -> Floats:
    """The direction (3,) of the strongest field anywhere; the beam's, if nothing is measurably stronger."""
    antenna = radiation.antenna
    whole = Hemisphere(antenna.hull_wl * radiation.frequency_mhz / antenna.frequency_mhz).whole()
    peaks = whole.peaks(level)
    if not antenna.over_ground:
        below = np.array([1, 1, -1])
        peaks = np.vstack([peaks, whole.peaks(lambda directions: level(directions * below)) * below])
    peaks = np.vstack([beam, peaks])
    levels = level(peaks)
    tied = peaks[levels >= levels.max() * (1 - 1e-5)]
    return np.asarray(tied[(tied @ beam).argmax()])


def peak_figures(radiation: Radiation, level: Level, beam: Floats) -> dict[str, float | None]:
    peak = true_peak(radiation, level, beam)
    (theta, phi), (at_peak, at_beam) = angles_deg(peak), level(np.array([peak, beam])) + TINY
    return {
        "peak_theta_deg": float(theta),
        "peak_phi_deg": float(phi),
        "peak_above_beam_db": float(10 * np.log10(at_peak / at_beam)),
    }


def port_figures(radiation: Radiation) -> tuple[Complexes, Floats]:
    """Each port's active impedance and VSWR (N,); NaN where it is undriven."""
    assert radiation.ports is not None
    driven = (radiation.weights != 0) & (radiation.ports.amperes != 0)
    impedances = np.where(
        driven, radiation.ports.volts / np.where(driven, radiation.ports.amperes, 1), np.nan
    )
    reflection = np.sqrt(radiation.wave_w("reflected") / (radiation.wave_w("incident") + 1e-300))
    vswr = (1 + reflection) / np.maximum(1 - reflection, (1 + reflection) / MAX_VSWR)
    return impedances, np.where(driven, vswr, np.nan)
