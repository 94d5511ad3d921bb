"""Keep the calling program's Matplotlib settings out of saved pictures, and leave them as they were."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_OWN = {"svg.hashsalt": "necopt"}
"""With a fixed salt, equal figures give equal SVG files."""
_OF_WINDOWS = ("backend", "interactive")
"""Settings that begin so concern pyplot's windows, which saved pictures never use."""

_lock = threading.RLock()


def load_matplotlib() -> None:
    """Import Matplotlib, even if MPLBACKEND names a backend that is not installed, which it would refuse.

    Jupyter sets that variable for every command that it runs, in whatever environment. necopt needs no
    backend, but one that can be had is still set, for the caller's own plots.
    """
    with _lock:
        if "matplotlib" in sys.modules or not (backend := os.environ.get("MPLBACKEND")):
            return
        del os.environ["MPLBACKEND"]
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


@contextmanager
def default_settings() -> Iterator[None]:
    """Make and draw figures with Matplotlib's own defaults, one thread at a time.

    Matplotlib has one set of settings for the whole process. Only those that differ are changed and put back,
    so that what another thread sets meanwhile is kept.
    """
    load_matplotlib()
    import matplotlib

    settings: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    with _lock:
        wanted = {key: defaults[key] for key in defaults if not key.startswith(_OF_WINDOWS)} | _OWN
        callers = {key: settings[key] for key, value in wanted.items() if settings[key] != value}
        try:
            settings.update({key: wanted[key] for key in callers})
            yield
        finally:
            settings.update(callers)
