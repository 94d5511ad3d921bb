"""A problem as results keep it, and the files that it was read from."""

from pathlib import Path
from typing import Any

from necopt.problem.origin import stored_path
from necopt.problem.problem import Problem

_PATH_KEYS = (
    ("array", "file"),
    ("array", "patterns"),
    ("array", "network"),
    ("element", "file"),
    ("platform", "file"),
)
"""The keys that still name a file once the problem has been read."""


def problem_data(problem: Problem, exclude_none: bool = False) -> dict[str, Any]:
    """The keys that the user stated, as plain data with no absolute path in it."""
    data = problem.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=exclude_none)
    for table, key in _PATH_KEYS:
        written = (data.get(table) or {}).get(key)
        if isinstance(written, list):
            data[table][key] = [stored_path(each) for each in written]
        elif written:
            data[table][key] = stored_path(written)
    for part in (data.get("feed") or {}).get("parts") or ():
        if part.get("file"):
            part["file"] = stored_path(part["file"])
    return data


def input_files(problem: Problem) -> set[Path]:
    """The problem's own file, and all that it names."""
    return problem._origin.files


def study_inputs(problem: Problem) -> set[Path]:
    """`input_files`, and the saved result that the problem came from, which no study of it may replace."""
    result_file = problem._origin.result_file
    return input_files(problem) | ({result_file} if result_file else set())
