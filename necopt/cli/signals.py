"""Ctrl-C and SIGTERM: the first asks the work to stop, and the second ends the process.

A Python handler cannot run during a solve, which may take minutes, and signals that wait for it merge. So
where the system allows, a small process counts them as they arrive. That is this file, run as a script, and
it imports nothing of necopt so that it starts at once.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_S = 0.05
"""Signals so close together are one request: `timeout` sends its signal to the process and to its group."""
_PATIENCE_S = 0.3
"""After the second signal, the process has so long to end by itself, with the usual exit status."""


@contextmanager
def stopping(announce: Callable[[], None]) -> Iterator[Callable[[], bool]]:
    """Yields whether a signal has come. The first one calls `announce`."""
    asked_at: float | None = None

    def handle(number: int, _: object) -> None:
        nonlocal asked_at
        if asked_at is None:
            asked_at = time.monotonic()
            announce()
        elif time.monotonic() - asked_at > _ECHO_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, handle))
            if os.name == "posix":
                with suppress(OSError):  # without the counter, a second signal only waits for the solve
                    stack.enter_context(_counter())
        yield lambda: asked_at is not None


@contextmanager
def _counter() -> Iterator[None]:
    """Python writes each signal's number to its wake-up file at once, even while compiled code runs."""
    command = [sys.executable, "-I", "-S", __file__, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdin is not None
        os.set_blocking(process.stdin.fileno(), False)
        previous = signal.set_wakeup_fd(process.stdin.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            process.kill()


def _count(parent: int) -> None:
    """Read signals' numbers from stdin, which closes however the parent ends, and end it after the second."""
    first_at = None
    deadline = None
    while deadline is None or time.monotonic() < deadline:
        if not select.select([0], [], [], None if deadline is None else _ECHO_S)[0]:
            continue
        numbers = os.read(0, 64)
        if not numbers:
            return
        if deadline is None and any(number in _SIGNALS for number in numbers):
            first_at = first_at or time.monotonic()
            if time.monotonic() - first_at > _ECHO_S:
                deadline = time.monotonic() + _PATIENCE_S
    if os.getppid() == parent:
        os.kill(parent, signal.SIGKILL)


if __name__ == "__main__":
    _count(int(sys.argv[1]))
