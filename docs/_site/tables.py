"""An MkDocs hook that prepares tables of prose for a phone, where manual.css stacks each row's cells."""

import re
from itertools import cycle

PROSE_LENGTH = 50
"""A cell with more characters than this is hard to read in a third of a phone's width."""


def on_page_content(html, **_):
    return re.sub(r"<table>.*?</table>", _labelled, html, flags=re.DOTALL)


def _labelled(match):
    """The table with its column's heading on each cell, unless its columns fit side by side."""
    table = match[0]
    headings = _texts("th", table)
    has_prose = any(len(cell) > PROSE_LENGTH for cell in _texts("td", table))
    if len(headings) < (3 if has_prose else 4):
        return table
    labels = cycle(heading.replace('"', "&quot;") for heading in headings)
    table = re.sub(r"<td\b", lambda _: f'<td data-label="{next(labels)}"', table)
    return table.replace("<table>", "<table data-stacked>")


def _texts(tag, table):
    cells = re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", table, flags=re.DOTALL)
    return [re.sub(r"<[^>]+>", "", cell) for cell in cells]
