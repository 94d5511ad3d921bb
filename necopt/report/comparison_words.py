"""A comparison in sentences and rows of text, shared by the terminal, the notebook and the report."""

from collections.abc import Iterator

from necopt.report.page import Table
from necopt.report.summary import miss_text, quantity, wanted_text
from necopt.study.compare import Contrast, Finding

NAMES = {"analytic": "Analytic", "mom": "MoM", "corrected": "Corrected"}
_FIGURES = (
    "half_power_beamwidth_deg",
    "peak_sidelobe_db",
    "directivity_dbi",
    "realised_gain_dbi",
    "max_vswr",
)


def finding_text(finding: Finding) -> str:
    last = finding.corrected or finding.mom
    if last.met:
        return "restored" if not finding.mom.met else "survives" if finding.fate == "survives" else "met"
    return miss_text(last) + (", and without coupling too" if finding.fate == "never_met" else "")


def requirements_table(contrast: Contrast) -> Table:
    def reached(finding: Finding) -> Iterator[str]:
        for each in (getattr(finding, name) for name in contrast.outcomes):
            yield (
                quantity(each.reached, each.unit) + (f" ({each.where})" if each.where else "")
                if each
                else "-"
            )

    rows = [(f"{f.mom.name}: {wanted_text(f.mom)}", *reached(f), finding_text(f)) for f in contrast.findings]
    return Table(("Requirement", *map(NAMES.__getitem__, contrast.outcomes), ""), rows, "", len(rows))


def comparison_verdict(contrast: Contrast) -> list[str]:
    """First whether the design survives, then what to do if it does not."""

    def listed(findings: list[Finding]) -> str:
        return "; ".join(f"{f.mom.name} is {miss_text(f.corrected or f.mom)}" for f in findings)

    unmet = [each for each in contrast.findings if not (each.corrected or each.mom).met]
    afresh = "`necopt optimize --model mom` searches for a design on the coupled antenna"
    if contrast.corrected is None:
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
    if contrast.mom.status == "met":
        return ["All requirements are met on the coupled antenna, with the correction and without it."]
    lost = ", ".join(each.mom.name for each in contrast.findings if not each.mom.met)
    return [
        "The corrected weights restore the design: all requirements are met.",
        f"Without them these fail: {lost}.",
    ]
