"""The report's sections on imported patterns, and on reactive loads."""

import math
from collections.abc import Iterator

import numpy as np

from necopt.fields.tabulated.checks import check
from necopt.problem.assembly.imported import import_checks
from necopt.report.import_words import checks_table, patterns_text, ports_table
from necopt.report.pages.page import Section, Table
from necopt.verification.checks.imported import IMPORTED
from necopt.verification.result import Result

_OPEN_ROWS = 12


def import_sections(result: Result) -> Iterator[Section]:
    problem = result.problem
    patterns = problem.imported_patterns
    if patterns is None:
        return
    text = [f"{patterns_text(patterns)}; {patterns.grid.describe()}. Nothing is known at other frequencies."]
    if (error_db := result.details.get(IMPORTED, {}).get("interpolation_error_db")) is not None:
        text.append(
            f"Between the samples, this design's pattern is estimated to err by up to {error_db:.0f} dB of "
            "its beam. The simulation or measurement has errors of its own, which these files cannot show."
        )
    if problem.is_imported and patterns.positions_m is None and patterns.count > 1:
        text.append(
            "The files give no positions. Those in the plots, and in the taper efficiency, are the phase "
            "centres that the fields show."
        )
    if problem.is_imported:
        text.append(
            "port_weights.csv has the wave that is incident on each port, by name, and hfss_sources.csv the "
            "same for HFSS's Edit Sources."
        )
    text.append(
        "The checks compare each pattern's integral with its stated power, and the power that the "
        "S-parameters accept with the stated one. The least loss is over all weights, and is negative if "
        "power is made. The problem at the end of this page names the files as the original one did."
    )
    tables = [checks_table(import_checks(problem)), ports_table(check(patterns, problem.frequency_mhz))]
    yield Section("Imported patterns", text, tables)


def load_sections(result: Result) -> Iterator[Section]:
    if result.load_ohms is None:
        return
    frequency_mhz = result.problem.frequency_mhz
    rows = [
        (
            str(index + 1),
            f"{result.load_ohms[index]:z.2f}",
            _component(result.load_ohms[index], frequency_mhz),
        )
        for index in np.flatnonzero(~np.isnan(result.load_ohms))
    ]
    text = f"These ports end in lossless parts, with these reactances at {frequency_mhz:g} MHz."
    yield Section("Loads", [text], [Table(("Port", "Reactance (ohms)", "Part"), rows, "", _OPEN_ROWS)])


def _component(ohms: float, frequency_mhz: float) -> str:
    radians_per_ns = 2 * math.pi * frequency_mhz / 1e3
    if abs(ohms) < 0.005:
        return "a short"
    if abs(ohms) > 1e6:
        return "an open"
    return f"{ohms / radians_per_ns:.4g} nH" if ohms > 0 else f"{-1e3 / (ohms * radians_per_ns):.4g} pF"
