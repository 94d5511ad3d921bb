"""The files of a codebook: the controller's look-up table, JSON and the report."""

from collections.abc import Iterator
from typing import Any

from necopt._version import __version__
from necopt.arrays import Ints
from necopt.problem.stored import problem_data
from necopt.report.codebook.page import codebook_page
from necopt.report.codebook.words import OPTIMISED, series_of
from necopt.report.export.failures import design_data
from necopt.report.pages.page import REPORT_FILE
from necopt.report.style import csv_text, phases_deg
from necopt.saving.plain import json_text
from necopt.study.codebook.book import OFF, Codebook, Codeword

FORMAT = 1
CODEBOOK_FILE = "codebook.json"
TABLE_FILE = "codebook.csv"
CODEBOOK_FILE_NAMES = (CODEBOOK_FILE, TABLE_FILE, REPORT_FILE)

_CSV_METRICS = (
    "gain_dbi",
    "realised_gain_dbi",
    "directivity_dbi",
    "peak_sidelobe_db",
    "null_depth_db",
    "max_vswr",
)


def _listed(codes: Ints | None) -> list[int | None] | None:
    """A channel that is off has no code."""
    return None if codes is None else [None if code == OFF else code for code in codes.tolist()]


def _word_data(word: Codeword | None) -> dict[str, Any] | None:
    if word is None:
        return None
    return {
        "phase_codes": _listed(word.phase_codes),
        "attenuator_codes": _listed(word.attenuator_codes),
        "element_phase_codes": _listed(word.element_phase_codes),
        "pointing_error_deg": word.pointing_error_deg,
        **design_data(word.result),
    }


def codebook_data(book: Codebook) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "status": book.status,
        "interrupted": book.interrupted,
        "warnings": book.warnings,
        "solves": book.solves,
        "versions": {"necopt": __version__},
        "problem": problem_data(book.problem),
        "channels": book.channels,
        "positions_wl": book.rows[0].result.positions_wl if book.rows else None,
        "beams": [
            {
                "beam": row.beam,
                "set_aside": row.set_aside,
                "warnings": row.result.warnings,
                "optimised": _word_data(row),
                "rounded": _word_data(row.rounded),
                "rounded_optimum": _word_data(row.rounded_optimum),
            }
            for row in book.rows
        ],
    }


def _figures(word: Codeword) -> dict[str, object]:
    metrics = word.result.metrics
    return {
        "status": word.result.status,
        **{key: metrics[key] for key in _CSV_METRICS if key in metrics},
        "pointing_error_deg": word.pointing_error_deg,
    }


def codebook_csv(book: Codebook) -> str:
    """A row for each beam: its codes, the channels' weights that they set, and then the figures."""
    beam_key = f"beam_{book.problem.pattern.unit}"
    all_series = series_of(book)

    def cells(row: Codeword) -> dict[str, object]:
        columns = {
            "phase_code": _listed(row.phase_codes),
            "attenuator_code": _listed(row.attenuator_codes),
            "element_phase_code": _listed(row.element_phase_codes),
            "amplitude": abs(row.channel_weights).round(12).tolist(),
            "phase_deg": (phases_deg(row.channel_weights).round(9) % 360).tolist(),
        }
        found: dict[str, object] = {beam_key: row.beam}
        for name, values in columns.items():
            found |= {f"{name}_{number}": value for number, value in enumerate(values or (), 1)}
        for series in all_series:
            prefix = "" if series is OPTIMISED else f"{series.key}_"
            found |= {prefix + key: value for key, value in _figures(series.of(row) or row).items()}
        return found

    rows = list(map(cells, book.rows))
    return csv_text(list(rows[0]) if rows else [beam_key], (list(row.values()) for row in rows))


def codebook_files(book: Codebook) -> Iterator[tuple[str, str]]:
    yield CODEBOOK_FILE, json_text(codebook_data(book))
    yield TABLE_FILE, codebook_csv(book)
    yield REPORT_FILE, codebook_page(book)
