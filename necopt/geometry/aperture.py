"""The line, ellipse or rectangle in which freely placed elements stand, and how near they may come."""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Floats

ROUNDING_WL = 1e-10
"""A spacing or a border that is missed by less than this is kept."""


def nearest_distances(points_wl: Floats) -> Floats:
    """Each point's distance (N,) to its nearest neighbour among points (N, D)."""
    from scipy.spatial import KDTree

    distances, _ = KDTree(points_wl).query(points_wl, [2])
    return np.asarray(distances[:, 0])


@dataclass(frozen=True, eq=False)
class Aperture:
    """It spans D of the axes, where D is 1 or 2. *Points* (..., N, D) are measured from its centre."""

    centre_wl: Floats
    """The aperture's centre (3,) in the array's coordinates."""
    axes: list[int]
    half_sizes_wl: Floats
    """Half its length (D,) along each of its axes."""
    is_round: bool
    spacing_wl: float
    """The least distance between two elements' centres."""
    ports_each: int = 1
    """Positions and moves have so many equal rows for each element, which is one point."""

    @property
    def is_line(self) -> bool:
        return len(self.axes) == 1

    @property
    def capacity(self) -> float:
        """No more elements than this fit. In a plane it is Oler's bound (1961), which few shapes reach."""
        sizes = 2 * self.half_sizes_wl / self.spacing_wl
        if self.is_line:
            return float(sizes[0] + 1)
        area = sizes.prod() * (np.pi / 4 if self.is_round else 1)
        # Euler's formula, which is never less than an ellipse's perimeter.
        perimeter = np.pi * np.sqrt((sizes**2).mean()) if self.is_round else 2 * sizes.sum()
        return float(2 / np.sqrt(3) * area + perimeter / 2 + 1)

    def points(self, positions_wl: Floats) -> Floats:
        return np.asarray((positions_wl - self.centre_wl)[..., :: self.ports_each, self.axes])

    def moves(self, points: Floats, positions_wl: Floats) -> Floats:
        """The moves (N, 3) that take elements from these positions (N, 3) to the points (N, D)."""
        moves_wl = np.zeros_like(positions_wl)
        moves_wl[:, self.axes] = (points - self.points(positions_wl)).repeat(self.ports_each, axis=0)
        return moves_wl

    def to_border(self, points: Floats) -> Floats:
        """How far (N,) each point is inside the border, at the least. It is negative outside."""
        if self.is_round:
            radii = np.linalg.norm(points / self.half_sizes_wl, axis=-1)
            return np.asarray((1 - radii) * self.half_sizes_wl.min())
        return np.asarray((self.half_sizes_wl - abs(points)).min(axis=-1))

    def leeway_wl(self, points: Floats) -> Floats:
        """How far (N,) all the points (N, D) may move at once, in any direction. Negative where crowded."""
        return np.minimum((nearest_distances(points) - self.spacing_wl) / 2, self.to_border(points))

    def shortfall_wl(self, points: Floats) -> float:
        """How far the worst of the points (N, D) is from a permitted place; 0 if all are in one."""
        return max(float(-self.leeway_wl(points).min()) - ROUNDING_WL, 0.0)

    def crowding(self, points: Floats, margin_wl: float) -> tuple[Floats, Floats]:
        """The sum (K,) of the squares of all overlaps and overhangs, and its gradient (K, N, D).

        It is 0 for points (K, N, D) that keep the spacing and the border with `margin_wl` to spare. Two
        points at a distance r overlap by (s^2 - r^2) / 2 s, which is near s - r and needs no root.
        """
        spacing_wl = self.spacing_wl + margin_wl
        halves = ((points**2).sum(axis=2, keepdims=True) - spacing_wl**2 / 2) / 2
        ones = np.ones_like(halves)
        left = np.concatenate([points, halves, ones], axis=2) / spacing_wl
        right = np.concatenate([points, -ones, -halves], axis=2)
        overlaps = left @ right.transpose(0, 2, 1)
        np.maximum(overlaps, 0, out=overlaps)
        own = np.arange(points.shape[1])
        overlaps[:, own, own] = 0
        pushes = overlaps @ np.concatenate([points, ones], axis=2)
        cost = np.einsum("kmn,kmn->k", overlaps, overlaps) / 2
        gradient = 2 / spacing_wl * (pushes[..., :-1] - pushes[..., -1:] * points)

        sizes_wl = self.half_sizes_wl - margin_wl
        if self.is_round:
            radii = np.maximum(np.linalg.norm(points / sizes_wl, axis=2, keepdims=True), 1)
            overhangs = (radii - 1) * sizes_wl.min()
            outwards = points / sizes_wl**2 / radii * sizes_wl.min()
        else:
            overhangs = np.maximum(abs(points) - sizes_wl, 0)
            outwards = np.sign(points)
        return cost + (overhangs**2).sum(axis=(1, 2)), gradient + 2 * overhangs * outwards
