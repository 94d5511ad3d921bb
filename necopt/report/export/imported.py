"""The files that a design on imported patterns adds: its own copy of them, and its weights by port."""

from collections.abc import Iterator

from necopt.fields.sources.formats.npz import PATTERNS_FILE, patterns_npz
from necopt.problem.assembly.imported import used_frequencies_mhz
from necopt.report.export.sources import (
    HFSS_SOURCES_FILE,
    PORT_WEIGHTS_FILE,
    excitation_of,
    hfss_sources_csv,
    port_weights_csv,
)
from necopt.verification.result import Result

PORT_WEIGHT_FILES = (PORT_WEIGHTS_FILE, HFSS_SOURCES_FILE)

_ALL_KEPT_BYTES = 10_000_000
"""A larger set is kept only at the frequencies that the problem spans."""


def kept_patterns(result: Result) -> Iterator[tuple[str, bytes]]:
    """What lets the result open after the user's files have moved."""
    patterns = result.problem.imported_patterns
    if patterns:
        if patterns.fields.nbytes > _ALL_KEPT_BYTES:
            patterns = patterns.only(used_frequencies_mhz(result.problem))
        yield PATTERNS_FILE, patterns_npz(patterns)


def port_weight_files(result: Result) -> Iterator[tuple[str, str]]:
    """The waves that give the design's pattern in the simulator, at the design frequency."""
    if result.problem.imported_patterns and result.problem.is_imported:
        excitation = excitation_of(result)
        yield PORT_WEIGHTS_FILE, port_weights_csv(excitation)
        yield HFSS_SOURCES_FILE, hfss_sources_csv(excitation)
