"""The wires of an MMANA-GAL model, their tapers, and the places of its sources and loads on them."""

import math
import re
from functools import cached_property

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.wires import Point
from necopt.nec.limits import MAX_UNKNOWNS
from necopt.nec.reader.mmana.sections import Row, Sections
from necopt.nec.reader.mmana.segmentation import Conductor, Settings, cut

_DEFAULT_SEGMENTATION = 400, 40, 2, 1
_MOST_PER_WAVELENGTH = 800
_FEWEST_PER_WAVELENGTH = 12
"""Between them, segments are within NEC's guidelines."""
_FEWEST_SEGMENTS = 30
"""In a whole model, however small it is in wavelengths."""
_THIN_RADII = 8
"""Shorter segments need the extended kernel."""
_PULSE = re.compile(r"[wv]([0-9]{1,6})([bce])([-+]?[0-9]{1,4})?", re.IGNORECASE)

Gap = tuple[int, float]
"""The index of a wire, and a distance from its start."""


class Layout:
    """Add the gaps before asking for the segments. `height_m` raises the wires, and is None in free space."""

    def __init__(self, sections: Sections, wavelength_m: float, height_m: float | None) -> None:
        self.conductors = [
            _conductor(row, sections.tapers, height_m or 0.0, wavelength_m) for row in sections.wires
        ]
        self._settings = _settings(sections.segmentation, wavelength_m)
        self._has_ground = height_m is not None
        total_m = sum(conductor.length_m for conductor in self.conductors)
        self._longest_m = min(self._settings.longest_m, total_m / _FEWEST_SEGMENTS)
        self._ends: dict[Point, list[tuple[int, int]]] = {}
        """The wires that end at each point, and with which end."""
        self._moved: set[Point] = set()
        segments = 0
        for index, (row, conductor) in enumerate(zip(sections.wires, self.conductors)):
            segments += conductor.even_count(self._longest_m)
            if segments > MAX_UNKNOWNS:
                raise row.error(
                    f"this makes over {MAX_UNKNOWNS:,} segments. Check the sizes and the frequency."
                )
            for end, point in enumerate(conductor.ends_m):
                self._ends.setdefault(point, []).append((index, end))

    def add_gaps(self, rows: list[Row]) -> list[Gap]:
        """Make room at the pulse that each row names, such as w2c or w3b1."""
        pulses = [self._pulse(row) for row in rows]
        for index, end, offset in pulses:
            if end is not None and offset == 0:
                self._straddle(index, end)
        return [self._gap(row, *pulse) for row, pulse in zip(rows, pulses)]

    def _pulse(self, row: Row) -> tuple[int, int | None, int]:
        """The wire's index, the end (0 or 1; None for the centre) and the offset from there."""
        match = _PULSE.fullmatch(row.cells[0])
        count = len(self.conductors)
        if match is None or not 1 <= int(match[1]) <= count:
            raise row.error(f"{row.cells[0][:40]!r} is no place on wires 1 to {count}, such as w1c or w2b1.")
        return int(match[1]) - 1, {"b": 0, "c": None, "e": 1}[match[2].lower()], int(match[3] or 0)

    def _straddle(self, index: int, end: int) -> None:
        """Move a joint of two wires in line by half a gap, so that the end segment is centred on it."""
        own = self.conductors[index]
        point = own.ends_m[end]
        joined = self._ends[point]
        pair = [self.conductors[n] for n, _ in joined]
        if len(pair) != 2 or any(len(each.tubes) > 1 for each in pair) or point in self._moved:
            return
        span_m = math.dist(*(self.conductors[n].ends_m[1 - at] for n, at in joined))
        is_in_line = math.isclose(span_m, pair[0].length_m + pair[1].length_m, rel_tol=1e-6)
        if not is_in_line or min(each.length_m for each in pair) < 3 * self._gap_m(own):
            return
        outward = np.subtract(point, own.ends_m[1 - end]) / own.length_m
        x, y, z = (point + outward * self._gap_m(own) / 2).tolist()
        moved = x, y, z
        self._ends[moved] = self._ends.pop(point)
        self._moved.add(moved)
        for each, (_, at) in zip(pair, joined):
            each.ends_m = (each.ends_m[0], moved) if at else (moved, each.ends_m[1])
            each.tubes = [(each.length_m, each.tubes[0][1])]

    def _gap_m(self, conductor: Conductor) -> float:
        """The length of a gap near an end."""
        return min(max(self._settings.shortest_m, conductor.least_m), conductor.length_m)

    def _gap(self, row: Row, index: int, end: int | None, offset: int) -> Gap:
        conductor = self.conductors[index]
        if end is None:
            share = 0.5 + offset / conductor.even_count(self._settings.longest_m)
            return self._add(row, index, share * conductor.length_m, math.inf)
        point = conductor.ends_m[end]
        # A free end has no pulse, so there they are counted from the next one.
        is_free = len(self._ends[point]) == 1 and not (self._has_ground and point[2] == 0)
        gap_m = self._gap_m(conductor)
        from_end_m = conductor.pulse_m(end, abs(offset) + is_free, self._settings) or gap_m / 2
        return self._add(row, index, conductor.length_m - from_end_m if end else from_end_m, gap_m)

    def _add(self, row: Row, index: int, place_m: float, wanted_m: float) -> Gap:
        if not 0 < place_m < self.conductors[index].length_m:
            raise row.error(f"{row.cells[0]} lies beyond the end of its wire. Use a smaller offset.")
        self.conductors[index].gaps[place_m] = wanted_m
        return index, place_m

    @cached_property
    def edges_m(self) -> list[Floats]:
        """The places of the segments' ends on each wire."""
        return cut(self.conductors, self._longest_m)

    @property
    def has_thick_segments(self) -> bool:
        return any(
            np.diff(edges_m).min() < _THIN_RADII * radius_m
            for conductor, edges_m in zip(self.conductors, self.edges_m)
            for _, radius_m in conductor.tubes
        )

    def address(self, gap: Gap) -> tuple[int, int]:
        """The tag and the number of the gap's segment."""
        index, place_m = gap
        return index + 1, 1 + int(np.searchsorted(self.edges_m[index][1:-1], place_m))


def _settings(row: Row | None, wavelength_m: float) -> Settings:
    most, fewest, ratio, end_count = row.numbers(4) if row else _DEFAULT_SEGMENTATION
    fewest = min(max(fewest, _FEWEST_PER_WAVELENGTH), _MOST_PER_WAVELENGTH)
    most = min(max(most, fewest), _MOST_PER_WAVELENGTH)
    return Settings(wavelength_m / most, wavelength_m / fewest, max(ratio, 1), max(int(end_count), 1))


def _conductor(row: Row, tapers: list[Row], height_m: float, wavelength_m: float) -> Conductor:
    *coordinates, radius_m, mode = row.numbers(8)
    # Rounded, so that ends which differ only by the editor's own rounding are one joint.
    x1, y1, z1, x2, y2, z2 = (round(x, 6) + 0.0 for x in np.add(coordinates, [0, 0, height_m] * 2).tolist())
    ends_m = (x1, y1, z1), (x2, y2, z2)
    length_m = math.dist(*ends_m)
    if length_m == 0:
        raise row.error("the wire has no length. Correct its ends.")
    if radius_m == 0:
        raise row.error("a wire of radius 0 is an insulator, which has no NEC card. Remove the wire.")
    if mode != int(mode) or mode < -3:
        raise row.error(f"the segments (value 8) must be a count, or from -3 to 0, not {mode:g}.")
    if radius_m > 0:
        return Conductor(ends_m, [(length_m, radius_m)], int(mode), wavelength_m)
    for taper in tapers:
        if math.isclose(taper.number(0), radius_m, rel_tol=1e-4):
            return Conductor(ends_m, _tubes(taper, length_m), int(mode), wavelength_m)
    raise row.error(f"the radius {radius_m:g} names a tapered wire, but the table under $$$ has no such row.")


def _tubes(taper: Row, length_m: float) -> list[tuple[float, float]]:
    """A row of lengths and radii: from the start (types 1 and 3), or both ways from one central tube.

    The last tube runs to the tip, whatever its length.
    """
    kind = taper.number(1)
    pairs = [(taper.number(n), taper.number(n + 1)) for n in range(2, len(taper.cells), 2)]
    pairs = [pair for pair in pairs if pair != (0, 0)]
    if kind not in range(4) or not pairs or min(map(min, pairs)) <= 0:
        raise taper.error("a tapered wire needs a type from 0 to 3, and then lengths and radii above 0.")
    lengths_m, radii_m = np.transpose(pairs).tolist()
    is_centred = kind % 2 == 0
    reach_m = length_m / 2 if is_centred else length_m
    steps_m = np.cumsum(lengths_m[:-1]) - (lengths_m[0] / 2 if is_centred else 0)
    steps = [step_m for step_m in steps_m.tolist() if step_m < reach_m - radii_m[0]]
    radii_m = radii_m[: len(steps) + 1]
    if is_centred:
        steps = [*(reach_m - step_m for step_m in steps[::-1]), *(reach_m + step_m for step_m in steps)]
        radii_m = radii_m[:0:-1] + radii_m
    return list(zip([*steps, length_m], radii_m))
