"""Plots of a comparison. Each draws on the axes given, or on new ones, and returns them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.metrics.terms import to_db
from necopt.report import style
from necopt.report.comparison_words import coupled_name
from necopt.report.curves import Curves, Trace, curves_of
from necopt.report.plots.patterns import choose_cut, draw_cut, label_cut, legend_above
from necopt.study.compare.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOOKS: dict[str, dict[str, Any]] = {
    "analytic": {"label": "analytic", "colour": style.BLACK, "dashes": "--"},
    "bare": {"label": "{}, no platform", "colour": style.GREEN, "dashes": "-."},
    "mom": {"label": "{}", "colour": style.VERMILION, "dashes": "-"},
    "corrected": {"label": "{}, corrected", "colour": style.BLUE, "dashes": "-"},
}


def compared_traces(comparison: Comparison) -> dict[str, Trace]:
    traces = {}
    for name, result in comparison.outcomes.items():
        look = _LOOKS[name] | {"label": _LOOKS[name]["label"].format(coupled_name(comparison))}
        traces[name] = replace(curves_of(result).design, **look)
    return traces


def _frame(comparison: Comparison) -> tuple[Curves, float]:
    curves = curves_of(comparison.analytic)
    return curves, curves.floor_db(comparison.analytic.metrics["peak_sidelobe_db"])


def plot_comparison(comparison: Comparison, axes: Axes | None = None, *, cut: int = 0) -> Axes:
    """The analytic, MoM and corrected patterns, overlaid, with the limits and nulls.

    Parameters
    ----------
    comparison : Comparison
        The array under both models, from `necopt.compare`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.
    cut : int, optional
        The number of the cut to draw. A problem that is judged on a cut has only cut 0.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    axes = axes or style.new_axes()
    curves, floor_db = _frame(comparison)
    traces = compared_traces(comparison)
    analytic, *others = traces.values()
    chosen = choose_cut(curves, cut)
    draw_cut(axes, curves, chosen, [*others, analytic], floor_db)
    # A filled null is easy to miss between two deep troughs.
    if places := [place for place, _ in curves.limits(chosen, curves.axis(chosen)).nulls]:
        levels_db = traces["mom"].levels_db(chosen.directions(places))
        colour = traces["mom"].colour
        label = f"{traces['mom'].label} at a null"
        axes.plot(places, levels_db, "o", color=colour, ms=5, mfc="white", zorder=6, label=label)
    return legend_above(axes)


def plot_difference(comparison: Comparison, axes: Axes | None = None, *, cut: int = 0) -> Axes:
    """The difference between the MoM and analytic magnitudes, in dB relative to the beam.

    It is the level to which coupling fills a null. A difference of dB would be all spikes at the nulls.

    Parameters
    ----------
    comparison : Comparison
        The array under both models, from `necopt.compare`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.
    cut : int, optional
        The number of the cut to draw. A problem that is judged on a cut has only cut 0.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    axes = axes or style.new_axes()
    curves, floor_db = _frame(comparison)
    chosen = choose_cut(curves, cut)
    axis = curves.axis(chosen)
    named = compared_traces(comparison)
    traces = list(named.values())
    analytic, *sizes = (10 ** (trace.levels_db(chosen.directions(axis)) / 20) for trace in traces)
    differences_db = [to_db(abs(size - analytic)) for size in sizes]
    for trace, levels_db in zip(traces[1:], differences_db):
        look = "-" if trace is named["mom"] else "-."
        label = f"{trace.label}: up to {levels_db.max():.0f} dB".replace("-", "\u2212")
        axes.plot(axis, levels_db, color=trace.colour, ls=look, lw=1.1, label=label)
    top_db = 10 * np.ceil(max(np.max(differences_db), floor_db) / 10 + 0.1)
    axes.set(ylim=(min(floor_db, top_db - 40) - 10, top_db), ylabel="Difference from analytic (dB)")
    label_cut(axes, chosen)
    return legend_above(axes)


def comparison_figure(comparison: Comparison) -> Figure:
    """The patterns above their difference."""
    figure = style.new_figure(8.5, 7)
    plot_comparison(comparison, style.add_axes(figure, 2, 1, 1))
    plot_difference(comparison, style.add_axes(figure, 2, 1, 2))
    figure.suptitle(
        style.plain(comparison.mom.problem.title or f"Analytic against {coupled_name(comparison)}")
    )
    return figure
