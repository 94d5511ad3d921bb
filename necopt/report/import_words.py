"""Imported patterns and their checks as text, shared by `necopt check` and the report."""

from necopt.fields.tabulated.checks import COARSE_DB, Check, PortCheck
from necopt.fields.tabulated.patterns import PatternSet, frequencies_text
from necopt.problem.assembly.imported import import_checks
from necopt.problem.problem import Problem
from necopt.report.table import Bad, Good, Table

_OPEN_ROWS = 12
_UNKNOWN = "not known"


def patterns_text(patterns: PatternSet) -> str:
    ports = f"{patterns.count} port{'s' if patterns.count > 1 else ''}"
    return f"{patterns.format_name}, {ports}, at {frequencies_text(patterns.frequencies_mhz)}"


def _judged(value: float | None, form: str, holds: bool) -> str:
    if value is None:
        return _UNKNOWN
    return Good(form.format(value)) if holds else Bad(f"{form.format(value)}, fails")


def _cells(check: Check) -> tuple[str, str, str, str]:
    """The three balances of power and the error of interpolation, each at its worst port."""
    worst = check.worst()
    error_db = worst["interpolation_error_db"] or 0
    return (
        _judged(worst["radiated_ratio"], "{:.3f}", all(port.radiated_holds for port in check.ports)),
        _judged(worst["accepted_error"], "{:+z.3%}", all(port.accepted_holds for port in check.ports)),
        _judged(check.least_loss, "{:+z.1%}", check.loss_holds),
        _judged(error_db, "{:.0f} dB", error_db <= COARSE_DB),
    )


def check_rows(problem: Problem) -> dict[str, str]:
    """Named lines for the terminal; none unless the problem imports patterns."""
    patterns = problem.imported_patterns
    if patterns is None:
        return {}
    rows = {"Patterns": patterns_text(patterns), "Grid": patterns.grid.describe()}
    if problem.is_imported:
        rows["Network"] = "S-parameters" if patterns.network else "none"
    for check in import_checks(problem):
        radiated, accepted, loss, error = _cells(check)
        rows[f"{check.frequency_mhz:g} MHz"] = (
            f"radiated over stated power {radiated}; accepted power error {accepted}; least loss {loss}; "
            f"interpolation error {error}"
        )
    return rows


def checks_table(checks: list[Check]) -> Table:
    header = ("MHz", "Radiated over stated", "Accepted power error", "Least loss", "Interpolation error")
    rows = [(f"{check.frequency_mhz:g}", *_cells(check)) for check in checks]
    return Table(header, rows, "Checks, each at its worst port", _OPEN_ROWS)


def ports_table(check: Check) -> Table:
    def cells(port: PortCheck) -> tuple[str, ...]:
        return (
            port.name,
            *(
                _UNKNOWN if dbi is None else f"{dbi:z.2f} dBi"
                for dbi in (port.realised_gain_dbi, port.directivity_dbi)
            ),
            _judged(port.radiated_ratio, "{:.3f}", port.radiated_holds),
            _judged(port.accepted_error, "{:+z.3%}", port.accepted_holds),
        )

    header = (
        "Element",
        "Port",
        "Realised gain",
        "Directivity",
        "Radiated over stated",
        "Accepted power error",
    )
    rows = [(str(number), *cells(port)) for number, port in enumerate(check.ports, 1)]
    return Table(header, rows, f"Each port alone, at its peak and {check.frequency_mhz:g} MHz", _OPEN_ROWS)
