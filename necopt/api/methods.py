"""What the result classes do when they are saved, shown or studied further. See `verification.methods`.

`import necopt` loads this module, so each function imports what it needs when it is called.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from necopt.saving.folder import Files
    from necopt.study.codebook.book import Codebook
    from necopt.study.compare.comparison import Comparison
    from necopt.study.failures import Failures
    from necopt.study.simulate.run import Simulation
    from necopt.verification.result import Result


def _save(
    path: Path,
    force: bool,
    names: Sequence[str],
    inputs: Iterable[Path],
    files: Files,
    is_finished: bool = True,
) -> None:
    from necopt.report.export.output import write_output
    from necopt.saving.folder import holding

    with holding(path, names, inputs, force) as folder:
        write_output(folder, files, is_finished)


def save_result(result: Result, folder: Path, force: bool) -> None:
    from necopt.problem.stored import input_files
    from necopt.report.export.folder import result_file_names, result_files
    from necopt.study.tune.result import asked_problem

    names = result_file_names(asked_problem(result))
    _save(
        folder, force, names, input_files(result.problem), result_files(result), not result.search.interrupted
    )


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
    from necopt.study.pareto.run import Front
    from necopt.verification.checks.finer_mesh import with_model_checks

    return Front(result, with_model_checks)


def tolerance(result: Result, seed: int | None, errors: Mapping[str, object]) -> dict[str, Any]:
    from necopt.study.further_studies import sample_tolerance

    return sample_tolerance(result, seed, errors)


def save_comparison(comparison: Comparison, folder: Path, force: bool) -> None:
    from necopt.problem.stored import study_inputs
    from necopt.report.export.comparison import comparison_file_names, comparison_files

    problem = comparison.mom.problem
    names = comparison_file_names(problem, comparison.corrected is not None)
    _save(folder, force, names, study_inputs(problem), comparison_files(comparison))


def comparison_html(comparison: Comparison) -> str:
    from dataclasses import replace

    from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
    from necopt.report.pages.page import render_table

    first = replace(requirements_table(comparison), caption=comparison_verdict(comparison)[0])
    return render_table(first) + render_table(figures_table(comparison))


def save_failures(failures: Failures, folder: Path, force: bool) -> None:
    from necopt.problem.stored import study_inputs
    from necopt.report.export.failures import FAILURES_FILE_NAMES, failures_files

    inputs = study_inputs(failures.nominal.problem)
    _save(folder, force, FAILURES_FILE_NAMES, inputs, failures_files(failures), not failures.interrupted)


def save_codebook(codebook: Codebook, folder: Path, force: bool) -> None:
    from necopt.problem.stored import study_inputs
    from necopt.report.codebook.files import CODEBOOK_FILE_NAMES, codebook_files

    inputs = study_inputs(codebook.problem)
    _save(folder, force, CODEBOOK_FILE_NAMES, inputs, codebook_files(codebook), not codebook.interrupted)


def save_simulation(simulation: Simulation, folder: Path, force: bool) -> None:
    from necopt.report.export.simulation import SIMULATION_FILE_NAMES, simulation_files

    _save(folder, force, SIMULATION_FILE_NAMES, [Path(simulation.deck.name)], simulation_files(simulation))
