"""A model's wires cut into segments and joined at nodes, by NEC's rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.geometry.wires import Wire

JOIN_FRACTION = 1e-3
"""Ends are joined when they are closer than this part of a segment's length."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """S segments between N nodes."""

    ends_m: Floats
    """(S, 2, 3). Joined ends are moved to their mean, as the engine does."""
    radii_m: Floats
    wires: Ints
    """(S,) the index of each segment's wire."""
    nodes: Ints
    """(S, 2) the node at each end."""
    grounded: Bools
    """(N,) whether a node is joined to the ground."""

    @property
    def centres_m(self) -> Floats:
        return np.asarray(self.ends_m.mean(axis=1))

    @property
    def lengths_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends_m[:, 1] - self.ends_m[:, 0], axis=1))


def wire_ends(wires: Sequence[Wire]) -> Floats:
    """Both ends of every wire, (W, 2, 3)."""
    return np.array([(*wire.start_m, *wire.end_m) for wire in wires], float).reshape(-1, 2, 3)


def wire_indices(wires: Sequence[Wire]) -> Ints:
    """The wire of every segment, (S,)."""
    return np.repeat(np.arange(len(wires)), np.array([wire.segments for wire in wires], int))


def segment_ends(wires: Sequence[Wire]) -> Floats:
    """Both ends of every segment before any are joined, (S, 2, 3)."""
    counts = np.array([wire.segments for wire in wires], int)
    owner = wire_indices(wires)
    along = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    fractions = ((along[:, None] + [0, 1]) / counts[owner, None])[:, :, None]
    ends = wire_ends(wires)[owner]
    return np.asarray(ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * fractions)


@lru_cache(maxsize=4)
def build_mesh(wires: tuple[Wire, ...], ground_contact: int = 0) -> Mesh:
    """Cut `wires` into segments and find their junctions. `ground_contact` is the GE card's flag.

    The checks, the ports and the far field of one design all ask for its mesh, so the last few are kept.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    ends = segment_ends(wires)
    points = ends.reshape(-1, 3)
    reach = np.repeat(JOIN_FRACTION * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), 2)
    on_ground = (abs(points[:, 2]) <= reach) & (ground_contact > 0)
    points[on_ground, 2] = 0

    a, b = KDTree(points).query_pairs(reach.max(initial=0), p=1, output_type="ndarray").T
    joined = abs(points[a] - points[b]).sum(axis=1) <= np.maximum(reach[a], reach[b])
    graph = coo_array((np.ones(joined.sum()), (a[joined], b[joined])), shape=(len(points), len(points)))
    count, nodes = connected_components(graph, directed=False)

    means = np.stack([np.bincount(nodes, x) for x in points.T], axis=1) / np.bincount(nodes)[:, None]
    points = np.where(on_ground[:, None], points, means[nodes])
    grounded = np.zeros(count, bool)
    grounded[nodes[on_ground]] = True
    owner = wire_indices(wires)
    radii_m = np.array([wire.radius_m for wire in wires], float)[owner]
    return Mesh(points.reshape(-1, 2, 3), radii_m, owner, nodes.reshape(-1, 2), grounded)
