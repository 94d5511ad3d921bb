"""Split the data of one card into fields, whichever way its author separated them."""

import re
from collections.abc import Collection
from itertools import pairwise

from necopt.nec.reader.expressions import NUMBER, UNITS

_COMMA_NUMBER = re.compile(r"(?<![\w.,])(?<!,-)[0-9]+(?:,[0-9]+)+(?![0-9.]|,[-0-9.])")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_UNUSED_FIELDS = re.compile(r"[ \t,;]\*[ \t,;]*$")
_LAST_COLUMN = 78


def split_free(data: str, integers: int, symbols: Collection[str]) -> list[str]:
    """The fields between spaces, tabs, commas or semicolons. Each is a slice of `data`.

    Spaces stay inside a field within parentheses, around an operator and before a unit. `integers`
    counts the card's leading whole-number fields, which take no unit; `symbols` are the deck's SY names.
    """
    data = data.rstrip(" \t,;*") if _UNUSED_FIELDS.search(data) else data
    spans: list[tuple[int, int]] = []
    for start, end in _words(data):
        if spans and not data[spans[-1][1] : start].strip(" "):
            word = data[start:end]
            unit = word.lower() in UNITS and word.lower() not in symbols and len(spans) > integers
            if unit or data[spans[-1][1] - 1] in "+-*/^" or word in ("+", "-") or word[0] in "*/^":
                start = spans.pop()[0]
        spans.append((start, end))
    fields = [data[start:end] for start, end in spans]
    cells = [cell.strip(" ,;") for cell in data.split("\t") if cell.strip(" ,;")]
    if integers < len(cells) < len(fields) and all(_is_one_sum(cell, fields) for cell in cells):
        return cells
    return fields


def _words(data: str) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    depth = 0
    for match in re.finditer(r"[^ \t,;]+", data):
        spans.append((spans.pop()[0] if depth > 0 else match.start(), match.end()))
        depth += match[0].count("(") - match[0].count(")")
    return spans


def _is_one_sum(cell: str, fields: list[str]) -> bool:
    """Between tabs, "top -gap" is one field, though "0 -1.5" is two."""
    words = cell.split()
    if len(words) == 1:
        return cell in fields
    signed = all(word[0] in "+-" for word in words[1:]) and not all(map(NUMBER.fullmatch, words))
    return cell in fields or signed


def split_columns(data: str, integers: int) -> list[str] | None:
    """The fields in the punched-card columns of NEC-2, blank ones as "0"; None if they do not fit.

    Whole numbers end in columns 5, 10, 15 and 20; the other fields are 10 columns wide.
    """
    data = data.rstrip()
    if len(data) > _LAST_COLUMN or re.search(r"[^-+. 0-9eEdD]", data):
        return None
    edges = [0, *range(3, 5 * integers - 1, 5)]
    edges += range(edges[-1] + 10, _LAST_COLUMN + 1, 10)
    for word in re.finditer(r"\S+", data):
        if NUMBER.fullmatch(word[0]) and any(word.start() < edge < word.end() for edge in edges):
            return None
    cells = [data[start:end].ljust(end - start) for start, end in pairwise(edges) if start < len(data)]
    whole = all(re.fullmatch(r" *(-?[0-9]+)?", cell) for cell in cells[:integers])
    fields = [cell.strip() or "0" for cell in cells]
    return fields if whole and all(map(NUMBER.fullmatch, fields)) else None


def reads_freely(fields: list[str], integers: int, needed: int) -> bool:
    """Are these at least the `needed` fields of a card, all plain numbers, with its whole numbers first?"""
    are_whole = all(re.fullmatch(r"[-+]?[0-9]+", field) for field in fields[:integers])
    return are_whole and len(fields) >= needed and all(map(NUMBER.fullmatch, fields))


def comma_numbers(data: str, integers: int) -> list[re.Match[str]]:
    """The places where a comma seems to be inside a number ("0,25", "58,000,000") and not between two.

    That is so unless bare commas separate the card's whole-number fields too. `integers` is 0 for SY.
    """
    if "," not in data:
        return []
    if integers:
        words = re.findall(r"[^ \t;]+", data.lstrip(","))
        if len(words) <= integers or any("," in word.rstrip(",") for word in words[:integers]):
            return []
    found = _COMMA_NUMBER.finditer(data)
    return [
        match
        for match in found
        if (match[0].count(",") == 1 or _GROUPED.fullmatch(match[0]))
        and not re.search(r"\b(min|max|mod) *\([^(),]*$", data[: match.start()][-200:], re.IGNORECASE)
    ]


def may_be_thousands(number: str) -> bool:
    return _GROUPED.fullmatch(number) is not None
