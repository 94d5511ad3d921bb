"""The report of a failure study."""

from collections.abc import Iterator

from necopt.metrics.scales import value_text
from necopt.report.failure_words import failure_name, failures_verdict, ranking_table
from necopt.report.pages.page import Picture, Section, Table, render_page
from necopt.report.plots.failures import plot_repairs, plot_worst_failure
from necopt.report.summary import met_text, wanted_text
from necopt.study.failures import Failures


def failures_page(study: Failures) -> str:
    return render_page(
        study.nominal.problem.title or "Array design",
        _sections(study),
        verdict=failures_verdict(study),
        status=study.status,
        subtitle="Element failures and their repair",
        warnings=study.warnings,
    )


def _sections(study: Failures) -> Iterator[Section]:
    if not study.rows:
        return
    worst = study.ranked[0]
    text = (
        "Failures that cannot be repaired rank first, then those that leave the worst objective after "
        "repair. failures.csv holds the corrected weights for each."
    )
    pictures = [
        Picture(plot_repairs(study), "The objective before and after each repair."),
        Picture(
            plot_worst_failure(study), f"The pattern under the most critical failure ({failure_name(worst)})."
        ),
    ]
    yield Section("Failures", [text], [ranking_table(study)], pictures)
    rows = [
        (
            old.name,
            wanted_text(old),
            *(value_text(each.reached, each.unit) for each in (old, new)),
            met_text(new),
        )
        for old, new in zip(worst.damaged.requirements, worst.recovered.requirements)
    ]
    yield Section(
        "The most critical failure", tables=[Table(("Figure", "Wanted", "Damaged", "Recovered", ""), rows)]
    )
