"""The front of a trade-off: its table and its section of the report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from necopt.metrics.scales import value_text
from necopt.report import style
from necopt.report.pages.page import Picture, Section, Table
from necopt.report.plots.front import front_columns, front_plot
from necopt.report.summary import plural
from necopt.verification.result import Result


def front_sentence(front: dict[str, Any]) -> str:
    count = len(front["points"])
    return (
        f"The front has {count} verified {plural('point', count)}, and this design is point {front['point']}."
    )


def front_table(front: dict[str, Any]) -> Table:
    figures = front["figures"]
    rows = [
        (
            str(number),
            *(value_text(value, figure["unit"]) for value, figure in zip(values, figures)),
            "this design" if number == front["point"] else "",
        )
        for number, values in enumerate(zip(*front_columns(front)), 1)
    ]
    return Table(
        ("Point", *(figure["name"].capitalize() for figure in figures), ""), rows, "Points of the front"
    )


def front_sections(result: Result) -> Iterator[Section]:
    if front := result.details.get("front"):
        text = " No point beats another in every figure. Any of them can be saved as a full result."
        yield Section(
            "Trade-off",
            [front_sentence(front) + text],
            [front_table(front)],
            [Picture(front_plot(front, style.small_axes()), "The ring marks this design.")],
            ["necopt export RESULT --point 1 --out DIR"],
        )
