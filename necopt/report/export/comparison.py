"""The files of a comparison."""

from collections.abc import Iterator
from pathlib import Path

from necopt.errors import InputError
from necopt.files import claim_folder
from necopt.report import style
from necopt.report.curves import curves_of
from necopt.report.export.folder import design_deck, save_outcome, weights_csv, write_files
from necopt.report.export.imported import port_weight_files
from necopt.report.export.pattern_files import traces_csv
from necopt.report.export.port_files import port_files
from necopt.report.pages.comparison import comparison_page
from necopt.report.pages.page import REPORT_FILE
from necopt.report.plots.comparison import (
    compared_traces,
    comparison_figure,
)
from necopt.study.compare.comparison import COMPARISON_FILE, Comparison
from necopt.study.stored import RESULT_FILE, json_text

CORRECTED_FOLDER = "corrected"


def claim_comparison_folder(folder: Path, force: bool) -> None:
    if (folder / RESULT_FILE).exists():
        raise InputError(
            f"{folder}: holds a result, whose files a comparison would replace. Name another folder."
        )
    if not (folder / COMPARISON_FILE).exists() and (folder / "weights.csv").exists() and not force:
        raise InputError(f"{folder}: already holds weights.csv. Name another folder, or add --force.")
    claim_folder(folder, COMPARISON_FILE, force)
    if (folder / CORRECTED_FOLDER).exists():
        claim_folder(folder / CORRECTED_FOLDER, RESULT_FILE, force)


def save_comparison(contrast: Comparison, folder: Path) -> None:
    """Into an empty folder."""
    if contrast.corrected:
        (folder / CORRECTED_FOLDER).mkdir()
        save_outcome(contrast.corrected, folder / CORRECTED_FOLDER)
    write_files(folder, _files(contrast))


def _files(contrast: Comparison) -> Iterator[tuple[str, str | bytes]]:
    yield COMPARISON_FILE, json_text(contrast.to_dict())
    yield "weights.csv", weights_csv(contrast.mom)
    yield from port_weight_files(contrast.mom)
    if contrast.mom.problem.has_wires:
        yield "design.nec", design_deck(contrast.mom)
    columns = [(f"{name}_db", trace) for name, trace in compared_traces(contrast).items()]
    yield "pattern.csv", traces_csv(curves_of(contrast.analytic), columns)
    yield "pattern.png", style.image_bytes(comparison_figure(contrast))
    yield from port_files(curves_of(contrast.mom))
    yield REPORT_FILE, comparison_page(contrast, CORRECTED_FOLDER)
