"""Feeds as a transmitter sees them, where a deck's EX cards are only a means of modelling them.

NEC puts a source on a segment, so a feed at a junction is written as a split source: one half on each of
two touching segments. NEC-2 has no current source either, so programs export one as a voltage source on a
far dummy wire, behind a network with Y11 = Y22 = 0 and Y12 = j. That inverter drives the current -Y12 V into
the antenna whatever its impedance, and draws Y12 times the antenna's voltage from the source.
"""

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from necopt.arrays import Complexes
from necopt.nec.mesh import build_mesh
from necopt.nec.model import Link, Model, Source, without_wires

_LEAST_INVERTER_SIEMENS = 0.5
"""A quarter-wave line is an inverter too, but nobody builds one of under 2 ohms."""
_STRAY_SHARE = 1e-6
"""Of Y12, the most that an inverter's other terms may be."""
_IN_PHASE_RAD = 0.02
"""The halves of a split source are in phase but for a deck's rounding."""


@dataclass(frozen=True)
class Tap:
    """One source's part in a feed."""

    port: int
    """The source's index in the model."""
    segment: int
    """Where it drives the antenna."""
    inverter_siemens: complex = 0
    """The Y12 that it stands behind, if it is an exported current source."""
    sign: int = 1
    """-1 if its segment points against that of the feed's first tap."""


FeedPoint = tuple[Tap, ...]
"""The taps that are in series at one feed."""


@lru_cache(maxsize=16)
def feed_points(model: Model) -> tuple[FeedPoint, ...]:
    """The model's feeds, in the order of their first sources."""
    inverters = _inverters(model)
    taps = [_tap(port, source, inverters.get(source.segment)) for port, source in enumerate(model.sources)]
    # Sources on lines and networks are terminals, even where they stand side by side on one dummy wire.
    others = [link for link in model.links if link not in inverters.values()]
    linked = {segment for link in others for segment in (link.first, link.second)}
    splits = _splits(model, [tap for tap in taps if tap.segment not in linked])
    point_of: dict[int, FeedPoint] = {tap.port: (tap,) for tap in taps}
    for one, other, sign in splits:
        if point_of[one] is not point_of[other]:
            signs = {tap.port: tap.sign for tap in point_of[one] + point_of[other]}
            turn = sign * signs[one] * signs[other]
            point = point_of[one] + tuple(replace(tap, sign=turn * tap.sign) for tap in point_of[other])
            point_of |= {tap.port: point for tap in point}
    return tuple(dict.fromkeys(point_of.values()))


def feed_state(
    points: Sequence[FeedPoint], volts: Complexes, amperes: Complexes
) -> tuple[Complexes, Complexes]:
    """The voltage (F,) across each feed and the current (F,) into it, from those (P,) at the sources.

    The voltages of a split source add. Its current is that which carries the same power at their sum.
    """
    state = np.zeros((2, len(points)), complex)
    for index, point in enumerate(points):
        parts = [_at_antenna(tap, complex(volts[tap.port]), complex(amperes[tap.port])) for tap in point]
        across = sum(part_volts for part_volts, _ in parts)
        through = parts[0][1]
        if len(point) > 1 and across:
            through = sum((v / across).conjugate() * i for v, i in parts)
        state[:, index] = across, through
    return state[0], state[1]


def seen_at_ports(
    points: Sequence[FeedPoint], volts: Complexes, amperes: Complexes
) -> tuple[Complexes, Complexes]:
    """As `feed_state`, with each port (P,) given the state of the whole feed that it is part of."""
    feed_of = {tap.port: index for index, point in enumerate(points) for tap in point}
    feeds = [feed_of[port] for port in range(len(volts))]
    across, through = feed_state(points, volts, amperes)
    return across[feeds], through[feeds]


def with_current_sources(model: Model) -> Model:
    """The model with real current sources in place of exported ones, and without their dummy wires.

    A model that would then mix currents with voltages is left as it is, since weights are of one kind.
    """
    inverters = _inverters(model)
    if not inverters:
        return model
    taps = [_tap(port, s, inverters.get(s.segment)) for port, s in enumerate(model.sources)]
    if not all(_is_current(model, tap) for tap in taps) or len({tap.segment for tap in taps}) < len(taps):
        return model
    direct = replace(
        model,
        sources=tuple(Source(tap.segment, _drive(model, tap), "current") for tap in taps),
        links=tuple(link for link in model.links if link not in inverters.values()),
    )
    mesh = build_mesh(model.wires, model.ground_contact)
    in_use = {source.segment for source in direct.sources}
    in_use |= {segment for link in direct.links for segment in (link.first, link.second)}

    def is_dummy(wire: int) -> bool:
        own = mesh.wires == wire
        is_joined = np.isin(mesh.nodes[own], mesh.nodes[~own]).any()
        return not is_joined and in_use.isdisjoint(np.flatnonzero(own).tolist())

    return without_wires(direct, set(filter(is_dummy, mesh.wires[list(inverters)].tolist())))


def _inverters(model: Model) -> dict[int, Link]:
    """The network of each exported current source, by the source's segment."""
    ends = [segment for link in model.links for segment in (link.first, link.second)]
    fed = {source.segment for source in model.sources}
    by_voltage = {source.segment for source in model.sources if source.kind == "voltage"}
    found = {}
    for link in filter(_is_inverter, model.links):
        for near, far in ((link.first, link.second), (link.second, link.first)):
            if near in by_voltage and far not in fed and ends.count(near) == 1:
                found[near] = link
    return found


def _is_inverter(link: Link) -> bool:
    *others, transfer = (abs(link.values[index]) for index in (0, 1, 2, 4, 5, 3))
    return link.kind == "NT" and transfer >= _LEAST_INVERTER_SIEMENS and max(others) < _STRAY_SHARE * transfer


def _tap(port: int, source: Source, inverter: Link | None) -> Tap:
    if inverter is None:
        return Tap(port, source.segment)
    far = inverter.second if inverter.first == source.segment else inverter.first
    return Tap(port, far, 1j * inverter.values[3])


def _is_current(model: Model, tap: Tap) -> bool:
    return bool(tap.inverter_siemens) or model.sources[tap.port].kind == "current"


def _drive(model: Model, tap: Tap) -> complex:
    """The volts or amperes that the tap forces on the antenna."""
    return complex(model.sources[tap.port].value * (-tap.inverter_siemens or 1))


def _at_antenna(tap: Tap, volts: complex, amperes: complex) -> tuple[complex, complex]:
    if tap.inverter_siemens:
        volts, amperes = amperes / tap.inverter_siemens, -tap.inverter_siemens * volts
    return tap.sign * volts, tap.sign * amperes


def _splits(model: Model, taps: list[Tap]) -> Iterator[tuple[int, int, int]]:
    """The ports of each two taps that aid each other in series, and 1 or -1 as their segments agree.

    They are in series where their segments meet with no third one and no ground between them.
    """
    if len(taps) < 2:
        return
    mesh = build_mesh(model.wires, model.ground_contact)
    in_series = (np.bincount(mesh.nodes.ravel()) == 2) & ~mesh.grounded
    waiting: dict[int, tuple[Tap, int]] = {}
    for tap in taps:
        for end, node in enumerate(mesh.nodes[tap.segment].tolist()):
            other, other_end = waiting.setdefault(node, (tap, end))
            if other.segment == tap.segment or not in_series[node]:
                continue
            sign = 1 if end != other_end else -1
            product = sign * _drive(model, tap) * _drive(model, other).conjugate()
            is_alike = _is_current(model, tap) == _is_current(model, other)
            if is_alike and product and abs(cmath.phase(product)) < _IN_PHASE_RAD:
                yield other.port, tap.port, sign
