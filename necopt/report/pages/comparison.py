"""The report of a comparison."""

from functools import partial

from necopt.report import style
from necopt.report.comparison_words import comparison_verdict, coupled_name, figures_table, requirements_table
from necopt.report.curves import curves_of
from necopt.report.pages.explorer import explorer_sections
from necopt.report.pages.imported import import_sections
from necopt.report.pages.model_checks import model_checks_section, solver_sentences
from necopt.report.pages.page import Picture, Section, render_page, wide_picture
from necopt.report.pages.rerun import problem_toml
from necopt.report.pages.result import MAX_TOML, elements_section, port_sections
from necopt.report.plots.comparison import plot_comparison, plot_difference
from necopt.report.summary import antenna_text
from necopt.study.compare.comparison import COMPARISON_FILE, Comparison


def comparison_page(comparison: Comparison, corrected_folder: str) -> str:
    """`corrected_folder` is where the corrected design, if there is one, is saved beside the page."""
    mom = comparison.mom
    text = []
    if comparison.analytic.problem.element != mom.problem.element:
        text.append("The analytic design keeps its own elements; MoM tries it on the dipoles named above.")
    if mom.problem.array.layout == "deck":
        text.append("The analytic model of a deck is an isotropic source at each port, in free space.")
    if comparison.bare:
        text.append("The analytic model leaves out the platform. No platform is MoM on the antenna alone.")
    if mom.problem.is_imported:
        text.append("The analytic model is the array factor: an isotropic source at each port.")
    if comparison.corrected:
        text.append(
            f"The corrected design has its own weights, deck and report in {corrected_folder}/. "
            "The trust checks below are of that design; all after them is without the correction."
        )
    solver = solver_sentences((comparison.corrected or mom).details)
    checks = list(import_sections(comparison.corrected or mom)) or [
        model_checks_section(comparison.trust, "necopt compare PROBLEM_OR_RESULT  # without --quick", solver)
    ]
    name = coupled_name(comparison)
    sections = [
        Section("Requirements", text, [requirements_table(comparison), figures_table(comparison)]),
        _pattern_section(comparison),
        *checks,
        *explorer_sections(mom),
        elements_section(mom),
        *port_sections(mom),
        _rerun_section(comparison),
    ]
    return render_page(
        mom.problem.title or f"Analytic against {name}",
        sections,
        verdict=[line.replace("`", "") for line in comparison_verdict(comparison)],
        status=comparison.status,
        subtitle=f"{antenna_text(mom)}. The same weights without coupling (analytic) and with it ({name}).",
        warnings=comparison.warnings,
    )


def _pattern_section(comparison: Comparison) -> Section:
    curves = curves_of(comparison.analytic)
    text = (
        "Levels are relative to each curve's own beam. The difference is that of the two fields' magnitudes."
    )
    if curves.condition.label:
        text += f" The plots are for {curves.condition.label}; the requirements have the worst case."
    if len(curves.cuts) == 1:
        plots = ((plot_comparison, 4.0), (plot_difference, 2.8))
        figures = [wide_picture(partial(plot, comparison), "", height_in) for plot, height_in in plots]
    else:
        figures = [
            Picture(plot(comparison, style.small_axes(), cut=number))
            for number in range(len(curves.cuts))
            for plot in (plot_comparison, plot_difference)
        ]
    return Section("Pattern", [text], figures=figures)


def _rerun_section(comparison: Comparison) -> Section:
    problem = comparison.mom.problem
    command = "necopt compare problem.toml --weights weights.csv --out again"
    if comparison.corrected:
        command += " --correct"
    if comparison.analytic.problem.element != problem.element and not comparison.analytic.problem.has_wires:
        for key, value in problem.element.model_dump(exclude_unset=True, exclude={"kind"}).items():
            shown = ",".join(map(str, value)) if isinstance(value, tuple) else str(value).replace(" ", "")
            command += f" --dipole-{key}={shown}"
        problem = comparison.analytic.problem
    toml = problem_toml(problem)
    if len(toml) > MAX_TOML:
        return Section("Run it again", [f"{COMPARISON_FILE} holds the whole problem."], code=[command])
    return Section(
        "Run it again", ["Save the problem below as problem.toml, and run the command."], code=[command, toml]
    )
