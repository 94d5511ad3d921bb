"""The sizes that were found: their values, how exactly each must be cut, a cutting list and a Smith chart."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from necopt.metrics.solved import port_figures
from necopt.nec.reader import parse_deck
from necopt.problem.figures import provides
from necopt.problem.layout import deck_of
from necopt.report.pages.page import Picture, Section, Table
from necopt.report.plots.smith import plot_smith
from necopt.report.style import csv_text
from necopt.verification.result import Result, tuning_of

TUNED_FILE = "tuned.nec"
CUTTING_FILE = "cutting-list.csv"

_MOST_NAMED = 6
_SMITH_FREQUENCIES = 7
_SMITH_S = 3.0
_TOLERANCE_NOTE = (
    "“Cut to” is an error, either way and in that size alone, that makes no figure noticeably worse: "
    "a gain by 0.1 dB, a VSWR by 0.05, or a level by 1 dB. A limit with room to spare may use that room. "
    "“Matters to” names the figure that is most affected. "
    "“Slope” is the objective's change for each unit of the size."
)
_CUTTING_NOTE = (
    "Lengths are those of the model's straight wires. They allow for no boom, insulation or feed gap."
)


def _is_cable(variable: Mapping[str, Any]) -> bool:
    """A cable is cut in metres, whatever the wavelength."""
    return str(variable["name"]).startswith("parts.") and variable.get("unit") == "wavelengths"


def _label(variable: Mapping[str, Any]) -> str:
    index = f"[{variable['index'] + 1}]" if "index" in variable else ""
    return f"{variable['name']}{index}" + " (m)" * _is_cable(variable)


def _study_cells(study: Mapping[str, Any], scale: float) -> list[str]:
    tolerance = float(f"{scale * study['tolerance']:.2g}")
    return [f"±{tolerance:g}", study["limited_by"] or "-", f"{round(study['slope'] / scale, 8):z.2g}"]


def variable_table(result: Result) -> Table:
    """A row for each size, with its tolerance where that was studied."""
    tuning = tuning_of(result)
    header = ["Variable", "Start", "Tuned", "Bounds"]
    rows = []
    scales = [result.antenna.wavelength_m if _is_cable(each) else 1 for each in tuning["variables"]]
    for each, scale in zip(tuning["variables"], scales):
        start, value, low, high = (scale * each[key] for key in ("start", "value", "low", "high"))
        rows.append([_label(each), f"{start:.7g}", f"{value:.7g}", f"{low:g} to {high:g}"])
    if studies := tuning.get("sensitivities"):
        header += ["Cut to", "Matters to", "Slope"]
        for row, study, scale in zip(rows, studies, scales):
            row += _study_cells(study, scale) if study else ["-"] * 3
    return Table(tuple(header), [tuple(row) for row in rows])


def _pieces(result: Result) -> list[tuple[str, int, float, float]]:
    """The names, the number, and the length and diameter in millimetres, of each size of straight wire."""
    antenna = result.antenna
    wires = antenna.model(antenna.present(result.weights != 0)).wires
    if antenna.whole and (deck := deck_of(result.problem)):
        # The solver's substitutes for stepped diameters are not what is cut.
        wires = parse_deck(deck.text, deck.name, leeson=False).runs[0].model.wires
    alike = defaultdict(list)
    for wire in wires:
        sizes_mm = round(1000 * math.dist(wire.start_m, wire.end_m), 2), round(2000 * wire.radius_m, 3)
        alike[sizes_mm].append(f"tag {wire.tag}" if antenna.whole else wire.label)
    return [(_listed(names), len(names), *sizes_mm) for sizes_mm, names in alike.items()]


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names) if len(names) <= _MOST_NAMED else f"{names[0]}, {names[1]} ... {names[-1]}"


def cutting_csv(result: Result) -> str:
    return csv_text(["wires", "count", "length_mm", "diameter_mm"], _pieces(result))


def _cutting_table(result: Result) -> Table:
    rows = [
        (names, str(count), f"{length_mm:.1f}", f"{length_mm / 25.4:.2f}", f"{diameter_mm:g}")
        for names, count, length_mm, diameter_mm in _pieces(result)
    ]
    return Table(("Wires", "Count", "Length (mm)", "Length (in)", "Diameter (mm)"), rows)


def _smith(result: Result) -> Picture:
    band = result.problem.pattern.frequencies_mhz or (result.problem.frequency_mhz,)
    is_affordable = _SMITH_FREQUENCIES * result.field_model.cost().seconds < _SMITH_S
    is_swept = len(band) > 1 and is_affordable and not result.antenna.patterns
    frequencies = np.linspace(min(band), max(band), _SMITH_FREQUENCIES).tolist() if is_swept else sorted(band)
    ohms = np.array([port_figures(result.radiation(mhz))[0] for mhz in frequencies])
    axes = plot_smith(
        ohms, f"{frequencies[0]:g} MHz", result.antenna.feed.reference_ohms, result.problem.goal.max_vswr
    )
    onward = f", from the dot up to {frequencies[-1]:g} MHz" if len(frequencies) > 1 else ""
    unscanned = ", with the beam not scanned" if result.problem.pattern.scan else ""
    place = "input" if result.problem.feed.parts else "driven port"
    return Picture(axes, f"The impedance of each {place}{onward}{unscanned}.")


def size_sections(result: Result) -> Iterator[Section]:
    if not result.tuned:
        return
    text = [f"{TUNED_FILE} is your deck with these values written in."] if has_tuned_deck(result) else []
    if any(
        each.get("unit") == "wavelengths" and not _is_cable(each) for each in tuning_of(result)["variables"]
    ):
        wavelength = f"{1000 * result.antenna.wavelength_m:.5g} mm"
        text.append(f"Lengths are in wavelengths of {wavelength}.")
    if tuning_of(result).get("sensitivities"):
        text.append(_TOLERANCE_NOTE)
    yield Section("Tuned values", text, [variable_table(result)])
    if has_cutting_list(result):
        yield Section("Cutting list", [_CUTTING_NOTE], [_cutting_table(result)])
    if provides(result.problem, "ports") and not result.problem.feed.match:
        yield Section("Smith chart", figures=[_smith(result)])


def has_cutting_list(result: Result) -> bool:
    return result.problem.has_wires and any(not name.startswith("parts.") for name in result.tuned)


def has_tuned_deck(result: Result) -> bool:
    """Did a symbol or the frequency vary? The names of all other sizes have a dot."""
    return any("." not in name for name in result.tuned)
