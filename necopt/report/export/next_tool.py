"""The files that `necopt export` writes for other programs, and what a result must have for each."""

from collections.abc import Iterator, Sequence
from typing import Literal

from necopt.errors import InputError
from necopt.problem.figures import provides
from necopt.problem.problem import Problem
from necopt.problem.validation.imported import import_lacks
from necopt.report.export.msi import MSI_FILE, Mounting, msi_text
from necopt.report.export.sources import (
    CST_SOURCES_FILE,
    HFSS_SOURCES_FILE,
    PORT_WEIGHTS_FILE,
    cst_macro,
    excitation_of,
    hfss_sources_csv,
    port_weights_csv,
)
from necopt.verification.result import Result

Format = Literal["msi", "hfss", "cst"]

_FILES: dict[Format, str] = {"msi": MSI_FILE, "hfss": HFSS_SOURCES_FILE, "cst": CST_SOURCES_FILE}


def check_formats(problem: Problem, formats: Sequence[Format]) -> None:
    """Raise InputError if a design for this problem cannot be written in one of these formats."""
    for name in formats:
        if name == "msi":
            if not provides(problem, "sphere"):
                raise InputError(f"--msi: {import_lacks(problem, 'sphere')}.")
        elif not (problem.is_imported or provides(problem, "ports")):
            fix = "Run it with --model mom" if problem.has_wires else "Run it with dipoles or a deck"
            raise InputError(
                f"--{name}: needs the waves at the antenna's ports, and the analytic model has no ports. "
                f"{fix}, or take the ideal weights from weights.csv."
            )


def format_file_names(formats: Sequence[Format]) -> list[str]:
    """A source file comes with the table that says which element each port is on."""
    has_sources = any(name != "msi" for name in formats)
    return [_FILES[name] for name in formats] + [PORT_WEIGHTS_FILE] * has_sources


def format_files(
    result: Result, formats: Sequence[Format], mounting: Mounting | None
) -> Iterator[tuple[str, str]]:
    """The files of `format_file_names`. The pattern file needs a `mounting`."""
    if mounting:
        yield MSI_FILE, msi_text(result, mounting)
    if PORT_WEIGHTS_FILE in format_file_names(formats):
        excitation = excitation_of(result)
        if "hfss" in formats:
            yield HFSS_SOURCES_FILE, hfss_sources_csv(excitation)
        if "cst" in formats:
            yield CST_SOURCES_FILE, cst_macro(excitation, result.problem.title)
        yield PORT_WEIGHTS_FILE, port_weights_csv(excitation)
