"""The rival's antenna: fields from closed forms, or from the segment currents that PyNEC solves.

A field e is scaled so that the gain is |e|^2 over the watts accepted. A "root" R of a power is a matrix for
which that power is |R w|^2.
"""

import math
from functools import cache, lru_cache, partial

import numpy as np
from PyNEC import nec_context
from scipy.special import j0, j1

from hunt import layouts
from hunt.sky import tangents, unit

DESIGN_MHZ = 300.0

_EPSILON = 8.854e-12
_MU = 4e-7 * np.pi
"""The engine's own constants."""
_LIGHT_M_S = 299_792_458.0
_WAVELENGTH_M = _LIGHT_M_S / (DESIGN_MHZ * 1e6)
"""What a problem's lengths are multiples of."""
_FIELD_PER_MOMENT = math.sqrt(math.sqrt(_MU / _EPSILON) / (8 * np.pi))
"""The field of a short current I dl, broadside to it, over k I dl."""
_MOST_AVERAGE_GAIN = 1.05
_REFERENCE_OHMS = 50.0
_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def _grid(counts, spacings):
    x, y = ((np.arange(count) - (count - 1) / 2) * step for count, step in zip(counts, spacings))
    return np.array([(each, row, 0.0) for row in y for each in x])


LAYOUTS = {
    "linear": lambda array: _grid((array["count"], 1), (array["spacing"], 0)),
    "planar": lambda array: layouts.reshaped(array, _grid(array["count"], array["spacing"])),
    "hexagonal": layouts.hexagonal,
    "sunflower": layouts.sunflower,
    "cylinder": layouts.cylinder,
    "circular": lambda array: array["radius"] * unit(90, np.arange(array["count"]) * 360 / array["count"]),
    "positions": lambda array: np.array(array["positions"], float),
    "deck": lambda array: np.zeros((1, 3)),
}
"""From the table [array] to positions (N, 3), in wavelengths."""


def positions_of(tables):
    return LAYOUTS[tables["array"]["layout"]](tables["array"])


def _isotropic(element, k, axis, directions):
    return np.tile([[1.0], [0.0]], (len(directions), 1, 1))


def _cosine(element, k, normal, directions):
    sizes = np.maximum(directions @ normal, 0) ** element["exponent"]
    return _isotropic(element, k, normal, directions) * sizes[:, None, None]


def _short_dipole(element, k, axis, directions):
    return (tangents(directions) @ axis)[..., None]


def _dipole(element, k, axis, directions):
    cosine = directions @ axis
    half = k * element["length"] / 2
    shape = (np.cos(half * cosine) - np.cos(half)) / np.maximum(1 - cosine**2, 1e-12)
    return _short_dipole(element, k, axis, directions) * shape[:, None, None]


PATTERNS = {"isotropic": _isotropic, "cosine": _cosine, "short_dipole": _short_dipole, "dipole": _dipole}
"""An uncoupled element's field (D, 2, 1) in free space. k is in radians for each design wavelength."""


@lru_cache(64)
def _wire_moments(length, radius, segments, k):
    """Places (Q,) along a wire, and the moments (Q, S) there of a unit current at each segment's centre.

    NEC's current is A + B sin ks + C cos ks on each segment. It and its slope are continuous, and at a free
    end it is J1(ka) / J0(ka) times the charge (Burke and Poggio, 1981, part I).
    """
    half = length / segments / 2

    def value(s):
        return np.array([np.ones_like(s), np.sin(k * s), np.cos(k * s)]).T

    def slope(s):
        return np.array([0, np.cos(k * s), -np.sin(k * s)])

    own = np.eye(segments)
    cap = j1(k * radius) / j0(k * radius)
    conditions = np.vstack(
        [
            np.kron(own, value(0.0)),
            *(np.kron(own[:-1], part(half)) - np.kron(own[1:], part(-half)) for part in (value, slope)),
            np.kron(own[0], value(-half) - cap * slope(-half)),
            np.kron(own[-1], value(half) + cap * slope(half)),
        ]
    )
    nodes, shares = np.polynomial.legendre.leggauss(3)
    sampled = np.kron(own, half * shares[:, None] * value(half * nodes))
    centres = (2 * np.arange(segments) + 1 - segments) * half
    return np.add.outer(centres, half * nodes).ravel(), sampled @ np.linalg.inv(conditions)[:, :segments]


def _wire(element, k, axis, directions):
    """The field (D, 2, S) of each segment's current."""
    places, moments = _wire_moments(element["length"], element["radius"], element["segments"], k)
    shapes = np.exp(1j * k * np.outer(directions @ axis, places)) @ moments
    return _FIELD_PER_MOMENT * k * _short_dipole(element, k, axis, directions) * shapes[:, None]


def _root(form):
    values, vectors = np.linalg.eigh((form + form.conj().T) / 2)
    return np.sqrt(np.maximum(values, 0))[:, None] * vectors.conj().T


def _segments(element):
    """As stated, or the odd number that gives about 22 to a wavelength."""
    return element.get("segments", math.ceil(22 * element["length"]) // 2 * 2 + 1)


def _context(wires, ground, mhz):
    """PyNEC's model of bare wires, each of which is its segments, six coordinates and a radius in metres."""
    context = nec_context()
    for tag, wire in enumerate(wires, 1):
        context.get_geometry().wire(tag, *wire, 1.0, 1.0)
    context.geometry_complete(0)
    if ground.get("kind") == "real":
        context.gn_card(2, 0, ground["permittivity"], ground["conductivity"], 0, 0, 0, 0)
    elif ground:
        context.gn_card(1, 0, 0, 0, 0, 0, 0, 0)
    context.fr_card(0, 1, float(mhz), 0)
    return context


@lru_cache(32)
def _currents_per_volt(wires, ground_items, mhz, ports):
    """The currents (wires, S, ports) of a volt at the middle of each of the first wires in turn."""
    context = _context(wires, dict(ground_items), mhz)
    columns = []
    for port in range(ports):
        context.ex_card(0, port + 1, wires[port][0] // 2 + 1, 0, 1.0, 0, 0, 0, 0, 0)
        context.xq_card(0)
        columns.append(np.array(context.get_structure_currents(port).get_current()))
    return np.transpose(columns).reshape(len(wires), -1, ports)


class Antenna:
    """Without coupling. `moved_to` gives the positions, where a design has moved its elements."""

    accuracy = 1e-12
    """Of a field, as a share of the sum of the elements' own magnitudes."""
    slowness = 1.0
    """The speed of light over that of this model's waves."""

    def __init__(self, tables, moved_to=None):
        self.tables = tables
        self.element = tables.get("element", {})
        self.ground = tables.get("ground")
        layout = positions_of(tables)
        self.positions = layout if moved_to is None else moved_to
        self.count = len(layout)
        self.load_ohms = {int(port): x for port, x in tables.get("start", {}).get("load_ohms", {}).items()}
        undriven = [*tables["array"].get("failed", []), *self.load_ohms]
        self.driven = ~np.isin(np.arange(1, self.count + 1), undriven)
        self.places = self.positions + np.array([0, 0, self.ground["height"] if self.ground else 0])
        axis = self.element.get("axis", "z")
        if axis == "tangential":
            self.axes = tangents(layout)[:, 1]
        elif (facing := layouts.facing_axes(tables["array"], self.element, _AXES[axis])) is not None:
            self.axes = facing
        else:
            self.axes = np.tile(_AXES[axis], (self.count, 1))
        self.radiated_root = cache(self._radiated_root)

    def _in_free_space(self, pattern, currents, mhz, directions):
        """`currents` (elements, S, N) flow on the S parts of each element for each unit weight."""
        k = 2 * np.pi * mhz / DESIGN_MHZ * self.slowness
        phases = np.exp(1j * k * (directions @ self.places.T))
        is_alike = (self.axes == self.axes[0]).all()
        groups = [list(range(self.count))] if is_alike else [[n] for n in range(self.count)]
        total = 0
        for group in groups:
            parts = pattern(self.element, k, self.axes[group[0]], directions)
            summed = phases[:, group] @ currents[group].reshape(len(group), -1)
            summed = summed.reshape(len(directions), *currents.shape[1:])
            total = total + (parts * summed if parts.shape[2] == 1 else parts @ summed)
        return total

    def _with_ground(self, free, mhz, directions):
        """The direct ray, and the one that leaves downwards and is reflected by Fresnel's coefficients."""
        if not self.ground:
            return free(directions)
        cosine = np.maximum(directions[:, 2], 0)
        reflection = np.array([[1.0, -1.0]])
        if self.ground["kind"] == "real":
            loss = self.ground["conductivity"] / (2e6 * np.pi * mhz * _EPSILON)
            permittivity = self.ground["permittivity"] - 1j * loss
            root = np.sqrt(permittivity - 1 + cosine**2)
            facing = np.column_stack([permittivity * cosine, cosine])
            reflection = (facing - root[:, None]) / (facing + root[:, None])
        total = free(directions) + reflection[..., None] * free(directions * [1, 1, -1])
        return total * (directions[:, 2] > -1e-9)[:, None, None]

    def uncoupled_fields(self, mhz, directions):
        pattern = PATTERNS[self.element.get("kind", "isotropic")]
        free = partial(self._in_free_space, pattern, np.eye(self.count)[:, None], mhz)
        return self._with_ground(free, mhz, directions)

    def fields(self, mhz, directions):
        """E-theta and E-phi (D, 2, N) for each unit weight."""
        return self.uncoupled_fields(mhz, directions)

    def _radiated_root(self, mhz):
        """By Gauss's rule in cos(theta). A QR factor keeps the digits that superdirective weights need."""
        reach = 2 * np.pi * mhz / DESIGN_MHZ * (np.linalg.norm(self.places, axis=1).max() + 0.25)
        rings = math.ceil(reach) + (24 if self.ground and self.ground["kind"] == "real" else 12)
        around = 2 * math.ceil(reach) + 20
        if self.element.get("kind") == "cosine":  # Its pattern has a crease.
            rings += 50
            around += 100
        cosines, shares = np.polynomial.legendre.leggauss(rings)
        if self.ground:
            cosines = (cosines + 1) / 2
            shares = shares / 2
        directions = unit(np.degrees(np.arccos(cosines))[:, None], np.arange(around) * 360 / around)
        scales = np.sqrt(np.repeat(shares, around) / (2 * around))
        rows = self.fields(mhz, directions.reshape(-1, 3)) * scales[:, None, None]
        return np.linalg.qr(rows.reshape(-1, self.count), mode="r")

    def accepted_roots(self, mhz):
        """The accepted power is the largest of these (R, N, N)."""
        return self.radiated_root(mhz)[None]


class CoupledAntenna(Antenna):
    """Dipoles, solved by PyNEC with one port driven at a time."""

    accuracy = 3e-6
    slowness = _LIGHT_M_S * math.sqrt(_MU * _EPSILON)

    def __init__(self, tables, moved_to=None):
        super().__init__(tables, moved_to)
        self.feed = tables.get("feed", {})
        self.reference_ohms = (
            self.feed.get("reference_ohms") or self.feed.get("source_ohms") or _REFERENCE_OHMS
        )
        self._solved = cache(self._solve)
        if self.element:
            self.element = self.element | {"segments": _segments(self.element)}
            arms = self.axes * self.element["length"] / 2
            ends_m = np.hstack([self.places - arms, self.places + arms]) * _WAVELENGTH_M
            radius_m = self.element["radius"] * _WAVELENGTH_M
            self.wires = tuple((self.element["segments"], *ends, radius_m) for ends in ends_m.tolist())

    def context(self, mhz):
        return _context(self.wires, self.ground or {}, mhz)

    def _solve(self, mhz):
        """The segments' currents (N, S, N), and the ports' volts and amperes (N, N), for each unit weight."""
        per_volt = _currents_per_volt(self.wires, tuple((self.ground or {}).items()), mhz, self.count)
        admittance = per_volt[:, self.element["segments"] // 2]
        # Each port obeys a V + b I = its weight.
        source = (1, self.feed.get("source_ohms", 50.0))
        on = (0, 1) if self.feed.get("drive") == "current" else source
        off = {"matched": source, "short": (1, 0), "open": (0, 1)}[self.feed.get("off", "matched")]
        a, b = np.where(self.driven[:, None], on, off).T.astype(complex)
        for port, ohms in self.load_ohms.items():
            # A coil's reactance rises with the frequency, and a capacitor's falls.
            a[port - 1], b[port - 1] = 1, 1j * ohms * (mhz / DESIGN_MHZ) ** np.sign(ohms)
        volts = np.linalg.inv(np.diag(a) + b[:, None] * admittance)
        return per_volt @ volts, volts, admittance @ volts

    def fields(self, mhz, directions):
        free = partial(self._in_free_space, _wire, self._solved(mhz)[0], mhz)
        return self._with_ground(free, mhz, directions)

    def _port_root(self, mhz):
        _, volts, amperes = self._solved(mhz)
        return _root(amperes.conj().T @ volts / 2)

    def accepted_roots(self, mhz):
        """As "The power that gain refers to" defines it, in the manual's page on methods."""
        radiated = self.radiated_root(mhz)
        if self.ground and self.ground["kind"] == "real":
            return np.array([self._port_root(mhz), radiated / math.sqrt(_MOST_AVERAGE_GAIN)])
        one = {"layout": "positions", "positions": [[0, 0, 0]]}
        alone = CoupledAntenna({**self.tables, "array": one, "start": {}})
        return radiated[None] * abs(alone._port_root(mhz) / alone.radiated_root(mhz))

    def ports(self, mhz):
        """The volts and the amperes (2, ports, N) of each driven port."""
        return np.array(self._solved(mhz)[1:])[:, self.driven]

    def waves(self, mhz):
        """The incident and the reflected power wave (2, ports, N) of each driven port."""
        _, volts, amperes = self._solved(mhz)
        ohms = self.reference_ohms
        return (
            np.array([volts + sign * ohms * amperes for sign in (1, -1)])[:, self.driven] / (8 * ohms) ** 0.5
        )


def deck_cards(text, name):
    return [line.split()[1:] for line in text.splitlines() if line.startswith(name)]


class DeckAntenna(CoupledAntenna):
    """A deck of upright wires in free space, with a source at the middle of the first.

    Each field of its GW cards is a number or a symbol, with or without a minus sign.
    """

    def __init__(self, tables, moved_to=None):
        super().__init__(tables, moved_to)
        text = tables["array"]["text"]
        symbols = dict(card[0].split("=") for card in deck_cards(text, "SY"))

        def number(word):
            return -number(word[1:]) if word.startswith("-") else float(symbols.get(word, word))

        self.wires = tuple((int(card[1]), *map(number, card[2:])) for card in deck_cards(text, "GW"))

    def _solve(self, mhz):
        currents = _currents_per_volt(self.wires, (), mhz, 1)
        return currents, np.ones((1, 1)), currents[:1, currents.shape[1] // 2]

    def fields(self, mhz, directions):
        k = 2 * np.pi * mhz / DESIGN_MHZ * self.slowness
        total = 0
        for (segments, *sizes_m), currents in zip(self.wires, self._solved(mhz)[0]):
            low, high, [radius] = np.split(np.array(sizes_m) / _WAVELENGTH_M, [3, 6])
            element = {"length": high[2] - low[2], "radius": radius, "segments": segments}
            phases = np.exp(1j * k * directions @ (low + high) / 2)
            total = (
                total + _wire(element, k, np.array(_AXES["z"]), directions) @ currents * phases[:, None, None]
            )
        return total

    def accepted_roots(self, mhz):
        return self._port_root(mhz)[None]


def is_deck(tables):
    return tables["array"]["layout"] == "deck"


def is_coupled(tables):
    return tables.get("solve", {}).get("model", "analytic") != "analytic"


def antenna_of(tables, moved_to=None):
    kind = DeckAntenna if is_deck(tables) else CoupledAntenna if is_coupled(tables) else Antenna
    return kind(tables, moved_to)


def finer_antenna(tables, moved_to=None):
    """The antenna with about twice the segments, if the limits must hold on that too."""
    element = tables.get("element", {})
    is_chosen = element.get("kind") == "dipole" and "segments" not in element
    if not (is_coupled(tables) and tables["solve"].get("finer_mesh", is_chosen)):
        return None
    return antenna_of(tables | {"element": element | {"segments": 2 * _segments(element) + 1}}, moved_to)
