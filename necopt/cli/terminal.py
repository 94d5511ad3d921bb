"""What the commands share: progress, signals, warnings and the table of a result."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from necopt.errors import InputError
from necopt.files import without_controls

if TYPE_CHECKING:
    from necopt.study.drive import Progress
    from necopt.study.outcome import Outcome

UNMET = 3


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a message that has only a key."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith((str(path), "--")) or Path(str(error).split(":")[0]).suffix == ".npz"
        raise InputError(str(error) if named else f"{path}: {str(error).removeprefix('problem: ')}") from None


@contextmanager
def interruptible() -> Iterator[Callable[[], bool]]:
    """Yields whether Ctrl-C or SIGTERM has come. A second one acts as usual."""
    asked, previous = threading.Event(), {}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        asked.set()
        restore()
        typer.echo("Stopping: the best design so far will be verified and saved.", err=True)

    if threading.current_thread() is threading.main_thread():
        previous.update({number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)})
    try:
        yield asked.is_set
    finally:
        restore()


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """A bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.BarColumn(),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}"),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("solving", total=None)

        def show(now: Progress) -> None:
            text = f"generation {now.generation}, {now.evaluations:,} designs"
            text += "" if now.feasible else ", requirements not met yet"
            bar.update(
                task, description=text, total=None if now.fraction is None else 1.001, completed=now.fraction
            )

        yield show


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        typer.echo(f"warning: {message}", err=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text; those that start with "met" or "unmet" are coloured."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(text: str) -> Text:
        return Text(
            text,
            "green"
            if text in ("met", "survives", "restored")
            else "bold red"
            if text.startswith("unmet")
            else "",
        )

    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    if title:
        console.print(Text(" ".join(without_controls(title).split()), "bold"))
    console.print(table)


def print_outcome(outcome: Outcome) -> None:
    from necopt.report.feeds import FEED_HEADER, feed_rows
    from necopt.report.front import front_sentence, front_table
    from necopt.report.hardware import hardware_sentences
    from necopt.report.summary import metric_rows, requirement_rows, verdict

    rows = requirement_rows(outcome)
    rows += [
        (name, "", value, "") for name, value in metric_rows(outcome) if name not in {row[0] for row in rows}
    ]
    print_table(outcome.problem.title, ["Figure", "Wanted", "Reached", ""], rows)
    if feeds := feed_rows(outcome):
        print_table("", FEED_HEADER, feeds)
    if outcome.tuned:
        from necopt.report.tuned import VARIABLE_HEADER, variable_rows

        print_table("", VARIABLE_HEADER, variable_rows(outcome))
    typer.echo(" ".join(verdict(outcome)))
    for sentence in hardware_sentences(outcome):
        typer.echo(sentence)
    if front := outcome.details.get("front"):
        table = front_table(front)
        print_table("", table.header, table.rows[:: 1 + len(table.rows) // 25])
        typer.echo(front_sentence(front) + " `necopt export` saves any other.")
    warn(outcome.warnings)
