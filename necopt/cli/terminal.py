"""What the commands share: progress, signals, warnings and the table of a result."""

from __future__ import annotations

import logging
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from necopt.cli.bar import Bar
from necopt.cli.signals import stopping
from necopt.errors import InputError
from necopt.text import without_controls

if TYPE_CHECKING:
    from necopt.running.hooks import Progress
    from necopt.verification.result import Result

UNMET = 3
_FIGURE_WIDTH = 20
"""A column narrower than this holds figures, which are not folded."""
_PIPED_WIDTH = 160
"""Wide enough that no table is folded in a file or a pipe."""
_SIZE_COLUMNS = 5
"""The others are left to the report."""
_FRONT_ROWS = 25
"""A longer front is thinned to fit a screen."""
_WIPE_LINE = "\r\033[K"
"""Takes a progress bar off the line that a message is to start on."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a message that has only a key."""
    try:
        yield
    except InputError as error:
        named = (
            str(error).startswith((str(path), "--")) or Path(str(error).split(":")[0]).stem == "checkpoint"
        )
        raise InputError(str(error) if named else f"{path}: {str(error).removeprefix('problem: ')}") from None


def interruptible() -> AbstractContextManager[Callable[[], bool]]:
    """Yields whether Ctrl-C or SIGTERM has come. A second one ends the process."""

    def announce() -> None:
        wipe = _WIPE_LINE if sys.stderr.isatty() else ""
        typer.echo(f"{wipe}Stopping: the best design so far will be verified and saved.", err=True)

    return stopping(announce)


def show_search(bar: Bar, now: Progress) -> None:
    generation = f", generation {now.generation}" if now.stage.endswith("search") else ""
    text = f"{now.stage}{generation}, {now.evaluations:,} designs"
    bar.show(text if now.feasible else f"{text}, not all met yet", now.fraction)


def say(text: str, err: bool = False) -> None:
    """Print sentences, without any control codes that a user's names have brought into them.

    A terminal would break them inside a word or a number, so they are folded for it.
    """
    text = without_controls(text)
    if (sys.stderr if err else sys.stdout).isatty():
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(text, max(width, 20), break_long_words=False, break_on_hyphens=False)
    typer.echo(text, err=err)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"warning: {message}", err=True)


class LoggedWarnings(logging.Handler):
    """Prints what the library logs as the command prints its own warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), err=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text; those marked `Good` or `Bad` are coloured."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from necopt.report.table import Bad, Good

    def cell(text: str) -> Text:
        style = "green" if isinstance(text, Good) else "bold red" if isinstance(text, Bad) else ""
        return Text(without_controls(text), style)

    rows = list(rows)
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    if console.measure(table, options=console.options.update_width(1000)).maximum > console.width:
        # Make room by folding the headings first, and keep each figure on one line if words still fit.
        table.padding = (0, 1, 0, 0)
        table.show_edge = False
        widths = [max(map(len, [*name.split(), *cells, ""])) for name, *cells in zip(header, *rows)]
        fits = sum(min(width, _FIGURE_WIDTH) + 2 for width in widths) <= console.width + 2
        for column, width in zip(table.columns, widths):
            column.max_width = width
            column.overflow = "fold"
            column.no_wrap = fits and width < _FIGURE_WIDTH
    if title:
        console.print(Text(" ".join(without_controls(title).split()), "bold"))
    console.print(table)


def print_result(result: Result) -> None:
    from necopt.report.feeds import FEED_HEADER, feed_rows
    from necopt.report.pages.imported import load_sections
    from necopt.report.pages.model_checks import solver_sentences
    from necopt.report.pages.sections.front import front_sentence, front_table
    from necopt.report.pages.sections.hardware import hardware_sentences
    from necopt.report.summary import figure_table, verdict

    figures = figure_table(result)
    print_table(result.problem.title, figures.header, figures.rows)
    if feeds := feed_rows(result):
        print_table("", FEED_HEADER, feeds)
    if result.tuned:
        from necopt.report.pages.sizes import variable_table

        sizes = variable_table(result)
        print_table("", sizes.header[:_SIZE_COLUMNS], [row[:_SIZE_COLUMNS] for row in sizes.rows])
    if result.problem.feed.parts:
        from necopt.report.network.parts import parts_notes, parts_table

        parts = parts_table(result)
        print_table("", parts.header, parts.rows)
        say(parts_notes(result))
    for loads in (table for section in load_sections(result) for table in section.tables):
        print_table("", loads.header, loads.rows)
    say(" ".join(verdict(result)))
    if "piece_elements" in result.details.get("solver", {}):
        say(" ".join(solver_sentences(result.details)))
    for sentence in hardware_sentences(result):
        say(sentence)
    if front := result.details.get("front"):
        table = front_table(front)
        print_table("", table.header, table.rows[:: 1 + len(table.rows) // _FRONT_ROWS])
        say(front_sentence(front) + " `necopt export` saves any other.")
    warn(result.warnings)
