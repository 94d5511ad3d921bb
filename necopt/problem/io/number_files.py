"""The CSV files of masks, contours and a covariance, which are written into the problem that names them."""

import re
from pathlib import Path
from typing import TypeVar

from necopt.csv_tables.reading import read_table
from necopt.problem.layout import port_count
from necopt.problem.messages import blaming
from necopt.problem.origin import Origin
from necopt.problem.schema.numbers import Pair
from necopt.problem.schema.pattern import BOUND_KEYS, Mask, Shaped
from necopt.problem.schema.tables import ProblemTables

_ANGLE = re.compile(r"(off_?axis(_angle)?|angle|theta|phi|u)(_(in_)?(deg|degrees?))?")
_LEVEL = re.compile(r"(?:(?:level|gain|eirp|mask|limit|max|min)_?)?(?:in_)?(db[iw]?)?")
_ENTRY_COLUMNS = {"row": "row", "column": "col(umn)?", "real": "re(al)?", "imag": "im(ag|aginary)?"}

_Entry = TypeVar("_Entry", Mask, Shaped)


def _point_role(name: str) -> str | None:
    return "angle" if _ANGLE.fullmatch(name) else "level" if name and _LEVEL.fullmatch(name) else None


def read_points(path: Path, unit: str) -> tuple[Pair, ...]:
    """Each row's angle and level. A header that names the level's unit must name this one, such as "dbi"."""
    example = f"angle_deg,level_{unit}"
    table = read_table(path, _point_role, example)
    columns = table.columns(_point_role) if table.header else {"angle": 0, "level": 1}
    if len(columns) != 2 or not table.rows or (not table.header and len(table.rows[0][1]) != 2):
        raise table.error(f'needs a column of angles and one of levels. Head them "{example}"')
    named = _LEVEL.fullmatch(table.header[columns["level"]]) if table.header else None
    if named and named[1] not in (None, unit):
        raise table.error(f"has its levels in {named[1]}, and this key is in {unit}. Change one of them")
    return tuple(zip(table.numbers(columns["angle"]), table.numbers(columns["level"])))


def _entry_role(name: str) -> str | None:
    return next((role for role, pattern in _ENTRY_COLUMNS.items() if re.fullmatch(pattern, name)), None)


def read_covariance(path: Path, count: int) -> tuple[tuple[Pair, ...], ...]:
    """A Hermitian matrix from a line for each entry. One that is left out is the conjugate of its mirror."""
    example = ",".join(_ENTRY_COLUMNS)
    table = read_table(path, _entry_role, example)
    columns = table.columns(_entry_role)
    if len(columns) != len(_ENTRY_COLUMNS):
        raise table.error(f'needs a line for each entry, under the header "{example}"')
    entries: dict[tuple[float, float], Pair] = {}
    numbers = range(1, count + 1)
    values = [table.numbers(columns[role]) for role in _ENTRY_COLUMNS]
    for (line, _), row, column, real, imag in zip(table.rows, *values):
        if row not in numbers or column not in numbers or (row, column) in entries:
            fault = f"the entry {row:g}, {column:g} is repeated or out of range"
            raise table.error(f"{fault}. Number the ports from 1 to {count}", line)
        entries[row, column] = real, imag
    entries = {(column, row): (real, -imag) for (row, column), (real, imag) in entries.items()} | entries
    if missing := next(((m, n) for m in numbers for n in numbers if (m, n) not in entries), None):
        raise table.error(f"has no entry {missing[0]}, {missing[1]}. Give every pair of the {count} ports")
    return tuple(tuple(entries[row, column] for column in numbers) for row in numbers)


def _with_points(entry: _Entry, place: str, keys: tuple[str, ...], origin: Origin) -> _Entry:
    for key in keys:
        if isinstance(name := getattr(entry, key), str):
            with blaming(f"{place}.{key}"):
                entry = entry.model_copy(update={key: read_points(origin.path(name), key.partition("_")[2])})
    return entry


def inline_numbers(problem: ProblemTables, origin: Origin) -> None:
    """Replace each file's name by its numbers. Only for a problem that is still being made."""
    for name, keys in (("masks", BOUND_KEYS), ("shaped", ("levels_db",))):
        if entries := getattr(problem.pattern, name):
            read = tuple(
                _with_points(entry, f"pattern.{name}[{number}]", keys, origin)
                for number, entry in enumerate(entries, 1)
            )
            problem.__dict__["pattern"] = problem.pattern.model_copy(update={name: read})
    if problem.noise and isinstance(problem.noise.covariance, str):
        with blaming("noise.covariance"):
            rows = read_covariance(origin.path(problem.noise.covariance), port_count(problem))
        problem.__dict__["noise"] = problem.noise.model_copy(update={"covariance": rows})
