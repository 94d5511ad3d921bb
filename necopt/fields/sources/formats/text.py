"""A text file of numbers, read so that every mistake has its line."""

import gzip
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.host import ignoring_warnings
from necopt.notation import quoted
from necopt.text import decode_text, read_text

MAX_FILE_BYTES = 200_000_000
"""No file may be larger than this when unpacked. Its lines take about four times as much memory."""
LARGEST = 1e15
"""No field, angle, power or frequency is larger, and the squares of such numbers fit single precision."""

PACKED = (".xz", ".gz")


def suffix_of(path: Path) -> str:
    """A file's suffix in lower case, without the suffix of any compression."""
    return unpacked_name(path).suffix.lower()


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in PACKED else path


def read_unpacked(path: Path) -> str:
    """The text of a file that may be compressed."""
    if path.suffix.lower() not in PACKED:
        return read_text(path, MAX_FILE_BYTES)
    try:
        with lzma.open(path) if path.suffix.lower() == ".xz" else gzip.open(path) as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise InputError(f"{path}: cannot be unpacked ({cause}). Check the file.") from None
    return decode_text(data, path, MAX_FILE_BYTES)


def number_of(word: object) -> float | None:
    """None unless it is a finite number of ordinary size."""
    try:
        value = float(str(word).upper().replace("D", "E"))  # Fortran may write 1.0D+00
    except ValueError:
        return None
    return value if abs(value) <= LARGEST else None


class Lines:
    """A cursor over the lines. It passes over blank ones, and those that start with one of `comments`."""

    def __init__(self, text: str, name: str, comments: tuple[str, ...] = ()) -> None:
        self.name = name
        self.comments = comments
        self.number = 0
        """The number of the line that was taken last, counted from 1."""
        self._lines = text.rstrip().split("\n")

    @property
    def place(self) -> str:
        return f"{self.name}, line {max(self.number, 1)}"

    def error(self, text: str) -> InputError:
        return InputError(f"{self.place}: {text}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give an InputError that is raised inside the place of the last line."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def _is_passed(self, line: str) -> bool:
        line = line.lstrip()
        return not line or line.startswith(self.comments)

    def _next_index(self) -> int | None:
        rest = range(self.number, len(self._lines))
        return next((index for index in rest if not self._is_passed(self._lines[index])), None)

    def peek(self) -> str | None:
        """The next line, without taking it; None at the end."""
        index = self._next_index()
        return None if index is None else self._lines[index].strip()

    def take(self, what: str) -> str:
        index = self._next_index()
        if index is None:
            self.number = len(self._lines)
            raise self.error(f"the file ends before {what}, so it is cut short. Export or copy it again")
        self.number = index + 1
        return self._lines[index].strip()

    def numbers(self, count: int, what: str, used: int | None = None) -> list[float]:
        """The next line's numbers. Those beyond the first `used` are counted, but not read."""
        line = self.take(what)
        words = line.replace(",", " ").split()
        values = [number_of(word) for word in words[:used]]
        if len(words) != count or None in values:
            kind = "a finite number" if count == 1 else f"{count} finite numbers"
            raise self.error(f"has {quoted(line)} where {what} should be: {kind}. Export the file again")
        return [value for value in values if value is not None]

    def whole(self, value: float, what: str) -> int:
        if value < 1 or value != int(value):
            raise self.error(f"{what} is {value:g}, and must be a whole number from 1. Export the file again")
        return int(value)

    def table(self, rows: int | None, columns: int, used: int | None = None) -> Floats:
        """The next rows (rows, used or columns), or with None all that are left."""
        start = self._next_index() or self.number
        chosen = self._lines[start:] if rows is None else self._lines[start : start + rows]
        table = _quickly(chosen)
        if table is not None and table.shape == (rows or len(chosen), columns):
            table = table[:, :used]
            if abs(table).max() <= LARGEST:
                self.number = start + len(chosen)
                return table
        # Line by line, which passes over comments and finds the line of a mistake.
        found: list[list[float]] = []
        while len(found) < (rows or 1) or (rows is None and self.peek() is not None):
            of_all = f" of {rows:,}" if rows else ""
            found.append(self.numbers(columns, f"row {len(found) + 1:,}{of_all}", used))
        return np.array(found)

    def refuse_more(self) -> None:
        if self.peek() is not None:
            line = self.take("")
            raise self.error(f"has {quoted(line)} after all that its header counts. Export the file again")


def _quickly(lines: list[str]) -> Floats | None:
    try:
        with ignoring_warnings("loadtxt: input contained no data"):
            numbers = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        return None
    return numbers if numbers.size else None
