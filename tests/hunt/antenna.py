"""The rival's antenna: fields from closed forms, or from the segment currents that PyNEC solves.

A field e is scaled so that the gain is |e|^2 over the watts accepted. A "root" R of a power is a matrix for
which that power is |R w|^2.
"""

import math
from collections import defaultdict
from functools import cache, lru_cache, partial

import numpy as np
from PyNEC import nec_context
from scipy.linalg import block_diag
from scipy.special import j0, j1

from hunt import layouts
from hunt.feeds import leaders
from hunt.hardware.decks import element_volts, placed, turned, wires_of
from hunt.hardware.network import seen_from_inputs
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


def port_positions(tables):
    """Each port stands where its element does."""
    return np.repeat(positions_of(tables), len(element_volts(tables)), axis=0)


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


def _wires_field(wires, currents, k, directions):
    """The field (D, 2, N) in free space of the currents (segments, N) on straight wires."""
    alike = defaultdict(list)
    on_each = np.split(currents, np.cumsum([wire[0] for wire in wires]))
    for (segments, *sizes_m), own in zip(wires, on_each):
        first, last, [radius] = np.split(np.array(sizes_m) / _WAVELENGTH_M, [3, 6])
        alike[segments, radius, *(last - first).round(12)].append(((first + last) / 2, own))
    total = 0
    for (segments, radius, *span), group in alike.items():
        centres, own = map(np.array, zip(*group))
        length = math.hypot(*span)
        element = {"length": length, "radius": radius, "segments": segments}
        summed = np.exp(1j * k * (directions @ centres.T)) @ own.reshape(len(group), -1)
        summed = summed.reshape(len(directions), *own.shape[1:])
        total = total + _wire(element, k, np.array(span) / length, directions) @ summed
    return total


def root_of(form):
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
    """The currents (segments, ports) of a volt at the middle of each first wire, and the admittances."""
    context = _context(wires, dict(ground_items), mhz)
    columns = []
    for port in range(ports):
        context.ex_card(0, port + 1, wires[port][0] // 2 + 1, 0, 1.0, 0, 0, 0, 0, 0)
        context.xq_card(0)
        columns.append(np.array(context.get_structure_currents(port).get_current()))
    counts = np.array([wire[0] for wire in wires[:ports]])
    currents = np.transpose(columns)
    return currents, currents[np.cumsum(counts) - counts + counts // 2]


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
        layout = port_positions(tables)
        self.ports_each = len(element_volts(tables))
        self.positions = layout if moved_to is None else moved_to
        self.count = len(layout)
        self.load_ohms = {int(port): x for port, x in tables.get("start", {}).get("load_ohms", {}).items()}
        ports = np.arange(self.count)
        is_failed = np.isin(ports // self.ports_each + 1, tables["array"].get("failed", []))
        self.driven = ~(is_failed | np.isin(ports + 1, list(self.load_ohms)))
        self.places = self.positions + np.array([0, 0, self.ground["height"] if self.ground else 0])
        axis = self.element.get("axis", "z")
        if axis == "tangential":
            self.axes = tangents(layout)[:, 1]
        elif (facing := layouts.facing_axes(tables["array"], self.element, _AXES[axis])) is not None:
            self.axes = facing
        else:
            self.axes = np.tile(_AXES[axis], (self.count, 1))
        self.rotations_deg = np.zeros(self.count)
        if "rotations_deg" in self.element:
            self.rotations_deg = np.repeat(self.element["rotations_deg"], self.ports_each)
            self.axes = turned(self.axes, self.rotations_deg)
        self.reach_wl = np.linalg.norm(self.places, axis=1).max() + 0.25
        self.radiated_root = cache(self._radiated_root)

    def _in_free_space(self, mhz, directions):
        pattern = PATTERNS[self.element.get("kind", "isotropic")]
        k = self.wavenumber(mhz)
        is_alike = (self.axes == self.axes[0]).all()
        own = [pattern(self.element, k, axis, directions) for axis in self.axes[: 1 if is_alike else None]]
        return np.concatenate(own, axis=2) * np.exp(1j * k * (directions @ self.places.T))[:, None]

    def wavenumber(self, mhz):
        return 2 * np.pi * mhz / DESIGN_MHZ * self.slowness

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
        return self._with_ground(partial(self._in_free_space, mhz), mhz, directions)

    def fields(self, mhz, directions):
        """E-theta and E-phi (D, 2, N) for each unit weight."""
        return self.uncoupled_fields(mhz, directions)

    def _radiated_root(self, mhz, zenith=None):
        """Of all the power, or of that in the half sphere about `zenith`, by Gauss's rule in cos(theta).

        A QR factor keeps the digits that superdirective weights need.
        """
        reach = 2 * np.pi * mhz / DESIGN_MHZ * self.reach_wl
        rings = math.ceil(reach) + (24 if self.ground and self.ground["kind"] == "real" else 12)
        around = 2 * math.ceil(reach) + 20
        if self.element.get("kind") == "cosine":  # Its pattern has a crease.
            rings += 50
            around += 100
        cosines, shares = np.polynomial.legendre.leggauss(rings)
        if self.ground or zenith:
            cosines = (cosines + 1) / 2
            shares = shares / 2
        directions = unit(np.degrees(np.arccos(cosines))[:, None], np.arange(around) * 360 / around)
        if zenith:
            directions = directions @ np.vstack([tangents(np.array(zenith)), zenith])
        scales = np.sqrt(np.repeat(shares, around) / (2 * around))
        rows = self.fields(mhz, directions.reshape(-1, 3)) * scales[:, None, None]
        return np.linalg.qr(rows.reshape(-1, self.count), mode="r")

    def accepted_roots(self, mhz):
        """The accepted power is the largest of these (R, N, N)."""
        return self.radiated_root(mhz)[None]

    def _alone(self):
        """One element, with this antenna's ground and feed."""
        one = {"layout": "positions", "positions": [[0, 0, 0]]}
        element = {key: value for key, value in self.element.items() if key != "rotations_deg"}
        return type(self)({**self.tables, "array": one, "element": element, "start": {}})

    def incident(self, mhz):
        """The wave (sources, N) that each source sends. An ideal element is matched when it stands alone."""
        return np.eye(self.count)[self.driven] * abs(self._alone().radiated_root(mhz))

    def absorbed_form(self, mhz):
        """The power that the undriven ports take is conj(w) times this (N, N) times w."""
        return 0


class CoupledAntenna(Antenna):
    """Straight wires, solved by PyNEC with one port driven at a time.

    A source drives each port, or else the input of each copy of a feed network. The n ports of a copy share a
    weight, which is the source's over the root of n. `fed` marks the first port of each source that is on.
    """

    accuracy = 3e-6
    slowness = _LIGHT_M_S * math.sqrt(_MU * _EPSILON)

    def __init__(self, tables, moved_to=None):
        super().__init__(tables, moved_to)
        self.feed = tables.get("feed", {})
        self.reference_ohms = (
            self.feed.get("reference_ohms") or self.feed.get("source_ohms") or _REFERENCE_OHMS
        )
        self._solved = cache(self._solve)
        self._own_currents = cache(lambda mhz: self._alone()._solved(mhz)[0])
        own = np.arange(self.count)
        first = leaders(tables, self.count) if "parts" in self.feed else own
        self._sources = np.unique(first)
        self.members = first == self._sources[:, None]
        self.fed = self.driven & (first == own)
        platform = wires_of(tables.get("platform", {}).get("text", ""))
        self.wires = (*self._own_wires(), *platform)
        for wire in platform:
            ends_wl = np.reshape(wire[1:7], (2, 3)) / _WAVELENGTH_M
            self.reach_wl = max(self.reach_wl, *np.linalg.norm(ends_wl, axis=1))

    def _own_wires(self):
        """One for each port."""
        if "text" in self.element:
            drawn = wires_of(self.element["text"]) * (self.count // self.ports_each)
            return map(placed, drawn, self.rotations_deg, self.places * _WAVELENGTH_M)
        arms = self.axes * self.element["length"] / 2
        ends_m = np.hstack([self.places - arms, self.places + arms]) * _WAVELENGTH_M
        radius_m = self.element["radius"] * _WAVELENGTH_M
        return [(_segments(self.element), *ends, radius_m) for ends in ends_m.tolist()]

    def context(self, mhz):
        return _context(self.wires, self.ground or {}, mhz)

    def _solve(self, mhz):
        """The segments' currents, and the volts and the amperes (sources, N), for each unit weight."""
        per_volt, admittance = _currents_per_volt(
            self.wires, tuple((self.ground or {}).items()), mhz, self.count
        )
        if "parts" in self.feed:
            members = [np.flatnonzero(each) for each in self.members]
            passed, admittance = seen_from_inputs(self.feed["parts"], members, admittance, mhz, DESIGN_MHZ)
            per_volt = per_volt @ passed
        # Each source obeys a V + b I = its weight.
        source = (1, self.feed.get("source_ohms", 50.0))
        on = (0, 1) if self.feed.get("drive") == "current" else source
        off = {"matched": source, "short": (1, 0), "open": (0, 1)}[self.feed.get("off", "matched")]
        a, b = np.where(self.driven[self._sources, None], on, off).T.astype(complex)
        for port, ohms in self.load_ohms.items():
            # A coil's reactance rises with the frequency, and a capacitor's falls.
            a[port - 1], b[port - 1] = 1, 1j * ohms * (mhz / DESIGN_MHZ) ** np.sign(ohms)
        shares = self.members / np.sqrt(self.members.sum(axis=1, keepdims=True))
        volts = np.linalg.solve(np.diag(a) + b[:, None] * admittance, shares)
        return per_volt @ volts, volts, admittance @ volts

    def _field_of(self, wires, currents, mhz, directions):
        return self._with_ground(
            partial(_wires_field, wires, currents, self.wavenumber(mhz)), mhz, directions
        )

    def fields(self, mhz, directions):
        return self._field_of(self.wires, self._solved(mhz)[0], mhz, directions)

    def uncoupled_fields(self, mhz, directions):
        """A deck has the currents that it would have alone.

        A network sets the phases within each of its copies, so their ports count as if they were the first.
        """
        if "text" in self.element:
            currents = block_diag(*[self._own_currents(mhz)] * (self.count // self.ports_each))
            fields = self._field_of(self.wires[: self.count], currents, mhz, directions)
        else:
            fields = super().uncoupled_fields(mhz, directions)
        return fields[..., self._sources] @ self.members

    def _port_root(self, mhz):
        _, volts, amperes = self._solved(mhz)
        return root_of(amperes.conj().T @ volts / 2)

    def accepted_roots(self, mhz):
        """As "The power that gain refers to" defines it, in the manual's page on methods."""
        radiated = self.radiated_root(mhz)
        has_bare_dipoles = len(self.wires) == self.count and self.ports_each == 1 and "parts" not in self.feed
        if not has_bare_dipoles or (self.ground and self.ground["kind"] == "real"):
            return np.array([self._port_root(mhz), radiated / math.sqrt(_MOST_AVERAGE_GAIN)])
        alone = self._alone()
        return radiated[None] * abs(alone._port_root(mhz) / alone.radiated_root(mhz))

    def absorbed_form(self, mhz):
        volts, amperes = np.array(self._solved(mhz)[1:])[:, ~self.driven[self._sources]] * self.driven
        return -amperes.conj().T @ volts / 2

    def ports(self, mhz):
        """The volts and the amperes (2, sources, N) at each source that is on."""
        return np.array(self._solved(mhz)[1:])[:, self.driven[self._sources]]

    def waves(self, mhz):
        """The incident and the reflected power wave (2, sources, N) at each."""
        volts, amperes = self.ports(mhz)
        ohms = self.reference_ohms
        return np.array([volts + sign * ohms * amperes for sign in (1, -1)]) / (8 * ohms) ** 0.5

    def incident(self, mhz):
        return self.waves(mhz)[0]


class DeckAntenna(CoupledAntenna):
    """A deck in free space, with one source."""

    def _own_wires(self):
        return wires_of(self.tables["array"]["text"])

    def _solve(self, mhz):
        currents, admittance = _currents_per_volt(self.wires, (), mhz, 1)
        return currents, np.ones((1, 1)), admittance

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
