"""pattern.csv and pattern.png."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from necopt.report import style
from necopt.report.curves import Curves, Trace, curves_of
from necopt.report.plots.patterns import plot_pattern, plot_sphere, plot_uv
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def traces_csv(curves: Curves, columns: Sequence[tuple[str, Trace]]) -> str:
    """A row for each direction of each cut, with each trace's level under its name."""
    rows: list[Sequence[object]] = []
    for number, cut in enumerate(curves.cuts):
        axis = curves.axis(cut)
        levels = [trace.levels_db(cut.directions(axis)).round(4) for _, trace in columns]
        rows += zip([number] * len(axis), *np.round(cut.angles_deg(axis), 11), *levels)
    return style.csv_text(["cut", "theta_deg", "phi_deg", *(name for name, _ in columns)], rows)


def pattern_csv(result: Result) -> str:
    curves = curves_of(result)
    earlier = [(f"{trace.label}_db".replace("-", "_"), trace) for trace in curves.traces[:-1]]
    return traces_csv(curves, [("level_db", curves.design), *earlier])


def pattern_figure(result: Result) -> "Figure":
    """The problem's cut; or for the hemisphere or the sphere, its map beside two cuts."""
    if len(curves_of(result).cuts) == 1:
        figure = style.new_figure(8.5, 4.6)
        plot_pattern(result, style.add_axes(figure))
    else:
        figure = style.new_figure(12, 5.8)
        left, right = figure.subfigures(1, 2, squeeze=False)[0]
        plot_map = plot_sphere if result.problem.pattern.region == "sphere" else plot_uv
        plot_map(result, style.add_axes(left))
        for number in (0, 1):
            plot_pattern(result, style.add_axes(right, 2, 1, number + 1), cut=number)
    if result.problem.title:
        figure.suptitle(style.plain(result.problem.title))
    return figure
