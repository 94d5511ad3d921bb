"""The plot of a trade-off's front."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 24


def front_columns(front: dict[str, Any]) -> list[list[float]]:
    """For each traded figure, its value at every point."""
    return [[point["figures"][figure["key"]] for point in front["points"]] for figure in front["figures"]]


def front_plot(front: dict[str, Any], axes: Axes) -> Axes:
    """The first figure against the second; a third is the colour."""
    from matplotlib.ticker import MaxNLocator

    y, x, *colours = np.array(front_columns(front))
    labels = [
        style.plain(each["name"].capitalize() + f" ({each['unit']})" * bool(each["unit"]))
        for each in front["figures"]
    ]
    if colours:
        dots = axes.scatter(x, y, c=colours[0], cmap=style.COLOUR_MAP, zorder=3)
        axes.figure.colorbar(dots, ax=axes, label=labels[2])
    else:
        axes.plot(x, y, "o-", linewidth=0.8, markersize=5)
    chosen = front["point"] - 1
    axes.plot(x[chosen], y[chosen], "o", markersize=12, fillstyle="none", color=style.VERMILION, mew=1.5)
    scaled = np.column_stack([x / max(np.ptp(x), 1e-12), y / max(np.ptp(y), 1e-12)])
    named = [chosen]
    for k in range(len(x)):
        if len(x) <= _MOST_LABELS and np.linalg.norm(scaled[named] - scaled[k], axis=1).min() > 0.06:
            named.append(k)
    for k in named:
        axes.annotate(str(k + 1), (x[k], y[k]), (6, 6), textcoords="offset points", fontsize="small")
    for axis, figure in zip((axes.yaxis, axes.xaxis), front["figures"]):
        if figure["key"] == "active_elements":
            axis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(0.08)
    axes.set(xlabel=labels[1], ylabel=labels[0])
    return axes
