"""Feed networks by plain nodal analysis: each part adds its admittances to those of the antenna's ports."""

import itertools

import numpy as np

_LIGHT_M_MHZ = 299.792458
_WINDING_OHMS = 1e-5
"""An ideal transformer has no admittance matrix, so this stands in series with its first winding."""


def _length_wl(part):
    """As it is cut. A part that is no line has none."""
    return part.get("length", part.get("degrees", 0) / 360 * part.get("velocity_factor", 1))


def _line(part, mhz, design_mhz):
    """The loss is that of the skin effect, which grows as the root of the frequency."""
    cycles = _length_wl(part) / part.get("velocity_factor", 1)
    length_m = _length_wl(part) * _LIGHT_M_MHZ / design_mhz
    nepers = part.get("loss_db_per_100m", 0) * length_m / 100 / (20 * np.log10(np.e))
    exponent = nepers * np.sqrt(mhz / design_mhz) + 2j * np.pi * cycles * mhz / design_mhz
    mutual = 1 if part.get("crossed") else -1
    own = np.cosh(exponent)
    return np.array([[own, mutual], [mutual, own]]) / (part["ohms"] * np.sinh(exponent))


def _in_series(ohms):
    return np.array([[1, -1], [-1, 1]]) / ohms


def _reactive(reactance_ohms, part):
    return _in_series(abs(reactance_ohms) / part.get("q", np.inf) + 1j * reactance_ohms)


def _transformer(part, mhz, design_mhz):
    turns = [1, part["ratio"] if part.get("crossed") else -part["ratio"]]
    return np.outer(turns, turns) / _WINDING_OHMS


ADMITTANCES = {
    "line": _line,
    "coil": lambda part, mhz, _: _reactive(2 * np.pi * mhz * part["uh"], part),
    "capacitor": lambda part, mhz, _: _reactive(-1e6 / (2 * np.pi * mhz * part["pf"]), part),
    "resistor": lambda part, *_: _in_series(part["ohms"]),
    "transformer": _transformer,
}
"""The matrix (2, 2) of each kind of part, between its two nodes and the ground."""


def seen_from_inputs(parts, members, admittance, mhz, design_mhz):
    """The ports' volts (N, inputs) for a volt at each input in turn, and the inputs' admittances.

    `members` lists the ports that each copy of the network feeds, and `admittance` (N, N) is the antenna's.
    """
    count = len(admittance)
    names = sorted({node for part in parts for node in part["between"] if isinstance(node, str)} - {"ground"})
    size = count + len(members) * len(names)
    matrix = np.zeros((size + 1, size + 1), complex)  # The last node is the ground.
    matrix[:count, :count] = admittance
    inputs = []
    for copy, ports in enumerate(members):
        nodes = {name: count + copy * len(names) + place for place, name in enumerate(names)}
        nodes |= dict(enumerate(ports, 1)) | {"ground": size}
        inputs.append(nodes["in"])
        for part in parts:
            ends = [nodes[node] for node in part["between"]]
            matrix[np.ix_(ends, ends)] += ADMITTANCES[part["kind"]](part, mhz, design_mhz)
    per_ampere = np.linalg.inv(matrix[:size, :size])[:, inputs]
    at_inputs = np.linalg.inv(per_ampere[inputs])
    return per_ampere[:count] @ at_inputs, at_inputs


def spare_cable_m(parts, places_wl, design_mhz):
    """The least by which the way through the network between two of its ports exceeds their distance."""
    nodes = {node for part in parts for node in part["between"]} - {"ground"}
    ways = dict.fromkeys(itertools.product(nodes, repeat=2), np.inf)
    for part in parts:
        for ends in ways.keys() & itertools.permutations(part["between"]):
            ways[ends] = min(ways[ends], _length_wl(part))
    for via, first, last in itertools.product(nodes, repeat=3):  # Floyd and Warshall's order
        ways[first, last] = min(ways[first, last], ways[first, via] + ways[via, last])
    pairs = itertools.combinations(enumerate(places_wl, 1), 2)
    spare_wl = min(ways[m, n] - np.linalg.norm(here - there) for (m, here), (n, there) in pairs)
    return spare_wl * _LIGHT_M_MHZ / design_mhz
