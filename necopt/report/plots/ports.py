"""Plots of a design's ports: one by one, between each other, or as a map over a large layout."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.errors import InputError
from necopt.fields.network import scattering
from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.terms import to_db
from necopt.problem.network import shares_inputs
from necopt.report import style
from necopt.report.curves import curves_of
from necopt.report.plots.elements import LOOKS, draw_by_element, draw_map, port_points
from necopt.report.plots.patterns import legend_above
from necopt.report.ports import port_noun
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PortFigure = Literal["resistance", "reactance", "vswr"]
PORT_FIGURES: tuple[PortFigure, ...] = ("resistance", "reactance", "vswr")

_OUTLYING_PERCENT = 1
"""A weakly driven port may have any impedance, and a few such would take up the whole colour scale."""
_LEAST_SPAN_OHMS = 2.0
_LEAST_SPAN_VSWR = 0.1


def absorbing_ports(result: Result) -> Ints:
    """The indices of the driven ports that take in power from their neighbours."""
    return np.flatnonzero(np.asarray(result.impedances_ohms).real < 0)


def needs_ports(result: Result) -> None:
    if result.impedances_ohms is None:
        raise InputError('This design has ideal elements, and so no ports. Use wires, and the "mom" model.')


def plot_impedance(result: Result, axes: Axes | None = None) -> Axes:
    """Each driven port's active resistance and reactance.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`. It must have ports, which ideal elements
        lack.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    needs_ports(result)
    axes = axes or style.small_axes(height_in=3)
    ohms = np.asarray(result.impedances_ohms)
    draw_by_element(axes, result, ohms.real, label="resistance")
    reactance = np.where(np.isnan(ohms.real), np.nan, ohms.imag)
    draw_by_element(axes, result, reactance, label="reactance", marker="s", color=style.GREEN, mfc="white")
    if len(absorbing := absorbing_ports(result)):
        axes.plot(absorbing + 1, ohms.real[absorbing], ms=8, label="absorbs power", **LOOKS["failed"])
    if np.nanmax(abs(ohms)) > 20 * np.nanmedian(abs(ohms)):
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.nanmedian(abs(ohms)) + 1e-9)))
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.set_ylabel("Active impedance (Ω)")
    return legend_above(axes)


def plot_vswr(result: Result, axes: Axes | None = None) -> Axes:
    """Each driven port's active VSWR. A port that absorbs power has none, and is marked along the top.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`. It must have ports, which ideal elements
        lack.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    needs_ports(result)
    axes = axes or style.small_axes(height_in=3)
    vswr = np.asarray(result.vswr)
    unbounded = vswr >= MAX_VSWR * (1 - 1e-9)
    limit = result.problem.goal.max_vswr
    finite = np.where(unbounded, np.nan, vswr)
    draw_by_element(axes, result, finite, label=f"against {result.antenna.feed.reference_ohms:g} Ω")
    highest = max(np.nanmax([*finite, 1.5]), limit or 1)
    if highest > style.LOG_VSWR_ABOVE:
        style.log_vswr_axis(axes, highest)
    axes.set(ylim=(1, highest**1.15), ylabel="Active VSWR")
    if limit:
        axes.axhline(limit, color=style.BLACK, lw=1.3, label="limit")
    if unbounded.any():
        numbers = np.flatnonzero(unbounded) + 1
        tops = np.full(unbounded.sum(), highest**1.12)
        axes.plot(numbers, tops, label="absorbs power", ms=8, clip_on=False, **LOOKS["failed"])
    return legend_above(axes)


def plot_coupling(result: Result, axes: Axes | None = None) -> Axes:
    """|S| in dB between the antennas' terminals. Elements that are removed are left blank.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`. It must have ports, which ideal elements
        lack.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    needs_ports(result)
    curves = curves_of(result)
    if shares_inputs(result.problem):
        raise InputError("feed.parts: joins the ports, which so have no coupling of their own to plot.")
    if curves.network is None:
        raise InputError("This array is too large to solve port by port for a plot.")
    axes = axes or style.small_axes(height_in=4)
    count = len(result.weights)
    ohms = result.antenna.feed.reference_ohms
    levels_db = np.full((count, count), np.nan)
    sizes = abs(scattering(curves.network.admittance, ohms))
    levels_db[np.ix_(curves.present, curves.present)] = to_db(sizes)
    ends = (0.5, count + 0.5, count + 0.5, 0.5)
    between = levels_db[~np.eye(count, dtype=bool)]
    low = max(np.nanmin(levels_db), np.nanmax([*between, -300]) - 45)
    image = axes.imshow(
        levels_db, style.COLOUR_MAP, vmin=min(low, -10), vmax=0, extent=ends, interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes, label=f"|S| against {ohms:g} Ω (dB)")
    noun = port_noun(result.antenna)
    axes.set(xlabel=f"Driven {noun}", ylabel=f"Receiving {noun}", aspect="auto")
    axes.locator_params(integer=True, steps=[1, 2, 5, 10])
    axes.grid(False)
    return axes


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
    points, _ = port_points(result)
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
