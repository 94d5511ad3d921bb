"""The files of a comparison."""

from collections.abc import Iterator

from necopt.fields.sources.formats.npz import PATTERNS_FILE
from necopt.problem.problem import Problem
from necopt.report import style
from necopt.report.curves import curves_of
from necopt.report.export.folder import (
    design_deck,
    design_file_names,
    result_files,
    weights_csv,
)
from necopt.report.export.imported import port_weight_files
from necopt.report.export.pattern_files import traces_csv
from necopt.report.export.port_files import port_files
from necopt.report.pages.comparison import comparison_page
from necopt.report.pages.page import REPORT_FILE
from necopt.report.plots.comparison import (
    compared_traces,
    comparison_figure,
)
from necopt.saving.plain import json_text
from necopt.study.compare.comparison import COMPARISON_FILE, Comparison
from necopt.study.stored import RESULT_FILE

CORRECTED_FOLDER = "corrected"


def comparison_file_names(problem: Problem, is_corrected: bool) -> list[str]:
    """Globs for all that `comparison_files` may give. Ideal elements are compared as dipoles."""
    names = list(design_file_names(problem, has_wires=not problem.is_imported))
    corrected = [RESULT_FILE, PATTERNS_FILE, *names] if is_corrected else []
    return [COMPARISON_FILE, *names, *(f"{CORRECTED_FOLDER}/{name}" for name in corrected)]


def comparison_files(comparison: Comparison) -> Iterator[tuple[str, str | bytes]]:
    yield COMPARISON_FILE, json_text(comparison.to_dict())
    if comparison.corrected:
        yield from (
            (f"{CORRECTED_FOLDER}/{name}", content) for name, content in result_files(comparison.corrected)
        )
    yield "weights.csv", weights_csv(comparison.mom)
    yield from port_weight_files(comparison.mom)
    if comparison.mom.problem.has_wires:
        yield "design.nec", design_deck(comparison.mom)
    columns = [(f"{name}_db", trace) for name, trace in compared_traces(comparison).items()]
    yield "pattern.csv", traces_csv(curves_of(comparison.analytic), columns)
    yield "pattern.png", style.image_bytes(comparison_figure(comparison))
    yield from port_files(curves_of(comparison.mom))
    yield REPORT_FILE, comparison_page(comparison, CORRECTED_FOLDER)
