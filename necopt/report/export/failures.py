"""The files of a failure study: the controller's look-up table, JSON and the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from necopt._version import __version__
from necopt.problem.stored import problem_data
from necopt.report import style
from necopt.report.failure_words import failure_name
from necopt.report.pages.failures import failures_page
from necopt.report.pages.page import REPORT_FILE
from necopt.saving.plain import json_text
from necopt.study.failures import Failure, Failures
from necopt.verification.result import Result

FORMAT = 1
FAILURES_FILE = "failures.json"
TABLE_FILE = "failures.csv"
FAILURES_FILE_NAMES = (FAILURES_FILE, TABLE_FILE, REPORT_FILE)

_CSV_METRICS = ("peak_sidelobe_db", "directivity_dbi", "realised_gain_dbi", "max_vswr")


def _ranks(study: Failures) -> dict[Failure, int]:
    return {row: rank for rank, row in enumerate(study.ranked, 1)}


def design_data(result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "objective": {key: getattr(result.objective, key) for key in ("name", "reached", "unit")},
        "requirements": [asdict(each) for each in result.requirements],
        "metrics": dict(result.metrics),
        "weights": result.weights + 0j,
    }


def failures_data(study: Failures) -> dict[str, Any]:
    ranks = _ranks(study)
    return {
        "format": FORMAT,
        "status": study.status,
        "interrupted": study.interrupted,
        "warnings": study.warnings,
        "solves": study.solves,
        "versions": {"necopt": __version__},
        "problem": problem_data(study.nominal.problem),
        "positions_wl": study.nominal.positions_wl,
        "nominal": design_data(study.nominal),
        "failures": [
            {
                "elements": row.elements,
                "rank": ranks[row],
                "damaged": design_data(row.damaged),
                "recovered": design_data(row.recovered),
            }
            for row in study.rows
        ],
    }


def failures_csv(study: Failures) -> str:
    """A row for each failure: its figures before and after, then every element's corrected weight."""
    nominal = study.nominal
    ranks = _ranks(study)
    keys = [key for key in _CSV_METRICS if key in nominal.metrics]
    names = [*keys, *(each.name for each in nominal.requirements)]
    header = [
        "failed",
        "rank",
        "status",
        *(f"{when} {name}" for name in names for when in ("damaged", "recovered")),
    ]
    header += [
        f"{part}_{index + 1}" for index in range(len(nominal.weights)) for part in ("amplitude", "phase_deg")
    ]

    def figures(result: Result) -> list[float | None]:
        reached = {(each.name, each.relation, each.wanted): each.reached for each in result.requirements}
        needs = [reached.get((each.name, each.relation, each.wanted)) for each in nominal.requirements]
        return [*(result.metrics.get(key) for key in keys), *needs]

    def cells(row: Failure) -> list[object]:
        weights = row.recovered.weights
        pairs = [
            *zip(figures(row.damaged), figures(row.recovered)),
            *zip(abs(weights), style.phases_deg(weights)),
        ]
        return [
            failure_name(row),
            ranks[row],
            row.recovered.status,
            *(cell for pair in pairs for cell in pair),
        ]

    return style.csv_text(header, map(cells, study.rows))


def failures_files(study: Failures) -> Iterator[tuple[str, str]]:
    yield FAILURES_FILE, json_text(failures_data(study))
    yield TABLE_FILE, failures_csv(study)
    yield REPORT_FILE, failures_page(study)
