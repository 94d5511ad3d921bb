"""A codebook's figures against the scan angle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.figures import VSWR, Figure
from necopt.problem.figures import limits_of
from necopt.report import style
from necopt.report.codebook.words import (
    OPTIMISED,
    ROUNDED,
    ROUNDED_OPTIMUM,
    beam_heading,
    heading,
    series_of,
    value_of,
)
from necopt.study.codebook.book import Codebook

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {OPTIMISED: style.BLUE, ROUNDED: style.VERMILION, ROUNDED_OPTIMUM: style.GREY}
_LINES = {OPTIMISED: "o-", ROUNDED: "x--", ROUNDED_OPTIMUM: ".:"}
_LEAST_SPAN = 0.1


def plot_scan(book: Codebook, figure: Figure) -> Axes:
    """One figure for each way of choosing the codes, and its limit. An unbounded VSWR leaves a gap."""
    axes = style.small_axes()
    rows = sorted(book.rows, key=lambda row: row.beam)
    highest = 0.0
    for series in series_of(book):
        values = np.array([value_of(figure, series.of(row)) for row in rows], float)
        values[values >= MAX_VSWR] = np.nan
        highest = np.nanmax([highest, *values])
        axes.plot(
            [row.beam for row in rows],
            values,
            _LINES[series],
            color=_COLOURS[series],
            label=series.label,
            markersize=4,
            linewidth=1.2,
            zorder=3 if series is OPTIMISED else 2,
        )
    limit = dict(limits_of(book.problem)).get(figure)
    if limit is not None:
        axes.axhline(limit, color=style.BLACK, linewidth=0.8, label="limit")
    if figure is VSWR and highest > style.LOG_VSWR_ABOVE:
        style.log_vswr_axis(axes, highest)
    elif figure.unit in ("dB", "dBi", "deg"):
        style.span_at_least(axes, _LEAST_SPAN)
    axes.set(xlabel=beam_heading(book), ylabel=heading(book, figure))
    axes.figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small", columnspacing=1)
    return axes
