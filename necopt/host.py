"""Settings of the calling program that necopt changes for a while, and puts back.

The usual way saves a setting and restores it. When two threads overlap, the second saves what the first has
set, and restores that for good. These functions are safe in any order.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_LARGEST_KEPT_BYTES = 30 << 20

_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@contextmanager
def one_blas_thread(libraries: Any = None) -> Iterator[None]:
    """The limit holds for the whole process, from the first thread that enters until the last one leaves.

    Finding the loaded libraries takes milliseconds. A frequent caller passes its own `ThreadpoolController`.
    """
    from threadpoolctl import ThreadpoolController

    global _blas_users
    libraries = libraries or ThreadpoolController()
    with _blas_lock:
        # Each thread looks, since more libraries may have been loaded. The limits are undone last to first.
        if any(library.num_threads != 1 for library in libraries.lib_controllers):
            _blas_limit.enter_context(libraries.limit(limits=1))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


def keep_freed_memory() -> None:
    """Have glibc keep freed arrays for the next use, which saves the moment kernel two fifths of its time.

    It hands memory back to the system above a size that rises to that of the largest block freed so far.
    """
    import numpy as np

    np.empty(_LARGEST_KEPT_BYTES, np.uint8)


@contextmanager
def ignoring_warnings(message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore warnings of this category whose text starts with the regular expression `message`."""
    # The comment tells this filter from an equal one of the caller's.
    rule = ("ignore", re.compile(f"(?#necopt){message}"), category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, rule)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(rule)
