"""The files of a failure study: the controller's look-up table, JSON and the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt._version import __version__
from necopt.files import claim_folder, write_atomic
from necopt.metrics.domains.cut import Cut
from necopt.metrics.scales import value_text
from necopt.metrics.terms import NULL
from necopt.problem.build.domain import domain_of
from necopt.report import style
from necopt.report.pages.page import REPORT_FILE, Picture, Section, Table, render_page, small_axes
from necopt.report.summary import miss_text, wanted_text
from necopt.study.failures import Failure, FailureStudy
from necopt.study.result import Outcome
from necopt.study.stored import json_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
FAILURES_FILE = "failures.json"

_MOST_TICKS = 20
_CSV_METRICS = ("peak_sidelobe_db", "directivity_dbi", "realised_gain_dbi", "max_vswr")


def _name(row: Failure) -> str:
    return " ".join(map(str, row.elements))


def _ranks(study: FailureStudy) -> dict[Failure, int]:
    return {row: rank for rank, row in enumerate(study.ranked, 1)}


def _design_data(outcome: Outcome) -> dict[str, Any]:
    return {
        "status": outcome.status,
        "objective": {key: getattr(outcome.objective, key) for key in ("name", "reached", "unit")},
        "requirements": [asdict(each) for each in outcome.requirements],
        "metrics": dict(outcome.metrics),
        "weights": outcome.weights + 0j,
    }


def failures_data(study: FailureStudy) -> dict[str, Any]:
    ranks = _ranks(study)
    return {
        "format": FORMAT,
        "status": study.status,
        "interrupted": study.interrupted,
        "warnings": study.warnings,
        "solves": study.solves,
        "versions": {"necopt": __version__},
        "problem": study.nominal.problem.model_dump(mode="json", by_alias=True, exclude_unset=True),
        "positions_wl": study.nominal.positions_wl,
        "nominal": _design_data(study.nominal),
        "failures": [
            {
                "elements": row.elements,
                "rank": ranks[row],
                "damaged": _design_data(row.damaged),
                "recovered": _design_data(row.recovered),
            }
            for row in study.rows
        ],
    }


def failures_csv(study: FailureStudy) -> str:
    """A row for each failure: its figures before and after, then every element's corrected weight."""
    nominal, ranks = study.nominal, _ranks(study)
    keys = [key for key in _CSV_METRICS if key in nominal.metrics]
    names = [*keys, *(each.name for each in nominal.requirements)]
    header = [
        "failed",
        "rank",
        "status",
        *(f"{when} {n}" for n in names for when in ("damaged", "recovered")),
    ]
    header += [f"{part}_{n + 1}" for n in range(len(nominal.weights)) for part in ("amplitude", "phase_deg")]

    def figures(outcome: Outcome) -> list[float | None]:
        reached = {(r.name, r.relation, r.wanted): r.reached for r in outcome.requirements}
        needs = [reached.get((r.name, r.relation, r.wanted)) for r in nominal.requirements]
        return [*(outcome.metrics.get(key) for key in keys), *needs]

    def cells(row: Failure) -> list[object]:
        weights = row.recovered.weights
        pairs = [
            *zip(figures(row.damaged), figures(row.recovered)),
            *zip(abs(weights), np.degrees(np.angle(weights)) * (weights != 0)),
        ]
        return [_name(row), ranks[row], row.recovered.status, *(cell for pair in pairs for cell in pair)]

    return style.csv_text(header, map(cells, study.rows))


def _worst_null(outcome: Outcome) -> str:
    nulls = [each for each in outcome.requirements if each.id == NULL]
    return value_text(max(nulls, key=lambda each: each.reached - each.wanted).reached, "dB")


def ranking_table(study: FailureStudy) -> Table:
    objective = study.nominal.objective
    has_nulls = any(each.id == NULL for each in study.nominal.requirements)
    header = ["Rank", "Failed", f"{objective.name.capitalize()}, damaged", "Recovered"]
    header += ["Worst null, damaged", "Recovered"] * has_nulls
    rows = []
    for rank, row in enumerate(study.ranked, 1):
        both = row.damaged, row.recovered
        cells = [value_text(each.objective.reached, each.objective.unit) for each in both]
        cells += [_worst_null(each) for each in both if has_nulls]
        unmet = [each for each in row.recovered.requirements if not each.met]
        verdict = (
            f"{miss_text(unmet[0])}: {unmet[0].name}" + ", and more" * (len(unmet) > 1) if unmet else "met"
        )
        rows.append((str(rank), _name(row), *cells, verdict))
    return Table([*header, ""], rows, "The most critical failures first")


def failures_verdict(study: FailureStudy) -> list[str]:
    count, objective = len(study.rows), study.nominal.objective
    met = sum(row.recovered.status == "met" for row in study.rows)
    lines = [f"Corrected weights meet all requirements for {met} of {count} failure{'s' * (count != 1)}."]
    if study.interrupted:
        lines.append("The study was interrupted, so later failures are missing.")
    if count:
        worst = study.ranked[0]
        before, after = (
            value_text(each.objective.reached, each.objective.unit)
            for each in (worst.damaged, worst.recovered)
        )
        lines.append(
            f"The most critical is that of element{'s' * (len(worst.elements) > 1)} "
            f"{', '.join(map(str, worst.elements))}: the {worst.damaged.objective.name} is {before} with "
            f"the old weights and {after} with new ones; the whole array's is "
            f"{value_text(objective.reached, objective.unit)}."
        )
    return lines


def _objective_plot(study: FailureStudy) -> Axes:
    axes, objective, places = small_axes(), study.nominal.objective, np.arange(len(study.rows))
    before, after = np.array(
        [(r.damaged.objective.reached, r.recovered.objective.reached) for r in study.rows]
    ).T
    axes.vlines(places, before, after, color="#CCCCCC")
    axes.plot(places, before, "x", color=style.VERMILION, label="damaged")
    axes.plot(places, after, "o", color=style.BLUE, markersize=4, label="recovered")
    axes.axhline(objective.reached, color=style.GREY, linestyle="--", label="whole")
    step = -(-len(places) // _MOST_TICKS)
    names = [style.plain(_name(row), 12) for row in study.rows[::step]]
    axes.set_xticks(places[::step], names, fontsize="small", rotation=90 * (max(map(len, names)) > 2))
    axes.set(
        xlabel="Failed elements",
        ylabel=style.plain(f"{objective.name.capitalize()} {objective.unit and f'({objective.unit})'}"),
    )
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return axes


def _pattern_plot(study: FailureStudy) -> Axes:
    """On the problem's cut, or for a hemisphere on the vertical plane through the beam."""
    nominal, worst, axes = study.nominal, study.ranked[0], small_axes()
    domain, pattern = domain_of(nominal.problem, nominal.antenna), nominal.problem.pattern
    if not isinstance(domain, Cut):
        domain = Cut(
            "phi", pattern.beam[1] if isinstance(pattern.beam, tuple) else 0, -90, 90, "deg", domain.hull_wl
        )
    nulls = [null.at for null in pattern.nulls if isinstance(null.at, float | int)]
    values = np.union1d(np.linspace(domain.low, domain.high, 1441), nulls)
    for outcome, label, colour in (
        (nominal, "whole", style.GREY),
        (worst.damaged, "damaged", style.VERMILION),
        (worst.recovered, "recovered", style.BLUE),
    ):
        axes.plot(values, outcome.pattern(*domain.angles_deg(values)), color=colour, linewidth=1, label=label)
    sidelobe_db = max(nominal.metrics["peak_sidelobe_db"] or 0, -100)
    floor_db = min([sidelobe_db - 20, *(null.depth_db - 5 for null in pattern.nulls)])
    name = "u" if domain.unit == "u" else "Theta (deg)" if domain.fixed == "phi" else "Phi (deg)"
    axes.set(xlabel=name, ylabel="Level (dB)", xlim=(domain.low, domain.high), ylim=(floor_db, 3))
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return axes


def _sections(study: FailureStudy) -> Iterator[Section]:
    if not study.rows:
        return
    worst = study.ranked[0]
    text = (
        "Failures that cannot be repaired rank first, then those that leave the worst objective after "
        "repair. failures.csv holds the corrected weights for each."
    )
    pictures = [
        Picture(_objective_plot(study), "The objective before and after each repair."),
        Picture(_pattern_plot(study), f"The pattern under the most critical failure ({_name(worst)})."),
    ]
    yield Section("Failures", [text], [ranking_table(study)], pictures)
    rows = [
        (
            old.name,
            wanted_text(old),
            *(value_text(r.reached, r.unit) for r in (old, new)),
            "met" if new.met else miss_text(new),
        )
        for old, new in zip(worst.damaged.requirements, worst.recovered.requirements)
    ]
    yield Section(
        "The most critical failure", tables=[Table(("Figure", "Wanted", "Damaged", "Recovered", ""), rows)]
    )


def claim_failures_folder(folder: Path, force: bool) -> None:
    """A result's own folder has a report too, which is not replaced unasked."""
    for name in (FAILURES_FILE, REPORT_FILE):
        claim_folder(folder, name, force)


def save_failures(study: FailureStudy, folder: Path) -> None:
    write_atomic(folder / FAILURES_FILE, json_text(failures_data(study)))
    write_atomic(folder / "failures.csv", failures_csv(study))
    page = render_page(
        study.nominal.problem.title or "Array design",
        _sections(study),
        verdict=failures_verdict(study),
        status=study.status,
        subtitle="Element failures and their repair",
        warnings=study.warnings,
    )
    write_atomic(folder / REPORT_FILE, page)
