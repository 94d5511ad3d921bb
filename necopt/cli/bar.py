"""The progress bar, drawn by a process of its own.

The engine holds Python's lock for the whole of a solve, which can take minutes, so a thread could not keep
the bar moving. This file is run as a script, and imports nothing of necopt so that it starts at once.
"""

import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import Iterator
from typing import IO

_TOTAL = 1.001
"""Just over 1, since a finished bar stops its spinner and clock while the design is still being verified."""
_EXIT_WAIT_S = 5


class Bar:
    """The command's end of the pipe. Without a pipe it shows nothing."""

    def __init__(self, pipe: IO[bytes] | None = None) -> None:
        self._pipe = pipe

    def show(self, text: str, fraction: float | None = None) -> None:
        """Name the step that is under way, and the part that is done if that is known."""
        if self._pipe is not None:
            with contextlib.suppress(OSError):  # a bar that has died must not end the run
                self._pipe.write(json.dumps([text, fraction]).encode() + b"\n")


@contextlib.contextmanager
def progress_bar(text: str = "solving") -> Iterator[Bar]:
    """A bar on stderr, if that is a terminal. It is wiped before the block is left."""
    process = _start() if sys.stderr.isatty() else None
    if process is None:
        yield Bar()
        return
    assert process.stdin is not None
    try:
        bar = Bar(process.stdin)
        bar.show(text)
        yield bar
    finally:
        process.stdin.close()
        try:
            process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            process.kill()


def _start() -> subprocess.Popen[bytes] | None:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", __file__], bufsize=0, stdin=subprocess.PIPE, stderr=sys.stderr
        )
    except OSError:
        return None


def _draw() -> None:
    """Follow the lines on stdin. It closes however the command ends, so the cursor is always put back."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.BarColumn(20),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task("", total=None)
        (task,) = bar.tasks
        for line in sys.stdin:
            # Set directly, since `update` cannot take a bar back to an unknown length.
            task.description, fraction = json.loads(line)
            task.total = None if fraction is None else _TOTAL
            task.completed = fraction or 0


if __name__ == "__main__":
    _draw()
