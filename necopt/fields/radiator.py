"""From the currents on the elements to the far field.

Every model has one form: the sum over elements of a pattern matrix (directions x S) times that element's S
currents times its array phase. S is 1 for an ideal element and the segment count for wires.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.antenna import Antenna, Feed
from necopt.fields.array_factor import ArrayFactor, blocks, phase_matrix
from necopt.fields.element_patterns import pattern_over
from necopt.fields.polarisation import Polarisation, component, compressed
from necopt.fields.tabulated.series import suits_series
from necopt.geometry.directions import tangents, turned
from necopt.geometry.wires import LIGHT_M_MHZ
from necopt.nec.farfield import far_field, has_closed_form, segment_patterns
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Model
from necopt.nec.ports import port_fields, solve_ports

Pattern = Callable[[Floats], Complexes]
"""From directions (D, 3) to the field (D, 2, S) of each of an element's currents."""
PatternAt = Callable[[float, Floats | None], Pattern]
"""An element's pattern before it is turned, from its height and its tilt (3, 3)."""
_FEWEST_IN_GROUP = 8
"""Ideal elements in smaller groups are summed all at once, which saves a call for each group."""
_OFF_POLE = 1e-15
"""A step along x that gives a pole a phi of 0, and is too small to change its field."""


@dataclass(frozen=True, eq=False)
class Radiator:
    """Elements in groups that share a pattern. Positions are in wavelengths at the frequency solved."""

    positions_wl: Floats
    groups: tuple[tuple[Ints, float, Pattern], ...]
    """Each group's elements, their turn about z and their pattern before it."""
    currents_each: int = 1

    def patterns(
        self, directions: Floats, polarisation: Polarisation | None, compress: bool
    ) -> list[Complexes]:
        """Each group's pattern matrix (D, P, S). Compression keeps the power, not the components."""
        # Theta and phi components survive a turn about z, provided that the pole has a phi to turn.
        at_pole = (directions[:, 0] == 0) & (directions[:, 1] == 0)
        directions = directions + np.outer(at_pole, [_OFF_POLE, 0, 0])
        parts = [
            pattern(turned(directions, -turn) if turn else directions) for _, turn, pattern in self.groups
        ]
        joined = component(np.concatenate(parts, axis=2), directions, polarisation)
        return np.split(compressed(joined) if compress else joined, len(parts), axis=2)

    def _blocks(self, count: int) -> Iterator[slice]:
        return blocks(count, 2 * self.currents_each * len(self.groups), 1 << 21)

    def field(self, directions: Floats, currents: Complexes) -> Complexes:
        """E-theta and E-phi (D, 2) of currents (elements x S,)."""
        result = np.zeros((len(directions), 2), complex)
        currents = currents.reshape(-1, self.currents_each)
        is_scattered = self.currents_each == 1 and len(self.groups) > max(len(currents) / _FEWEST_IN_GROUP, 1)
        for block in self._blocks(len(directions)):
            if is_scattered:
                patterns = self.patterns(directions[block], None, False)
                result[block] = self.matrix(directions[block], patterns, currents)[..., 0]
                continue
            for (members, _, _), pattern in zip(self.groups, self.patterns(directions[block], None, False)):
                sums = ArrayFactor(self.positions_wl[members], directions[block]).apply(currents[members].T)
                result[block] += np.einsum("dps,sd->dp", pattern, sums)
        return result

    def matrix(self, directions: Floats, patterns: list[Complexes], currents: Complexes | None) -> Complexes:
        """The field (D, P, M) of each column of currents (elements x S, M), or of each current alone."""
        count = len(self.positions_wl)
        parts = patterns[0].shape[1]
        width = count * self.currents_each
        group_of = np.empty(count, int)
        for number, (members, _, _) in enumerate(self.groups):
            group_of[members] = number
        by_group = np.stack(patterns, axis=2)
        result = np.empty((len(directions), parts, width if currents is None else currents.shape[1]), complex)
        for block in blocks(len(directions), parts * width, 1 << 20):
            phases = phase_matrix(directions[block], self.positions_wl)
            own = by_group[block] if len(patterns) == 1 else by_group[block].take(group_of, axis=2)
            terms = (own * phases[:, None, :, None]).reshape(-1, width)
            result[block] = (terms if currents is None else terms @ currents).reshape(len(phases), parts, -1)
        return result


def _grouped(antenna: Antenna, scale: float, pattern_at: PatternAt, each: int) -> Radiator:
    # Over ground an element's pattern holds its height; in free space the array phase does.
    heights = antenna.positions_wl[:, 2] * antenna.over_ground
    stances = heights[:, None]
    if antenna.tilts is not None:
        stances = np.column_stack([heights, antenna.tilts.reshape(-1, 9)])
    _, firsts, stance_of = np.unique(stances, axis=0, return_index=True, return_inverse=True)
    patterns = [pattern_at(float(heights[first]), antenna.tilt(first)) for first in firsts]
    keys, index = np.unique(np.column_stack([antenna.turns_deg, stance_of]), axis=0, return_inverse=True)
    groups = tuple(
        (np.flatnonzero(index.ravel() == n), float(turn), patterns[int(stance)])
        for n, (turn, stance) in enumerate(keys)
    )
    return Radiator((antenna.positions_wl - np.outer(heights, [0, 0, 1])) * scale, groups, each)


_solved_ports = lru_cache(maxsize=64)(solve_ports)


def port_patterns(model: Model, frequency_mhz: float, directions: Floats) -> tuple[Complexes, Complexes]:
    """The field (D, 2, P) of an ampere into each port, with the others open, and the impedances (P, P)."""
    ports = _solved_ports(model, frequency_mhz)
    if has_closed_form(model):
        per_volt = far_field(model, frequency_mhz, directions, ports.segment_currents)
    else:
        per_volt = port_fields(model, frequency_mhz, directions)
    # Column n of the impedance matrix has the gaps' voltages while only port n carries a current.
    impedance = np.linalg.pinv(ports.admittance)
    return np.tensordot(per_volt, impedance, 1), impedance


def _lone_pattern(model: Model, feed: Feed, frequency_mhz: float, directions: Floats) -> Complexes:
    """The ports of one element do couple, so where sources drive several, their currents are solved for."""
    per_ampere, impedance = port_patterns(model, frequency_mhz, directions)
    if len(impedance) == 1 or feed.drive == "current":
        return per_ampere
    amperes = np.linalg.inv(impedance + feed.source_ohms * np.eye(len(impedance)))
    return np.tensordot(per_ampere, amperes / abs(amperes).max(), 1)


def _tilted_pattern(pattern: Pattern, tilt: Floats, directions: Floats) -> Complexes:
    """Read the pattern in the element's own frame, and resolve its field on the array's theta and phi."""
    own = directions @ tilt
    resolving = tangents(directions) @ tilt @ tangents(own).transpose(0, 2, 1)
    return np.asarray(resolving @ pattern(own))


def ideal_radiator(antenna: Antenna, frequency_mhz: float) -> Radiator:
    """Uncoupled elements with one current for each port. A deck element keeps the pattern it has alone."""
    ratio = frequency_mhz / antenna.frequency_mhz

    def pattern_at(z_wl: float, tilt: Floats | None) -> Pattern:
        if tilt is not None and (antenna.patterns or antenna.deck) and not antenna.over_ground:
            return partial(_tilted_pattern, pattern_at(z_wl, None), tilt)
        if antenna.patterns and not antenna.whole:
            return partial(antenna.patterns.field, frequency_mhz)
        if antenna.deck is not None and not antenna.whole:
            return partial(_lone_pattern, antenna.lone(z_wl, tilt), antenna.feed, frequency_mhz)
        plane = None if antenna.whole else antenna.plane
        element = antenna.element if tilt is None else antenna.element.tilted(tilt)
        return partial(pattern_over, element, plane, z_wl, antenna.frequency_mhz, ratio)

    return _grouped(antenna, ratio, pattern_at, antenna.ports_each)


def repeats_exactly(antenna: Antenna) -> bool:
    """Does one element's closed-form pattern matrix serve for the whole antenna?"""
    ground = antenna.unit.ground
    uniform_ground = ground is None or (ground.radials == 0 and ground.second_medium is None)
    has_only_copies = not (antenna.whole or antenna.platform) and antenna.sizes_wl is None
    return has_only_copies and uniform_ground and has_closed_form(antenna.unit)


def wire_radiator(
    antenna: Antenna, frequency_mhz: float, shapes: Mapping[float, Complexes] | None = None
) -> Radiator:
    """Repeated wire elements, radiating their segment currents exactly as the engine does.

    With `shapes`, an element's currents are the amplitudes of K shapes (S, K), which depend on its height.
    """
    scale = frequency_mhz / antenna.frequency_mhz * LIGHT_M_MHZ / ENGINE_LIGHT_M_MHZ

    def pattern_at(z_wl: float, tilt: Floats | None) -> Pattern:
        if shapes is None:
            return partial(segment_patterns, antenna.lone(z_wl, tilt), frequency_mhz)
        return partial(far_field, antenna.lone(z_wl, tilt), frequency_mhz, segment_currents=shapes[z_wl])

    each = antenna.unit.segment_count if shapes is None else next(iter(shapes.values())).shape[1]
    return _grouped(antenna, scale, pattern_at, each)


def has_quicker_series(antenna: Antenna, radiator: Radiator, frequency_mhz: float) -> bool:
    """Do so few wire elements share a pattern that one design's field is found sooner as a `SeriesField`?"""
    points_wl = antenna.outlines_wl.reshape(-1, 3) * frequency_mhz / antenna.frequency_mhz
    are_distinct = 2 * len(radiator.groups) > max(antenna.count, 2)
    return are_distinct and suits_series(points_wl, antenna.count * antenna.unit.segment_count)


def single_radiator(pattern: Pattern, currents: int) -> Radiator:
    """An antenna taken as one element."""
    return Radiator(np.zeros((1, 3)), ((np.zeros(1, int), 0.0, pattern),), currents)
