"""Which port of a network each pattern belongs to, and the network at the patterns' frequencies."""

import re
from collections.abc import Sequence

import numpy as np
import scipy

from necopt.arrays import Bools, Floats
from necopt.errors import InputError
from necopt.fields.sources.formats.block import NetworkFile
from necopt.fields.tabulated.patterns import SAME_FREQUENCY, Scattering

_WIDE_STEP = 0.05
"""Where an S-parameter changes by more between two frequencies, a value between them is doubtful."""
_MOST_LISTED = 8


def _plain(name: str) -> str:
    """Without letter case, and without the first mode's ":1", which HFSS writes in some files only."""
    return name.strip().lower().removesuffix(":1")


def number_in(name: str) -> int | None:
    """The last whole number in a name, as in "Port 3" or "farfield (f=5) [3]"."""
    numbers = re.findall(r"\d+", re.sub(r"\(f=[^)]*\)", "", _plain(name)))
    return int(numbers[-1]) if numbers and len(numbers[-1]) < 10 else None


def names_text(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def match_ports(names: Sequence[str], network: NetworkFile, in_order: bool, key: str) -> list[int]:
    """Each pattern's place in the network, from 0: by name, else by the number in the name.

    Failing both, patterns that the user put `in_order` follow the network's order. `key` states the ports.
    """
    count = network.matrices.shape[1]
    theirs = network.port_names or tuple(str(number) for number in range(1, count + 1))
    by_name = {_plain(name): place for place, name in enumerate(theirs)}
    found = [by_name.get(_plain(name)) for name in names]
    if all(place is None for place in found):
        numbers = [number_in(name) for name in theirs]
        if None in numbers or len(set(numbers)) < count:
            numbers = list(range(1, count + 1))
        by_number = {number: place for place, number in enumerate(numbers)}
        found = [by_number.get(number_in(name)) for name in names]
        if not _is_one_each(found) and len(names) == count and (in_order or count == 1):
            return list(range(count))
    if _is_one_each(found):
        return [place for place in found if place is not None]
    lost = [name for name, place in zip(names, found) if place is None or found.count(place) > 1]
    raise InputError(
        f"{network.name}: has no port of its own for the pattern of {names_text(lost)}. Its {count} ports "
        f"are {names_text(theirs)}. Name the network of these patterns, or give each one's port in {key}"
    )


def _is_one_each(places: list[int | None]) -> bool:
    return None not in places and len(set(places)) == len(places)


def within(network: NetworkFile, frequencies_mhz: Floats) -> Bools:
    low, high = network.frequencies_mhz[[0, -1]]
    return np.asarray(
        (frequencies_mhz > low * (1 - SAME_FREQUENCY)) & (frequencies_mhz < high * (1 + SAME_FREQUENCY))
    )


def scattering_at(
    network: NetworkFile, places: list[int], frequencies_mhz: Floats
) -> tuple[Scattering, list[str]]:
    """These ports' network at frequencies within its own, and notes on any doubtful interpolation."""
    known_mhz = network.frequencies_mhz
    matrices = []
    references = []
    notes = []
    for mhz in frequencies_mhz:
        nearest = abs(known_mhz - mhz).argmin()
        matrix = network.matrices[nearest]
        if abs(known_mhz[nearest] / mhz - 1) >= SAME_FREQUENCY:
            above = int(np.searchsorted(known_mhz, mhz))
            near = slice(max(above - 2, 0), above + 2)
            degree = 3 if len(known_mhz[near]) == 4 else 1
            spline = scipy.interpolate.make_interp_spline(known_mhz[near], network.matrices[near], degree)
            matrix = spline(mhz)
            if abs(network.matrices[above] - network.matrices[above - 1]).max() > _WIDE_STEP:
                notes.append(
                    f"{network.name} is interpolated to {mhz:.10g} MHz across a wide step, from "
                    f"{known_mhz[above - 1]:.10g} to {known_mhz[above]:.10g} MHz. Export that frequency too"
                )
        matrices.append(matrix[:, places])
        references.append(network.reference_ohms[nearest, places])
    columns = np.array(matrices)
    found = Scattering(columns[:, places], np.array(references), columns.conj().swapaxes(1, 2) @ columns)
    for mhz, matrix in zip(frequencies_mhz, found.matrices):
        if np.linalg.cond(np.eye(len(places)) + matrix) > 1e12:
            raise InputError(
                f"{network.name}: at {mhz:.10g} MHz its ports are a dead short. Check the export"
            )
    return found, notes
