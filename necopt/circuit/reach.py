"""Whether a network's cables reach. Parts other than lines have no length.

The cable between two ports must span their distance. That is not enough at a junction of three ports, which
needs one place that all three cables reach.
"""

from itertools import combinations

import numpy as np
import scipy

from necopt.arrays import Floats
from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import GROUND, Line

_MOST_TRIED = 12
"""A junction is tested against every three of so many ports, to which it has the least cable."""
_FLAT = 1e-9
"""Three places whose angle has a smaller squared sine are in a row."""


def _paths_m(netlist: Netlist) -> Floats:
    """The least cable (nodes, ports) from each node to each port, which is infinite where there is no way."""
    lengths_m = np.full((len(netlist.nodes),) * 2, np.inf)
    for part in netlist.parts:
        ends = np.ix_(*[[netlist.nodes[node] for node in part.between if node != GROUND]] * 2)
        length_m = part.length_m(netlist.design_mhz) if isinstance(part, Line) else 0.0
        lengths_m[ends] = np.minimum(lengths_m[ends], length_m)
    graph = scipy.sparse.csgraph.csgraph_from_dense(lengths_m, null_value=np.inf)
    return np.asarray(scipy.sparse.csgraph.shortest_path(graph)[:, 1 : 1 + netlist.ports])


def _slack_m(places_m: Floats, cables_m: Floats) -> Floats:
    """The slack (2, ...) in each of three cables (..., 3) that meet between their ports (..., 3, 3).

    With slack t, the junction x has |x - p| = d - t for each port p and cable d: Apollonius's problem. The
    differences of the squares give x - p0 = a + b t, and then |a + b t| = d0 - t is a quadratic. A root
    counts only within the triangle, since elsewhere two of the cables decide alone. Others are infinite.
    """
    sides = places_m[..., 1:, :] - places_m[..., :1, :]
    gram = sides @ sides.swapaxes(-1, -2)
    squares = np.diagonal(gram, axis1=-2, axis2=-1)
    is_flat = np.linalg.det(gram) <= _FLAT * squares.prod(axis=-1)
    inverse = np.linalg.inv(np.where(is_flat[..., None, None], np.eye(2), gram))
    first, others = cables_m[..., 0], cables_m[..., 1:]
    fixed, growing = (squares - others**2 + first[..., None] ** 2) / 2, others - first[..., None]
    a, b = ((inverse @ each[..., None])[..., 0] for each in (fixed, growing))
    square, half, rest = (
        (b * growing).sum(-1) - 1,
        (a * growing).sum(-1) + first,
        (a * fixed).sum(-1) - first**2,
    )
    root = np.sqrt(half**2 - square * rest)
    slack_m = np.array([-half + root, -half - root]) / square
    shares = a + b * slack_m[..., None]
    is_inside = (shares > 0).all(axis=-1) & (shares.sum(axis=-1) < 1) & (slack_m < cables_m.min(axis=-1))
    return np.where(is_inside & ~is_flat, slack_m, np.inf)


def spare_cable_m(netlist: Netlist, places_m: Floats) -> float:
    """The least that is left over on the way from one port to another, for ports at (..., ports, 3)."""
    paths_m = _paths_m(netlist)
    one, other = np.triu_indices(netlist.ports, 1)
    distances_m = np.linalg.norm(places_m[..., one, :] - places_m[..., other, :], axis=-1)
    spare_m = (paths_m[1 + one, other] - distances_m).min(initial=np.inf)
    if netlist.ports < 3:
        return float(spare_m)
    nearest = np.argsort(paths_m, axis=1)[:, :_MOST_TRIED]
    threes = nearest[:, list(combinations(range(nearest.shape[1]), 3))]
    with np.errstate(all="ignore"):
        slack_m = _slack_m(places_m[..., threes, :], paths_m[np.arange(len(paths_m))[:, None, None], threes])
    return float(min(spare_m, 2 * slack_m.min()))
