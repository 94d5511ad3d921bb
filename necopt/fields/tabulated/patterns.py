"""A set of embedded patterns in one convention, whichever files it came from."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import InputError
from necopt.fields.tabulated.centres import Centres, find_centres
from necopt.fields.tabulated.grid import Grid
from necopt.fields.tabulated.spline import Interpolant
from necopt.geometry.directions import HORIZON
from necopt.geometry.wires import LIGHT_M_MHZ

SAME_FREQUENCY = 1e-5
"""Frequencies within this share of each other are one. Files give them to about seven digits."""

_KEPT_SAMPLES = 12_000_000
"""Splines are kept for this many samples, which is about 700 MB, and always for one frequency."""
_CORNERS = np.vstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True, eq=False)
class Powers:
    """Watts (F, N) under the drive of the simulation itself; NaN where they are not known."""

    incident: Floats
    stated_accepted: Floats
    stated_radiated: Floats
    integrated: Floats
    """Over the samples, where they cover all that radiates."""


@dataclass(frozen=True, eq=False)
class Scattering:
    """The network of the N ports that have patterns. Any other ports of its file stay matched."""

    matrices: Complexes
    """S (F, N, N)"""
    reference_ohms: Floats
    """Each port's reference impedance (F, N) at each frequency."""
    returned: Complexes
    """S^H S (F, N, N), summed over those other ports too: the power that comes back out."""

    def admittance(self, index: int) -> Complexes:
        """Y = R^-1/2 (1 + S)^-1 (1 - S) R^-1/2 at one of the frequencies."""
        matrix = self.matrices[index]
        unit = np.eye(len(matrix))
        roots = np.sqrt(self.reference_ohms[index])
        return np.asarray(np.linalg.solve(unit + matrix, unit - matrix) / np.outer(roots, roots))


@dataclass(frozen=True)
class Sources:
    """The M ports of the simulated model, as HFSS's Edit Sources lists them. Some may have no pattern."""

    names: tuple[str, ...]
    places: tuple[int, ...]
    """Where each of the N patterns is among them."""
    is_terminal: bool
    """A terminal is driven by an incident voltage, and a mode by an incident power."""


@dataclass(frozen=True, eq=False)
class PatternSet:
    """N ports at F frequencies.

    A field is the peak r E in volts for 1 W incident on its port, with the other ports matched. All are about
    one origin, so that an element at p has the factor exp(+j k r.p).
    """

    format_name: str
    names: tuple[str, ...]
    frequencies_mhz: Floats
    grid: Grid
    fields: Complexes
    """(F, N, T, P, 2), in single precision."""
    powers: Powers
    positions_m: Floats | None = None
    network: Scattering | None = None
    is_calibrated: bool = True
    """If not, the fields are for some drive that is the same at every port."""
    over_ground: bool = False
    """There is no field below the horizon."""
    notes: tuple[str, ...] = ()
    """What the user should know of the way in which the files were read."""
    sources: Sources | None = None
    """Known only from a network's file."""

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent the samples, and not the far larger splines."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def is_whole(self) -> bool:
        """Do the samples cover all that radiates, so that they can be integrated?"""
        return self.grid.covers_down_to(90 if self.over_ground else 180)

    def covers(self, directions: Floats) -> Bools:
        """In which directions (D, 3) the field is known."""
        return np.asarray(self.grid.covers(directions) | (self.over_ground & (directions[:, 2] < HORIZON)))

    def has_frequency(self, frequency_mhz: float) -> bool:
        return bool(abs(self.frequencies_mhz / frequency_mhz - 1).min() < SAME_FREQUENCY)

    def index(self, frequency_mhz: float) -> int:
        """Which of the frequencies this is. A pattern changes too quickly to be guessed at any other."""
        if not self.has_frequency(frequency_mhz):
            raise InputError(
                f"there is no pattern at {frequency_mhz:.10g} MHz, only at "
                f"{frequencies_text(self.frequencies_mhz)}. Use one of those, or export that frequency too"
            )
        return int(abs(self.frequencies_mhz - frequency_mhz).argmin())

    def frequencies_within(self, low_mhz: float, high_mhz: float) -> list[float]:
        """Those of the files, from one frequency to another and with both ends."""
        low_mhz *= 1 - SAME_FREQUENCY
        high_mhz *= 1 + SAME_FREQUENCY
        return [mhz for mhz in self.frequencies_mhz.tolist() if low_mhz <= mhz <= high_mhz]

    def only(self, frequencies_mhz: list[float]) -> "PatternSet":
        """The set without its other frequencies."""
        kept = [self.index(mhz) for mhz in frequencies_mhz]

        def cut(table: Any) -> Any:
            return type(table)(*(getattr(table, field.name)[kept] for field in fields(table)))

        return replace(
            self,
            frequencies_mhz=self.frequencies_mhz[kept],
            fields=self.fields[kept],
            powers=cut(self.powers),
            network=self.network and cut(self.network),
        )

    @cached_property
    def _centres(self) -> dict[int, Centres]:
        return {}

    def centres(self, frequency_mhz: float) -> Centres:
        index = self.index(frequency_mhz)
        if index not in self._centres:
            stated_m = np.zeros((self.count, 3)) if self.positions_m is None else self.positions_m
            guesses_wl = stated_m * self.frequencies_mhz[index] / LIGHT_M_MHZ
            self._centres[index] = find_centres(self.grid, self.fields[index], guesses_wl)
        return self._centres[index]

    def positions_wl(self, frequency_mhz: float) -> Floats:
        """(N, 3): as stated, or else the centres that the fields show."""
        if self.positions_m is None:
            return self.centres(frequency_mhz).points_wl
        return self.positions_m * frequency_mhz / LIGHT_M_MHZ

    def outline_wl(self, frequency_mhz: float) -> Floats:
        """Points (K, 3) that span what radiates, as far as the fields show it."""
        centres = self.centres(frequency_mhz)
        points = (centres.points_wl[:, None] + centres.radii_wl[:, None, None] * _CORNERS).reshape(-1, 3)
        if self.positions_m is not None:
            points = np.vstack([points, self.positions_wl(frequency_mhz)])
        if self.over_ground:
            points[:, 2] = abs(points[:, 2])
        return np.asarray(points)

    @cached_property
    def _interpolants(self) -> dict[int, Interpolant]:
        return {}

    def at(self, frequency_mhz: float) -> Interpolant:
        """The fields at one frequency, in any direction."""
        index = self.index(frequency_mhz)
        kept = self._interpolants
        if index not in kept:
            if (len(kept) + 1) * self.fields[0].size / 2 > _KEPT_SAMPLES:
                kept.clear()
            kept[index] = Interpolant(self.grid, self.fields[index], self.centres(frequency_mhz).points_wl)
        return kept[index]

    def field(self, frequency_mhz: float, directions: Floats) -> Complexes:
        """E-theta and E-phi (D, 2, N) of each port; 0 in a direction that is not covered."""
        return self.at(frequency_mhz)(directions)

    def digest(self, frequencies_mhz: list[float]) -> str:
        """It changes if anything does that a design at these frequencies depends on."""
        digest = hashlib.sha256(b"" if self.positions_m is None else self.positions_m.tobytes())
        for index in map(self.index, frequencies_mhz):
            digest.update(self.fields[index].tobytes())
            if self.network:
                digest.update(self.network.matrices[index].tobytes())
        return digest.hexdigest()


def frequencies_text(frequencies_mhz: Floats) -> str:
    """As in "2400, 2450 MHz"."""
    each = [f"{mhz:.10g}" for mhz in frequencies_mhz]
    return ", ".join(each if len(each) <= 12 else [*each[:10], "...", each[-1]]) + " MHz"
