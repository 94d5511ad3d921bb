"""The files that a design on imported patterns adds: its own copy of them, and its weights by port."""

from collections.abc import Iterator

import numpy as np

from necopt.arrays import Complexes
from necopt.fields.sources.formats.hfss_sources import hfss_sources
from necopt.fields.sources.formats.npz import PATTERNS_FILE, USUAL_OHMS, patterns_npz
from necopt.fields.sources.imported import incident_waves
from necopt.fields.tabulated.patterns import PatternSet
from necopt.problem.assembly.imported import used_frequencies_mhz
from necopt.report.style import csv_text, phases_deg
from necopt.report.summary import element_states
from necopt.verification.result import Result

PORT_WEIGHTS_FILE = "port_weights.csv"
HFSS_SOURCES_FILE = "hfss_sources.csv"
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
    patterns = result.problem.imported_patterns
    if patterns is None or not result.problem.is_imported:
        return
    waves = incident_waves(result.radiation()) + 0j
    columns = {
        "port": patterns.names,
        "element": range(1, patterns.count + 1),
        "state": element_states(result),
        "incident_w": abs(waves) ** 2,
        "amplitude": abs(waves),
        "phase_deg": phases_deg(waves),
    }
    yield PORT_WEIGHTS_FILE, csv_text(list(columns), zip(*columns.values()))
    rows = _hfss_rows(patterns, waves, result.problem.frequency_mhz)
    yield HFSS_SOURCES_FILE, csv_text(("Source", "Magnitude", "Phase"), rows)


def _hfss_rows(
    patterns: PatternSet, waves: Complexes, frequency_mhz: float
) -> Iterator[tuple[str, str, str]]:
    """A row for every source, since HFSS would leave one that is not listed as it was."""
    sources = patterns.sources or hfss_sources(patterns.names)
    # With no network the terminals are taken to be alike, and their impedance only scales the pattern.
    ohms = patterns.network.reference_ohms[patterns.index(frequency_mhz)] if patterns.network else USUAL_OHMS
    watts = abs(waves) ** 2
    magnitudes, unit = (np.sqrt(2 * ohms * watts), "V") if sources.is_terminal else (watts, "W")
    drives = dict(zip(sources.places, zip(magnitudes, phases_deg(waves))))
    for place, name in enumerate(sources.names):
        magnitude, phase_deg = drives.get(place, (0, 0))
        yield name, f"{magnitude:.9g}{unit}", f"{round(phase_deg, 6) % 360:.9g}deg"
