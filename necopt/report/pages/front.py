"""The front of a trade-off: its table, its plot and its files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.metrics.figures import table_figures
from necopt.metrics.scales import value_text
from necopt.report import style
from necopt.report.pages.page import Picture, Section, Table, small_axes
from necopt.study.result import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FRONT_FILES = ("front.csv", "front.png")

_MOST_LABELS = 24


def _columns(front: dict[str, Any]) -> list[list[float]]:
    return [[point["figures"][figure["key"]] for point in front["points"]] for figure in front["figures"]]


def front_sentence(front: dict[str, Any]) -> str:
    count = len(front["points"])
    return (
        f"The front has {count} verified point{'s' * (count > 1)}, and this design is point {front['point']}."
    )


def front_table(front: dict[str, Any]) -> Table:
    figures = front["figures"]
    rows = [
        (
            str(number),
            *(value_text(value, figure["unit"]) for value, figure in zip(values, figures)),
            "this design" * (number == front["point"]),
        )
        for number, values in enumerate(zip(*_columns(front)), 1)
    ]
    return Table(
        ("Point", *(figure["name"].capitalize() for figure in figures), ""), rows, "Points of the front"
    )


def front_csv(front: dict[str, Any]) -> str:
    traded = [figure["key"] for figure in front["figures"]]
    keys = [str(figure.metric) for figure in table_figures()]
    others = [key for key in keys if key in front["points"][0]["metrics"] and key not in traded]
    rows = [
        [number, point["status"], *map(point["figures"].get, traded), *map(point["metrics"].get, others)]
        for number, point in enumerate(front["points"], 1)
    ]
    return style.csv_text(["point", "status", *traded, *others], rows)


def front_plot(front: dict[str, Any], axes: Axes) -> Axes:
    """The first figure against the second; a third is the colour."""
    from matplotlib.ticker import MaxNLocator

    y, x, *colours = np.array(_columns(front))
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


def front_files(outcome: Outcome) -> Iterator[tuple[str, str | bytes]]:
    if front := outcome.details.get("front"):
        yield "front.csv", front_csv(front)
        yield "front.png", style.image_bytes(front_plot(front, style.new_axes()))


def front_sections(outcome: Outcome) -> Iterator[Section]:
    if front := outcome.details.get("front"):
        text = " No point beats another in every figure. Any of them can be saved as a full result."
        yield Section(
            "Trade-off",
            [front_sentence(front) + text],
            [front_table(front)],
            [Picture(front_plot(front, small_axes()), "The ring marks this design.")],
            ["necopt export RESULT --point 1 --out DIR"],
        )
