"""A failure study in sentences and rows of text, shared by the terminal and the report."""

from necopt.metrics.scales import value_text
from necopt.metrics.terms import NULL
from necopt.report.mesh_words import table_mesh_clause
from necopt.report.summary import miss_text, plural
from necopt.report.table import Bad, Good, Table
from necopt.study.failures import Failure, Failures
from necopt.verification.result import Result


def failure_name(row: Failure) -> str:
    """The numbers of the failed elements."""
    return " ".join(map(str, row.elements))


def _worst_null(result: Result) -> str:
    nulls = [each for each in result.requirements if each.id == NULL]
    return value_text(max(nulls, key=lambda each: each.reached - each.wanted).reached, "dB")


def _recovery_text(row: Failure) -> Good | Bad:
    unmet = [each for each in row.recovered.requirements if not each.met]
    if not unmet:
        return Good("met")
    more = ", and more" if len(unmet) > 1 else ""
    return Bad(f"{miss_text(unmet[0])}: {unmet[0].name}{more}")


def ranking_table(study: Failures) -> Table:
    objective = study.nominal.objective
    has_nulls = any(each.id == NULL for each in study.nominal.requirements)
    header = ["Rank", "Failed", f"{objective.name.capitalize()}, damaged", "Recovered"]
    if has_nulls:
        header += ["Worst null, damaged", "Recovered"]
    rows = []
    for rank, row in enumerate(study.ranked, 1):
        both = row.damaged, row.recovered
        cells = [value_text(each.objective.reached, each.objective.unit) for each in both]
        if has_nulls:
            cells += map(_worst_null, both)
        rows.append((str(rank), failure_name(row), *cells, _recovery_text(row)))
    return Table([*header, ""], rows, "The most critical failures first")


def failures_verdict(study: Failures) -> list[str]:
    count = len(study.rows)
    objective = study.nominal.objective
    met = sum(row.recovered.status == "met" for row in study.rows)
    lines = [f"Corrected weights meet all requirements for {met} of {count} {plural('failure', count)}."]
    lines[0] = table_mesh_clause(lines[0], [row.recovered for row in study.rows])
    if study.interrupted:
        lines.append("The study was interrupted, so later failures are missing.")
    if count:
        worst = study.ranked[0]
        before, after = (
            value_text(each.objective.reached, each.objective.unit)
            for each in (worst.damaged, worst.recovered)
        )
        lines.append(
            f"The most critical is that of {plural('element', len(worst.elements))} "
            f"{', '.join(map(str, worst.elements))}: the {worst.damaged.objective.name} is {before} with "
            f"the old weights and {after} with new ones; the whole array's is "
            f"{value_text(objective.reached, objective.unit)}."
        )
    return lines
