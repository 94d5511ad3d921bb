"""What every reader gives: one port's pattern at one frequency, with all that its file says of it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.fields.tabulated.grid import Grid

VOLTS_AT_UNIT_GAIN = math.sqrt(2 * FREE_SPACE_OHMS / (4 * math.pi))
"""The peak r E of 1 W that is radiated evenly."""
HIGHEST_DB = 200.0
"""A larger level is no antenna's, and its square would not fit single precision."""


@dataclass(frozen=True, eq=False)
class Block:
    format_name: str
    place: str
    """The file and line, for messages."""
    grid: Grid
    field: Complexes
    """(T, P, 2): the peak r E in volts, for the powers below. NaN stands for one that is not stated."""
    frequency_mhz: float | None = None
    port: str | None = None
    incident_w: float = math.nan
    accepted_w: float = math.nan
    radiated_w: float = math.nan
    drive: Literal["wave", "unstated", "radiated", "accepted"] = "wave"
    """`wave`: an incident wave, with the other ports matched. `unstated`: perhaps a voltage source.
    `radiated` or `accepted`: a wave, but the field was scaled to 1 W of that power."""
    origin: Literal["common", "element"] | None = "common"
    """What the phase refers to; None if the format does not say."""
    origin_m: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Where the file puts the origin of its own coordinates."""


@dataclass(frozen=True, eq=False)
class NetworkFile:
    """S-parameters (F, M, M) against real impedances (F, M)."""

    name: str
    frequencies_mhz: Floats
    matrices: Complexes
    reference_ohms: Floats
    port_names: tuple[str, ...] | None
    solution_type: str = ""
    """HFSS's "modal" or "terminal", if the file says."""
    is_trimmed: bool = False
    """Frequencies at which a reference impedance is not real have been left out."""


@dataclass(frozen=True, eq=False)
class Contents:
    """All that one named file gives. An index gives the patterns of the files that it lists."""

    blocks: list[Block]
    positions_m: dict[str, Floats] = field(default_factory=dict)
    """The position of each port, by its name."""
    network: Path | NetworkFile | None = None
    source_ohms: Complexes | None = None
    """(N,), if each field is for 1 V behind these."""
    over_ground: bool = False


def pairs(table: Floats) -> Complexes:
    """Columns of real and imaginary parts in turn (K, 2 C), as complex numbers (K, C)."""
    return np.asarray(table[:, 0::2] + 1j * table[:, 1::2])


def from_decibels(levels_db: Floats) -> Floats:
    """Magnitudes, from the levels of their squares."""
    if levels_db.max() > HIGHEST_DB:
        raise InputError(f"holds a level of {levels_db.max():g} dB, which is no antenna's. Check its columns")
    return np.asarray(10 ** (levels_db / 20))


def from_ludwig(parts: Complexes, phi_deg: Floats) -> Complexes:
    """Theta and phi components (K, 2), from those along x and y by Ludwig's third definition."""
    x, y = parts.T
    cos = np.cos(np.radians(phi_deg))
    sin = np.sin(np.radians(phi_deg))
    return np.column_stack([x * cos + y * sin, y * cos - x * sin])


def from_circular(right: Complexes, left: Complexes) -> Complexes:
    """The linear components (K, 2) on which two circular ones are defined: R, L = (x +- j y) / sqrt 2."""
    return np.asarray(np.column_stack([right + left, 1j * (left - right)]) / math.sqrt(2))


def refuse_repeats(first_deg: Floats, second_deg: Floats) -> None:
    """In a format with no counts, a second pattern shows only by its angles coming again."""
    angles, counts = np.unique(first_deg + 1j * second_deg, return_counts=True)
    for angle in angles[counts > 1][:1]:
        raise InputError(
            f"has the direction ({angle.real:g}, {angle.imag:g}) more than once. "
            "Give each port at each frequency one row for each direction"
        )
