"""The plot of a run's history."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from necopt.errors import InputError
from necopt.report import style
from necopt.report.plots.elements import LOOKS
from necopt.report.plots.patterns import legend_above
from necopt.study.custom.objective import CUSTOM_OBJECTIVE
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(result: Result, axes: Axes | None = None) -> Axes:
    """The best score so far against the designs tried, through all stages of the run.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`. It must have come from a search.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not result.search.history:
        raise InputError("This result has no search history to plot.")
    axes = axes or style.small_axes(height_in=3)
    tried, scores, violations = np.array(result.search.history, float).T
    tried = np.maximum(tried, 1)
    end = max(result.search.evaluations, tried[-1])
    axes.step([*tried, end], [*scores, scores[-1]], where="post", color=style.BLUE, label="best so far")
    if (unmet := violations > 0).any():
        axes.plot(
            tried[unmet], scores[unmet], label="requirements not yet met", ms=5, mew=0, **LOOKS["failed"]
        )
    if end > 30 * tried[0]:
        axes.set_xscale("log")
    is_own = result.problem.goal.fitness is not None or CUSTOM_OBJECTIVE in result.details
    # A figure that is maximised, or an axial ratio, is in dB too, but is not what the search scores.
    is_level = result.objective.unit == "dB" and not is_own and abs(scores[-1] - result.objective.reached) < 1
    name = f"{result.objective.name.capitalize()} (dB)" if is_level else "Score (lower is better)"
    axes.set(xlabel="Designs tried", ylabel=style.plain(name))
    axes.ticklabel_format(axis="y", useOffset=False)
    return legend_above(axes)
