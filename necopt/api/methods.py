"""What the result classes do when they are saved, shown or studied further. See `necopt.study.methods`.

`import necopt` loads this module, so each function imports what it needs when it is called.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from necopt.study.codebook.book import Codebook
    from necopt.study.compare.comparison import Comparison
    from necopt.study.failures import Failures
    from necopt.study.model_checks import ModelChecks
    from necopt.study.result import Result
    from necopt.study.simulate.run import Simulation


@contextmanager
def _saving(folder: Path, marker_name: str, outdated: Sequence[str] = ()) -> Iterator[Path]:
    """As `folders.replacing`, with pictures that do not depend on the caller's settings."""
    from necopt.folders import replacing
    from necopt.report.plot_settings import default_settings

    with replacing(folder, marker_name, outdated) as new, default_settings():
        yield new


def save_result(result: Result, folder: Path, force: bool) -> None:
    from necopt.files import claim_folder
    from necopt.report.export.folder import RESULT_FILES, save_outcome
    from necopt.study.stored import RESULT_FILE

    claim_folder(folder, RESULT_FILE, force)
    outdated = RESULT_FILES if (folder / RESULT_FILE).exists() else ()
    with _saving(folder, RESULT_FILE, outdated) as new:
        save_outcome(result, new)


def result_text(result: Result) -> str:
    from necopt.report.summary import requirement_rows

    name, _, reached, _ = requirement_rows(result)[0]
    return f"<Result {result.status}: {name} {reached}>"


def result_html(result: Result) -> str:
    from dataclasses import replace

    from necopt.report.pages.page import render_table
    from necopt.report.summary import figure_table, verdict

    return render_table(replace(figure_table(result), caption=" ".join(verdict(result))))


def front(result: Result) -> Sequence[Result]:
    from necopt.study.model_checks import with_model_checks
    from necopt.study.pareto.run import Front

    return Front(result, with_model_checks)


def tolerance(result: Result, seed: int | None, errors: Mapping[str, object]) -> dict[str, Any]:
    from necopt.study.further_studies import sample_tolerance

    return sample_tolerance(result, seed, errors)


def save_comparison(comparison: Comparison, folder: Path, force: bool) -> None:
    from necopt.report.export import comparison as export
    from necopt.report.export.folder import RESULT_FILES
    from necopt.study.compare.comparison import COMPARISON_FILE
    from necopt.study.stored import RESULT_FILE

    export.claim_comparison_folder(folder, force)
    is_replacing = (folder / COMPARISON_FILE).exists()
    outdated = list(RESULT_FILES) if is_replacing else []
    if (is_replacing or comparison.corrected) and (folder / export.CORRECTED_FOLDER / RESULT_FILE).exists():
        outdated += [f"{export.CORRECTED_FOLDER}/{name}" for name in (RESULT_FILE, *RESULT_FILES)]
    with _saving(folder, COMPARISON_FILE, outdated) as new:
        export.save_comparison(comparison, new)


def comparison_html(comparison: Comparison) -> str:
    from dataclasses import replace

    from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
    from necopt.report.pages.page import render_table

    first = replace(requirements_table(comparison), caption=comparison_verdict(comparison)[0])
    return render_table(first) + render_table(figures_table(comparison))


def save_failures(failures: Failures, folder: Path, force: bool) -> None:
    from necopt.report.export import failures as export

    export.claim_failures_folder(folder, force)
    with _saving(folder, export.FAILURES_FILE) as new:
        export.save_failures(failures, new)


def save_codebook(codebook: Codebook, folder: Path, force: bool) -> None:
    from necopt.report.codebook import files

    files.claim_codebook_folder(folder, force)
    with _saving(folder, files.CODEBOOK_FILE) as new:
        files.save_codebook(codebook, new)


def save_simulation(
    simulation: Simulation, folder: Path, force: bool, checks: ModelChecks | None = None
) -> None:
    """Without `checks` of the model, quick ones are run."""
    from necopt.files import claim_folder
    from necopt.report.export import simulation as export

    for name in export.FILE_NAMES:
        claim_folder(folder, name, force)
    with _saving(folder, "simulation.json") as new:
        export.save_simulation(simulation, new, checks)
