"""How a mistake in a problem is put to the user: the file, the key, what is wrong and the fix."""

import difflib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from necopt.errors import InputError

_SIMILARITY = 0.7
"""How alike, from 0 to 1, a known word must be to be offered for a misspelt one."""


class Mistake(InputError):
    """A wrong value under `key`. Whoever knows the outer table or the file's name adds it."""

    def __init__(self, key: str, text: str, place: str = "") -> None:
        super().__init__(key, text, place)
        self.key = key
        self.text = text
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.text) if part)


@contextmanager
def blaming(key: str = "", place: str = "") -> Iterator[None]:
    """Give each InputError raised inside this key and place, unless it has its own."""
    try:
        yield
    except Mistake as error:
        raise Mistake(error.key or key, error.text, error.place or place) from None
    except InputError as error:
        raise Mistake(key, str(error), place) from None


def shown(value: object) -> str:
    """A value as the user would write it, short and safe to print."""
    if isinstance(value, list | tuple):
        text = "[" + ", ".join("[...]" if _is_deep(item) else shown(item) for item in value[:20]) + "]"
    elif isinstance(value, dict):
        text = "a table"
    elif isinstance(value, float):
        text = f"{value:.10g}"
    elif isinstance(value, str | bool):
        text = json.dumps(value, ensure_ascii=False)
    elif isinstance(value, int) and value.bit_length() > 128:
        text = "a huge number"
    else:
        text = str(value)
    return printable(text if len(text) <= 60 else text[:57] + "...")


def _is_deep(item: object) -> bool:
    return isinstance(item, list | tuple) and any(isinstance(part, list | tuple) for part in item)


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)


def listed(words: Iterable[str], joint: str = "or") -> str:
    """'a, b or c'."""
    *first, last = words
    return f"{', '.join(first)} {joint} {last}" if first else last


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a mistyped or shortened word was most likely meant to be."""
    choices = list(choices)
    close = difflib.get_close_matches(word[:100], choices, 1, _SIMILARITY)
    longer = [choice for choice in choices if len(word) > 2 and word in choice]
    return next(iter(close + longer), None)
