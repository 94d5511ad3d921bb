"""The list of a network's parts, in words, as a table and as a CSV file."""

from typing import Any

import numpy as np

from necopt.circuit import parts
from necopt.metrics.solved import port_figures
from necopt.problem.network import kind_of
from necopt.report.style import csv_text
from necopt.report.table import Table
from necopt.study.feed.stress import FEED
from necopt.verification.result import Result

PARTS_FILE = "parts.csv"
_FOOT_M = 0.3048
_STRESSES = ("peak_volts", "rms_amperes", "heat_w")


def value_of(part: parts.Part) -> str:
    """A part's value in a few words."""
    match part:
        case parts.Line():
            return f"{part.ohms:.4g} ohms, {part.degrees:.1f} deg" + ", crossed" * part.crossed
        case parts.Coil():
            return f"{part.uh:.4g} uH" if part.uh >= 0.1 else f"{1000 * part.uh:.4g} nH"
        case parts.Capacitor():
            return f"{part.pf:.4g} pF"
        case parts.Hybrid():
            return f"{part.ohms:.4g} ohms, {part.degrees:.4g} deg"
        case parts.Resistor() | parts.Divider():
            return f"{part.ohms:.4g} ohms"
        case parts.Transformer():
            return f"{part.ratio:.4g}:1 turns" + ", crossed" * part.crossed
    return "measured"


def impedance_text(ohms: complex) -> str:
    return f"{ohms.real:z.2f} {ohms.imag:+z.2f}j"


def _digits(value: float | None, count: int) -> str:
    """So many significant digits, with no exponent."""
    if value is None:
        return "-"
    return np.format_float_positional(round(value, 6), count, fractional=False, trim="-")


def _rows(result: Result) -> list[dict[str, Any]]:
    circuit = result.antenna.circuit
    assert circuit is not None
    stresses = result.details.get(FEED, {}).get("parts") or [{}] * len(circuit.netlist.parts)
    rows = []
    for part, stress in zip(circuit.netlist.parts, stresses):
        length_m = part.length_m(circuit.netlist.design_mhz) if isinstance(part, parts.Line) else None
        rows.append(
            {
                "name": part.name,
                "kind": kind_of(part),
                "count": len(circuit.members),
                "between": ", ".join(map(str, part.between)),
                "value": value_of(part),
                "velocity_factor": getattr(part, "velocity_factor", None),
                "length_m": length_m,
                "length_ft": length_m and length_m / _FOOT_M,
                **{key: stress.get(key) for key in _STRESSES},
            }
        )
    return rows


def parts_csv(result: Result) -> str:
    rows = _rows(result)
    return csv_text(list(rows[0]), (list(row.values()) for row in rows))


def parts_table(result: Result) -> Table:
    cells = [
        (
            row["name"],
            row["between"],
            row["value"],
            "-"
            if row["length_m"] is None
            else f"{_digits(row['length_m'], 4)} m, {_digits(row['length_ft'], 4)} ft",
            *(_digits(row[key], 3) for key in _STRESSES),
        )
        for row in _rows(result)
    ]
    header = ("Part", "Between", "Value", "Cable", "Peak V", "Rms A", "Heat (W)")
    return Table(header, cells, "Parts")


def parts_notes(result: Result) -> str:
    """The sentences that go with the table."""
    rows = _rows(result)
    if (count := rows[0]["count"]) > 1:
        notes = [f"Each of the {count} inputs has all these parts."]
    else:
        [ohms, *_] = port_figures(result.radiation(result.antenna.frequency_mhz))[0]
        notes = [f"At {result.antenna.frequency_mhz:g} MHz the input has {impedance_text(ohms)} ohms."]
    factors = sorted({row["velocity_factor"] for row in rows} - {None})
    if any(part.kind == "line" and part.velocity_factor is None for part in result.problem.feed.parts):
        notes.append(
            "A line with no velocity_factor has its length in air: multiply it by your cable's factor."
        )
    elif factors:
        notes.append(
            f"Cable lengths are for a velocity factor of {' or '.join(f'{each:g}' for each in factors)}."
        )
    if study := result.details.get(FEED):
        into = "the input" if count == 1 else "the strongest input"
        notes.append(
            "Volts, amperes and heat are the worst under the problem's conditions, "
            f"with {study['power_w']:g} W into {into}."
        )
        if loss_db := round(study["loss_db"], 2):
            notes.append(f"The network loses up to {loss_db:.2f} dB, which the gain includes.")
    return " ".join(notes)
