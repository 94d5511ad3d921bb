"""The report of an array's design."""

from necopt.report.page import Section, Table, render_page
from necopt.report.studies import STUDIES
from necopt.report.summary import figure_rows, verdict
from necopt.study.outcome import Outcome


def requirements_section(outcome: Outcome) -> Section:
    return Section("Requirements", tables=[Table(("Figure", "Wanted", "Reached", ""), figure_rows(outcome))])


def result_page(outcome: Outcome) -> str:
    sections = [requirements_section(outcome), *(each for study in STUDIES for each in study(outcome))]
    return render_page(
        outcome.problem.title or "Array design",
        sections,
        verdict=verdict(outcome),
        status=outcome.status,
        warnings=outcome.warnings,
    )
