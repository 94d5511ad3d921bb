"""The report's section on whether the MoM model can be trusted."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from necopt.report.pages.page import Section, Table
from necopt.report.table import Bad, Good
from necopt.verification.checks.model import TOLERANCES, Change, ModelChecks


def _figures(trust: ModelChecks) -> list[Change]:
    """The limits are left to the table of requirements, which has their finer values."""
    return [change for change in trust.changes if not change.is_limit]


def refinement_text(trust: ModelChecks) -> str:
    answer = "has" if all(change.holds for change in _figures(trust)) else "has not"
    if trust.skipped:
        piece = f" On a piece of {trust.piece_elements} elements, the model {answer} converged."
        skipped = f"The check with finer segments was skipped: {trust.skipped}."
        return skipped + piece if trust.piece_elements else skipped
    return (
        f"The model {answer} converged, as {trust.fine_segments} segments in place of {trust.segments} show. "
        f"It has if {TOLERANCES}. A limit with less room than that can still be passed."
    )


def solver_sentences(details: Mapping[str, Any]) -> list[str]:
    """Which solver verified a result with these details, and how it compares with PyNEC."""
    if "solver" not in details:
        return []
    check = details["solver"]
    sentences = [f"Solver: {check['description']}."]
    if "residual" in check:
        sentences.append(f"Every segment's current was solved, to a residual of {check['residual']:.0e}.")
    if "piece_elements" in check:
        sentences.append(
            f"On {check['piece_elements']} of the elements it matches PyNEC within "
            f"{_rounded_up(check['field_difference'])} of the peak field, and within "
            f"{_rounded_up(check['impedance_difference'])} of each active impedance."
        )
    if "accuracy_db" in check:
        sentences.append(f"Levels under {check['accuracy_db']:.0f} dB are beyond its accuracy.")
    return sentences


def _rounded_up(share: float) -> str:
    """To one digit, so that "within" stays true."""
    unit = 10 ** math.floor(math.log10(max(share, sys.float_info.epsilon)))
    return f"{max(math.ceil(share / unit), 1) * unit:.0e}"


def model_checks_section(trust: ModelChecks, command: str, solver: Sequence[str] = ()) -> Section:
    """`command` runs the checks however long they take. The `solver_sentences` come first."""
    refinement = refinement_text(trust)
    if trust.is_too_slow:
        refinement += " This command runs it:"
    rows = [
        (
            change.name,
            *(f"{value:z.2f} {change.unit}" for value in (change.coarse, change.fine)),
            Good("steady") if change.holds else Bad("moves"),
        )
        for change in _figures(trust)
    ]
    meshes = (f"{trust.segments} segments", f"{trust.fine_segments} segments")
    header = ("Figure", *(("Own mesh", "Finer mesh") if trust.piece_elements else meshes), "")
    return Section(
        "Trust in the model",
        [*([" ".join(solver)] if solver else []), _average_gain_text(trust), refinement],
        [Table(header, rows)] if rows else [],
        code=[command] if trust.is_too_slow else [],
    )


def _average_gain_text(trust: ModelChecks) -> str:
    if trust.average_gain is None:
        return "The average gain test was skipped."
    found = f"at {trust.frequency_mhz:g} MHz far field and losses hold {trust.average_gain:.3f} of the input"
    if not trust.average_gain_holds:
        return f"The average gain test fails: {found}, and should hold all of it and no more."
    if trust.has_lossy_ground:
        return f"The average gain test does not apply over real ground, which takes power: {found}."
    return f"The average gain test passes: {found}."
