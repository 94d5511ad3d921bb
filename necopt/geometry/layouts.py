"""Where the elements stand. Positions are (N, 3), in wavelengths, in element order."""

import math
from collections.abc import Sequence

import numpy as np

from necopt.arrays import Bools, Floats, Ints

ROW_PITCH = math.sqrt(3) / 2
"""The rows of a lattice of equilateral triangles are this many sides apart."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def planar(counts: tuple[int, int], spacings_wl: tuple[float, float]) -> Floats:
    """A centred grid in the xy plane; x counts fastest."""
    x, y = np.meshgrid(*[(np.arange(n) - (n - 1) / 2) * d for n, d in zip(counts, spacings_wl)])
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


def triangular(counts: tuple[int, int], spacings_wl: tuple[float, float]) -> Floats:
    """As `planar`, with the second row and every other one half a spacing further along x. It is centred."""
    columns, rows = counts
    cells = planar(counts, (1, 1))
    if rows > 1:
        cells[:, 0] += np.repeat(np.arange(rows) % 2 / 2 - 1 / 4, columns)
    return np.asarray(cells * [*spacings_wl, 0])


def in_ellipse(cells: Floats, counts: tuple[int, int]) -> Bools:
    """Which places (N, 3) of a centred grid with spacings of 1 lie in the ellipse that its cells enclose."""
    return np.asarray(((2 * cells[:, :2] / counts) ** 2).sum(axis=1) <= 1 + 1e-12)


def hexagon_count(ring_count: int) -> int:
    """The elements of a hexagon with so many rings round its centre: 1, 7, 19, 37 and so on."""
    return 3 * ring_count * (ring_count + 1) + 1


def hexagon_rings(count: int) -> int:
    """The rings of the largest hexagon that has at most `count` elements."""
    return (math.isqrt(12 * count - 3) - 3) // 6


def hexagonal(count: int, spacing_wl: float) -> Floats:
    """A centred hexagon of equilateral triangles. Its rows lie along x, from the lowest y."""
    last = hexagon_rings(count)
    rows = [
        linear(2 * last + 1 - abs(row), spacing_wl) + np.array([0, row * ROW_PITCH * spacing_wl, 0])
        for row in range(-last, last + 1)
    ]
    return np.vstack(rows)


def sunflower(count: int, radius_wl: float) -> Floats:
    """Vogel's spiral: each element has an equal share of the disc, and stands a golden angle beyond the last.

    It repeats in no direction, so it has no grating lobes. The last element is on the rim.
    """
    numbers = np.arange(count)
    radii_wl = radius_wl * np.sqrt((numbers + 0.5) / (count - 0.5))
    angles = _GOLDEN_ANGLE * numbers
    return np.column_stack([radii_wl * np.cos(angles), radii_wl * np.sin(angles), np.zeros(count)])


def linear(count: int, spacing_wl: float) -> Floats:
    """A centred line on x."""
    return planar((count, 1), (spacing_wl, 0))


def circular(count: int, radius_wl: float) -> Floats:
    """A ring in the xy plane, counted anticlockwise from +x."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([radius_wl * np.cos(angles), radius_wl * np.sin(angles), np.zeros(count)])


def rings(counts: Sequence[int], radii_wl: Sequence[float]) -> Floats:
    """Concentric rings, one after the other."""
    return np.vstack([circular(count, radius) for count, radius in zip(counts, radii_wl)])


def cylinder(counts: tuple[int, int], radius_wl: float, spacing_wl: float) -> Floats:
    """Equal rings stacked along z and centred, the lowest first. `counts` is (in each ring, rings)."""
    around, rows = counts
    heights_wl = linear(rows, spacing_wl)[:, ::-1]
    return np.asarray(heights_wl[:, None] + circular(around, radius_wl)).reshape(-1, 3)


def mirror_images(positions_wl: Floats, signs: Sequence[int]) -> Ints | None:
    """Each element's partner when coordinates about the centre are multiplied by `signs`, if all have one."""
    from scipy.spatial import KDTree

    centred = positions_wl - positions_wl.mean(axis=0)
    misses, partners = KDTree(centred).query(centred * signs)
    return np.asarray(partners) if misses.max() < 1e-4 else None


def free_reach(points_wl: Floats, wanted_wl: Floats, gap_wl: float) -> Floats:
    """How far (N, 3) each element may move along each axis so that no two can come within `gap_wl`.

    `points_wl` (N, K, 3) outlines each element, and `wanted_wl` (3,) is the move asked for. Each close
    pair is kept apart along one line: the axis, or the line between the two, that costs least freedom.
    """
    from scipy.spatial import KDTree

    centres = points_wl.mean(axis=1)
    size = np.linalg.norm(points_wl - centres[:, None], axis=2).max()
    pairs = KDTree(centres).query_pairs(2 * (size + np.linalg.norm(wanted_wl)) + gap_wl)
    reach = np.tile(wanted_wl, (len(centres), 1))
    for a, b in sorted(pairs):
        between = centres[b] - centres[a]
        lines = np.vstack([np.diag(np.sign(between)), between / max(np.linalg.norm(between), 1e-12)])
        room = (points_wl[b] @ lines.T).min(axis=0) - (points_wl[a] @ lines.T).max(axis=0) - gap_wl
        share = room / np.maximum(2 * abs(lines) @ wanted_wl, 1e-12)
        best = share.argmax()
        if share[best] < 1:
            limit = np.where(abs(lines[best]) > 1e-9, max(share[best], 0) * wanted_wl, np.inf)
            reach[[a, b]] = np.minimum(reach[[a, b]], limit)
    return reach
