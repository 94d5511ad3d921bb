"""A tuned deck's figures across the band."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from necopt.metrics.figures import AXIAL_RATIO, FRONT_TO_BACK, GAIN, IMPEDANCE_ERROR, REACTANCE, VSWR
from necopt.metrics.scales import value_text
from necopt.report import style
from necopt.report.pages.page import Picture, Section, Table
from necopt.report.table import short_heading
from necopt.study.tune.result import sweeps
from necopt.verification.result import DECK, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINEAR_DB = 40
"""An axial ratio from which the polarisation is called linear."""

Rows = Sequence[Mapping[str, Any]]


def _band_table(rows: Rows) -> Table:
    figures = (REACTANCE, VSWR, GAIN, FRONT_TO_BACK, AXIAL_RATIO)
    header = ("MHz", "R (ohms)", *map(short_heading, figures))
    cells = [
        (
            f"{row['frequency_mhz']:.7g}",
            *(f"{round(ohms, 2) + 0.0:.2f}" for ohms in row["impedance_ohms"]),
            value_text(row["vswr"], VSWR.unit),
            *(f"{round(row[key], 2) + 0.0:.2f}" for key in ("gain_dbi", "front_to_back_db")),
            f"{row['axial_ratio_db']:.2f}" if row["axial_ratio_db"] < _LINEAR_DB else "linear",
        )
        for row in rows
    ]
    return Table(header, cells, "The tuned deck at each frequency; R and X are at the first driven source.")


def _sweep_axes(
    result: Result,
    curves: Mapping[str, Rows],
    label: str,
    value: Callable[[Mapping[str, Any]], float],
    limit: float | None = None,
) -> Axes:
    axes = style.small_axes()
    band = [row["frequency_mhz"] for row in result.details[DECK]["band"]]
    if len(band) > 1:
        axes.axvspan(band[0], band[-1], color=style.SKY, alpha=0.15, linewidth=0, label="band")
    else:
        axes.axvline(band[0], color=style.SKY, linewidth=1, label=f"{band[0]:.6g} MHz")
    for name, rows in curves.items():
        colour, dashes = (style.BLUE, "-") if name == "tuned" else (style.GREY, "--")
        frequencies = [row["frequency_mhz"] for row in rows]
        axes.plot(frequencies, list(map(value, rows)), color=colour, linestyle=dashes, label=name)
    if limit is not None:
        axes.axhline(limit, color=style.VERMILION, linewidth=1, label="limit")
    axes.set(xlabel="Frequency (MHz)", ylabel=label)
    axes.ticklabel_format(useOffset=False)
    axes.margins(x=0)
    axes.legend(frameon=False, fontsize="small", ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def _pictures(result: Result) -> Iterator[Picture]:
    curves = sweeps(result)
    goal = result.problem.goal
    if len(curves["tuned"]) < 2:
        return
    axes = _sweep_axes(result, curves, GAIN.heading, itemgetter("gain_dbi"), goal.min_gain_dbi)
    style.span_at_least(axes, 1)
    yield Picture(axes, "Gain in the beam's direction.")

    axes = _sweep_axes(result, curves, short_heading(VSWR), itemgetter("vswr"), goal.max_vswr)
    in_band = max(row["vswr"] for row in result.details[DECK]["band"])
    axes.set_ylim(1, min(axes.get_ylim()[1], max(4, 2 * in_band)))
    yield Picture(axes, f"VSWR against {result.antenna.feed.reference_ohms:g} ohms, at the worst source.")

    minimises_impedance = goal.minimize in (REACTANCE.id, IMPEDANCE_ERROR.id)
    if minimises_impedance or goal.max_reactance_ohms or goal.impedance_ohms:
        axes = _sweep_axes(result, curves, "Resistance (ohms)", lambda row: _impedance_ohms(row).real)
        yield Picture(axes, "Resistance at the first driven source.")
        axes = _sweep_axes(result, curves, REACTANCE.heading, lambda row: _impedance_ohms(row).imag)
        yield Picture(axes, "Reactance at the first driven source.")
    if goal.maximize == FRONT_TO_BACK.id or goal.min_front_to_back_db is not None:
        limit = goal.min_front_to_back_db
        axes = _sweep_axes(result, curves, FRONT_TO_BACK.heading, itemgetter("front_to_back_db"), limit)
        yield Picture(axes, "Front-to-back ratio.")
    if goal.minimize == AXIAL_RATIO.id or goal.max_axial_ratio_db:
        limit = goal.max_axial_ratio_db
        axes = _sweep_axes(result, curves, AXIAL_RATIO.heading, itemgetter("axial_ratio_db"), limit)
        axes.set_ylim(0, min(axes.get_ylim()[1], _LINEAR_DB))
        yield Picture(axes, "Axial ratio in the beam's direction; 0 dB is circular.")


def _impedance_ohms(row: Mapping[str, Any]) -> complex:
    return complex(*row["impedance_ohms"])


def tuned_band_sections(result: Result) -> Iterator[Section]:
    if DECK not in result.details:
        return
    yield Section(
        "Across the band", tables=[_band_table(result.details[DECK]["band"])], figures=[*_pictures(result)]
    )
