"""The report's section on whether the MoM model can be trusted."""

from necopt.report.pages.page import Section, Table
from necopt.report.table import Bad, Good
from necopt.study.model_checks import TOLERANCES, ModelChecks


def refinement_text(trust: ModelChecks) -> str:
    if trust.skipped:
        return f"The check with finer segments was skipped: {trust.skipped}."
    answer = "hold" if all(change.holds for change in trust.changes) else "do not all hold"
    return (
        f"The figures {answer} with {trust.fine_segments} segments in place of {trust.segments}. "
        f"They hold if {TOLERANCES}."
    )


def model_checks_section(trust: ModelChecks, command: str) -> Section:
    """`command` runs the checks however long they take."""
    refinement = refinement_text(trust)
    if trust.is_too_slow:
        refinement += " This command runs it:"
    rows = [
        (
            change.name,
            *(f"{value:z.2f} {change.unit}" for value in (change.coarse, change.fine)),
            Good("holds") if change.holds else Bad("moves"),
        )
        for change in trust.changes
    ]
    header = ("Figure", f"{trust.segments} segments", f"{trust.fine_segments} segments", "")
    return Section(
        "Trust in the model",
        [_average_gain_text(trust), refinement],
        [Table(header, rows)] if rows else [],
        code=[command] if trust.is_too_slow else [],
    )


def _average_gain_text(trust: ModelChecks) -> str:
    if trust.average_gain is None:
        return "The average gain test was skipped."
    found = (
        f"at {trust.frequency_mhz:g} MHz the far field holds {trust.average_gain:.3f} of the power given out"
    )
    if not trust.average_gain_holds:
        return f"The average gain test fails: {found}, and should hold all of it and no more."
    if trust.has_lossy_ground:
        return f"The average gain test does not apply over real ground, which takes power: {found}."
    return f"The average gain test passes: {found}."
