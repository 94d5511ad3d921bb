"""Where a further study adds its sections to a result's report."""

from collections.abc import Callable, Iterable

from necopt.report.pages.feed import squint_sections, subarray_sections
from necopt.report.pages.imported import import_sections
from necopt.report.pages.page import Section
from necopt.report.pages.sections.front import front_sections
from necopt.report.pages.sections.hardware import band_sections, tolerance_sections
from necopt.report.pages.sections.scan import scan_sections
from necopt.report.pages.tuned import tuned_band_sections
from necopt.verification.result import Result

STUDIES: list[Callable[[Result], Iterable[Section]]] = [
    front_sections,
    subarray_sections,
    tuned_band_sections,
    band_sections,
    scan_sections,
    squint_sections,
    tolerance_sections,
    import_sections,
]
"""Each reads `result.details`, and gives no section where its study was not run. They follow the pattern."""
