"""Distances between straight pieces of wire."""

import numpy as np

from necopt.arrays import Floats, Ints


def point_distances(points: Floats, ends: Floats) -> Floats:
    """From each of `points` (N, 3) to the piece with `ends` (N, 2, 3): (N,)."""
    axis = ends[:, 1] - ends[:, 0]
    offset = points - ends[:, 0]
    along = np.clip(_dot(offset, axis) / np.maximum(_dot(axis, axis), 1e-300), 0, 1)
    return np.asarray(np.linalg.norm(offset - along[:, None] * axis, axis=1))


def piece_distances(a: Floats, b: Floats) -> Floats:
    """The least distance between the axes of pieces `a` and `b`, both (N, 2, 3): (N,)."""
    u = a[:, 1] - a[:, 0]
    v = b[:, 1] - b[:, 0]
    offset = b[:, 0] - a[:, 0]
    uu = np.maximum(_dot(u, u), 1e-150)
    vv = np.maximum(_dot(v, v), 1e-150)
    uv = _dot(u, v)
    # Take the point of a nearest to b's line, the point of b nearest to that, and measure back to a.
    s = np.clip(
        (_dot(offset, u) * vv - _dot(offset, v) * uv) / np.maximum(uu * vv - uv**2, 1e-15 * uu * vv), 0, 1
    )
    t = np.clip((s * uv - _dot(offset, v)) / vv, 0, 1)
    return point_distances(b[:, 0] + t[:, None] * v, a)


def near_pairs(ends: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Pairs a < b of pieces (N, 2, 3), among them all whose surfaces touch."""
    from scipy.spatial import KDTree

    centres = ends.mean(axis=1)
    boxes = abs(ends[:, 1] - ends[:, 0]) / 2 + radii[:, None]
    # In units of the largest box along each axis, parallel wires side by side are far apart.
    unit = np.maximum(boxes.max(axis=0, initial=0), 1e-30)
    a, b = KDTree(centres / unit).query_pairs(2 + 1e-9, p=np.inf, output_type="ndarray").T
    near = (abs(centres[a] - centres[b]) <= (boxes[a] + boxes[b]) * (1 + 1e-9)).all(axis=1)
    order = np.lexsort((b[near], a[near]))
    return a[near][order], b[near][order]


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))
