"""Where the elements stand. Positions are (N, 3), in wavelengths, in element order."""

from collections.abc import Sequence

import numpy as np

from necopt.arrays import Floats, Ints


def planar(counts: tuple[int, int], spacings_wl: tuple[float, float]) -> Floats:
    """A centred grid in the xy plane; x counts fastest."""
    x, y = np.meshgrid(*[(np.arange(n) - (n - 1) / 2) * d for n, d in zip(counts, spacings_wl)])
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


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
