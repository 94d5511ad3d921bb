"""A comparison in sentences and rows of text, shared by the terminal, the notebook and the report."""

from collections.abc import Iterator

from necopt.geometry.directions import unit_vectors
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import BEAMWIDTH, DIRECTIVITY, PEAK_SIDELOBE, REALISED_GAIN, VSWR
from necopt.metrics.scales import value_text
from necopt.problem.assembly.domain import domain_of
from necopt.problem.figures import limit_on
from necopt.report.mesh_words import fine_text, is_checked, with_mesh_clause
from necopt.report.summary import miss_text, placed, wanted_text
from necopt.report.table import Bad, Good, Table
from necopt.study.compare.comparison import Comparison, Finding
from necopt.verification.result import Result

NAMES = {"analytic": "Analytic", "bare": "No platform", "mom": "MoM", "corrected": "Corrected"}
_NOTABLE_DB = 1.0
_ON_AXIS_DEG = 0.005
"""A smaller theta is printed as 0.00, where phi means nothing."""
_FIGURES = (BEAMWIDTH, PEAK_SIDELOBE, DIRECTIVITY, REALISED_GAIN, VSWR)


def coupled_name(comparison: Comparison) -> str:
    """What the model with coupling is called."""
    return "imported" if comparison.mom.problem.is_imported else NAMES["mom"]


def _headings(comparison: Comparison) -> list[str]:
    names = NAMES | {"mom": "Imported"} if comparison.mom.problem.is_imported else NAMES
    return [names[name] for name in comparison.outcomes]


def finding_text(finding: Finding) -> Good | Bad:
    last = finding.corrected or finding.mom
    if last.met:
        if not finding.mom.met:
            return Good("restored")
        return Good("survives" if finding.fate == "survives" else "met")
    if finding.fate == "never_met":
        return Bad(f"{miss_text(last)}, and without coupling too")
    return miss_text(last)


def requirements_table(comparison: Comparison) -> Table:
    has_fine = is_checked(comparison.corrected or comparison.mom)

    def reached(finding: Finding) -> Iterator[str]:
        for each in (getattr(finding, name) for name in comparison.outcomes):
            yield placed(each.reached, each.unit, each.where) if each else "-"
        if has_fine:
            yield fine_text(finding.corrected or finding.mom)

    rows = [
        (f"{each.mom.name}: {wanted_text(each.mom)}", *reached(each), finding_text(each))
        for each in comparison.findings
    ]
    return Table(
        ("Requirement", *_headings(comparison), *(["Finer mesh"] if has_fine else []), ""),
        rows,
        "",
        len(rows),
    )


def figures_table(comparison: Comparison) -> Table:
    outcomes = comparison.outcomes
    domain = domain_of(comparison.mom.problem, comparison.mom.antenna)
    digits, unit = (4, "") if domain.unit == "u" else (2, " deg")
    beam = comparison.mom.problem.pattern.beam

    def direction(theta_deg: float, phi_deg: float) -> str:
        if not isinstance(domain, Cut):
            asked_deg = beam[1] if isinstance(beam, tuple) else 180
            phi_deg = _near(phi_deg, asked_deg) if theta_deg >= _ON_AXIS_DEG else 0
            return f"[{theta_deg:.2f}, {phi_deg:z.2f}] deg"
        value = float(domain.values(unit_vectors(theta_deg, phi_deg)))
        if domain.wraps and isinstance(beam, float):
            value = _near(value, beam)
        return f"{value:z.{digits}f}{unit}"

    rows = [("beam direction", *(direction(*comparison.beams_deg[name]) for name in outcomes))]
    for figure in _FIGURES:
        values = [each.metrics.get(str(figure.metric)) for each in outcomes.values()]
        if any(value is not None for value in values):
            rows.append(
                (
                    figure.label,
                    *("-" if value is None else value_text(value, figure.unit) for value in values),
                )
            )
    for null in comparison.null_shifts["mom"]:
        shifts = [each[null] for each in comparison.null_shifts.values()]
        cells = ["no minimum" if shift is None else f"{shift:+z.{digits + 1}f}{unit}" for shift in shifts]
        rows.append((f"shift of the {null}", "-", *cells))
    return Table(("Figure", *_headings(comparison)), rows, "", len(rows))


def _near(angle_deg: float, other_deg: float) -> float:
    return (angle_deg - other_deg + 180) % 360 + other_deg - 180


def comparison_verdict(comparison: Comparison) -> list[str]:
    """First whether the design survives, then what to do if it does not."""
    lines = _requirements_verdict(comparison)
    last = comparison.corrected or comparison.mom
    lines[0] = with_mesh_clause(lines[0], last)
    before_db, after_db = (each.metrics["peak_sidelobe_db"] or 0 for each in (comparison.analytic, last))
    if after_db > before_db + _NOTABLE_DB and limit_on(last.problem, "sidelobes") is None:
        lines.insert(
            1, f"The peak sidelobe, which has no limit, rises from {before_db:.1f} to {after_db:.1f} dB."
        )
    if comparison.bare:
        lines.insert(1, _platform_sentence(comparison.bare, comparison.mom))
    return lines


def _platform_sentence(bare: Result, built: Result) -> str:
    changes = []
    for figure in (REALISED_GAIN, PEAK_SIDELOBE, VSWR):
        values = [each.metrics.get(str(figure.metric)) for each in (bare, built)]
        texts = [value_text(value, figure.unit) for value in values if value is not None]
        if len(texts) == len(values):
            changes.append(f"the {figure.label} from {' to '.join(texts)}")
    return f"The platform takes {'; '.join(changes)}."


def _requirements_verdict(comparison: Comparison) -> list[str]:
    def listed(findings: list[Finding]) -> str:
        return "; ".join(f"{each.mom.name} is {miss_text(each.corrected or each.mom)}" for each in findings)

    unmet = [each for each in comparison.findings if not (each.corrected or each.mom).met]
    model = comparison.mom.problem.model
    afresh = f"`necopt optimize --model {model}` searches for a design on the coupled antenna"
    if comparison.corrected is None:
        if not unmet:
            return ["The design survives on the coupled antenna: all requirements are met."]
        if not any(each.fate == "lost" for each in unmet):
            return [
                f"Not all requirements are met: {listed(unmet)}.",
                f"Nothing that the analytic design met is lost. {afresh}.",
            ]
        advice = f"Add --correct for weights that restore it; or {afresh}."
        return [f"The design does not survive on the coupled antenna: {listed(unmet)}.", advice]
    if unmet:
        return [f"The corrected weights do not meet all requirements: {listed(unmet)}.", f"{afresh}."]
    if comparison.mom.status == "met":
        return ["All requirements are met on the coupled antenna, with the correction and without it."]
    lost = "; ".join(each.mom.name for each in comparison.findings if not each.mom.met)
    return [
        "With the corrected weights, all requirements are met.",
        f"Without them these fail: {lost}.",
    ]
