"""How large a model may be, and what it costs to solve."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from necopt.errors import InputError
from necopt.nec.model import Model

MAX_UNKNOWNS = 20_000
"""Segments, plus two for each patch. The matrix of so many takes 6.4 GB."""
_ALWAYS_FITS_BYTES = 1e8
"""For less, the system is not asked how much memory it has."""
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def unknowns(model: Model) -> int:
    return model.segment_count + 2 * len(model.patches)


def estimate(model: Model, ports: int = 0) -> tuple[float, int]:
    """Rough seconds and bytes of one solve on one core: filling grows as n^2, factoring as n^3.

    Each of `ports` that is then driven alone, for an embedded model, adds n^2.
    """
    return estimate_copies(model, 1, ports)


def estimate_copies(element: Model, copies: int, ports: int = 0, others: int = 0) -> tuple[float, int]:
    """`estimate` for an array of this element and a number of other segments, without building its model."""
    n = copies * unknowns(element) + others
    kind = element.ground.kind if element.ground else None
    fill = {None: 1.0, "sommerfeld": 4.0}.get(kind, 2.0)
    tables_s = 0.05 if kind == "sommerfeld" else 0.0
    fill_s = 4e-7 * fill * n**2
    factor_s = 3e-10 * n**3
    port_s = 5e-9 * n**2 + 3e-6 * n
    seconds = tables_s + fill_s + factor_s + ports * port_s
    return seconds, 32 * n**2 + 2000 * n + 64 * ports * (n + ports)


def memory_bytes() -> int | None:
    """The machine's memory or the allowance of its container or job, whichever is less; None if unknown."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value or None
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return None
    return min([total, *_group_limits()])


def _group_limits() -> Iterator[int]:
    """The limits on Linux's control groups around this process, as containers and batch systems set them."""
    try:
        memberships = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            root, name = _GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for each in (group, *group.parents):
            with suppress(OSError, ValueError):  # a group with no limit has no such file, or says "max"
                yield int((root / each / name).read_text())


def can_allocate(size_bytes: int) -> bool:
    """Whether the system grants this process so much, under whatever limits it has. No page is touched."""
    try:
        np.empty(size_bytes, np.uint8)
    except (MemoryError, ValueError):
        return False
    return True


def refuse_too_large(model: Model) -> None:
    """Raise InputError, before anything is allocated, if the model cannot be solved here."""
    n = unknowns(model)
    size = f"{model.segment_count:,} segments"
    if model.patches:
        size += f" and {len(model.patches):,} patches"
    if n > MAX_UNKNOWNS:
        raise InputError(
            f"the model has {size}, and the limit is {MAX_UNKNOWNS:,}: use fewer segments or elements"
        )
    needed = estimate(model)[1]
    if needed <= _ALWAYS_FITS_BYTES:
        return
    need = f"the model's {size} need about {needed / 1e9:.1f} GB"
    if (available := memory_bytes()) and needed > available:
        raise InputError(
            f"{need}, and this machine has {available / 1e9:.1f} GB of memory: use fewer segments or elements"
        )
    if not can_allocate(needed):
        raise InputError(
            f"{need}, which is more memory than this process may have: raise its limit, or use fewer segments"
        )
