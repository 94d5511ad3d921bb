"""Make a problem self-contained: read the files that it names, and fill in what depends on other keys."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.nec.reader import read_deck_text
from necopt.problem.io.csv_files import read_normals, read_positions, read_weights
from necopt.problem.io.patterns import design_frequency_mhz
from necopt.problem.layout import (
    deck_of,
    has_fixed_ports,
    layout_wl,
    network_ohms,
    port_count,
    ports_each,
)
from necopt.problem.messages import Mistake, blaming
from necopt.problem.origin import Origin
from necopt.problem.schema.base import Table
from necopt.problem.schema.hardware import Array
from necopt.problem.schema.parts import Part
from necopt.problem.schema.tables import ProblemTables
from necopt.text import read_text

MAX_DECK_BYTES = 16_000_000


def inline_hardware(problem: ProblemTables, origin: Origin) -> None:
    """Read the decks, the measured parts and the positions. Only for a problem that is still being made."""
    for name in ("array", "element", "platform"):
        table = getattr(problem, name)
        is_unread = table is not None and table.file is not None and table.text is None
        if is_unread and not (name == "element" and table.kind == "pattern"):
            with blaming(f"{name}.file"):
                text, encoding = read_deck_text(origin.path(table.file), MAX_DECK_BYTES)
            _write(problem, name, text=text)
            # Only a whole array's deck is written again, as tuned.nec.
            if name == "array" and encoding != "utf-8" and "encoding" not in table.model_fields_set:
                _write(problem, name, encoding=encoding)
    if problem.feed.parts:
        numbered = enumerate(problem.feed.parts, 1)
        _write(problem, "feed", parts=tuple(_with_text(part, number, origin) for number, part in numbered))
    if isinstance(problem.array.positions, str):
        with blaming("array.positions"):
            path = origin.path(problem.array.positions)
            _write(problem, "array", positions=read_positions(path))
            # Imported ports' patterns are turned already.
            normals = None if problem.is_imported else read_normals(path)
        if normals and problem.array.normals is not None:
            raise Mistake(
                "array.normals", f"contradicts the columns nx, ny and nz of {path.name}. Remove one"
            )
        if normals:
            _write(problem, "array", normals=normals)


def _with_text(part: Part, number: int, origin: Origin) -> Part:
    if part.file is None or part.text is not None or part.kind != "touchstone":
        return part
    with blaming(f"feed.parts[{number}].file"):
        return part.model_copy(update={"text": read_text(origin.path(part.file))})


def fill_defaults(problem: ProblemTables) -> None:
    """Fill the keys whose defaults depend on others. They stay unset, so that copies work them out anew."""
    deck = deck_of(problem)
    pattern = problem.pattern
    whole = deck if problem.array.layout == "deck" else None
    by_current = whole and whole.runs[0].model.sources[0].kind == "current" and not problem.feed.parts
    beam = 0.0 if pattern.phi is not None or pattern.theta is not None else (0.0, 0.0)
    frequency_mhz = deck.runs[0].frequencies_mhz[0] if deck else None
    if patterns := problem.imported_patterns:
        frequency_mhz = design_frequency_mhz(problem, patterns.frequencies_mhz)
    _default(problem, "array", frequency_mhz=frequency_mhz)
    source_ohms = 0.0 if whole and not problem.feed.parts else network_ohms(problem) or 50.0
    _default(problem, "feed", source_ohms=source_ohms, drive="current" if by_current else "voltage")
    if pattern.beams:
        beam = max(pattern.beams, key=lambda each: each.level_db).at
    _default(problem, "pattern", beam=None if pattern.shaped else beam)


def inline_start(problem: ProblemTables, origin: Origin) -> None:
    """Replace start.file by the weights in it, and by a result's moves and loads."""
    if problem.start.file is None:
        return
    count = port_count(problem)
    moves = None
    load_ohms: dict[str, float] = {}
    with blaming("start.file"):
        path = origin.path(problem.start.file)
        if path.is_dir() or path.suffix.lower() == ".json":
            path = path / "result.json" if path.is_dir() else path
            origin.files.add(path.absolute())
            weights, moves, load_ohms = _read_result(path, problem)
        else:
            weights = read_weights(path, count)
    keys: dict[str, Any] = {
        "amplitudes": abs(weights),
        "phases_deg": np.angle(weights, deg=True),
        "moves": moves,
        "load_ohms": load_ohms or None,
        "steer": bool(problem.start.steer),
    }
    with blaming("start.file"):
        problem.__dict__["start"] = type(problem.start)(**keys)


def _read_result(path: Path, problem: ProblemTables) -> tuple[Complexes, Floats | None, dict[str, float]]:
    """The weights (N,), the moves (N, 3) from this problem's layout if there were any, and the loads."""
    text = read_text(path)
    try:
        result = json.loads(text)
        if result["format"] != 1:
            raise InputError(f"{path}: is in a format that this necopt does not know. Use its weights.csv")
        weights = np.array([complex(*element["weight"]) for element in result["elements"]])
        positions_wl = np.array([element["position_wl"] for element in result["elements"]], float)
        loads = enumerate((element.get("load_ohms") for element in result["elements"]), 1)
        load_ohms = {str(number): float(ohms) for number, ohms in loads if ohms is not None}
        earlier = result.get("problem") or {}
        moved = bool(earlier.get("vary", {}).get("position") or earlier.get("start", {}).get("moves"))
        if positions_wl.shape != (len(weights), 3) or not np.isfinite([*weights, positions_wl.sum()]).all():
            raise ValueError
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path}: is not a result of `necopt optimize`. Name a result folder or a CSV file of weights"
        ) from None
    if len(weights) != (count := port_count(problem)):
        noun = "elements" if ports_each(problem) == 1 else "ports"
        raise InputError(f"{path}: has {len(weights)} {noun}, and this array has {count}. Use its [array]")
    if not moved:
        return weights, None, load_ohms
    if not has_fixed_ports(problem):
        moves = positions_wl[:: ports_each(problem)] - layout_wl(problem.array)
        if abs(moves).max() < 1e-9:
            return weights, None, load_ohms
        if np.allclose(layout_wl(Array.model_validate(earlier.get("array"))), layout_wl(problem.array)):
            return weights, moves, load_ohms
    raise Mistake(
        "",
        f"{path}: its elements were moved from another layout than this one. "
        "Use its [array], or name its weights.csv to take the weights alone",
    )


def _write(problem: ProblemTables, name: str, **keys: object) -> None:
    problem.__dict__[name] = getattr(problem, name).model_copy(update=keys)


def _default(problem: ProblemTables, name: str, **keys: object) -> None:
    table: Table = getattr(problem, name).model_copy()
    table.__dict__.update({key: value for key, value in keys.items() if key not in table.model_fields_set})
    problem.__dict__[name] = table
