"""A table of text, as the terminal, the notebook and the report all show it."""

from collections.abc import Sequence
from dataclasses import dataclass

from necopt.metrics.figures import FRONT_TO_BACK, REACTANCE, Figure

MAX_OPEN_ROWS = 24

_ABBREVIATIONS = {FRONT_TO_BACK.id: "F/B", REACTANCE.id: "X"}


class Good(str):
    """A cell whose verdict is good. It is shown in green."""


class Bad(str):
    """A cell whose verdict is bad. It is shown in red."""


@dataclass(frozen=True)
class Table:
    """Rows of text, in which `Good` and `Bad` cells are coloured. A long one is folded under its caption."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    open_rows: int = MAX_OPEN_ROWS
    """The most rows that are shown without a click."""


def short_name(figure: Figure) -> str:
    """A figure's name over a narrow column of one port or one antenna."""
    label = _ABBREVIATIONS.get(figure.id) or figure.label_for(is_single=True)
    return label[0].upper() + label[1:]


def short_heading(figure: Figure) -> str:
    """The same, with its unit."""
    return f"{short_name(figure)} ({figure.unit})" if figure.unit else short_name(figure)
