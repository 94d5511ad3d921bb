"""An array's wires at one frequency, without their feeds: each element's modes, and the coupling of those."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
import scipy

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.radiator import Radiator, has_quicker_series, wire_radiator
from necopt.fields.sources.structured.compressed import compressed
from necopt.fields.sources.structured.convolution import Circulant, convolution
from necopt.fields.sources.structured.kernel import Kernel
from necopt.fields.sources.structured.lattice import Lattice, find_lattice
from necopt.fields.sources.structured.modes import Modes, Surroundings, element_modes, surroundings
from necopt.fields.sources.structured.turns import field_of, shares_patterns
from necopt.fields.tabulated.series import SeriesField
from necopt.nec.moments.kernel import Segments

_WEAKEST_MODE = 2e-3
"""Searches leave out modes that scatter less. A sidelobe then errs by about 0.001 dB."""
_CHEAP_UNKNOWNS = 1500
"""Up to this many, modes cost a search next to nothing, and weaker ones are kept too."""
_NEIGHBOURS = 4
_SAMPLED_ELEMENTS = 8
"""The near fields that shape the modes are those of the most crowded elements."""
_MOST_KEPT = 16
_MOST_KEPT_BYTES = 1e9
"""Structures up to this size in all are kept for the next solve. The last is kept whatever its size."""


class Coupling(Protocol):
    """The matrix Z from the modes' amplitudes to what they pick up. No port couples to itself."""

    @property
    def stored_bytes(self) -> int: ...

    def apply(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        """(N, K) to (N, K), by Z or by its transpose, without conjugation."""

    def leading(self, modes: int) -> "Coupling":
        """The coupling of each element's first few modes."""

    def matrix(self) -> Complexes:
        """(N K, N K), element by element."""

    def rough_inverse(self, feedback: Complexes) -> Circulant | None:
        """A cheap map near to (1 - D Z)^-1, for the diagonal D (K,) at every element."""


@dataclass(frozen=True, eq=False)
class _WithinElements:
    """The coupling between the elements, together with that between the ports of each.

    A port's mutual impedance with another on its element is thus a pickup like any other, and each port
    keeps an equation of its own.
    """

    between: Coupling
    mutual_ohms: Complexes
    """(N, P, P), with zeros on the diagonals."""

    @property
    def stored_bytes(self) -> int:
        return self.between.stored_bytes

    def apply(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        ohms = self.mutual_ohms.swapaxes(1, 2) if transposed else self.mutual_ohms
        ports = ohms.shape[1]
        picked_up = self.between.apply(amplitudes, transposed)
        picked_up[:, :ports] -= np.einsum("npq,nq->np", ohms, amplitudes[:, :ports])
        return picked_up

    def leading(self, modes: int) -> Coupling:
        return replace(self, between=self.between.leading(modes))

    def matrix(self) -> Complexes:
        matrix = self.between.matrix()
        count, ports, _ = self.mutual_ohms.shape
        rows = np.arange(len(matrix)).reshape(count, -1)[:, :ports]
        matrix[rows[:, :, None], rows[:, None]] -= self.mutual_ohms
        return matrix

    def rough_inverse(self, feedback: Complexes) -> Circulant | None:
        return self.between.rough_inverse(feedback)


@dataclass(frozen=True, eq=False)
class Structure:
    """Only the geometry of `antenna` counts."""

    antenna: Antenna
    frequency_mhz: float
    modes: dict[float, Modes]
    """The modes, by the element's height in the layout. In free space there is one entry, at 0."""
    coupling: Coupling
    modes_each: int

    @cached_property
    def self_ohms(self) -> Complexes:
        """Each port's impedance (ports,) when its element stands alone, with any other ports open."""
        return np.ravel([self.modes[z].self_ohms.diagonal() for z in _heights_wl(self.antenna).tolist()])

    def at_ports(self, values: Complexes) -> Complexes:
        """The values (ports,) of the ports' modes, among those of all modes (N, K)."""
        return values[:, : self.antenna.ports_each].flatten()

    def on_modes(self, at_ports: Complexes, elsewhere: Floats | Bools | float = 0.0) -> Complexes:
        """Values (N, K) from those (ports,) of the ports' modes, and one (N, 1) for an element's others."""
        values = np.full((self.antenna.count, self.modes_each), elsewhere, complex)
        values[:, : self.antenna.ports_each] = at_ports.reshape(len(values), -1)
        return values

    @property
    def element_radius_wl(self) -> float:
        """How far an element reaches from the axis about which it is turned."""
        antenna = self.antenna
        from_axis = antenna.outlines_wl[:, :, :2] - antenna.positions_wl[:, None, :2]
        return float(np.linalg.norm(from_axis, axis=2).max() * self.frequency_mhz / antenna.frequency_mhz)

    @cached_property
    def radiator(self) -> Radiator:
        return self.radiator_of(self.modes_each)

    def radiator_of(self, count: int) -> Radiator:
        """The radiator of each element's first `count` modes."""
        shapes = {z: modes.shapes[:, :count] for z, modes in self.modes.items()}
        return wire_radiator(self.antenna, self.frequency_mhz, shapes)

    def field(self, amplitudes: Complexes) -> Callable[[Floats], Complexes]:
        """The far field of each element's first few modes (N, K), by the quickest way."""
        antenna = self.antenna
        count = amplitudes.shape[1]
        radiator = self.radiator_of(count)
        radius_wl = self.element_radius_wl
        if shares_patterns(radiator, radius_wl) or not has_quicker_series(
            antenna, radiator, self.frequency_mhz
        ):
            return field_of(radiator, amplitudes, radius_wl)
        shapes = (self.modes[z].shapes[:, :count] for z in _heights_wl(antenna).tolist())
        currents = np.concatenate(list(map(np.matmul, shapes, amplitudes)))
        return SeriesField(antenna.model(), self.frequency_mhz, currents)

    @cached_property
    def reduced(self) -> "Structure":
        """The same structure, with just the modes that a search needs."""
        strong = max(int((modes.strengths > _WEAKEST_MODE).sum()) for modes in self.modes.values())
        count = min(max(strong, _CHEAP_UNKNOWNS // self.antenna.count), self.modes_each)
        return replace(self, coupling=self.coupling.leading(count), modes_each=count)


def _heights_wl(antenna: Antenna) -> Floats:
    return np.asarray(antenna.positions_wl[:, 2] * antenna.over_ground)


@lru_cache(maxsize=16)
def lattice_of(antenna: Antenna) -> Lattice | None:
    """The lattice on which the coupling is a convolution: no element turns, nor rises over the ground."""
    if antenna.is_turned or np.ptp(_heights_wl(antenna)):
        return None
    return find_lattice(antenna.positions_wl)


def _surroundings(kernel: Kernel, segments: Segments) -> Surroundings:
    middles = segments.centres.mean(axis=1)
    count = min(_NEIGHBOURS, len(middles) - 1)
    distances, nearest = scipy.spatial.KDTree(middles).query(middles, range(1, count + 2))
    crowded = np.argsort(distances.sum(axis=1).round(6), kind="stable")[:_SAMPLED_ELEMENTS]
    own = segments.take(np.repeat(nearest[crowded, 0], count))
    others = segments.take(nearest[crowded, 1:].ravel())
    share = len(crowded) ** -0.5
    return surroundings(kernel, share * kernel.between(own, others), share * kernel.between(others, own))


def build_structure(antenna: Antenna, frequency_mhz: float) -> Structure:
    """Solve one element for each height, and couple the copies."""
    heights_wl = _heights_wl(antenna).tolist()
    kernel = Kernel(antenna.lone(heights_wl[0]), frequency_mhz)
    radians_per_wl = kernel.radians_per_m * antenna.wavelength_m
    segments = kernel.placed(
        (antenna.positions_wl - [0, 0, heights_wl[0]]) * radians_per_wl, antenna.turns_deg, antenna.tilts
    )
    around = _surroundings(kernel, segments)
    modes = {z: element_modes(antenna.lone(z), frequency_mhz, around) for z in dict.fromkeys(heights_wl)}
    first = modes[heights_wl[0]]

    def coupling_at(steps_wl: Floats) -> Complexes:
        source = segments.take(np.zeros(len(steps_wl), int))
        observer = source._replace(centres=source.centres + steps_wl[:, None] * radians_per_wl)
        return np.asarray(first.pickups @ kernel.between(observer, source) @ first.shapes)

    coupling: Coupling
    if lattice := lattice_of(antenna):
        coupling = convolution(lattice, coupling_at, len(first.pickups))
    else:
        pickups = np.array([modes[z].pickups for z in heights_wl])
        coupling = compressed(kernel, segments, pickups, np.array([modes[z].shapes for z in heights_wl]))
    if antenna.ports_each > 1:
        ohms = np.array([modes[z].self_ohms for z in heights_wl])
        coupling = _WithinElements(coupling, ohms * (1 - np.eye(antenna.ports_each)))
    return Structure(antenna, frequency_mhz, modes, coupling, len(first.pickups))


def wires_key(antenna: Antenna, frequency_mhz: float) -> Hashable:
    """All that a structure depends on."""
    places = antenna.positions_wl.tobytes(), antenna.turns_deg.tobytes(), antenna.height_wl
    tilts = None if antenna.tilts is None else antenna.tilts.tobytes()
    return antenna.unit, places, tilts, antenna.frequency_mhz, frequency_mhz


_kept: dict[Hashable, Structure] = {}
"""The most recently used last."""


def keep(structure: Structure) -> Structure:
    key = wires_key(structure.antenna, structure.frequency_mhz)
    _kept.pop(key, None)
    _kept[key] = structure
    room_bytes = _MOST_KEPT_BYTES
    for age, (older_key, older) in enumerate(reversed(list(_kept.items()))):
        room_bytes -= older.coupling.stored_bytes
        if age >= _MOST_KEPT or (age and room_bytes < 0):
            _kept.pop(older_key, None)
    return structure


def structure_of(antenna: Antenna, frequency_mhz: float) -> Structure:
    """The search, the verification and the report each ask for the same wires, so the last few are kept."""
    return keep(_kept.get(wires_key(antenna, frequency_mhz)) or build_structure(antenna, frequency_mhz))
