"""Directions: cuts and the hemisphere, regions of them, and the crests of a pattern in a region."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

BEARINGS_DEG = np.arange(0, 360, 5.0)
"""Of the rays from a beam over the hemisphere, from growing theta towards growing phi."""

_MOST_CRESTS = 16
_CREST_SHARE = 0.6
"""A sample under this share of the highest magnitude is not near the highest crest."""
_ZOOMS = {1: (3, 13), 2: (6, 5)}
"""By a patch's dimensions: how often a crest's surroundings are sampled anew, and at how many points."""


def unit(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def azimuth(directions):
    return np.arctan2(directions[..., 1], directions[..., 0])


def tangents(directions):
    """The unit vectors (..., 2, 3) of theta and phi."""
    phi = azimuth(directions)
    along_phi = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], axis=-1)
    return np.stack([np.cross(along_phi, directions), along_phi], axis=-2)


@dataclass(frozen=True, eq=False)
class Patch:
    """Part of a region: `path` maps the unit interval or square to directions, or to NaN outside it."""

    path: Callable
    steps: tuple[int, ...]

    def _grid(self, stride=1):
        axes = [np.linspace(0, 1, math.ceil(steps / stride) + 1) for steps in self.steps]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    def samples(self, stride=1):
        directions = self.path(self._grid(stride)).reshape(-1, 3)
        return directions[np.isfinite(directions[:, 0])]

    def _heights(self, height, points):
        directions = self.path(points)
        inside = np.isfinite(directions[..., 0])
        heights = np.full(inside.shape, -1.0)
        heights[inside] = height(directions[inside])
        return heights

    def crests(self, height):
        """The directions (D, 3) of the highest local maxima of a positive function of directions."""
        grid = self._grid()
        heights = self._heights(height, grid)
        is_top = heights >= np.maximum(maximum_filter(heights, 3), _CREST_SHARE * max(heights.max(), 0))
        points = grid[is_top][np.argsort(-heights[is_top])[:_MOST_CRESTS]]
        zooms, across = _ZOOMS[len(self.steps)]
        stencil = np.array(list(itertools.product(np.linspace(-1, 1, across), repeat=len(self.steps))))
        reach = 1 / np.array(self.steps)
        for _ in range(zooms if len(points) else 0):
            trials = np.clip(points[:, None] + reach * stencil, 0, 1)
            points = trials[np.arange(len(points)), self._heights(height, trials).argmax(axis=1)]
            reach = reach * 2 / (across - 1)
        return self.path(points)


class Cut:
    """A direction is one number. Its two rays run up the axis and down it."""

    def __init__(self, pattern):
        self.pattern = pattern
        self.is_sine = pattern.get("unit") == "u"
        whole = (0, 360) if "theta" in pattern else (-1, 1) if self.is_sine else (-90, 90)
        self.low, self.high = pattern.get("range", whole)
        self.degree = 1 / 90 if self.is_sine else 1.0
        self.distances = np.arange(0, 180.05, 0.1) * self.degree
        self.ray_count = 2
        self.default_beam = 0

    def direction(self, values):
        if "theta" in self.pattern:
            return unit(self.pattern["theta"], values)
        theta_deg = np.degrees(np.arcsin(np.clip(values, -1, 1))) if self.is_sine else values
        return unit(theta_deg, self.pattern["phi"])

    def along_rays(self, beam, distances):
        """The directions (2, T, 3) at distances (2, T) or (T,) from the beam."""
        return self.direction(beam + np.array([[1], [-1]]) * distances)

    def holds(self, beam, distances):
        """Which of those directions (2, T) are in the pattern's range."""
        values = beam + np.array([[1], [-1]]) * distances
        return (values - self.low) % 360 <= self.high - self.low

    def sector(self, first, last):
        steps = max(math.ceil((last - first) / (0.4 * self.degree)), 1)
        return [Patch(lambda at: self.direction(first + at[..., 0] * (last - first)), (steps,))]

    def whole(self):
        return self.sector(self.low, self.high)

    def outside(self, first, last):
        if self.high - self.low == 360:
            spans = [(last, first + 360)]
        else:
            spans = [(self.low, min(first, self.high)), (max(last, self.low), self.high)]
        return [patch for low, high in spans if low < high for patch in self.sector(low, high)]

    def beyond(self, beam, distances):
        up, down = np.broadcast_to(distances, 2)
        return self.outside(beam - down, beam + up)

    def about(self, beam, near, far):
        """All of the range that lies between two distances from the beam."""
        spans = np.array([[beam - far, beam - near], [beam + near, beam + far]])
        if self.high - self.low < 360:
            spans = spans.clip(self.low, self.high)
        return [patch for low, high in spans if low < high for patch in self.sector(low, high)]

    def averaging(self):
        """Directions and their shares of a mean over the axis."""
        middles = (np.arange(1500) + 0.5) / 1500
        return self.direction(self.low + middles * (self.high - self.low)), np.full(1500, 1 / 1500)


class Hemisphere:
    """A direction is [theta, phi]. Its rays are great circles at `BEARINGS_DEG`."""

    degree = 1.0
    distances = np.arange(0, 180.5, 1.0)
    ray_count = len(BEARINGS_DEG)
    default_beam = (0, 0)
    lowest_deg = 90

    def direction(self, values):
        return unit(*np.moveaxis(np.asarray(values, float), -1, 0))

    def _outwards(self, beam, bearings_deg):
        return unit(90, bearings_deg)[..., :2] @ tangents(self.direction(beam) + np.array([1e-30, 0, 0]))

    def _away(self, beam, bearings_deg, distances_deg):
        angles = np.radians(distances_deg)[..., None]
        return np.cos(angles) * self.direction(beam) + np.sin(angles) * self._outwards(beam, bearings_deg)

    def along_rays(self, beam, distances):
        return self._away(beam, BEARINGS_DEG[:, None], distances)

    def holds(self, beam, distances):
        return self.along_rays(beam, distances)[..., 2] >= 0

    def sector(self, first, last):
        spans = np.subtract(last, first)
        steps = tuple(max(math.ceil(abs(span) / 3), 12) for span in spans)
        return [Patch(lambda at: self.direction(first + at * spans), steps)]

    def whole(self):
        def path(at):
            # A map of the sky as a disc, since a grid in theta and phi has no neighbours across the zenith.
            x, y = np.moveaxis(self.lowest_deg * (2 * at - 1), -1, 0)
            return unit(np.minimum(np.hypot(x, y), self.lowest_deg), np.degrees(np.arctan2(y, x)))

        return [Patch(path, (48 * self.lowest_deg // 90,) * 2)]

    def _rim(self, beam, bearings_deg):
        """How far from the beam the region ends."""
        return np.degrees(np.arctan2(self.direction(beam)[2], -self._outwards(beam, bearings_deg)[..., 2]))

    def beyond(self, beam, distances):
        return self.about(beam, distances, 180)

    def about(self, beam, near, far):
        edges = np.broadcast_to(near, self.ray_count)

        def path(at):
            bearings = 360 * at[..., 0]
            edge = np.interp(bearings, BEARINGS_DEG, edges, period=360)
            horizon = np.minimum(self._rim(beam, bearings), far)
            directions = self._away(beam, bearings, edge + at[..., 1] * (horizon - edge))
            return np.where((edge <= horizon)[..., None], directions, np.nan)

        patch = Patch(path, (2 * self.ray_count, 24 * self.lowest_deg // 90))
        return [patch] if len(patch.samples()) else []

    def averaging(self):
        """Directions and their shares of the solid angle."""
        theta_deg, phi_deg = np.meshgrid(np.arange(1, self.lowest_deg, 2.0), np.arange(1.5, 360, 3.0))
        shares = np.sin(np.radians(theta_deg)).ravel()
        return unit(theta_deg, phi_deg).reshape(-1, 3), shares / shares.sum()


class Sphere(Hemisphere):
    lowest_deg = 180

    def holds(self, beam, distances):
        return np.ones(self.along_rays(beam, distances).shape[:-1], bool)

    def _rim(self, beam, bearings_deg):
        return np.full(np.shape(bearings_deg), 180.0)


def domain_of(pattern):
    if pattern.get("region") == "sphere":
        return Sphere()
    return Cut(pattern) if "phi" in pattern or "theta" in pattern else Hemisphere()
