"""The report's section on the feed network."""

from collections.abc import Iterator

import numpy as np

from necopt.report.network.parts import parts_table
from necopt.report.network.schematic import MOST_DRAWN, plot_schematic
from necopt.report.pages.page import Picture, Section, Table
from necopt.study.feed.stress import FEED
from necopt.verification.result import Result


def _port_table(result: Result) -> Table:
    ports = result.details[FEED]["ports"]
    volts, amperes = (np.array([complex(*each[key]) for each in ports]) for key in ("volts", "amperes"))
    first = amperes[np.flatnonzero(amperes)[0]]
    rows = [
        (
            str(number),
            f"{abs(current / first):.3f}",
            f"{np.angle(current / first, deg=True):z.1f}",
            f"{(voltage / current).real:z.1f} {(voltage / current).imag:+z.1f}j" if current else "-",
        )
        for number, (voltage, current) in enumerate(zip(volts, amperes), 1)
    ]
    note = "At the antenna's own terminals and the design frequency, relative to the first port."
    return Table(("Port", "Current", "Phase (deg)", "Impedance (ohms)"), rows, note)


def network_sections(result: Result) -> Iterator[Section]:
    circuit = result.antenna.circuit
    if circuit is None:
        return
    inputs = "input" if len(circuit.members) == 1 else "inputs"
    text = [f"The VSWR, the impedance and the gains in this report are those at the network's {inputs}."]
    is_drawn = len(circuit.netlist.parts) <= MOST_DRAWN
    pictures = (
        [Picture(plot_schematic(circuit.netlist), "All shields and windings return to ground.", wide=True)]
        if is_drawn
        else []
    )
    tables = [parts_table(result), *([_port_table(result)] if FEED in result.details else [])]
    yield Section("Feed network", text, tables, pictures)
