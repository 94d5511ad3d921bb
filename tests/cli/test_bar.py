import os
import subprocess
import sys

import pytest

from necopt.cli.bar import progress_bar

HOLDING_THE_LOCK = """
import ctypes
from necopt.cli.bar import progress_bar
with progress_bar() as bar:
    bar.show("one [long] solve", 0.5)
    ctypes.PyDLL(None).read(0, ctypes.create_string_buffer(1), 1)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal and the C library")
def test_the_bar_moves_while_the_command_holds_pythons_lock():
    import select

    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    command = [sys.executable, "-c", HOLDING_THE_LOCK]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal, env=environment) as process:
        shown = b""
        while shown.count(b"one [long] solve") < 5 and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        assert shown.count(b"one [long] solve") >= 5
    while select.select([screen], [], [], 0)[0]:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
    assert b"\x1b[?25h" in shown, "the cursor is put back"


def test_nothing_is_drawn_into_a_pipe(capfd):
    with progress_bar() as bar:
        bar.show("solving", 0.5)
    assert capfd.readouterr() == ("", "")
