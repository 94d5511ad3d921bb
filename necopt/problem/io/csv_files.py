"""The two kinds of CSV file that users bring: positions and weights."""

import os
import re
from pathlib import Path

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.csv_tables.reading import read_table
from necopt.csv_tables.table import CsvTable, as_number
from necopt.notation import length_unit
from necopt.problem.messages import shown
from necopt.problem.schema.units import Length, tidy_length

_NUMBERING = re.compile(r"(element|elem|el|port)(_?(number|no|nr|id|index))?|number|no|nr|n|id|index")
_COORDINATE = re.compile(r"(?:pos_|position_)?([xyz])(?:_pos|_position)?(?:_(?:in_)?(.+))?")
_NORMAL = re.compile(r"(?:n|norm|normals?)_?([xyz])")
_AMPLITUDE = "(amplitude|ampl?|magnitude|mag|level|weight|voltage|current)"
_WEIGHT_COLUMNS = {
    "real": "(weight_)?(real|re)(_part)?(_[va])?",
    "imag": "(weight_)?(imag|im|imaginary)(_part)?(_[va])?",
    "amplitude": f"{_AMPLITUDE}s?(_(v|a|linear|lin))?",
    "db": f"({_AMPLITUDE}_(in_)?|gain_)?db",
    "attenuation": "(attenuation|att|atten)(_db)?",
    "degrees": "phases?(_(in_)?(deg|degrees?))?",
    "radians": "phases?_(in_)?(rad|radians?)",
}
_HIGHEST_LEVEL_DB = 200
"""A column that goes higher is hardly in decibels."""
_AGREES_WITHIN = 0.02
"""Columns that say the same may differ by this share of the largest weight, through rounding."""


def read_positions(path: str | os.PathLike[str]) -> tuple[tuple[Length, ...], ...]:
    """Each element's x, y and z. The header names the columns and their units; the default is wavelengths."""
    table = read_table(Path(path), _COORDINATE.fullmatch, "x,y,z")
    if table.header:
        columns = table.columns(lambda name: found[1] if (found := _COORDINATE.fullmatch(name)) else None)
        if len(columns) < 3:
            _refuse_unread(table, "x, y and z")
    else:
        columns = _unnamed_coordinates(table)
    units = {axis: _unit(table, column) for axis, column in columns.items()}
    if len({unit == "" for unit in units.values()}) > 1 and any(x in table.header for x in "xyz"):
        raise table.error('only some columns have a unit. Give each its own, as in "x_mm,y_mm,z_mm"')
    rows = [
        tuple(_length(table, line, cells, columns[x], units[x]) if x in columns else 0.0 for x in "xyz")
        for line, cells in table.rows
    ]
    return tuple(rows[n] for n in _order(table))


def read_normals(path: str | os.PathLike[str]) -> tuple[tuple[float, ...], ...] | None:
    """Where each element faces, if a file of positions has the columns nx, ny and nz."""
    table = read_table(Path(path), _COORDINATE.fullmatch, "x,y,z")
    columns = table.columns(lambda name: found[1] if (found := _NORMAL.fullmatch(name)) else None)
    if not columns:
        return None
    if missing := [f"n{axis}" for axis in "xyz" if axis not in columns]:
        raise table.error(f"has a normal with no column {missing[0]}. Give all of nx, ny and nz")
    rows = list(zip(*(table.numbers(columns[axis]) for axis in "xyz")))
    for (line, _), row in zip(table.rows, rows):
        if not any(row):
            raise table.error("the normal has no direction. Give a vector such as 1, 0, 0", line)
    return tuple(rows[n] for n in _order(table))


def read_weights(path: str | os.PathLike[str], count: int) -> Complexes:
    """The weights (count,) in a file of real and imaginary parts, or of amplitudes (or dB) and phases."""
    example = "amplitude,phase_deg"
    table = read_table(Path(path), _weight_role, example)
    if not table.header and len(table.rows[0][1]) != 1:
        raise table.error(f'has no header to say what its columns are. Add "{example}" or "real,imag"')
    columns = table.columns(_weight_role) if table.header else {"amplitude": 0}
    if len(table.rows) != count:
        raise table.error(f"has {len(table.rows)} rows for {count} elements. Give each element one row")
    if ("real" in columns) != ("imag" in columns):
        raise table.error('has only one of the columns "real" and "imag". Add the other')
    sizes = _amplitudes(table, columns)
    phases = _phases(table, columns)
    if "real" in columns:
        weights = np.array(table.numbers(columns["real"])) + 1j * np.array(table.numbers(columns["imag"]))
    else:
        if not (sizes and phases):
            _refuse_unread(table, "amplitude, amplitude_db and phase_deg")
        weights = np.ones(count, complex)
        for forms in (sizes, phases):
            weights *= next(iter(forms.values()), 1)
    if not weights.any():
        raise table.error("every weight is 0. Drive at least one element")
    _refuse_disagreement(table, weights, sizes, phases)
    return np.asarray(weights[_order(table)])


def _weight_role(name: str) -> str | None:
    return next((role for role, pattern in _WEIGHT_COLUMNS.items() if re.fullmatch(pattern, name)), None)


def _is_blank_level(cell: str) -> bool:
    """Does this cell of decibels stand for no signal at all?"""
    return not cell or as_number(cell) == -np.inf


def _refuse_unread(table: CsvTable, wanted: str) -> None:
    """Where a column is absent, one of numbers under an unknown name may be that column, misspelt."""
    for column, name in enumerate(table.header):
        is_of_layout = any(each.fullmatch(name) for each in (_NUMBERING, _COORDINATE, _NORMAL))
        known = not name or is_of_layout or _weight_role(name)
        if not known and all(as_number(cells[column]) is not None for _, cells in table.rows):
            raise table.error(f"the column {shown(name)} is unknown. Name the columns {wanted}, or remove it")


def _unnamed_coordinates(table: CsvTable) -> dict[str, int]:
    width = len(table.rows[0][1])
    first = [cells[0] for _, cells in table.rows if cells]
    numbered = len(first) > 2 and first == [str(n + 1) for n in range(len(first))]
    if width not in (1, 2, 3) or (numbered and width > 1):
        raise table.error(
            'has no header to say what its columns are. Add one, such as "x,y,z" or "element,x,y"; '
            "with decimal commas, separate the cells with semicolons"
        )
    return dict(zip("xyz", range(width)))


def _unit(table: CsvTable, column: int) -> str:
    found = _COORDINATE.fullmatch(table.header[column]) if table.header else None
    unit = length_unit(found[2] or "") if found else ""
    if unit is None:
        name = shown(table.header[column])
        if found and all(length_unit(word) is not None for word in found[2].split("_")):
            raise table.error(f"the column {name} is given two different units. Keep the one that is right")
        raise table.error(f"the column {name} has an unknown unit. Use wl, mm, cm, m, in or ft, as in x_mm")
    return unit


def _length(table: CsvTable, line: int, cells: list[str], column: int, unit: str) -> Length:
    cell = cells[column]
    suffix = re.search(r"(?<=[0-9. ])[^\W\d]+$", cell)
    if suffix and (own := length_unit(suffix[0])) is not None:
        cell = cell[: suffix.start()].strip()
        unit = own
    return tidy_length(f"{table.number(cell, line, column)!r} {unit}")


def _order(table: CsvTable) -> Ints:
    """The rows in element order, by the column that numbers them if there is one."""
    count = len(table.rows)
    column = next((n for n, name in enumerate(table.header) if _NUMBERING.fullmatch(name)), None)
    if column is None:
        return np.arange(count)
    labels = [cells[column] for _, cells in table.rows]
    # Where only some start with "#", those rows may have been meant as comments.
    if all(label.startswith("#") for label in labels):
        labels = [label[1:] for label in labels]
    if all(as_number(label) is None for label in labels):
        return np.arange(count)
    numbers = [table.number(label, line, column, "1") for label, (line, _) in zip(labels, table.rows)]
    first = 0 if sorted(numbers) == list(range(count)) else 1
    left = set(range(first, first + count))
    for (line, _), number in zip(table.rows, numbers):
        if number not in left:
            raise table.error(
                f"element {number:g} is repeated or out of range. Number the rows from 1 to {count}", line
            )
        left.remove(int(number))
    return np.argsort(numbers)


def _amplitudes(table: CsvTable, columns: dict[str, int]) -> dict[str, Floats]:
    """The amplitudes (N,) by each column that gives them. An empty cell of decibels is an element off."""
    forms = {}
    if "amplitude" in columns:
        forms["amplitude"] = amplitudes = np.array(table.numbers(columns["amplitude"]))
        if amplitudes.max() <= 0 and amplitudes.any():
            raise table.error('no amplitude is above 0. If they are decibels, name the column "amplitude_db"')
    for role, sign in (("db", 1), ("attenuation", -1)):
        if (column := columns.get(role)) is not None:
            levels = [
                -np.inf
                if _is_blank_level(cells[column])
                else sign * table.number(cells[column], line, column)
                for line, cells in table.rows
            ]
            if max(levels) > _HIGHEST_LEVEL_DB:
                raise table.error(f"{table.header[column]} reaches {max(levels):g} dB. Is it in decibels?")
            forms[table.header[column]] = 10 ** (np.array(levels) / 20)
    return forms


def _phases(table: CsvTable, columns: dict[str, int]) -> dict[str, Complexes]:
    """Unit phasors (N,) by each column that gives them. An element that is off needs no phase."""
    sizes = [columns[role] for role in ("amplitude", "real", "imag") if role in columns]
    levels = [columns[role] for role in ("db", "attenuation") if role in columns]

    def is_off(cells: list[str]) -> bool:
        zero = all(as_number(cells[n]) == 0 for n in sizes) and all(_is_blank_level(cells[n]) for n in levels)
        return bool(sizes or levels) and zero

    forms = {}
    for role, scale in (("degrees", np.pi / 180), ("radians", 1.0)):
        if (column := columns.get(role)) is not None:
            angles = [
                0.0 if is_off(cells) else table.number(cells[column].rstrip(" \u00b0"), line, column)
                for line, cells in table.rows
            ]
            forms[table.header[column]] = np.exp(1j * scale * np.array(angles))
    return forms


def _refuse_disagreement(
    table: CsvTable, weights: Complexes, sizes: dict[str, Floats], phases: dict[str, Complexes]
) -> None:
    """Columns that give the weights twice must agree, up to a common factor: else one was edited alone."""
    peak = abs(weights).argmax()
    unit = weights / weights[peak]
    misses = {name: abs(abs(form) / (abs(form[peak]) or 1e-12) - abs(unit)) for name, form in sizes.items()}
    signed = abs(unit) * np.sign(next(iter(sizes.values()), 1))
    for name, form in phases.items():
        misses[name] = abs(signed * form / ((signed[peak] or 1) * form[peak]) - unit)
    for name, miss in misses.items():
        if miss.max() > _AGREES_WITHIN:
            raise table.error(
                f"{name} disagrees with the row's other columns. Remove the columns that are out of date",
                table.rows[int(miss.argmax())][0],
            )
