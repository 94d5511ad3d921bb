"""A result's sweep of the beam, in words, a table and plots."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.metrics.figures import Figure
from necopt.metrics.scales import value_text
from necopt.problem.figures import limits_of
from necopt.report import style
from necopt.report.pages.page import Picture, Section, Table
from necopt.report.summary import entry_limit_text
from necopt.report.table import Bad, Good
from necopt.verification.result import Result
from necopt.verification.sweeps.scan_study import SCAN, scan_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST_VSWR = 10.0
"""A port that gives power back has no finite VSWR, so the plot ends here."""


def scan_sentence(scan: dict[str, Any]) -> str:
    count = len(scan["beams"])
    if scan["continuous"]:
        return (
            f"The scan was swept at {count} beams, and the objective and each requirement are given at "
            "their worst."
        )
    failing = [each["name"] for each in scan["requirements"] if not each["met"]]
    found = f"not all requirements hold ({', '.join(failing)})" if failing else "all requirements hold"
    objective = scan["objective"]
    return (
        f"At {count} beams between those listed, {found}, and the {objective['name']} is at worst "
        f"{value_text(objective['worst'], objective['unit'])}."
    )


def _plot(result: Result, figure: Figure) -> Axes:
    """On a cut this is one curve. Elsewhere each beam is a dot at its theta."""
    scan = result.details[SCAN]
    beams = np.array(scan["beams"])
    values = np.array(scan["curves"][figure.metric], float)
    axes = style.small_axes()
    if beams.ndim == 1:
        order = beams.argsort(kind="stable")
        axes.plot(beams[order], values[order], color=style.BLUE)
        axes.set_xlabel("Beam (u)" if result.problem.pattern.unit == "u" else "Beam (degrees)")
    else:
        axes.plot(beams[:, 0], values, ".", color=style.BLUE, markersize=4)
        axes.set_xlabel("Beam's theta (degrees), at each phi")
    for limited, wanted in limits_of(result.problem):
        if limited is figure:
            axes.axhline(wanted, color=style.COLOURS[1], linestyle="--", linewidth=0.9, label="limit")
            axes.legend(frameon=False, fontsize="small")
    if figure.by_port and np.nanmax(values) > _HIGHEST_VSWR:
        axes.set_ylim(1, _HIGHEST_VSWR)
    axes.set_ylabel(f"Worst {figure.label}" if figure.by_port else figure.heading)
    axes.ticklabel_format(useOffset=False)
    return axes


def scan_sections(result: Result) -> Iterator[Section]:
    scan = result.details.get(SCAN)
    if scan is None:
        return
    rows = [
        (
            each["name"],
            entry_limit_text(each) or "objective",
            f"{value_text(each['worst'], each['unit'])} ({each['where']})",
            {True: Good("met"), False: Bad("unmet"), None: ""}[each.get("met")],
        )
        for each in (scan["objective"], *scan["requirements"])
    ]
    at_worst = ", each at its worst frequency" if result.problem.pattern.band_mhz else ""
    pictures = [
        Picture(_plot(result, figure), f"The {figure.label} of each beam{at_worst}.")
        for figure in scan_curves(result.problem)
        if figure.metric in scan["curves"]
    ]
    table = Table(("Figure", "Wanted", "Worst in the scan", ""), rows)
    yield Section("Across the scan", [scan_sentence(scan)], [table], pictures)
