"""The files of a result folder."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from necopt.files import write_atomic
from necopt.goals.cut import Cut
from necopt.nec.model import Grid, Run
from necopt.nec.writer import write_deck
from necopt.problem.sky import sky_of
from necopt.report.page import REPORT_FILE
from necopt.report.result_page import result_page
from necopt.report.style import csv_text
from necopt.study.outcome import Outcome
from necopt.study.stored import RESULT_FILE, json_text, result_data


def element_states(outcome: Outcome) -> list[str]:
    failed = set(outcome.problem.array.failed)
    return [
        "on" if weight else "failed" if n in failed else "off" for n, weight in enumerate(outcome.weights, 1)
    ]


def weights_csv(outcome: Outcome) -> str:
    header = [
        "element",
        "x_wl",
        "y_wl",
        "z_wl",
        "state",
        "amplitude",
        "amplitude_db",
        "phase_deg",
        "real",
        "imag",
    ]
    weights = outcome.weights + 0j
    levels = [20 * np.log10(size / abs(weights).max()) if size else None for size in abs(weights)]
    columns = [
        range(1, len(weights) + 1),
        *outcome.positions_wl.T,
        element_states(outcome),
        abs(weights),
        levels,
    ]
    columns += [np.degrees(np.angle(weights)) * (weights != 0), weights.real, weights.imag]
    return csv_text(header, zip(*columns))


def design_deck(outcome: Outcome) -> str:
    """Plain NEC-2, with every termination as a load, and the problem's own pattern request."""
    radiation, sky = outcome.radiation(), sky_of(outcome.problem, outcome.antenna)
    if radiation.ports is None:
        radiation = replace(outcome, problem=outcome.problem.replace(solve={"model": "mom"})).radiation()
    assert radiation.ports is not None
    grid = Grid(0, 2, 46, 0, 5, 72)
    if isinstance(sky, Cut):
        (theta, theta_end), (phi, phi_end) = (
            angles.tolist() for angles in sky.angles_deg([sky.low, sky.high])
        )
        grid = Grid(theta, (theta_end - theta) / 360, 361, phi, 0, 1)
        if sky.fixed == "theta":
            grid = Grid(theta, 0, 1, phi, (phi_end - phi) / 360, 361)
    model = replace(radiation.ports.model, comments=(outcome.problem.title or "Designed with necopt",))
    return write_deck([Run(model, (radiation.frequency_mhz,), (grid,))])


def _files(outcome: Outcome) -> Iterator[tuple[str, str | bytes]]:
    yield RESULT_FILE, json_text(result_data(outcome))
    yield "weights.csv", weights_csv(outcome)
    if outcome.problem.has_wires:
        yield "design.nec", design_deck(outcome)
    yield REPORT_FILE, result_page(outcome)


def save_outcome(outcome: Outcome, folder: Path) -> None:
    """The design itself is written first, so that a failure further on loses nothing."""
    for name, content in _files(outcome):
        write_atomic(folder / name, content)
