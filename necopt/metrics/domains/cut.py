"""A pattern judged on one cut, where a direction is a single number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Floats
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.beam import RAY_STEPS_PER_LOBE, Rays
from necopt.metrics.regions import Curve, Level

_PER_LOBE = 16
"""The top of a lobe shaped like a cosine is then missed by at most 0.04 dB."""
_EDGE_TRIALS = 201
"""Places tried for a beam's edge, between which it is interpolated."""


def _merged(pieces: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """The union of intervals, in order."""
    lows: list[float] = []
    highs: list[float] = []
    for low, high in sorted(pieces):
        if highs and low <= highs[-1]:
            highs[-1] = max(high, highs[-1])
        else:
            lows.append(low)
            highs.append(high)
    return tuple(zip(lows, highs))


@dataclass(frozen=True, eq=False)
class Cut:
    """The angle `fixed` is held at `angle_deg`. The other, or u, is the axis, from `low` to `high`."""

    fixed: Literal["phi", "theta"]
    angle_deg: float
    low: float
    high: float
    unit: Literal["deg", "u"]
    hull_wl: Floats
    aperture_wl: Floats | None = None
    """The points that span the antenna alone, where `hull_wl` has a platform too."""

    @property
    def of_aperture(self) -> "Cut":
        """The domain that sizes a beam. A platform ripples the pattern, but does not narrow the beam."""
        return self if self.aperture_wl is None else replace(self, hull_wl=self.aperture_wl)

    @property
    def wraps(self) -> bool:
        return self.high - self.low >= 360

    def angles_deg(self, values: ArrayLike) -> tuple[Floats, Floats]:
        """Theta (negative on the far half of a phi cut) and phi at values of the axis."""
        running = np.asarray(values, float)
        if self.unit == "u":
            running = np.degrees(np.arcsin(np.clip(running, -1, 1)))
        held = np.full_like(running, self.angle_deg)
        return (running, held) if self.fixed == "phi" else (held, running)

    def directions(self, values: ArrayLike) -> Floats:
        return unit_vectors(*self.angles_deg(values))

    def values(self, directions: Floats) -> Floats:
        """The inverse of `directions`."""
        if self.fixed == "theta":
            running = angles_deg(directions)[1]
        else:
            outward = directions @ unit_vectors(90, self.angle_deg)
            if self.unit == "u":
                return np.asarray(outward)
            running = np.degrees(np.arctan2(outward, directions[..., 2]))
        return np.asarray((running - self.low + 1e-9) % 360 + self.low - 1e-9)

    def whole(self) -> "Spans":
        return Spans(self, ((self.low, self.high),))

    def sectors(self, ranges: Sequence[tuple[Any, Any]], margin: float = 0.0) -> "Spans":
        """The union of [from, to] ranges, each widened by `margin`, within the cut."""
        pieces = []
        for first, last in ranges:
            if last < first:
                first, last = (first, last + 360) if self.wraps else (last, first)
            for shift in (-360, 0, 360) if self.unit == "deg" else (0,):
                low = max(first - margin + shift, self.low)
                high = min(last + margin + shift, self.high)
                if low < high or (low == high and shift == 0):
                    pieces.append((low, high))
        return Spans(self, _merged(pieces))

    def within(self, beam: Any, distances: float | Floats) -> "Spans":
        """All that is nearer to the beam than a distance, or than one for each of its `rays`."""
        up, down = np.nan_to_num(np.broadcast_to(distances, 2), nan=180)
        return self.sectors([(beam - down, beam + up)])

    def off_axis(self, beam: Any, angles_deg: Floats) -> "Spans":
        """All between the first and the last of some rising angles from the beam, with an edge at each."""
        if self.fixed == "theta":
            # On a cone, an angle on the sphere takes more phi, and the far side may not be far enough.
            halves = np.sin(np.radians(angles_deg) / 2) / np.sin(np.radians(self.angle_deg))
            if halves[0] > 1:
                return Spans(self, ())
            angles_deg = 2 * np.degrees(np.arcsin(np.minimum(halves, 1)))
        centre = beam if self.unit == "deg" else np.degrees(np.arcsin(beam))
        sides = [centre - angles_deg[::-1], centre + angles_deg]
        if self.unit == "u":
            seen = [each for each in sides if each[0] <= 90 and each[-1] >= -90]
            sides = [np.sin(np.radians(np.clip(each, -90, 90))) for each in seen]
        return self.sectors([(each[0], each[-1]) for each in sides]).split(np.ravel(sides))

    def lobe(self) -> float:
        """The width of the narrowest lobe, on the axis."""
        t, lobes = Curve(self.directions, self.low, self.high, self.hull_wl).lobes
        return float((np.diff(t) / np.diff(lobes)).min())

    def rays(self, beam: Any) -> Rays:
        """Up the axis and down it. A beam at the end of the range still has a width, so they run past it."""
        signs = np.array([[1], [-1]])
        lengths = np.array([1 - beam, 1 + beam]) if self.unit == "u" else np.full(2, 180.0)
        return Rays(
            lambda away: self.directions(beam + signs * away),
            np.full(2, self.lobe() / RAY_STEPS_PER_LOBE),
            lengths,
        )

    def beam_reach(self, beam: Any, width: float) -> Floats:
        """How far (2,) up and down the axis a beam of this width reaches. Steered, it is lopsided.

        So its edges are placed equally many of the aperture's lobes, and not degrees, from the beam.
        """
        t = np.linspace(beam - width, beam + width, _EDGE_TRIALS)
        steps = np.diff(self.directions(t), axis=0)
        lobes = np.concatenate([[0], np.cumsum(np.ptp(self.of_aperture.hull_wl @ steps.T, axis=0) + 1e-12)])
        starts = np.linspace(beam - width, beam, _EDGE_TRIALS)
        lopsided = np.interp(starts, t, lobes) + np.interp(starts + width, t, lobes) - 2 * lobes[len(t) // 2]
        down = beam - np.interp(0, lopsided, starts)
        return np.array([width - down, down])

    def lobes_away(self, beam: Any, count: float) -> Floats:
        """The directions (up to 2, 3) that lie `count` lobes to each side of the beam, within the cut."""
        low, high = (beam - 180, beam + 180) if self.wraps else (self.low, self.high)
        t, lobes = Curve(self.directions, low, high, self.of_aperture.hull_wl).lobes
        wanted = np.interp(beam, t, lobes) + np.array([-count, count])
        return self.directions(np.interp(wanted[(wanted > 0) & (wanted < lobes[-1])], lobes, t))

    def ordered(self, beam: Any, fineness: float = 1.0) -> tuple[Floats, int]:
        """Directions (D, 3) along the whole cut, and the row among them of the beam."""
        low, high = (beam - 180, beam + 180) if self.wraps else (self.low, self.high)
        before, after = (
            Curve(self.directions, first, last, self.hull_wl).steps(_PER_LOBE * fineness)
            for first, last in ((low, beam), (beam, high))
        )
        return self.directions(np.concatenate([before[:-1], after])), len(before) - 1


@dataclass(frozen=True, eq=False)
class Spans:
    """A region of a cut: closed intervals of its axis, in order."""

    cut: Cut
    intervals: tuple[tuple[float, float], ...]

    @cached_property
    def _curves(self) -> list[Curve]:
        return [Curve(self.cut.directions, low, high, self.cut.hull_wl) for low, high in self.intervals]

    def samples(self, fineness: float = 1.0) -> Floats:
        steps = [curve.steps(_PER_LOBE * fineness) for curve in self._curves]
        return self.cut.directions(np.concatenate([[], *steps]))

    def averaging(self) -> tuple[Floats, Floats]:
        """Directions (D, 3) and their shares (D,) of a mean, by the trapezoidal rule."""
        steps = [curve.steps(_PER_LOBE) for curve in self._curves]
        widths = np.concatenate([np.convolve(np.diff(t), [0.5, 0.5]) if len(t) > 1 else [0] for t in steps])
        return self.cut.directions(np.concatenate(steps)), widths / widths.sum()

    def peaks(self, level: Level) -> Floats:
        return np.vstack([np.zeros((0, 3)), *(curve.peaks(level) for curve in self._curves)])

    def split(self, values: Floats) -> "Spans":
        """The same region, with samples at these values of the axis."""
        values = np.unique(np.add.outer(values, [-360, 0, 360]))
        edges = [
            [low, *values[(values > low + 1e-9) & (values < high - 1e-9)].tolist(), high]
            for low, high in self.intervals
        ]
        return Spans(self.cut, tuple(pair for each in edges for pair in pairwise(each)))

    def rest(self) -> "Spans":
        ends = [self.cut.low, *np.ravel(self.intervals).tolist(), self.cut.high]
        return Spans(self.cut, tuple((low, high) for low, high in zip(ends[::2], ends[1::2]) if low < high))
