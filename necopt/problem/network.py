"""What `feed.parts` amounts to: a netlist, and the ports behind each copy of it."""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from necopt.arrays import Ints
from necopt.circuit import parts
from necopt.circuit.copies import Copies
from necopt.circuit.netlist import Netlist
from necopt.fields.sources.formats.touchstone import read_touchstone
from necopt.problem.layout import port_count, ports_each
from necopt.problem.origin import stored_path
from necopt.problem.schema.parts import Part
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.subarrays import channels_of

KINDS: dict[str, type[parts.Part]] = {
    "line": parts.Line,
    "coil": parts.Coil,
    "capacitor": parts.Capacitor,
    "resistor": parts.Resistor,
    "transformer": parts.Transformer,
    "hybrid": parts.Hybrid,
    "divider": parts.Divider,
    "touchstone": parts.Block,
}

_read_touchstone = lru_cache(maxsize=16)(read_touchstone)


def node_of(given: int | str) -> parts.Node:
    """Letter case and spaces round a name do not count, and a port's number may be in quotes."""
    name = str(given).strip().lower()
    return int(name) if name.isdecimal() else name


def part_of(problem: ProblemTables, given: Part) -> parts.Part:
    between = tuple(map(node_of, given.between))
    if given.text is not None:
        file = _read_touchstone(given.text, stored_path(given.file or f"{given.name}.s{len(between)}p"))
        return parts.Block(given.name, between, file.frequencies_mhz, file.matrices, file.reference_ohms)
    values = {
        key: value for key, value in given if value is not None and key not in ("name", "kind", "between")
    }
    if (length := values.pop("length", None)) is not None:
        values["degrees"] = 360 * problem.wavelengths(length) / values.get("velocity_factor", 1)
    return KINDS[given.kind](given.name, between, **values)


def kind_of(part: parts.Part) -> str:
    return next(name for name, kind in KINDS.items() if isinstance(part, kind))


def part_keys(part: parts.Part) -> dict[str, Any]:
    """The inverse of `part_of`, for a line or a lumped part, with values as a person would write them."""
    name, between, *values = asdict(part).items()
    stated = {
        key: float(f"{value:.7g}")
        for key, value in values
        if np.isfinite(value) and (value or key in ("ohms", "degrees"))
    }
    return dict([name, ("kind", kind_of(part)), between]) | stated


def members_of(problem: ProblemTables) -> list[Ints]:
    """The ports behind each input."""
    ports = np.arange(port_count(problem))
    if problem.feed.parts_per == "array":
        return [ports]
    inputs = ports // ports_each(problem) if problem.feed.parts_per == "element" else channels_of(problem)
    return np.split(np.argsort(inputs, kind="stable"), np.cumsum(np.bincount(inputs))[:-1])


def circuit_of(problem: ProblemTables) -> Copies | None:
    if not problem.feed.parts:
        return None
    members = np.array(members_of(problem))
    made = tuple(part_of(problem, each) for each in problem.feed.parts)
    return Copies(Netlist(made, members.shape[1], problem.frequency_mhz), members)


def shares_inputs(problem: ProblemTables) -> bool:
    """Does each input of the network feed several ports?"""
    return bool(problem.feed.parts) and len(members_of(problem)[0]) > 1


def has_one_input(problem: ProblemTables) -> bool:
    """Does one transmitter feed all the ports through a network?"""
    return bool(problem.feed.parts) and problem.feed.parts_per == "array"
