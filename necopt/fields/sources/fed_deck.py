"""A feed network as TL and NT cards.

NEC joins those only to segments. So each node that is no port gets a speck of wire far from the antenna,
which is cut open and then neither radiates nor draws a current.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from necopt.arrays import Complexes
from necopt.circuit.netlist import REFERENCE_OHMS
from necopt.circuit.parts import GROUND, INPUT, Line, Node, Part
from necopt.fields.antenna import Antenna
from necopt.geometry.wires import Wire
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, IMPEDANCE, Link, Load, Model, Source
from necopt.nec.ports import terminate

_AWAY_WL = 10.0
_SPECK_WL = 0.01
_OPEN_OHMS = 1e10
_LEAST_SINE = 1e-3
"""NEC cannot solve a line that is nearer than this to a whole number of half waves."""
_LOSS = 1e-4
"""An ideal part with no admittance matrix is given this share of loss, which the cards' digits can carry."""
_RECIPROCAL = 1e-3


def _admittance(part: Part, frequency_mhz: float) -> Complexes:
    """The matrix (k, k) of the part's ends."""
    by_volts, by_amperes = part.equations(frequency_mhz, frequency_mhz)
    scaled = by_amperes / REFERENCE_OHMS
    scattering = -np.linalg.solve(by_volts - scaled, by_volts + scaled)
    unit = np.eye(len(scattering))
    if np.linalg.svd(unit + scattering, compute_uv=False)[-1] < _LOSS:
        # As a series resistance it opens no path to the ground.
        by_amperes = by_amperes - _LOSS * REFERENCE_OHMS * by_volts
    return np.asarray(-np.linalg.solve(by_amperes, by_volts))


def _network_cards(admittance: Complexes, segments: list[int]) -> Iterator[Link]:
    """An NT card for each pair of ends. Each end's own admittance goes on the first card that it has."""
    own = dict(enumerate(admittance.diagonal().tolist()))
    for m, n in list(combinations(range(len(segments)), 2)) or [(0, 0)]:
        values = own.pop(m, 0j), complex(admittance[m, n] * (m != n)), own.pop(n, 0j)
        a, b, c, d, e, f = (part for value in values for part in (value.real, value.imag))
        if any(values):
            yield Link("NT", segments[m], segments[n], (a, b, c, d, e, f))


def _suits_tl_card(line: Line) -> bool:
    has_admittances = abs(math.sin(math.radians(line.degrees))) > _LEAST_SINE
    return has_admittances and GROUND not in line.between and not line.loss_db_per_100m


def _cards(part: Part, segments: Mapping[Node, int], frequency_mhz: float) -> list[Link] | None:
    """None for a part that is not reciprocal, which no NT card can be."""
    if isinstance(part, Line) and _suits_tl_card(part):
        length_m = part.degrees / 360 * ENGINE_LIGHT_M_MHZ / frequency_mhz
        first, second = (segments[node] for node in part.between)
        return [Link("TL", first, second, (-part.ohms if part.crossed else part.ohms, length_m, 0, 0, 0, 0))]
    live = [end for end, node in enumerate(part.between) if node != GROUND]
    admittance = _admittance(part, frequency_mhz)[np.ix_(live, live)]
    if abs(admittance - admittance.T).max() > _RECIPROCAL * abs(admittance).max():
        return None
    return list(_network_cards(admittance, [segments[part.between[end]] for end in live]))


def _speck(antenna: Antenna, number: int, tag: int) -> Wire:
    height_wl = antenna.hull_wl[:, 2].max() + _AWAY_WL
    x, z, size = (each * antenna.wavelength_m for each in (10 * _SPECK_WL * number, height_wl, _SPECK_WL))
    return Wire(tag, 1, (x, 0, z), (x + size, 0, z), size / 100, "a node of the feed")


def fed_deck(antenna: Antenna, volts: Complexes, series_ohms: Complexes) -> Model | None:
    """The wires and the network at the design frequency, for the sources that the ports (N,) are shown."""
    circuit = antenna.circuit
    assert circuit is not None
    model = antenna.model()
    frequency_mhz = antenna.frequency_mhz
    names = [node for node in circuit.netlist.nodes if isinstance(node, str)]
    links = list(model.links)
    inputs = []
    for copy, ports in enumerate(circuit.members):
        segments: dict[Node, int] = {n: model.sources[port].segment for n, port in enumerate(ports, 1)}
        segments |= {name: model.segment_count + copy * len(names) + n for n, name in enumerate(names)}
        inputs.append(Source(segments[INPUT]))
        for part in circuit.netlist.parts:
            if (cards := _cards(part, segments, frequency_mhz)) is None:
                return None
            links += cards
    count = len(circuit.members) * len(names)
    last_tag = max(wire.tag for wire in model.wires)
    specks = tuple(_speck(antenna, n, last_tag + 1 + n) for n in range(count))
    opens = (
        Load(IMPEDANCE, n, n, (_OPEN_OHMS, 0, 0))
        for n in range(model.segment_count, model.segment_count + count)
    )
    whole = replace(
        model,
        wires=(*model.wires, *specks),
        sources=tuple(inputs),
        loads=(*model.loads, *opens),
        links=tuple(links),
    )
    firsts = circuit.members[:, 0]
    return terminate(whole, frequency_mhz, circuit.root * volts[firsts], series_ohms[firsts])
