"""The report's section on the feed network."""

from collections.abc import Iterator

import numpy as np

from necopt.report.curves import MAX_PORTS
from necopt.report.network.parts import impedance_text, parts_notes, parts_table
from necopt.report.network.schematic import MOST_DRAWN, plot_schematic
from necopt.report.pages.page import Picture, Section, Table
from necopt.study.feed.stress import FEED
from necopt.verification.result import Result

_WIDTHS_IN = 9.6, 4.0
"""The schematic's least width on a desktop and on a phone, so that a small one is not blown up."""
_FAINT = 0.01
"""Currents are relative to the first that has over this share of the largest."""


def _port_table(result: Result) -> Table:
    ports = result.details[FEED]["ports"]
    volts, amperes = (np.array([complex(*each[key]) for each in ports]) for key in ("volts", "amperes"))
    first = amperes[np.argmax(abs(amperes) > _FAINT * abs(amperes).max())]
    rows = [
        (
            str(number),
            f"{abs(current / first):.3f}",
            f"{np.angle(current / first, deg=True):z.1f}",
            impedance_text(voltage / current) if current else "-",
        )
        for number, (voltage, current) in enumerate(zip(volts, amperes), 1)
    ]
    note = f"The antenna's own terminals, at {result.antenna.frequency_mhz:g} MHz"
    return Table(("Port", "Relative current", "Phase (deg)", "Impedance (ohms)"), rows, note)


def network_sections(result: Result) -> Iterator[Section]:
    circuit = result.antenna.circuit
    if circuit is None:
        return
    inputs = "input" if len(circuit.members) == 1 else "inputs"
    text = [
        f"The VSWR and the gains in this report are those at the network's {inputs}.",
        parts_notes(result),
    ]
    pictures = []
    if len(circuit.netlist.parts) <= MOST_DRAWN:
        wide, narrow = (plot_schematic(circuit.netlist, width_in) for width_in in _WIDTHS_IN)
        pictures.append(Picture(wide, "All shields and windings return to ground.", True, narrow))
    tables = [parts_table(result)]
    if FEED in result.details and len(result.weights) <= MAX_PORTS:
        tables.append(_port_table(result))
    yield Section("Feed network", text, tables, pictures)
