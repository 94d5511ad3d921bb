"""A pattern judged over the upper hemisphere, where a direction is [theta, phi]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from necopt.arrays import Bools, Floats
from necopt.geometry.directions import angles_deg, around, polar_about, tangents, unit_vectors
from necopt.metrics.beam import Rays
from necopt.metrics.regions import Curve, Level, near_the_top

_PER_LOBE = 6
_BEARINGS_DEG = np.arange(0, 360, 5.0)
_STENCIL = np.array([[0, 0, 0], [1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0], *np.eye(3), *-np.eye(3)])
_ON_BORDER_DEG = 1e-7


@dataclass(frozen=True, eq=False)
class Hemisphere:
    hull_wl: Floats
    unit = "deg"

    @cached_property
    def sizes_wl(self) -> Floats:
        """The antenna's extent (3,), and a wavelength more for the element's own pattern."""
        return np.asarray(np.ptp(self.hull_wl, axis=0) + 1)

    def directions(self, values: ArrayLike) -> Floats:
        return unit_vectors(*np.moveaxis(np.asarray(values, float), -1, 0))

    def values(self, directions: Floats) -> Floats:
        """The inverse of `directions`."""
        return np.stack(angles_deg(directions), axis=-1)

    def grid(self, per_lobe: float) -> Floats:
        """A u-v grid (D, 3), with rings added near the horizon, where the grid is sparse in height."""
        u, v = (np.linspace(-1, 1, 2 * int(np.ceil(per_lobe * size)) + 1) for size in self.sizes_wl[:2])
        u, v = (part.ravel() for part in np.meshgrid(u, v))
        seen = u**2 + v**2 < 1
        parts = [np.column_stack([u[seen], v[seen], np.sqrt(1 - u[seen] ** 2 - v[seen] ** 2)])]
        step = 1 / (per_lobe * self.sizes_wl[2])
        for z in np.arange(step, min(1, self.sizes_wl[2] / self.sizes_wl[:2].min()), step):
            ring = self.parallel(float(np.degrees(np.arccos(z))), 0, 360)
            parts.append(ring.path(ring.steps(per_lobe)))
        return np.vstack(parts)

    def parallel(self, theta_deg: float, first_deg: float, last_deg: float) -> Curve:
        return Curve(partial(unit_vectors, theta_deg), first_deg, last_deg, self.hull_wl)

    def whole(self) -> "Area":
        return Area(self, lambda directions: np.full(len(directions), np.inf), ())

    def sectors(self, ranges: Sequence[tuple[Any, Any]], margin: float = 0.0) -> "Area":
        """The union of boxes between corners [theta, phi], each widened by `margin`. Phi runs upwards."""
        boxes, borders = [], []
        for (theta_a, first), (theta_b, last) in ranges:
            top, bottom = max(min(theta_a, theta_b) - margin, 0), max(theta_a, theta_b) + margin
            wider = margin / max(np.sin(np.radians(min(theta_a, theta_b))), 1e-9)
            span = min((last - first if last >= first else last - first + 360) + 2 * wider, 360)
            first -= min(wider, 180)
            boxes.append((top, bottom, first + span / 2, span))
            borders += [self.parallel(theta, first, first + span) for theta in {top, bottom} if theta > 0]
            for phi in {first, first + span} if span < 360 else ():
                borders.append(Curve(partial(unit_vectors, phi_deg=phi), top, bottom, self.hull_wl))

        def depth(directions: Floats) -> Floats:
            theta, phi = angles_deg(directions)
            depths = []
            for top, bottom, middle, span in boxes:
                sideways = np.where(theta > 0, span / 2 - abs((phi - middle + 180) % 360 - 180), 0)
                downwards = np.minimum(theta - top if top > 0 else np.inf, bottom - theta)
                depths.append(downwards if span == 360 else np.minimum(downwards, sideways))
            return np.asarray(np.max(depths, axis=0))

        return Area(self, depth, tuple(borders))

    def within(self, beam: Any, distances: float | Floats) -> "Area":
        """All that is nearer to the beam than a distance, or than one for each of its `rays`."""
        centre = self.directions(beam)
        radii = np.nan_to_num(np.broadcast_to(distances, len(_BEARINGS_DEG)), nan=180)
        radius = partial(np.interp, xp=_BEARINGS_DEG, fp=radii, period=360)

        def depth(directions: Floats) -> Floats:
            distance, bearing = polar_about(centre, directions)
            return np.asarray(radius(bearing) - distance)

        return Area(self, depth, (Curve(lambda t: around(centre, radius(t), t), 0, 360, self.hull_wl),))

    def lobe(self) -> float:
        """The width of the narrowest lobe, in degrees."""
        return float(np.degrees(1 / self.sizes_wl.max()))

    def rays(self, beam: Any) -> Rays:
        centre = self.directions(beam)
        outwards = unit_vectors(90, _BEARINGS_DEG)[:, :2] @ tangents(centre)
        steps = np.degrees(1 / (np.ptp(self.hull_wl @ outwards.T, axis=0) + 2)) / 32
        return Rays(lambda d: around(centre, d, _BEARINGS_DEG[:, None]), steps, np.full(len(steps), 180.0))

    def beam_edges(self, beam: Any, width: float) -> Floats:
        """Where (D, 3) a beam of this width in every plane ends."""
        return around(self.directions(beam), width / 2, _BEARINGS_DEG)


@dataclass(frozen=True, eq=False)
class Area:
    """A region of the hemisphere. `depth` is positive inside it, and 0 on its `borders`."""

    domain: Hemisphere
    depth: Callable[[Floats], Floats]
    borders: tuple[Curve, ...]

    def contains(self, directions: Floats) -> Bools:
        return np.asarray((self.depth(directions) >= -_ON_BORDER_DEG) & (directions[:, 2] >= -1e-12))

    @cached_property
    def _curves(self) -> tuple[Curve, ...]:
        return (*self.borders, self.domain.parallel(90, 0, 360))

    def samples(self, fineness: float = 1.0) -> Floats:
        per_lobe = _PER_LOBE * fineness**0.5
        rims = [curve.path(curve.steps(1.5 * per_lobe)) for curve in self._curves]
        directions = np.vstack([self.domain.grid(per_lobe), *rims])
        return np.asarray(directions[self.contains(directions)])

    def averaging(self) -> tuple[Floats, Floats]:
        rings = int(np.ceil(4 * np.linalg.norm(self.domain.sizes_wl)))
        theta = (np.arange(rings) + 0.5) * 90 / rings
        counts = np.ceil(4 * rings * np.sin(np.radians(theta))).astype(int)
        phi = np.concatenate([(np.arange(count) + 0.5) * 360 / count for count in counts])
        directions = unit_vectors(np.repeat(theta, counts), phi)
        inside = self.contains(directions)
        shares = np.repeat(np.sin(np.radians(theta)) / counts, counts)[inside]
        return directions[inside], shares / shares.sum()

    def peaks(self, level: Level) -> Floats:
        def inside(directions: Floats) -> Floats:
            return np.where(self.contains(directions), level(directions), -1.0)

        tops = np.vstack([self._inner_peaks(inside), *(curve.peaks(inside) for curve in self._curves)])
        return np.asarray(tops[self.contains(tops)])

    def _inner_peaks(self, level: Level) -> Floats:
        directions = self.samples()
        if not len(directions):
            return directions
        values = level(directions)
        high = near_the_top(values)
        directions, values = directions[high], values[high]
        scaled = directions * self.domain.sizes_wl * _PER_LOBE
        neighbours = KDTree(scaled).query(scaled, 9, distance_upper_bound=1.5)[1]
        tops = directions[values >= np.append(values, -np.inf)[neighbours].max(axis=1)]
        for halving in range(1, 8):
            trials = tops[:, None] + _STENCIL / (self.domain.sizes_wl * _PER_LOBE * 2**halving)
            trials /= np.linalg.norm(trials, axis=2, keepdims=True)
            best = level(trials.reshape(-1, 3)).reshape(len(tops), -1).argmax(axis=1)
            tops = trials[np.arange(len(tops)), best]
        return np.asarray(tops)

    def rest(self) -> "Area":
        return Area(self.domain, lambda directions: -self.depth(directions), self.borders)
