"""The plots of a failure study."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from necopt.metrics.domains.cut import Cut
from necopt.problem.assembly.domain import domain_of
from necopt.report import style
from necopt.report.failure_words import failure_name
from necopt.study.failures import Failures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 20


def plot_repairs(study: Failures) -> Axes:
    axes = style.small_axes()
    objective = study.nominal.objective
    places = np.arange(len(study.rows))
    before, after = np.array(
        [(row.damaged.objective.reached, row.recovered.objective.reached) for row in study.rows]
    ).T
    axes.vlines(places, before, after, color="#CCCCCC")
    axes.plot(places, before, "x", color=style.VERMILION, label="damaged")
    axes.plot(places, after, "o", color=style.BLUE, markersize=4, label="recovered")
    axes.axhline(objective.reached, color=style.GREY, linestyle="--", label="whole")
    step = math.ceil(len(places) / _MOST_TICKS)
    names = [style.plain(failure_name(row), 12) for row in study.rows[::step]]
    axes.set_xticks(places[::step], names, fontsize="small", rotation=90 if max(map(len, names)) > 2 else 0)
    axes.set(
        xlabel="Failed elements",
        ylabel=style.plain(f"{objective.name.capitalize()} {objective.unit and f'({objective.unit})'}"),
    )
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return axes


def plot_worst_failure(study: Failures) -> Axes:
    """On the problem's cut, or for a hemisphere on the vertical plane through the beam."""
    nominal = study.nominal
    worst = study.ranked[0]
    axes = style.small_axes()
    domain = domain_of(nominal.problem, nominal.antenna)
    pattern = nominal.problem.pattern
    if not isinstance(domain, Cut):
        phi_deg = pattern.beam[1] if isinstance(pattern.beam, tuple) else 0
        domain = Cut("phi", phi_deg, -domain.lowest_deg, domain.lowest_deg, "deg", domain.hull_wl)
    nulls = [null.at for null in pattern.nulls if isinstance(null.at, float | int)]
    values = np.union1d(np.linspace(domain.low, domain.high, 1441), nulls)
    for result, label, colour in (
        (nominal, "whole", style.GREY),
        (worst.damaged, "damaged", style.VERMILION),
        (worst.recovered, "recovered", style.BLUE),
    ):
        axes.plot(values, result.pattern(*domain.angles_deg(values)), color=colour, linewidth=1, label=label)
    sidelobe_db = max(nominal.metrics["peak_sidelobe_db"] or 0, -100)
    floor_db = min([sidelobe_db - 20, *(null.depth_db - 5 for null in pattern.nulls)])
    name = "u" if domain.unit == "u" else "Theta (deg)" if domain.fixed == "phi" else "Phi (deg)"
    axes.set(xlabel=name, ylabel="Level (dB)", xlim=(domain.low, domain.high), ylim=(floor_db, 3))
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return axes
