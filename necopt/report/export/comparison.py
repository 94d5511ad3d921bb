"""The files and the report of a comparison."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from necopt.errors import InputError
from necopt.files import claim_folder
from necopt.report import style
from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
from necopt.report.curves import curves_of
from necopt.report.export.folder import (
    RESULT_FILES,
    design_deck,
    remove_files,
    save_outcome,
    weights_csv,
    write_files,
)
from necopt.report.export.pattern_files import traces_csv
from necopt.report.export.port_files import port_files
from necopt.report.pages.explorer import explorer_sections
from necopt.report.pages.model_checks import model_checks_section
from necopt.report.pages.page import REPORT_FILE, Picture, Section, render_page, small_axes
from necopt.report.pages.rerun import problem_toml
from necopt.report.pages.result import MAX_TOML, elements_section, port_sections, wide_picture
from necopt.report.plots.comparison import compared_traces, plot_comparison, plot_difference
from necopt.report.summary import antenna_text
from necopt.study.compare.run import COMPARISON_FILE, Contrast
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


def save_comparison(contrast: Contrast, folder: Path) -> None:
    inner = folder / CORRECTED_FOLDER
    if contrast.corrected:
        claim_folder(inner, RESULT_FILE, force=True)
        save_outcome(contrast.corrected, inner)
    elif (folder / COMPARISON_FILE).exists() and (inner / RESULT_FILE).exists():
        remove_files(inner, (RESULT_FILE, *RESULT_FILES))
        if not any(inner.iterdir()):
            inner.rmdir()
    write_files(folder, _files(contrast), RESULT_FILES)


def _files(contrast: Contrast) -> Iterator[tuple[str, str | bytes]]:
    yield COMPARISON_FILE, json_text(contrast.to_dict())
    yield "weights.csv", weights_csv(contrast.mom)
    yield "design.nec", design_deck(contrast.mom)
    columns = [(f"{name}_db", trace) for name, trace in compared_traces(contrast).items()]
    yield "pattern.csv", traces_csv(curves_of(contrast.analytic), columns)
    figure = style.new_figure(8.5, 7)
    plot_comparison(contrast, style.add_axes(figure, 2, 1, 1))
    plot_difference(contrast, style.add_axes(figure, 2, 1, 2))
    figure.suptitle(style.plain(contrast.mom.problem.title or "Analytic against MoM"))
    yield "pattern.png", style.image_bytes(figure)
    yield from port_files(curves_of(contrast.mom))
    yield REPORT_FILE, comparison_page(contrast)


def comparison_page(contrast: Contrast) -> str:
    mom, text = contrast.mom, []
    if contrast.analytic.problem.element != mom.problem.element:
        text.append("The analytic design keeps its own elements; MoM tries it on the dipoles named above.")
    if mom.problem.array.layout == "deck":
        text.append("The analytic model of a deck is an isotropic source at each port, in free space.")
    if contrast.corrected:
        text.append(
            f"The corrected design has its own weights, deck and report in {CORRECTED_FOLDER}/. "
            "The trust checks below are of that design; all after them is without the correction."
        )
    sections = [
        Section("Requirements", text, [requirements_table(contrast), figures_table(contrast)]),
        _pattern_section(contrast),
        model_checks_section(contrast.trust, "necopt compare PROBLEM_OR_RESULT  # without --quick"),
        *explorer_sections(mom),
        elements_section(mom),
        *port_sections(mom),
        _rerun_section(contrast),
    ]
    return render_page(
        mom.problem.title or "Analytic against MoM",
        sections,
        verdict=[line.replace("`", "") for line in comparison_verdict(contrast)],
        status=contrast.status,
        subtitle=f"{antenna_text(mom)}. The same weights without coupling (analytic) and with it (MoM).",
        warnings=contrast.warnings,
    )


def _pattern_section(contrast: Contrast) -> Section:
    curves = curves_of(contrast.analytic)
    text = (
        "Levels are relative to each curve's own beam. The difference is that of the two fields' magnitudes."
    )
    if curves.condition.label:
        text += f" The plots are for {curves.condition.label}; the requirements have the worst case."
    if len(curves.cuts) == 1:
        plots = ((plot_comparison, 4.0), (plot_difference, 2.8))
        figures = [wide_picture(partial(plot, contrast), "", height_in) for plot, height_in in plots]
    else:
        figures = [
            Picture(plot(contrast, small_axes(), cut=number))
            for number in range(len(curves.cuts))
            for plot in (plot_comparison, plot_difference)
        ]
    return Section("Pattern", [text], figures=figures)


def _rerun_section(contrast: Contrast) -> Section:
    problem = contrast.mom.problem
    command = "necopt compare problem.toml --weights weights.csv --out again" + " --correct" * bool(
        contrast.corrected
    )
    if contrast.analytic.problem.element != problem.element and not contrast.analytic.problem.has_wires:
        for key, value in problem.element.model_dump(exclude_unset=True, exclude={"kind"}).items():
            shown = ",".join(map(str, value)) if isinstance(value, tuple) else str(value).replace(" ", "")
            command += f" --dipole-{key}={shown}"
        problem = contrast.analytic.problem
    toml = problem_toml(problem)
    if len(toml) > MAX_TOML:
        return Section("Run it again", [f"{COMPARISON_FILE} holds the whole problem."], code=[command])
    return Section(
        "Run it again", ["Save the problem below as problem.toml, and run the command."], code=[command, toml]
    )
