"""A table of text, as the terminal, the notebook and the report all show it."""

from collections.abc import Sequence
from dataclasses import dataclass

MAX_OPEN_ROWS = 24


@dataclass(frozen=True)
class Table:
    """Rows of text. Verdicts are coloured: "met" green, and a cell that starts with "unmet" red.

    A long table is folded under its caption.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    open_rows: int = MAX_OPEN_ROWS
    """The most rows that are shown without a click."""
