"""Networks that give an antenna's ports wanted currents, at one frequency.

A quarter-wave line makes the current at its far end depend on the voltage at its near end alone, so ports of
equal current can share a node: this is current forcing. What is left is to bring several such *branches* to
one voltage, by lines alone or by L networks (Lewallen, The Simplest Phased Array Feed System, 1989).
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import GROUND, INPUT, Capacitor, Coil, Line, Node, Part, Resistor
from necopt.circuit.reach import spare_cable_m

MOST_OF_A_KIND = 16
"""Each further branch doubles the solutions with lines alone."""
_SAME = 1e-3
"""Currents that differ by less than this share are forced alike."""
_NEGLIGIBLE_OHMS = 1e-6
_PHASED = "phased"
"""The node between a matching network and the rest."""
_HIGHEST_Q = 30.0
"""L networks that store more than this many times the antenna's power would lose too much of it."""


class Cable(NamedTuple):
    """The kind of line that is to be used, at this frequency."""

    ohms: float
    velocity_factor: float
    frequency_mhz: float

    def line(self, name: str, near: Node, far: Node, degrees: float) -> Line:
        return Line(name, (near, far), self.ohms, degrees, self.velocity_factor)


class Branch(NamedTuple):
    """Parts that lead from a node to some ports, and the volts and amperes that the node must give them."""

    node: Node
    volts: complex
    amperes: complex
    parts: tuple[Part, ...] = ()

    def behind(self, cable: Cable, name: str, node: Node, degrees: float) -> "Branch":
        """The branch at the far end of a line from another node."""
        cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        volts = cosine * self.volts + 1j * sine * cable.ohms * self.amperes
        amperes = cosine * self.amperes + 1j * sine * self.volts / cable.ohms
        return Branch(node, volts, amperes, (*self.parts, cable.line(name, node, self.node, degrees)))

    def renamed(self, node: Node) -> "Branch":
        parts = (
            replace(each, between=tuple(node if end == self.node else end for end in each.between))
            for each in self.parts
        )
        return self._replace(node=node, parts=tuple(parts))


def _joined(branches: Sequence[Branch]) -> Branch:
    """Branches that need one voltage, at the first one's node."""
    first = branches[0]
    parts = tuple(part for each in branches for part in each.renamed(first.node).parts)
    return Branch(first.node, first.volts, sum(each.amperes for each in branches), parts)


def _forced(ports: Sequence[Branch], cable: Cable) -> list[Branch]:
    """A branch for each set of ports whose currents are equal or opposite, on lines of 90 or 270 degrees."""
    groups: list[list[Branch]] = []
    for port in ports:
        for group in groups:
            ways = (port.behind(cable, f"line{port.node}", group[0].node, degrees) for degrees in (90, 270))
            if fits := [each for each in ways if cmath.isclose(each.volts, group[0].volts, rel_tol=_SAME)]:
                group += fits
                break
        else:
            groups.append([port.behind(cable, f"line{port.node}", chr(ord("a") + len(groups)), 90)])
    return list(map(_joined, groups))


def _line_pairs(first: Branch, second: Branch, ohms: float) -> list[tuple[float, float]]:
    """The lengths in degrees of two lines that bring two branches to one voltage: none, or two pairs.

    Behind a line of angle t, a branch needs V cos t + j Z I sin t. That is a real matrix M times the unit
    vector u = (cos t, sin t), so the lines must have M1 u1 = M2 u2, and M2^-1 M1 u1 must be a unit vector.
    """
    parts = [np.array([each.volts, 1j * ohms * each.amperes]) for each in (first, second)]
    one, other = (np.array([each.real, each.imag]) for each in parts)
    # The determinant is the branch's power, which may be 0 for one of the two.
    if abs(np.linalg.det(one)) > abs(np.linalg.det(other)):
        return [
            (early % 180, (late - early // 180 * 180) % 360)
            for late, early in _line_pairs(second, first, ohms)
        ]
    carried = np.linalg.pinv(other) @ one
    (least, most), axes = np.linalg.eigh(carried.T @ carried)
    if not least <= 1 <= most or least == most:
        return []
    turn = math.asin(math.sqrt((1 - least) / (most - least)))
    pairs = []
    for side in (1, -1):
        unit = axes @ [math.cos(turn), side * math.sin(turn)]
        unit *= math.copysign(1, unit[1])
        cosine, sine = carried @ unit
        pairs.append(
            (math.degrees(math.atan2(unit[1], unit[0])), math.degrees(math.atan2(sine, cosine)) % 360)
        )
    return pairs


def _by_lines(branches: Sequence[Branch], cable: Cable) -> Iterator[Branch]:
    """The first two are joined by a pair of lines, then those with the third, and so on."""
    first, *others = branches
    if not others:
        yield first
        return
    second = others[0]
    node = f"joint{len(others)}"
    for lengths in _line_pairs(first, second, cable.ohms):
        pair = [
            each.behind(cable, f"to_{each.node}", node, degrees)
            for each, degrees in zip((first, second), lengths)
        ]
        yield from _by_lines([_joined(pair), *others[1:]], cable)


def _reactance(name: str, between: tuple[Node, Node], ohms: float, frequency_mhz: float) -> Part:
    if ohms > 0:
        return Coil(name, between, ohms / (math.tau * frequency_mhz))
    return Capacitor(name, between, -1e6 / (math.tau * frequency_mhz * ohms))


def _behind_l_network(branch: Branch, reference: Branch, power: float, frequency_mhz: float) -> Branch | None:
    """A series reactance X from the reference's node, and a shunt susceptance B at the branch's.

    For a branch of admittance Y, the ratio of the two voltages is 1 + j X (Y + j B). As the two come into
    phase, X falls to 0 and B grows without bound. `power` is this network's share of the real V I*.
    """
    ratio = reference.volts / branch.volts
    admittance = branch.amperes / branch.volts
    series_ohms = ratio.imag / admittance.real if admittance.real else 0.0
    if abs(series_ohms) < _NEGLIGIBLE_OHMS:
        return None
    shunt_siemens = (1 - ratio.real) / series_ohms - admittance.imag
    if abs(shunt_siemens * branch.volts**2) > _HIGHEST_Q * power:
        return None
    node = branch.node
    parts = [_reactance(f"series_{node}", (reference.node, node), series_ohms, frequency_mhz)]
    if shunt_siemens:
        parts.append(_reactance(f"shunt_{node}", (node, GROUND), -1 / shunt_siemens, frequency_mhz))
    amperes = branch.amperes + 1j * shunt_siemens * branch.volts
    return Branch(reference.node, reference.volts, amperes, (*branch.parts, *parts))


def _by_l_networks(groups: Sequence[Branch], cable: Cable) -> Iterator[Branch]:
    """Each group in turn is fed directly."""
    power = sum((each.volts * each.amperes.conjugate()).real for each in groups) / (len(groups) - 1)
    for reference in groups:
        others = [
            _behind_l_network(each, reference, power, cable.frequency_mhz)
            for each in groups
            if each is not reference
        ]
        if all(others):
            yield _joined([reference, *filter(None, others)])


def _matched(branch: Branch, ohms: float, frequency_mhz: float) -> Branch:
    """The branch behind the low-pass L network that gives it this resistance.

    The shunt is on the side of the higher resistance R, and with the lower r both parts have
    Q = sqrt(R / r - 1). The part next to the branch also takes up the branch's own reactance.
    """
    branch = branch.renamed(_PHASED)
    impedance, admittance = branch.volts / branch.amperes, branch.amperes / branch.volts
    if impedance.real < ohms:
        q = math.sqrt(ohms / impedance.real - 1)
        node, series_ohms, shunt_siemens = INPUT, q * impedance.real - impedance.imag, q / ohms
    else:
        q = math.sqrt(max(1 / (ohms * admittance.real) - 1, 0))
        node, series_ohms, shunt_siemens = _PHASED, q * ohms, q * admittance.real - admittance.imag
    parts = [_reactance("match_series", (INPUT, _PHASED), series_ohms or _NEGLIGIBLE_OHMS, frequency_mhz)]
    if shunt_siemens:
        parts.append(_reactance("match_shunt", (node, GROUND), -1 / shunt_siemens, frequency_mhz))
    return Branch(INPUT, ohms, 1, (*branch.parts, *parts))


def _netlist(whole: Branch, loads: Sequence[Part], places_m: Floats, cable: Cable) -> Netlist:
    """The lines to the ports all gain half a wave, which changes no ratio, until they span the antenna."""
    netlist = Netlist((*whole.renamed(INPUT).parts, *loads), len(places_m), cable.frequency_mhz)
    while spare_cable_m(netlist, places_m) < 0:
        parts = (
            replace(each, degrees=each.degrees + 180)
            if isinstance(each, Line) and isinstance(each.between[1], int)
            else each
            for each in netlist.parts
        )
        netlist = replace(netlist, parts=tuple(parts))
    return netlist


def networks_for(
    volts: Complexes,
    amperes: Complexes,
    ends: dict[int, complex],
    places_m: Floats,
    cable: Cable,
    match_ohms: float | None,
) -> dict[str, list[Netlist]]:
    """The networks of each kind that give ports at these places (N, 3) this state (N,).

    The ports in `ends`, by their number, are not fed. Each ends in that impedance. With `match_ohms`, an L
    network gives the input that resistance.
    """
    ports = [
        Branch(n, complex(v), complex(i)) for n, (v, i) in enumerate(zip(volts, amperes), 1) if n not in ends
    ]
    loads = [
        _reactance(f"load{n}", (n, GROUND), ohms.imag, cable.frequency_mhz)
        if ohms.imag
        else Resistor(f"load{n}", (n, GROUND), ohms.real)
        for n, ohms in ends.items()
    ]
    groups = _forced(ports, cable)
    is_direct = len(groups) == len(ports) > 1
    kinds = {"lines alone": _by_lines(ports if is_direct else groups, cable)}
    if len(groups) > 1:
        kinds["L networks"] = _by_l_networks(groups, cable)
    if match_ohms:
        kinds = {
            kind: (_matched(each, match_ohms, cable.frequency_mhz) for each in found)
            for kind, found in kinds.items()
        }
    return {
        kind: [_netlist(each, loads, places_m, cable) for each in islice(found, MOST_OF_A_KIND)]
        for kind, found in kinds.items()
    }
