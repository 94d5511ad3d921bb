"""Read a problem file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from necopt.errors import InputError
from necopt.files import read_text
from necopt.nec.reader import parse_deck
from necopt.problem.schema import Problem


def load(path: str | os.PathLike[str]) -> Problem:
    """Read and check a problem file. Paths in it are relative to it."""
    path = Path(path)
    try:
        data = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    return parse_problem(data, str(path), path.parent)


def parse_problem(data: dict[str, Any], name: str = "problem", folder: Path | None = None) -> Problem:
    """Check a problem's tables. `name` stands for them in messages, and paths are relative to `folder`."""
    data = {key: dict(value) if isinstance(value, dict) else value for key, value in data.items()}
    for table in (data.get("array", {}), data.get("element", {})):
        if table.get("file") and not table.get("text"):
            table["text"] = read_text((folder or Path()) / table["file"])
        if table.get("text"):
            deck = parse_deck(table["text"], table.get("file", name))
            data["array"].setdefault("frequency_mhz", deck.runs[0].frequencies_mhz[0])
    pattern = data.setdefault("pattern", {})
    if not pattern.get("shaped"):
        pattern.setdefault("beam", 0 if "phi" in pattern or "theta" in pattern else [0, 0])
    try:
        return Problem.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{name}: {error}") from None
