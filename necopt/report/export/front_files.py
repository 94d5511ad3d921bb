"""front.csv and front.png."""

from collections.abc import Iterator
from typing import Any

from necopt.metrics.figures import table_figures
from necopt.report import style
from necopt.report.plots.front import front_plot
from necopt.verification.result import Result

FRONT_FILES = ("front.csv", "front.png")


def front_files(result: Result) -> Iterator[tuple[str, str | bytes]]:
    if front := result.details.get("front"):
        yield "front.csv", front_csv(front)
        yield "front.png", style.image_bytes(front_plot(front, style.new_axes()))


def front_csv(front: dict[str, Any]) -> str:
    traded = [figure["key"] for figure in front["figures"]]
    keys = [str(figure.metric) for figure in table_figures()]
    others = [key for key in keys if key in front["points"][0]["metrics"] and key not in traded]
    rows = [
        [number, point["status"], *map(point["figures"].get, traded), *map(point["metrics"].get, others)]
        for number, point in enumerate(front["points"], 1)
    ]
    return style.csv_text(["point", "status", *traded, *others], rows)
