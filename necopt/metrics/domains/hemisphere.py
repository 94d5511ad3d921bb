"""A pattern judged over the upper hemisphere or the whole sphere, where a direction is [theta, phi]."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Bools, Floats
from necopt.geometry.directions import angles_deg, around, polar_about, tangents, unit_vectors
from necopt.metrics.beam import RAY_STEPS_PER_LOBE, Rays
from necopt.metrics.domains.mesh import Mesh
from necopt.metrics.regions import EXTRA_LOBES_PER_RADIAN, Curve, Level, near_the_top

_PER_LOBE = 6
"""Along each of u and v: fewer than on a cut, since the rows grow as its square."""
_RIM_FINENESS = 1.5
"""Borders are sampled more finely, since a region's highest level often lies on one."""
_RINGS_PER_WL = 4
"""Rings of a mean over the hemisphere, for each wavelength of size: over two to the narrowest lobe."""
_FEWEST_RINGS = 32
"""A small antenna has too few lobes for the errors at its nulls to average out."""
_ZENITH_SHARE = 11 / 12
"""The midpoint rule, in steps h, counts the zenith h^2 / 24 too much (Euler and Maclaurin): a twelfth of the
first ring. With a beam there, that would raise the mean by about 0.03 dB."""
_FEWEST_SAMPLES = 100
_FEWEST_PEAK_SAMPLES = 1000
"""A region with fewer is sampled more finely, for a search and to find peaks: deep nulls ripple faster."""
_MOST_SUBDIVISIONS = 4
_PEAK_WINDOW_DB = 3.0
"""Samples can miss a top by this much beside the main lobe, where low sidelobes are narrowest."""
_BEARINGS_DEG = np.arange(0, 360, 5.0)
"""The rays leave the beam at these bearings. Their number is even, so that each has an opposite."""
_ON_BORDER_DEG = 1e-7
"""A sample on a border is inside, even if rounding puts it this far out."""
_TURNED_OVER = np.array([1, 1, -1])


class _Box(NamedTuple):
    """Theta from `top` to `bottom`, and a `span` of phi about its `middle`, all in degrees."""

    top: float
    bottom: float
    middle: float
    span: float

    def depth(self, theta: Floats, phi: Floats) -> Floats:
        """How far (D,) each direction lies inside the nearest side. The poles are no sides."""
        below_top = theta - self.top if self.top > 0 else np.inf
        above_bottom = self.bottom - theta if self.bottom < 180 else np.full_like(theta, np.inf)
        downwards = np.minimum(below_top, above_bottom)
        if self.span == 360:
            return np.asarray(downwards)
        from_middle = abs((phi - self.middle + 180) % 360 - 180)
        sideways = np.where((theta > 0) & (theta < 180), self.span / 2 - from_middle, 0)
        return np.asarray(np.minimum(downwards, sideways))


@dataclass(frozen=True, eq=False)
class Hemisphere:
    """The directions above the horizon, seen from an antenna that spans `hull_wl` (K, 3)."""

    hull_wl: Floats
    aperture_wl: Floats | None = None
    """The points that span the antenna alone, where `hull_wl` has a platform too."""
    unit = "deg"
    name = "hemisphere"
    lowest_deg = 90
    """The greatest theta."""

    @property
    def of_aperture(self) -> "Hemisphere":
        """The domain that sizes a beam. A platform ripples the pattern, but does not narrow the beam."""
        return self if self.aperture_wl is None else replace(self, hull_wl=self.aperture_wl)

    def covers(self, directions: Floats) -> Bools:
        """Which directions (..., 3) are judged."""
        return np.asarray(directions[..., 2] >= -1e-12)

    def surrounds(self, directions: Floats) -> Bools:
        """Which directions (..., 3) are judged, and not on the rim."""
        return np.asarray(directions[..., 2] > 0)

    @cached_property
    def sizes_wl(self) -> Floats:
        """The antenna's extent (3,), and a wavelength more for the element's own pattern."""
        return np.asarray(np.ptp(self.hull_wl, axis=0) + 1)

    @cached_property
    def mesh(self) -> Mesh:
        """The spacing of a region's samples."""
        return Mesh(self.sizes_wl * _PER_LOBE)

    def directions(self, values: ArrayLike) -> Floats:
        return unit_vectors(*np.moveaxis(np.asarray(values, float), -1, 0))

    def values(self, directions: Floats) -> Floats:
        """The inverse of `directions`."""
        return np.stack(angles_deg(directions), axis=-1)

    def grid(self, per_lobe: float) -> Floats:
        """A u-v grid (D, 3), with rings added near the horizon, where the grid is sparse in height."""
        highest = min(1, self.sizes_wl[2] / self.sizes_wl[:2].min())
        return np.vstack([self._uv_grid(per_lobe), *self._rings(per_lobe, highest)])

    def _uv_grid(self, per_lobe: float) -> Floats:
        u, v = (np.linspace(-1, 1, 2 * int(np.ceil(per_lobe * size)) + 1) for size in self.sizes_wl[:2])
        u, v = (part.ravel() for part in np.meshgrid(u, v))
        seen = u**2 + v**2 < 1
        return np.column_stack([u[seen], v[seen], np.sqrt(1 - u[seen] ** 2 - v[seen] ** 2)])

    def _rings(self, per_lobe: float, highest: float) -> Iterator[Floats]:
        """Even in z, from above the horizon to below `highest`."""
        step = 1 / (per_lobe * self.sizes_wl[2])
        for z in np.arange(step, highest, step):
            ring = self.parallel(float(np.degrees(np.arccos(z))), 0, 360)
            yield ring.path(ring.steps(per_lobe))

    def parallel(self, theta_deg: float, first_deg: float, last_deg: float) -> Curve:
        """The arc at one theta, between two values of phi."""
        return Curve(partial(unit_vectors, theta_deg), first_deg, last_deg, self.hull_wl)

    def whole(self) -> "Area":
        return self._whole

    @cached_property
    def _whole(self) -> "Area":
        """It is kept with its samples, since every beam of a scan asks for them."""
        return Area(self, lambda directions: np.full(len(directions), np.inf), ())

    def sectors(self, ranges: Sequence[tuple[Any, Any]], margin: float = 0.0) -> "Area":
        """The union of boxes between corners [theta, phi], each widened by `margin`. Phi runs upwards."""
        boxes = []
        borders = []
        for (theta_a, first), (theta_b, last) in ranges:
            top = max(min(theta_a, theta_b) - margin, 0)
            bottom = min(max(theta_a, theta_b) + margin, 180)
            # Towards a pole, the same angle on the sphere takes more phi.
            phi_margin = margin / max(np.sin(np.radians([theta_a, theta_b])).min(), 1e-9)
            stated_span = last - first if last >= first else last - first + 360
            span = min(stated_span + 2 * phi_margin, 360)
            first -= min(phi_margin, 180)
            boxes.append(_Box(top, bottom, first + span / 2, span))
            borders += [
                self.parallel(theta, first, first + span) for theta in {top, bottom} if 0 < theta < 180
            ]
            if span < 360:
                for phi in {first, first + span}:
                    borders.append(Curve(partial(unit_vectors, phi_deg=phi), top, bottom, self.hull_wl))

        def depth(directions: Floats) -> Floats:
            theta, phi = angles_deg(directions)
            return np.asarray(np.max([box.depth(theta, phi) for box in boxes], axis=0))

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

    def off_axis(self, beam: Any, angles_deg: Floats) -> "Area":
        """All between the first and the last of some rising angles from the beam, with a border at each."""
        centre = self.directions(beam)

        def depth(directions: Floats) -> Floats:
            distance, _ = polar_about(centre, directions)
            return np.asarray(np.minimum(distance - angles_deg[0], angles_deg[-1] - distance))

        circles = [partial(around, centre, angle) for angle in angles_deg if 0 < angle < 180]
        return Area(self, depth, tuple(Curve(each, 0, 360, self.hull_wl) for each in circles))

    def lobe(self) -> float:
        """The width of the narrowest lobe, in degrees."""
        return float(np.degrees(1 / self.sizes_wl.max()))

    def rays(self, beam: Any) -> Rays:
        """Great circles out from the beam, each in steps that suit the antenna's extent along it."""
        centre = self.directions(beam)
        outwards = unit_vectors(90, _BEARINGS_DEG)[:, :2] @ tangents(centre)
        lobes_per_radian = np.ptp(self.hull_wl @ outwards.T, axis=0) + EXTRA_LOBES_PER_RADIAN
        steps = np.degrees(1 / lobes_per_radian) / RAY_STEPS_PER_LOBE
        lengths = np.full(len(steps), 180.0)
        return Rays(lambda away: around(centre, away, _BEARINGS_DEG[:, None]), steps, lengths)

    def beam_reach(self, beam: Any, width: float) -> Floats:
        """How far (R,) along its `rays` a beam of this width in every plane reaches."""
        return np.full(len(_BEARINGS_DEG), width / 2)


class Sphere(Hemisphere):
    """Every direction. It is sampled as two hemispheres, which meet at the horizon."""

    name = "sphere"
    lowest_deg = 180

    def covers(self, directions: Floats) -> Bools:
        return np.ones(directions.shape[:-1], bool)

    def surrounds(self, directions: Floats) -> Bools:
        return self.covers(directions)

    def grid(self, per_lobe: float) -> Floats:
        """A u-v grid round each pole, and rings between.

        Rings are fine enough in u and v below the elevation whose tangent is the antenna's height over its
        length, and the grid is fine enough in z above that of its height over its width.
        """
        height_wl = self.sizes_wl[2]
        lengths_wl = np.sort(self.sizes_wl[:2])
        rings_end, grid_start = height_wl / np.hypot(height_wl, lengths_wl)
        step = 1 / (per_lobe * height_wl)
        cap = self._uv_grid(per_lobe)
        rings = self._rings(per_lobe, min(rings_end + step / 2, 1))
        above = np.vstack([cap[cap[:, 2] > grid_start - step / 2], *rings])
        return np.vstack([above, above * _TURNED_OVER])


@dataclass(frozen=True, eq=False)
class Area:
    """A region of the hemisphere or the sphere. `depth` is positive inside it, and 0 on its `borders`."""

    domain: Hemisphere
    depth: Callable[[Floats], Floats]
    borders: tuple[Curve, ...]

    def contains(self, directions: Floats) -> Bools:
        return np.asarray((self.depth(directions) >= -_ON_BORDER_DEG) & self.domain.covers(directions))

    @cached_property
    def _curves(self) -> tuple[Curve, ...]:
        return (*self.borders, self.domain.parallel(90, 0, 360))

    def samples(self, fineness: float = 1.0) -> Floats:
        if fineness == 1:
            return self._usual_samples
        return self._sampled(fineness, _FEWEST_SAMPLES if fineness > 1 else 0)[0]

    @cached_property
    def _usual_samples(self) -> Floats:
        return self._sampled(1.0, _FEWEST_SAMPLES)[0]

    def _sampled(self, fineness: float, fewest: int) -> tuple[Floats, Mesh]:
        """Directions (D, 3) and their spacing, which is halved while there are fewer than `fewest`."""
        per_lobe = _PER_LOBE * fineness**0.5
        rims = [curve.path(curve.steps(_RIM_FINENESS * per_lobe)) for curve in self._curves]
        directions = np.vstack([self.domain.grid(per_lobe), *rims])
        directions = directions[self.contains(directions)]
        mesh = Mesh(self.domain.sizes_wl * per_lobe)
        for _ in range(_MOST_SUBDIVISIONS):
            if not 0 < len(directions) < fewest:
                break
            mesh = mesh.halved()
            between = mesh.between(directions)
            directions = np.vstack([directions, between[self.contains(between)]])
        return directions, mesh

    def averaging(self) -> tuple[Floats, Floats]:
        """Directions (D, 3) and their shares (D,) of the solid angle, by the midpoint rule on rings."""
        rings = max(int(np.ceil(_RINGS_PER_WL * np.linalg.norm(self.domain.sizes_wl))), _FEWEST_RINGS)
        theta = (np.arange(rings * self.domain.lowest_deg // 90) + 0.5) * 90 / rings
        # A whole ring is four times the arc from zenith to horizon, so the cells are about square.
        counts = np.ceil(4 * rings * np.sin(np.radians(theta))).astype(int)
        phi = np.concatenate([(np.arange(count) + 0.5) * 360 / count for count in counts])
        directions = unit_vectors(np.repeat(theta, counts), phi)
        inside = self.contains(directions)
        of_rings = np.sin(np.radians(theta))
        of_rings[0] *= _ZENITH_SHARE
        shares = np.repeat(of_rings / counts, counts)[inside]
        return directions[inside], shares / shares.sum()

    def peaks(self, level: Level) -> Floats:
        def inside(directions: Floats) -> Floats:
            return np.where(self.contains(directions), level(directions), -1.0)

        tops = np.vstack([self._inner_peaks(inside), *(curve.peaks(inside) for curve in self._curves)])
        return np.asarray(tops[self.contains(tops)])

    def _inner_peaks(self, level: Level) -> Floats:
        """The high samples that top their neighbours, each moved onto the top of its lobe."""
        directions, mesh = self._sampled(1.0, _FEWEST_PEAK_SAMPLES)
        if not len(directions):
            return directions
        values = level(directions)
        if not values.any():
            return directions[:1]  # Behind cosine elements, every sample would count as a peak.
        high = near_the_top(values, _PEAK_WINDOW_DB)
        return mesh.climbed(mesh.crests(directions[high], values[high]), level)

    def rest(self) -> "Area":
        return Area(self.domain, lambda directions: -self.depth(directions), self.borders)
