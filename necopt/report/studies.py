"""Where a further study adds its sections to a result's report."""

from collections.abc import Callable, Iterable

from necopt.report.page import Section
from necopt.study.outcome import Outcome

STUDIES: list[Callable[[Outcome], Iterable[Section]]] = []
"""Each reads `outcome.details`, and gives no section where its study was not run. They follow the pattern."""
