"""The ports of a large array, as maps over its layout."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.metrics.antenna import MAX_VSWR
from necopt.report import style
from necopt.report.plots.elements import draw_map, flat_positions, needs_ports
from necopt.report.plots.patterns import legend_above
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PortFigure = Literal["resistance", "reactance", "vswr"]
PORT_FIGURES: tuple[PortFigure, ...] = ("resistance", "reactance", "vswr")

_OUTLYING_PERCENT = 1
"""A weakly driven port may have any impedance, and a few such would take up the whole colour scale."""
_LEAST_SPAN_OHMS = 2.0
_LEAST_SPAN_VSWR = 0.1


def plot_port_map(result: Result, axes: Axes | None = None, *, figure: PortFigure = "vswr") -> Axes:
    """Each driven port's active resistance, reactance or VSWR, as a colour at its element's place.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`. It must have ports, which ideal elements
        lack.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.
    figure : {"vswr", "resistance", "reactance"}, optional
        Which of each port's active figures gives the colour.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    needs_ports(result)
    if figure not in PORT_FIGURES:
        raise InputError(f"figure: is {figure!r}. Choose among {', '.join(PORT_FIGURES)}.")
    axes = axes or style.small_axes(height_in=4.2)
    if figure == "vswr":
        return _vswr_map(axes, result)
    ohms = np.asarray(result.impedances_ohms)
    values = np.where(np.isfinite(ohms), ohms.real if figure == "resistance" else ohms.imag, np.nan)
    draw_map(axes, result, values, f"Active {figure} (Ω)", _usual_range(values, _LEAST_SPAN_OHMS))
    return axes


def _vswr_map(axes: Axes, result: Result) -> Axes:
    vswr = np.asarray(result.vswr)
    unbounded = vswr >= MAX_VSWR * (1 - 1e-9)
    values = np.where(unbounded, np.nan, vswr)
    low, high = _usual_range(values, _LEAST_SPAN_VSWR)
    name = f"Active VSWR against {result.antenna.feed.reference_ohms:g} Ω"
    draw_map(axes, result, values, name, (max(low, 1), high))
    if not unbounded.any():
        return axes
    points, _ = flat_positions(result.positions_wl)
    label = f"absorbs power ({unbounded.sum()})"
    axes.plot(*points[unbounded].T, "X", color=style.VERMILION, ms=4, mew=0, label=label, rasterized=True)
    return legend_above(axes)


def _usual_range(values: Floats, least_span: float) -> tuple[float, float]:
    """The range of all but the outlying values. It is not so narrow that rounding would fill it."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 1.0, 1.0 + least_span
    low, high = np.percentile(known, [_OUTLYING_PERCENT, 100 - _OUTLYING_PERCENT])
    margin = max(least_span - (high - low), 0) / 2
    return float(low - margin), float(high + margin)
