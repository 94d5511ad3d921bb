"""Where a further study adds its sections to a result's report."""

from collections.abc import Callable, Iterable

from necopt.report.front import front_sections
from necopt.report.hardware import band_sections, tolerance_sections
from necopt.report.page import Section
from necopt.report.tuned import tuned_sections
from necopt.study.result import Outcome

STUDIES: list[Callable[[Outcome], Iterable[Section]]] = [
    front_sections,
    band_sections,
    tolerance_sections,
    tuned_sections,
]
"""Each reads `outcome.details`, and gives no section where its study was not run. They follow the pattern."""
