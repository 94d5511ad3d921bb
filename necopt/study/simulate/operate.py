"""A worker's job: one model solved at some frequencies, with its figures and the reasons to doubt them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from necopt.metrics.antenna import vswr
from necopt.nec.engine import Solution, solve
from necopt.nec.feeds import feed_points, feed_state
from necopt.nec.model import Grid, Model, has_soil, segment_addresses
from necopt.study.simulate.efficiency import efficiency
from necopt.study.simulate.pattern_metrics import (
    FINEST_STEP_DEG,
    Beam,
    Cut,
    PatternMetrics,
    Sweep,
    sweep_metrics,
)
from necopt.study.simulate.receiving import Station

_POWER_BALANCE_DB = 1.0

Doubts = dict[str, str]
"""Warnings, by their kind."""


@dataclass(frozen=True)
class Feed:
    """One source or feed, with all the others driven too. Volts and amperes are peak values."""

    tag: int
    segment: int
    """From 1 within the tag, as on the EX card."""
    voltage_v: complex
    current_a: complex
    impedance_ohms: complex | None
    """None where no current flows."""
    vswr: float | None
    """None where the feed takes no power, as when it gives some back to its source."""
    sources: tuple[int, ...] = ()
    """The EX cards that make a feed, from 1. `tag` and `segment` are where the first drives the antenna."""


@dataclass(frozen=True, eq=False)
class Operation:
    """The antenna at one frequency. Where it takes no power, all from `efficiency` to `across` are None."""

    setup: int
    """From 1. It goes up where the deck changes the wires, sources, loads or ground between solves."""
    frequency_mhz: float
    sources: tuple[Feed, ...]
    """One for each EX card."""
    input_power_w: float
    efficiency: float | None = None
    """The part of the power that loads, conductors and networks do not take."""
    far_field_efficiency: float | None = None
    """The part found in the far field, which also leaves out what the ground takes."""
    average_gain: float | None = None
    """The power in the far field and the losses, over the input. It should be 1, unless soil takes some."""
    max_gain_dbi: float | None = None
    """The highest gain among the directions of the deck's RP cards; with no such card, the beam's."""
    beam: Beam | None = None
    azimuth: Cut | None = None
    elevation: Cut | None = None
    across: Cut | None = None
    """A second elevation cut, at right angles, for a beam within 5 degrees of the z axis."""
    feeds: tuple[Feed, ...] = ()
    """What a transmitter sees: a split source is one feed, and a dummy wire's source is the antenna's."""
    rdf_db: float | None = None
    """The receiving directivity factor: the beam's gain over the mean gain."""
    antenna_temperature_k: float | None = None
    """Of the sky, the ground, the losses and the receiver. It needs temperatures, as `g_over_t_db` does."""
    g_over_t_db: float | None = None
    """The beam's realised gain over that temperature, in dB/K."""


@dataclass(frozen=True)
class Batch:
    """Frequencies of one run that are solved in one job."""

    setup: int
    model: Model
    frequencies_mhz: tuple[float, ...]
    grids: tuple[Grid, ...]
    reference_ohms: float
    station: Station | None = None


def operate(batch: Batch) -> list[tuple[Operation, Doubts]]:
    """The answer at each of the batch's frequencies."""
    solutions = [solve(batch.model, frequency_mhz) for frequency_mhz in batch.frequencies_mhz]
    radiating = [solution for solution in solutions if solution.input_power_w > 0]
    surveys = dict(zip(radiating, sweep_metrics(radiating))) if radiating else {}
    asked_dbi: dict[Solution, list[float]] = {solution: [] for solution in radiating}
    for grid in batch.grids if radiating else ():
        for solution, gains_dbi in zip(radiating, Sweep(radiating).grid_gains_dbi(grid)):
            asked_dbi[solution].append(float(gains_dbi.max()))
    return [_answer(batch, each, surveys.get(each), asked_dbi.get(each, [])) for each in solutions]


def _answer(
    batch: Batch, solution: Solution, found: PatternMetrics | None, asked_dbi: list[float]
) -> tuple[Operation, Doubts]:
    sources = tuple(_sources(solution, batch.reference_ohms))
    feeds = tuple(_feeds(solution, sources, batch.reference_ohms))
    run = Operation(batch.setup, solution.frequency_mhz, sources, solution.input_power_w, feeds=feeds)
    at = f"at {solution.frequency_mhz:g} MHz"
    if found is None:
        doubt = (
            f"{at} the antenna takes no power, so it has no gain. Check the sources' values, and look for "
            "negative loads, very short segments and wires that almost touch"
        )
        return run, {"power": doubt}

    average_gain = found.far_field_efficiency + solution.lost_share
    doubts = {}
    if not found.is_resolved:
        doubts["size"] = (
            f"{at} the antenna is too large for a search in steps of {FINEST_STEP_DEG} degrees, "
            "so the beam reported may not be the highest lobe"
        )
    elif excess_db := _imbalance_db(batch.model, average_gain):
        doubts["balance"] = (
            f"{at} the far field and the losses hold {abs(excess_db):.1f} dB "
            f"{'more' if excess_db > 0 else 'less'} power than the antenna takes in, so gain and resistance "
            "are off by about as much. Look for unequal segments or a bend beside a source, steps in radius, "
            "and wires that are very close"
        )
    run = replace(
        run,
        efficiency=efficiency(solution, found.far_field_efficiency),
        far_field_efficiency=found.far_field_efficiency,
        average_gain=average_gain,
        max_gain_dbi=max(asked_dbi, default=found.beam.gain_dbi),
        beam=found.beam,
        azimuth=found.azimuth,
        elevation=found.elevation,
        across=found.across,
        rdf_db=found.beam.gain_dbi - 10 * math.log10(found.far_field_efficiency),
    )
    if batch.station:
        ohms = batch.reference_ohms
        incident_w = sum(abs(feed.voltage_v + ohms * feed.current_a) ** 2 for feed in feeds) / (8 * ohms)
        kelvins, g_over_t_db = batch.station.figures(solution, incident_w, found.beam.gain_dbi)
        run = replace(run, antenna_temperature_k=kelvins, g_over_t_db=g_over_t_db)
    return run, doubts


def _imbalance_db(model: Model, average_gain: float) -> float | None:
    """NEC's average gain test, where it fails. Real ground takes power, so there only an excess tells."""
    if average_gain <= 0:
        return None
    excess_db = 10 * math.log10(average_gain)
    return excess_db if (excess_db if has_soil(model) else abs(excess_db)) > _POWER_BALANCE_DB else None


def _sources(solution: Solution, reference_ohms: float) -> Iterator[Feed]:
    model = solution.model
    for source, volts, amperes in zip(model.sources, solution.voltages.tolist(), solution.currents.tolist()):
        # The solve gives back a current source's value only to rounding, which matters where it is 0.
        amperes = complex(source.value) if source.kind == "current" else amperes
        yield _feed(model, source.segment, volts, amperes, reference_ohms)


def _feeds(solution: Solution, sources: tuple[Feed, ...], reference_ohms: float) -> Iterator[Feed]:
    points = feed_points(solution.model)
    volts, amperes = feed_state(points, solution.voltages, np.array([each.current_a for each in sources]))
    for point, across, through in zip(points, volts.tolist(), amperes.tolist()):
        feed = _feed(solution.model, point[0].segment, across, through, reference_ohms)
        yield replace(feed, sources=tuple(sorted(tap.port + 1 for tap in point)))


def _feed(model: Model, segment: int, volts: complex, amperes: complex, reference_ohms: float) -> Feed:
    ohms = volts / amperes if abs(amperes) > 1e-30 * abs(volts) else None
    ratio = float(vswr(ohms, reference_ohms)) if ohms and ohms.real > 0 else None
    return Feed(*segment_addresses(model.wires)[segment], volts, amperes, ohms, ratio)
