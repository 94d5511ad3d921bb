"""The waves that drive a design's ports, as a table and as the source files of HFSS and CST.

Both programs solve one port at a time with the others matched, and add up the fields. So each port needs the
wave a = (V + Z0 I) / sqrt(8 Z0) that is incident on it, for peak V and I, and |a|^2 is its mean power in
watts. An open, shorted or loaded port has the wave that its termination sends back to the antenna.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import power_wave
from necopt.fields.sources.formats.hfss_sources import hfss_sources
from necopt.fields.sources.formats.npz import USUAL_OHMS
from necopt.fields.sources.formats.ports import number_in
from necopt.fields.sources.imported import incident_waves
from necopt.fields.tabulated.patterns import PatternSet, Sources
from necopt.report.style import csv_text, phases_deg
from necopt.report.summary import element_states
from necopt.text import without_controls
from necopt.verification.result import Result

PORT_WEIGHTS_FILE = "port_weights.csv"
HFSS_SOURCES_FILE = "hfss_sources.csv"
CST_SOURCES_FILE = "cst_sources.bas"

_NO_WAVE = 1e-7
"""A wave under this share of the strongest is the rounding error at a matched port."""


@dataclass(frozen=True, eq=False)
class Excitation:
    """What drives the N ports of another program's model, at the design frequency."""

    names: Sequence[str]
    elements: Sequence[int]
    """The number of the element that each port is on."""
    states: Sequence[str]
    waves: Complexes
    """The incident waves (N,), in root watts."""
    reference_ohms: Floats
    """The impedances (N,) that the waves refer to."""
    hfss: Sources
    cst_numbers: Sequence[int]


def excitation_of(result: Result) -> Excitation:
    """The design must have imported patterns, or wires that were solved with their coupling."""
    patterns = result.problem.imported_patterns
    return _imported(result, patterns) if patterns and result.problem.is_imported else _wires(result)


def _imported(result: Result, patterns: PatternSet) -> Excitation:
    # With no network the terminals are taken to be alike, and their impedance only scales the pattern.
    ohms = np.full(patterns.count, USUAL_OHMS)
    if patterns.network:
        ohms = patterns.network.reference_ohms[patterns.index(result.problem.frequency_mhz)]
    sources = patterns.sources or hfss_sources(patterns.names)
    # CST puts a port's number in the name of its far field, and a model may skip numbers.
    numbers = [number_in(sources.names[place]) or 0 for place in sources.places]
    if 0 in numbers or len(set(numbers)) < len(numbers):
        numbers = [place + 1 for place in sources.places]
    waves = incident_waves(result.radiation()) + 0j
    elements = range(1, patterns.count + 1)
    return Excitation(patterns.names, elements, element_states(result), waves, ohms, sources, numbers)


def _wires(result: Result) -> Excitation:
    """A port for each feed that is built, at the antenna's terminals, and so with no network."""
    antenna = result.antenna
    ports = np.flatnonzero(antenna.present(result.weights != 0)[antenna.owners])
    if antenna.feed.points:
        # The halves of a split source are one port in any other program.
        ports = np.array([point[0].port for point in antenna.feed.points])
    radiation = result.radiation()
    own = radiation.terminals
    volts, amperes = (state[ports] for state in ((own.volts, own.amperes) if own else radiation.at_feeds))
    ohms = np.full(len(ports), float(antenna.feed.reference_ohms))
    waves = power_wave("incident", volts, amperes, ohms + 0j)
    waves = np.where(abs(waves) > _NO_WAVE * abs(waves).max(), waves, 0)
    numbers = range(1, len(ports) + 1)
    names = [str(number) for number in numbers]
    hfss = Sources(tuple(f"{name}:1" for name in names), tuple(range(len(ports))), is_terminal=False)
    states = element_states(result)
    elements = (antenna.owners[ports] + 1).tolist()
    return Excitation(names, elements, [states[port] for port in ports], waves, ohms, hfss, numbers)


def port_weights_csv(excitation: Excitation) -> str:
    columns = {
        "port": excitation.names,
        "element": excitation.elements,
        "state": excitation.states,
        "incident_w": abs(excitation.waves) ** 2,
        "amplitude": abs(excitation.waves),
        "phase_deg": phases_deg(excitation.waves),
    }
    return csv_text(list(columns), zip(*columns.values()))


def hfss_sources_csv(excitation: Excitation) -> str:
    """The table that Edit Sources loads: mean incident watts for modes, peak incident volts for terminals."""
    return csv_text(("Source", "Magnitude", "Phase"), _hfss_rows(excitation))


def _hfss_rows(excitation: Excitation) -> Iterator[tuple[str, str, str]]:
    """A row for every source, since HFSS would leave one that is not listed as it was."""
    sources = excitation.hfss
    watts = abs(excitation.waves) ** 2
    peak_volts = np.sqrt(2 * excitation.reference_ohms * watts)
    magnitudes, unit = (peak_volts, "V") if sources.is_terminal else (watts, "W")
    drives = dict(zip(sources.places, zip(magnitudes, phases_deg(excitation.waves))))
    for place, name in enumerate(sources.names):
        magnitude, phase_deg = drives.get(place, (0, 0))
        yield name, f"{magnitude:.9g}{unit}", f"{_phase_text(phase_deg)}deg"


def cst_macro(excitation: Excitation, title: str | None) -> str:
    """A VBA macro for Combine Results. CST's amplitudes are peak values, so 1 stands for half a watt."""
    amplitudes = np.sqrt(2) * abs(excitation.waves)
    drives = zip(excitation.cst_numbers, amplitudes, phases_deg(excitation.waves))
    calls = [
        "Reset",
        'SetMonitorType "frequency"',
        "EnableAutomaticLabeling False",
        'SetLabel "necopt"',
        "SetNone",
        *(
            f'SetExcitationValues "port", "{number}", 1, {amplitude:.9g}, {_phase_text(phase_deg)}'
            for number, amplitude, phase_deg in drives
        ),
        "Run",
    ]
    lines = [
        # A title must not end its line, where an underscore would join the next line to the comment.
        f"' {without_controls(title or 'Sources')}, by necopt.",
        "' Amplitudes are peak incident waves in root watts, and phases are in degrees.",
        "Sub Main",
        "    With CombineResults",
        *(f"        .{call}" for call in calls),
        "    End With",
        "End Sub",
    ]
    return "\r\n".join([*lines, ""])


def _phase_text(phase_deg: float) -> str:
    return f"{round(phase_deg, 6) % 360:.9g}"
