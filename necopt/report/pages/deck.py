"""The report of a simulated deck."""

import math
from collections.abc import Iterator
from pathlib import Path

from necopt.metrics.figures import FRONT_TO_BACK, GAIN, REACTANCE, VSWR
from necopt.report import style
from necopt.report.pages.model_checks import model_checks_section
from necopt.report.pages.page import Picture, Section, Table, render_page
from necopt.report.plots.simulation import (
    MAX_PATTERNS,
    featured_runs,
    plot_across,
    plot_azimuth,
    plot_elevation,
    plot_sweep_front_to_back,
    plot_sweep_gain,
    plot_sweep_impedance,
    plot_sweep_vswr,
)
from necopt.report.table import Bad, short_heading, short_name
from necopt.study.simulate.checks import check_deck
from necopt.study.simulate.efficiency import percent
from necopt.study.simulate.run import Feed, Operation, Simulation
from necopt.verification.checks.model import QUICK_S, ModelChecks

_MAX_ROWS = 2000
_OPEN_ROWS = 12
_MAX_DECK = 40_000
_NO_BEAM = ("", "", "")


def deck_checks(simulation: Simulation, however_long: bool = False) -> ModelChecks | None:
    """The checks of the first run whose pattern is shown; None if nothing radiates."""
    runs = featured_runs(simulation)
    return check_deck(simulation, runs[0], math.inf if however_long else QUICK_S) if runs else None


def deck_page(simulation: Simulation, trust: ModelChecks | None) -> str:
    deck = simulation.deck
    featured = featured_runs(simulation)[:MAX_PATTERNS]
    frequencies = sorted({run.frequency_mhz for run in simulation.runs})
    band = f"{frequencies[0]:g}"
    if len(frequencies) > 1:
        band += f" to {frequencies[-1]:g}"
    sections = [Section("Figures", tables=[_runs_table(simulation)])]
    if featured:
        sections.append(
            Section("Pattern", figures=[each for run in featured for each in _patterns(simulation, run)])
        )
    sweeps = [plot_sweep_impedance, plot_sweep_vswr]
    if len(frequencies) > 1:
        sweeps += [plot_sweep_gain, plot_sweep_front_to_back]
    if len(frequencies) > 1 or len(simulation.runs[0].feeds) > 1:
        figures = [Picture(plot(simulation, style.small_axes(height_in=3))) for plot in sweeps]
        ohms = [feed.impedance_ohms for run in simulation.runs for feed in run.feeds]
        absorbs = any(each is not None and each.real < 0 for each in ohms)
        text = ["A feed that absorbs power has no VSWR, and is left out of that plot."] if absorbs else []
        sections.append(Section("Sweep" if len(frequencies) > 1 else "Feeds", text, figures=figures))
    if trust:
        sections.append(model_checks_section(trust, "necopt simulate DECK --refine"))
    command = f"necopt simulate plain.nec --reference-ohms {simulation.reference_ohms:g} --out again"
    code = [command, deck.text] if len(deck.text) <= _MAX_DECK else [command]
    sections.append(Section("Run it again", ["plain.nec is this deck as plain NEC-2."], code=code))
    return render_page(
        deck.title or Path(deck.name).name,
        sections,
        verdict=_verdict(simulation, featured),
        subtitle=f"{Path(deck.name).name}: {deck.runs[0].model.segment_count} segments, {band} MHz.",
        warnings=(*simulation.warnings, *(trust.refinement_warnings if trust else ())),
    )


def _verdict(simulation: Simulation, featured: list[Operation]) -> list[str]:
    if not featured or (beam := featured[0].beam) is None:
        return ["The antenna takes no power, so it has no pattern."]
    run = featured[0]
    lines = [
        f"{beam.gain_dbi:.2f} dBi at {run.frequency_mhz:g} MHz, towards θ = {beam.theta_deg:z.1f}°, "
        f"φ = {beam.phi_deg:z.1f}°."
    ]
    if len(run.feeds) == 1 and (vswr := run.feeds[0].vswr):
        best = ", the best of the sweep" if len(simulation.setups[run.setup - 1]) > 1 else ""
        lines.append(f"The VSWR there is {vswr:.3g} against {simulation.reference_ohms:g} Ω{best}.")
    return lines


def _patterns(simulation: Simulation, run: Operation) -> Iterator[Picture]:
    caption = f"Setup {run.setup}." if len(simulation.setups) > 1 else ""
    for plot in (plot_across if run.across else plot_azimuth, plot_elevation):
        yield Picture(plot(run, style.small_axes("polar", 4.4)), caption)


def _runs_table(simulation: Simulation) -> Table:
    has_setups = len(simulation.setups) > 1
    has_feeds = any(len(run.feeds) > 1 for run in simulation.runs)

    def place(setup: str, frequency: str, feed: str) -> list[str]:
        """The columns that tell the rows apart."""
        cells = [setup, frequency] if has_setups else [frequency]
        return [*cells, feed] if has_feeds else cells

    header = place("Setup", "MHz", "Feed")
    header += ["R (Ω)", f"{short_name(REACTANCE)} (Ω)", short_heading(VSWR)]
    header += [short_heading(GAIN), short_heading(FRONT_TO_BACK), "Eff. (%)"]
    rows = [
        [
            *place(str(run.setup), f"{run.frequency_mhz:.7g}", str(number)),
            *_feed_cells(feed),
            *(_beam_cells(run) if number == 1 else _NO_BEAM),
        ]
        for run in simulation.runs
        for number, feed in enumerate(run.feeds, 1)
    ]
    if len(rows) > _MAX_ROWS:
        return Table(header, rows[:_MAX_ROWS], "The first rows of sweep.csv")
    return Table(header, rows, "Each feed at each frequency" if len(rows) > 1 else "", _OPEN_ROWS)


def _feed_cells(feed: Feed) -> tuple[str, str, str]:
    ohms = feed.impedance_ohms
    if ohms is None:
        return "-", "-", "-"
    vswr = f"{feed.vswr:.3g}" if feed.vswr else "-"
    return f"{ohms.real:z.4g}", f"{ohms.imag:z.4g}", Bad("absorbs power") if ohms.real < 0 else vswr


def _beam_cells(run: Operation) -> tuple[str, str, str]:
    if run.beam is None or run.efficiency is None:
        return _NO_BEAM
    return f"{run.beam.gain_dbi:z.2f}", f"{run.beam.front_to_back_db:z.1f}", percent(run.efficiency)
