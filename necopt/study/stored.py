"""result.json: a result as strict JSON, and back."""

import json
import math
import os
from dataclasses import asdict, fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from necopt._version import __version__
from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.problem.load import parse_stored_problem
from necopt.problem.problem import Problem
from necopt.problem.stored import problem_data
from necopt.saving.lock import make_whole
from necopt.study.migration import add_ids, keep_ports
from necopt.text import read_text
from necopt.verification.result import Objective, Requirement, Result, Search

FORMAT = 1
RESULT_FILE = "result.json"
_IF_ANY = ("proof_region", "notes")
"""The lists of `search` that are written only where they have entries."""
_IF_KNOWN = ("fine_reached", "fine_met", "held_efficiency")
"""The values that are written only where there is one."""


def record_data(record: Objective | Requirement | Search) -> dict[str, Any]:
    data = {key: value for key, value in asdict(record).items() if value or key not in _IF_ANY}
    if isinstance(record, Objective) and not record.where:
        del data["where"]
    return {key: value for key, value in data.items() if value is not None or key not in _IF_KNOWN}


def result_data(result: Result) -> dict[str, Any]:
    columns = {
        "position_wl": result.positions_wl,
        "weight": result.weights + 0j,
        "source_volts": result.source_volts,
        "impedance_ohms": result.impedances_ohms,
        "vswr": result.vswr,
        "load_ohms": result.load_ohms,
    }
    search = record_data(result.search)
    packages = ("PyNEC", "deap", "numpy", "scipy", "cvxpy")
    return {
        "format": FORMAT,
        "status": result.status,
        "objective": record_data(result.objective),
        "requirements": [record_data(requirement) for requirement in result.requirements],
        "metrics": dict(result.metrics),
        **({"tuned": result.tuned} if result.tuned else {}),
        "warnings": result.warnings,
        "model": result.problem.model,
        "seed": result.problem.solve.seed,
        "evaluations": search.pop("evaluations"),
        "versions": {"necopt": __version__} | {name: _version(name) for name in packages},
        "problem": problem_data(result.problem),
        "elements": [
            {key: column[n] for key, column in columns.items() if column is not None}
            for n in range(len(result.weights))
        ],
        **({"inputs": result.inputs} if result.problem.feed.parts else {}),
        "details": dict(result.details),
        "search": search,
    }


def row_data(result: Result) -> dict[str, Any]:
    """A result in a table of many, which need not repeat their problem."""
    return {key: value for key, value in result_data(result).items() if key not in ("problem", "versions")}


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # a drop-in fork has another name
        return None


def read_outcome(path: str | os.PathLike[str]) -> Result:
    """Read a result folder, or its result.json."""
    file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    make_whole(file.parent)
    text = read_text(file)
    try:
        data = json.loads(text)
        if data["format"] > FORMAT:
            raise InputError(
                f"{file}: has format {data['format']}, from a newer necopt. Upgrade, to open it."
            )
        add_ids(data)
        keep_ports(data)
        return result_from_data(data, parse_stored_problem(data["problem"], file))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else "it is not laid out as one"
        raise InputError(
            f"{file}: is no necopt result ({cause}). Name the folder of a finished run."
        ) from None


def _known(kind: Any, data: dict[str, Any]) -> Any:
    return kind(**{field.name: data[field.name] for field in fields(kind) if field.name in data})


def result_from_data(data: dict[str, Any], problem: Problem) -> Result:
    """The inverse of `result_data`, for a problem that is at hand."""
    elements = data["elements"]

    def complexes(key: str) -> Complexes | None:
        if key not in elements[0]:
            return None
        return np.array(
            [math.nan if each[key] is None else complex(*each[key]) for each in elements], complex
        )

    history = tuple(tuple(row) for row in data["search"]["history"])
    lists = {key: tuple(data["search"].get(key, ())) for key in _IF_ANY}
    return Result(
        problem,
        np.array([complex(*each["weight"]) for each in elements]),
        np.array([each["position_wl"] for each in elements], float).reshape(len(elements), 3),
        data["metrics"],
        _known(Objective, data["objective"]),
        tuple(_known(Requirement, each) for each in data["requirements"]),
        complexes("impedance_ohms"),
        np.array([each["vswr"] for each in elements], float) if "vswr" in elements[0] else None,
        complexes("source_volts"),
        tuple(data["warnings"]),
        _known(Search, {**data["search"], **lists, "evaluations": data["evaluations"], "history": history}),
        data["details"],
        np.array([each["load_ohms"] for each in elements], float) if "load_ohms" in elements[0] else None,
    )
