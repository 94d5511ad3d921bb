"""The plot of a trade-off's front."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.metrics.figures import ACTIVE
from necopt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 24
_LABEL_GAP = 0.06
"""Of the plot's size. The numbers of nearer points would overlap."""


def front_columns(front: dict[str, Any]) -> list[list[float]]:
    """For each traded figure, its value at every point."""
    return [[point["figures"][figure["key"]] for point in front["points"]] for figure in front["figures"]]


def _heading(figure: dict[str, Any]) -> str:
    name = figure["name"].capitalize()
    return style.plain(f"{name} ({figure['unit']})" if figure["unit"] else name)


def front_plot(front: dict[str, Any], axes: Axes) -> Axes:
    """The first figure against the second; a third is the colour."""
    from matplotlib.ticker import MaxNLocator

    y, x, *colours = np.array(front_columns(front))
    y_label, x_label, *colour_labels = map(_heading, front["figures"])
    if colours:
        dots = axes.scatter(x, y, c=colours[0], cmap=style.COLOUR_MAP, zorder=3)
        axes.figure.colorbar(dots, ax=axes, label=colour_labels[0])
    else:
        axes.plot(x, y, "o-", linewidth=0.8, markersize=5)
    chosen = front["point"] - 1
    axes.plot(x[chosen], y[chosen], "o", markersize=12, fillstyle="none", color=style.VERMILION, mew=1.5)
    scaled = np.column_stack([x / max(np.ptp(x), 1e-12), y / max(np.ptp(y), 1e-12)])
    named = [chosen]
    for index in range(len(x)):
        if (
            len(x) <= _MOST_LABELS
            and np.linalg.norm(scaled[named] - scaled[index], axis=1).min() > _LABEL_GAP
        ):
            named.append(index)
    for index in named:
        axes.annotate(
            str(index + 1), (x[index], y[index]), (6, 6), textcoords="offset points", fontsize="small"
        )
    for axis, figure in zip((axes.yaxis, axes.xaxis), front["figures"]):
        if figure["key"] == ACTIVE.metric:
            axis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(0.08)
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes
