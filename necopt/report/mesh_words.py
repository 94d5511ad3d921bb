"""What the finer mesh shows of a result's limits, in words."""

from collections.abc import Sequence

from necopt.metrics.scales import value_text
from necopt.report.table import Bad
from necopt.verification.checks.finer_mesh import TRUST
from necopt.verification.result import Requirement, Result

_DIGITS = 6
"""Enough to tell a value from a limit that it misses by a hair."""


def lost_limits(result: Result) -> list[Requirement]:
    """Those that are met on the model's own mesh, and not on the finer one."""
    return [each for each in result.requirements if each.met and each.fine_met is False]


def is_checked(result: Result) -> bool:
    values = (result.objective.fine_reached, *(each.fine_reached for each in result.requirements))
    return any(value is not None for value in values)


def fine_text(requirement: Requirement) -> str:
    """A requirement's value on the finer mesh."""
    value, unit = requirement.fine_reached, requirement.unit
    if value is None:
        return "-"
    text = value_text(value, unit)
    if requirement.fine_met:
        return text
    looks_met = text == value_text(requirement.wanted, unit)
    return Bad(f"{value:.{_DIGITS}g} {unit}".strip() if looks_met else text)


def with_mesh_clause(sentence: str, result: Result) -> str:
    """A verdict's sentence, which goes on to name the limits that the finer mesh breaks or leaves open."""
    if not (result.requirements and result.field_model.has.wires):
        return sentence
    opening = sentence.removesuffix(".")
    if lost := lost_limits(result):
        named = "; ".join(f"{each.name} reaches {fine_text(each)} against {each.wanted:g}" for each in lost)
        survive = "these do not survive" if len(lost) > 1 else "one does not survive"
        return f"{opening}, but {survive} a finer mesh: {named}."
    if is_checked(result):
        return f"{sentence} They hold on a finer mesh too." if result.status == "met" else sentence
    trust = result.details.get(TRUST, {})
    why = f": {trust['skipped']}" if trust.get("skipped") else ""
    unchecked = f"{opening}, but the check of the limits on a finer mesh was not made{why}."
    if pieces := trust.get("piece_elements"):
        hold = "hold" if all(change["holds"] for change in trust["changes"]) else "move"
        return f"{unchecked} On a piece of {pieces} elements, the impedances {hold} on that mesh."
    return unchecked


def table_mesh_clause(sentence: str, results: Sequence[Result]) -> str:
    """The same for a table of many designs."""
    if not (results and results[0].requirements and results[0].field_model.has.wires):
        return sentence
    opening = sentence.removesuffix(".")
    if losses := [lost for lost in map(lost_limits, results) if lost]:
        named = "; ".join(dict.fromkeys(each.name for lost in losses for each in lost))
        return f"{opening}, but in {len(losses)} of the rows a limit does not survive a finer mesh: {named}."
    if all(map(is_checked, results)):
        return f"{sentence} What is met holds on a finer mesh too."
    return f"{opening}, but the check of the limits on a finer mesh was not made."
