"""Timing and peak memory, shared by the benchmarks. Every figure is for one BLAS thread."""

import importlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from necopt.nec.guard import guarded

# necopt loads these when it first needs them, and no row is meant to time that.
for part in ("fft", "interpolate", "sparse.linalg", "spatial", "special"):
    importlib.import_module(f"scipy.{part}")

T = TypeVar("T")


class Row(NamedTuple):
    """One line of the performance table."""

    work: str
    against: str
    measured: str
    memory: str


def best_seconds(function: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several calls, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def isolated(function: Callable[..., T], *args: Any) -> tuple[T, int]:
    """`function(*args)` in a fresh process, and that process's peak resident bytes, Python's own included.

    The function must be in a module that can be imported, not in the running script.
    """
    return guarded(partial(_with_peak, function), *args)


def _with_peak(function: Callable[..., T], *args: Any) -> tuple[T, int]:
    result = function(*args)
    if sys.platform == "linux":  # there ru_maxrss starts from the parent's
        return result, 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def whole_command(problem: Path) -> tuple[float, dict[str, Any], int]:
    """The seconds of `necopt optimize`, its result.json, and the peak bytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "necopt", "optimize", problem, "--out", Path(folder, "out")]
        subprocess.run(command, capture_output=True, check=True)
        seconds = time.perf_counter() - began
        result = json.loads(Path(folder, "out", "result.json").read_text())
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return seconds, result, peak * (1024 if sys.platform == "linux" else 1)


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}x"


def megabytes(size_bytes: float) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"


def table(rows: list[Row]) -> str:
    """In Markdown."""
    lines = [("Work", "Against", "Measured", "Peak memory"), ("---",) * 4, *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
