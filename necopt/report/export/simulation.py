"""The files of a simulated deck."""

from __future__ import annotations

import json
from collections.abc import Iterator

from necopt.nec.writer import deck_bytes
from necopt.report import style
from necopt.report.pages.deck import deck_checks, deck_page
from necopt.report.plots.simulation import featured_runs, impedance_or_nan, pattern_figure, sweep_figure
from necopt.study.simulate.run import Simulation
from necopt.verification.checks.model import ModelChecks

SIMULATION_FILE_NAMES = (
    "simulation.json",
    "sweep.csv",
    "pattern.csv",
    "sweep.png",
    "pattern.png",
    "plain.nec",
    "report.html",
)

_BEAM_COLUMNS = (
    "gain_dbi",
    "theta_deg",
    "phi_deg",
    "front_to_back_db",
    "axial_ratio_db",
    "azimuth_width_deg",
    "elevation_width_deg",
)


def simulation_files(
    simulation: Simulation, trust: ModelChecks | None = None
) -> Iterator[tuple[str, str | bytes]]:
    """Without `trust`, the quick checks of the model are run."""
    yield "simulation.json", json.dumps(simulation.to_dict(), indent=1, allow_nan=False) + "\n"
    yield "plain.nec", deck_bytes(simulation.deck.runs, simulation.deck.encoding)
    yield "sweep.csv", sweep_csv(simulation)
    yield "pattern.csv", pattern_csv(simulation)
    yield "sweep.png", style.image_bytes(sweep_figure(simulation))
    yield "pattern.png", style.image_bytes(pattern_figure(simulation))
    yield "report.html", deck_page(simulation, trust or deck_checks(simulation))


def sweep_csv(simulation: Simulation) -> str:
    """One row for each feed at each frequency. `source` is the number of its first EX card."""
    header = (
        *("setup", "frequency_mhz", "source", "tag", "segment", "resistance_ohms", "reactance_ohms", "vswr"),
        *("efficiency", "far_field_efficiency", "max_gain_dbi", *(f"beam_{key}" for key in _BEAM_COLUMNS)),
    )
    rows = (
        (
            *(run.setup, run.frequency_mhz, feed.sources[0], feed.tag, feed.segment),
            *(impedance_or_nan(feed).real, impedance_or_nan(feed).imag, feed.vswr),
            *(run.efficiency, run.far_field_efficiency, run.max_gain_dbi),
            *(getattr(run.beam, key) if run.beam else None for key in _BEAM_COLUMNS),
        )
        for run in simulation.runs
        for feed in run.feeds
    )
    return style.csv_text(header, rows)


def pattern_csv(simulation: Simulation) -> str:
    """The cuts through the beam of each featured run."""
    rows = (
        (run.setup, run.frequency_mhz, name, round(theta, 6), round(phi, 6), round(gain, 4))
        for run in featured_runs(simulation)
        for name, cut in (("azimuth", run.azimuth), ("elevation", run.elevation), ("across", run.across))
        if cut
        for theta, phi, gain in zip(cut.theta_deg, cut.phi_deg, cut.gains_dbi)
    )
    return style.csv_text(("setup", "frequency_mhz", "cut", "theta_deg", "phi_deg", "gain_dbi"), rows)
