"""What the result classes do when they are saved, shown or studied further. See `necopt.study.methods`.

`import necopt` loads this module, so each function imports what it needs when it is called.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from necopt.study.codebook.book import Codebook
    from necopt.study.compare.run import Comparison
    from necopt.study.failures import Failures
    from necopt.study.result import Result
    from necopt.study.simulate.run import Simulation


def save_result(result: Result, folder: Path, force: bool) -> None:
    from necopt.files import claim_folder
    from necopt.report.export.folder import save_outcome
    from necopt.study.stored import RESULT_FILE

    claim_folder(folder, RESULT_FILE, force)
    save_outcome(result, folder)


def result_text(result: Result) -> str:
    from necopt.report.summary import requirement_rows

    name, _, reached, _ = requirement_rows(result)[0]
    return f"<Result {result.status}: {name} {reached}>"


def result_html(result: Result) -> str:
    from necopt.report.pages.page import Table, render_table
    from necopt.report.summary import figure_rows, verdict

    caption = " ".join(verdict(result))
    return render_table(Table(("Figure", "Wanted", "Reached", ""), figure_rows(result), caption))


def front(result: Result) -> Sequence[Result]:
    from necopt.study.model_checks import with_model_checks
    from necopt.study.pareto.run import Front

    return Front(result, with_model_checks)


def tolerance(result: Result, seed: int | None, errors: Mapping[str, object]) -> dict[str, Any]:
    from necopt.study.further_studies import sample_tolerance

    return sample_tolerance(result, seed, errors)


def save_comparison(comparison: Comparison, folder: Path, force: bool) -> None:
    from necopt.report.export import comparison as export

    export.claim_comparison_folder(folder, force)
    export.save_comparison(comparison, folder)


def comparison_html(comparison: Comparison) -> str:
    from dataclasses import replace

    from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
    from necopt.report.pages.page import render_table

    first = replace(requirements_table(comparison), caption=comparison_verdict(comparison)[0])
    return render_table(first) + render_table(figures_table(comparison))


def save_failures(failures: Failures, folder: Path, force: bool) -> None:
    from necopt.report.export import failures as export

    export.claim_failures_folder(folder, force)
    export.save_failures(failures, folder)


def save_codebook(codebook: Codebook, folder: Path, force: bool) -> None:
    from necopt.report.codebook import files

    files.claim_codebook_folder(folder, force)
    files.save_codebook(codebook, folder)


def save_simulation(simulation: Simulation, folder: Path, force: bool) -> None:
    from necopt.files import claim_folder
    from necopt.report.export import simulation as export

    for name in export.FILE_NAMES:
        claim_folder(folder, name, force)
    export.save_simulation(simulation, folder)
