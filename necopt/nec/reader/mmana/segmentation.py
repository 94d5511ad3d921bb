"""Cut the wires of an MMANA-GAL model into segments that suit NEC.

MMANA-GAL runs MININEC, which has its sources and loads at the ends of segments ("pulses") and needs short
segments at every junction. NEC has them at the centres, and needs neighbours of like length. So each pulse
is first turned into a place on its wire, by MMANA-GAL's own rule, and a segment is then centred there. The
other segments are as long as the model's settings allow, and shrink gradually towards any short one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.wires import Point

_LEAST_RADII = 4
"""The shortest segment, for which the extended kernel is still good."""
_LEAST_WL = 0.0011
"""NEC loses accuracy under a thousandth of a wavelength."""
_AROUND_GAP = 3
"""A source that fills a whole wire between two bends can read 10 % off."""
_GROWTH = 0.35
"""How much longer a segment may be for each unit of distance from a short one: a ratio of about 1.4."""
_PLATEAU = 1.5
"""Growth starts so many lengths from a short segment's centre, which gives a source equal neighbours."""
_EVEN_ENOUGH = 1.15
"""A wire is cut evenly unless a neighbour's segments are shorter by more than this ratio."""
_SLIVER = 0.6
"""No segment is left with less than this share of the length that is due there."""
_SAMPLES = np.sin(np.linspace(0, math.pi / 2, 401)) ** 2
"""Shares of a stretch, closest at its ends, where segments are shortest."""


@dataclass(frozen=True)
class Settings:
    """MMANA-GAL's automatic segmentation: wavelength / DM1, wavelength / DM2, SC and EC."""

    shortest_m: float
    longest_m: float
    ratio: float
    end_count: int


@dataclass(eq=False)
class Conductor:
    """One wire of the model. Places are distances from its start."""

    ends_m: tuple[Point, Point]
    tubes: list[tuple[float, float]]
    """The place where each tube ends, and its radius."""
    mode: int
    """SEG: a count, 0 for even segments, or -1, -2 and -3 to taper both ends, the start or the end."""
    wavelength_m: float
    gaps: dict[float, float] = field(default_factory=dict)
    """The place of each source and load, and the length of segment that is wanted there."""

    @property
    def length_m(self) -> float:
        return math.dist(*self.ends_m)

    @property
    def least_m(self) -> float:
        return max(_LEAST_WL * self.wavelength_m, *(_LEAST_RADII * radius_m for _, radius_m in self.tubes))

    def even_count(self, longest_m: float) -> int:
        """Of equal segments. It is odd if one must be at the centre."""
        count = self.mode
        if count <= 0:
            wanted = max(math.ceil(self.length_m / longest_m), _AROUND_GAP if self.gaps else 1)
            room = int(self.length_m / self.least_m)
            count = max(1, min(wanted, (room - 1) | 1 if self.gaps else room))
        return count | 1 if self.length_m / 2 in self.gaps else count

    def pulse_m(self, end: int, number: int, settings: Settings) -> float:
        """How far MMANA-GAL's pulse of this number lies from an end (0 or 1), which is pulse 0."""
        if self.mode not in (-1, (-2, -3)[end]):
            return number * self.length_m / self.even_count(settings.longest_m)
        lengths_m = [settings.shortest_m] * min(number, settings.end_count)
        while len(lengths_m) < number:
            lengths_m.append(min(lengths_m[-1] * settings.ratio, settings.longest_m))
        return sum(lengths_m)

    def radius_at(self, place_m: float) -> float:
        return next(radius_m for end_m, radius_m in self.tubes if place_m <= end_m)


def cut(conductors: Sequence[Conductor], longest_m: float) -> list[Floats]:
    """The places of the segments' ends on each conductor."""
    at_joint_m: dict[Point, float] = {}
    for conductor in conductors:
        own = _lengths_due(conductor, conductor.gaps, longest_m, np.array([0, conductor.length_m]))
        for point, length_m in zip(conductor.ends_m, own.tolist()):
            at_joint_m[point] = min(length_m, at_joint_m.get(point, length_m))
    return [_edges(each, [at_joint_m[point] for point in each.ends_m], longest_m) for each in conductors]


def _lengths_due(
    conductor: Conductor, short: dict[float, float], longest_m: float, places_m: Floats
) -> Floats:
    """The length of segment at these places, given the lengths that are wanted at the `short` ones."""
    even_m = conductor.length_m / conductor.even_count(longest_m)
    lengths_m = np.full(len(places_m), even_m)
    for place_m, wanted_m in short.items():
        if (length_m := max(wanted_m, conductor.least_m)) < even_m:
            beyond_m = np.maximum(abs(places_m - place_m) - _PLATEAU * length_m, 0)
            lengths_m = np.minimum(lengths_m, length_m + _GROWTH * beyond_m)
    return lengths_m


def _edges(conductor: Conductor, at_ends_m: list[float], longest_m: float) -> Floats:
    length_m = conductor.length_m
    count = conductor.even_count(longest_m)
    short = dict(conductor.gaps)
    if conductor.mode <= 0:
        for place_m, wanted_m in zip((0.0, length_m), at_ends_m):
            if wanted_m * _EVEN_ENOUGH < length_m / count:
                short[place_m] = min(wanted_m, short.get(place_m, wanted_m))
    if set(short) <= {length_m / 2} and len(conductor.tubes) == 1:
        return np.linspace(0, length_m, count + 1)

    def due(places_m: Sequence[float] | Floats) -> Floats:
        return _lengths_due(conductor, short, longest_m, np.array(places_m))

    breaks = [0.0, *(end_m for end_m, _ in conductor.tubes)]
    for place_m in conductor.gaps:
        half_m = due([place_m])[0] / 2
        if place_m == length_m / 2:
            # The tube at the centre takes an odd number of segments.
            tube_m = 2 * min(abs(edge_m - place_m) for edge_m in breaks) or length_m
            half_m = tube_m / (2 * (int(tube_m / (2 * half_m)) | 1))
        breaks += [
            edge_m
            for edge_m in (place_m - half_m, place_m + half_m)
            if 0 < edge_m < length_m and min(abs(edge_m - other) for other in breaks) > _SLIVER * 2 * half_m
        ]
    edges = [0.0]
    for low_m, high_m in pairwise(sorted(breaks)):
        # Each segment takes an equal share of the integral of 1 / length.
        places_m = low_m + (high_m - low_m) * _SAMPLES
        counts = np.cumsum(np.r_[0, np.diff(places_m) / due((places_m[1:] + places_m[:-1]) / 2)])
        is_gap = any(math.isclose(place_m, (low_m + high_m) / 2) for place_m in conductor.gaps)
        count = int(counts[-1]) | 1 if is_gap else max(1, round(counts[-1]))
        edges += np.interp(np.linspace(0, counts[-1], count + 1)[1:], counts, places_m).tolist()
    return np.array(edges)
