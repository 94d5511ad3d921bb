"""necopt's CSV of measured patterns: a row for each port, frequency and direction."""

import csv
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from necopt.errors import InputError
from necopt.fields.sources.formats.block import (
    VOLTS_AT_UNIT_GAIN,
    Block,
    from_decibels,
    pairs,
    refuse_repeats,
)
from necopt.fields.sources.formats.text import LARGEST, quoted
from necopt.fields.tabulated.grid import gridded

ANGLES = ("theta_deg", "phi_deg")
GAINS = ("gain_theta_dbi", "phase_theta_deg", "gain_phi_dbi", "phase_phi_deg")
VOLTS = ("e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
OPTIONAL = ("port", "frequency_mhz")


@dataclass
class _Rows:
    """Those of one port at one frequency."""

    first_line: int
    last_line: int = 0
    values: "array[float]" = field(default_factory=lambda: array("d"))


def read_csv(text: str, name: str) -> list[Block]:
    rows = _rows(text, name)
    line, header = next(rows, (1, []))
    labels = [re.sub(r"[\s_()-]+", "_", cell.lower()).strip("_") for cell in header]
    parts = GAINS if set(GAINS) & set(labels) else VOLTS
    if sorted(set(labels) - set(OPTIONAL)) != sorted(ANGLES + parts) or len(set(labels)) < len(labels):
        raise InputError(
            f"{name}, line {line}: the header must name {', '.join(ANGLES + GAINS)}; or for fields in volts "
            f"{', '.join(VOLTS)} as the last four. It may add {' and '.join(OPTIONAL)}, and nothing else"
        )
    wanted = [labels.index(label) for label in ANGLES + parts]
    port_column, frequency_column = (labels.index(label) if label in labels else None for label in OPTIONAL)
    groups: dict[tuple[str | None, float | None], _Rows] = {}
    for line, cells in rows:
        if len(cells) != len(labels):
            raise InputError(
                f"{name}, line {line}: has {len(cells)} cells, and the header {len(labels)}. Is it cut short?"
            )
        try:
            values = [_number(cells[column]) for column in wanted]
            frequency_mhz = None if frequency_column is None else _number(cells[frequency_column])
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        key = None if port_column is None else cells[port_column].strip(), frequency_mhz
        if key not in groups:
            if key[0] == "" or (frequency_mhz is not None and frequency_mhz <= 0):
                raise InputError(f"{name}, line {line}: needs a port's name, and a frequency above 0")
            groups[key] = _Rows(line)
        groups[key].values.extend(values)
        groups[key].last_line = line
    if not groups:
        raise InputError(f"{name}, line {line}: has no rows under its header. Is it cut short?")
    return [_block(name, *key, group, parts is GAINS) for key, group in groups.items()]


def _rows(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line. The header shows whether commas, semicolons or tabs divide the cells."""
    lines = ["" if line.lstrip(' "').startswith(("#", "sep=")) else line for line in text.split("\n")]
    header = next((line for line in lines if line.strip()), "")
    reader = csv.reader(lines, delimiter=max(",;\t", key=header.count), skipinitialspace=True)
    try:
        yield from ((reader.line_num, cells) for cells in reader if "".join(cells).strip())
    except csv.Error:
        raise InputError(f"{name}, line {reader.line_num}: is not CSV. Check its quotation marks") from None


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST:
        raise InputError(f"{quoted(cell)} is not a finite number. For no field at all, write -200 dBi or 0 V")
    return value


def _block(name: str, port: str | None, frequency_mhz: float | None, rows: _Rows, is_gain: bool) -> Block:
    table = np.array(rows.values).reshape(-1, 6)
    theta_deg, phi_deg = table[:, :2].T
    parts = table[:, 2:]
    try:
        refuse_repeats(theta_deg, phi_deg)
        if is_gain:
            values = (
                VOLTS_AT_UNIT_GAIN * from_decibels(parts[:, 0::2]) * np.exp(1j * np.radians(parts[:, 1::2]))
            )
        else:
            values = pairs(parts)
        grid, values = gridded(theta_deg, phi_deg, values)
    except InputError as error:
        raise InputError(f"{name}, line {rows.last_line}: the pattern that ends here {error}") from None
    place = f"{name}, line {rows.first_line}"
    return Block("CSV", place, grid, values, frequency_mhz, port, incident_w=1.0)
