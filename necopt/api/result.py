"""`load_result`."""

import os

from necopt.study.result import Result
from necopt.study.stored import read_outcome


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result: its folder, or its result.json."""
    return read_outcome(path)
