"""The antenna as a network of ports: its admittances, its embedded fields and its terminations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.nec.checks import segment_name
from necopt.nec.circuit import link_admittance, linked_segments
from necopt.nec.engine import Drive, Engine, Solution, solve_circuit
from necopt.nec.model import IMPEDANCE, Link, Load, Model, Source

OPEN_OHMS = 1e14
"""The resistance that stands for an open port."""

SHORT_SIEMENS = 1e12
"""The conductance that stands for a short across a link."""


@dataclass(frozen=True, eq=False)
class PortSolution:
    """The answer to 1 V at each of P ports in turn, with the others shorted."""

    admittance: Complexes
    """(P, P) in siemens, links included: port currents = admittance @ port voltages."""
    segment_currents: Complexes
    """(S, P) in amperes, at the segments' centres."""


@dataclass(frozen=True)
class PortJob:
    """All that a PortSolution depends on."""

    model: Model
    frequency_mhz: float
    segments: tuple[int, ...]

    def solve(self) -> PortSolution:
        return solve_ports(self.model, self.frequency_mhz, self.segments)

    def fields(self, directions: Floats) -> Complexes:
        return port_fields(self.model, self.frequency_mhz, directions, self.segments)


def solve_ports(model: Model, frequency_mhz: float, segments: Sequence[int] | None = None) -> PortSolution:
    """Drive each port in turn on one factorisation.

    The ports are gaps on `segments`, by default those of the model's sources. The sources' values are not
    used, and a source that is not among the ports is shorted.
    """
    return _Ports(model, frequency_mhz, segments).solve()[0]


def port_fields(
    model: Model, frequency_mhz: float, directions: Floats, segments: Sequence[int] | None = None
) -> Complexes:
    """The far field of 1 V at each port, the others shorted, by RP cards: (D, 2, P)."""
    ports = _Ports(model, frequency_mhz, segments)
    drives = [ports.unit_drive(segment) for segment in ports.segments]
    if ports.free:
        drives = [
            Drive({**drive.gaps, **dict(zip(ports.free, volts.tolist()))}, drive.slopes)
            for drive, volts in zip(drives, ports.solve()[1].T)
        ]
    return ports.engine.far_fields(drives, directions)


class _Ports:
    def __init__(self, model: Model, frequency_mhz: float, segments: Sequence[int] | None) -> None:
        self.engine = Engine(model, frequency_mhz)
        sources = [source.segment for source in model.sources]
        self.segments = [int(segment) for segment in (sources if segments is None else segments)]
        seen: set[int] = set()
        count = model.segment_count
        for segment in self.segments:
            if not 0 <= segment < count:
                raise InputError(f"a port is on segment {segment + 1}, but the model has {count} segments")
            if segment in seen:
                raise InputError(f"{segment_name(model, segment)} has two sources: remove one")
            seen.add(segment)
        self.slopes = [s.segment for s in model.sources if s.kind == "slope" and s.segment in seen]
        held = {*self.segments, *sources} - {s.segment for s in model.sources if s.kind == "slope"}
        self.linked = linked_segments(model)
        self.free = [segment for segment in self.linked if segment not in held]

    def unit_drive(self, segment: int) -> Drive:
        slopes = {other: complex(other == segment) for other in self.slopes}
        return Drive({} if segment in slopes else {segment: 1}, slopes)

    def responses(self, drives: Sequence[Drive]) -> Complexes:
        """(S + slope ports, K): the currents at the centres, then at the slope ports."""
        model = self.engine.model
        currents = np.empty((model.segment_count + len(self.slopes), len(drives)), complex)
        for n, drive in enumerate(drives):
            currents[:, n] = np.concatenate(self.engine.currents(drive))
        return currents

    def solve(self) -> tuple[PortSolution, Complexes]:
        """The solution, and the voltages (F, P) that appear on the links' free gaps."""
        model = self.engine.model
        count = self.engine.model.segment_count
        currents = self.responses([self.unit_drive(segment) for segment in self.segments])
        links = link_admittance(model, self.engine.frequency_mhz, self.linked)
        free = np.isin(self.linked, self.free)
        volts = np.equal.outer(self.linked, self.segments).astype(complex)
        volts[free] = 0
        if self.free:
            quiet = dict.fromkeys(self.slopes, 0)
            by_gap = self.responses([Drive({segment: 1}, quiet) for segment in self.free])
            known = currents[self.free] + links[free] @ volts
            volts[free] = solve_circuit(by_gap[self.free] + links[np.ix_(free, free)], -known)
            currents += by_gap @ volts[free]

        rows = [count + self.slopes.index(s) if s in self.slopes else s for s in self.segments]
        admittance = currents[rows]
        into_links = dict(zip(self.linked, links @ volts))
        for n, row in enumerate(rows):
            admittance[n] += into_links.get(row, 0)
        return PortSolution(admittance, currents[:count]), volts[free]


def terminate(model: Model, frequency_mhz: float, volts: Complexes, series_ohms: Complexes) -> Model:
    """The model in which port n is a source of `volts[n]` behind `series_ohms[n]` (inf for an open).

    A termination is an LD 4 load, and a source of 0 V is left out. On a linked segment a load would be in
    series with the wire alone, so there the port gets its Norton equivalent: a current source and a shunt
    NT. The new model's input power is therefore not the antenna's: take that from `port_state`.
    """
    volts, series_ohms = _per_port(model, volts, series_ohms)
    if any(source.kind == "slope" for source in model.sources):
        # No load is in series with a slope source, so give each port the voltage that it would see.
        across = _network_state(model, frequency_mhz, volts, series_ohms)[0]
        kept = (
            Source(source.segment, v, "slope" if source.kind == "slope" else "voltage")
            for source, v in zip(model.sources, across.tolist())
        )
        return replace(model, sources=tuple(kept))

    linked = set(linked_segments(model))
    sources = []
    loads = list(model.loads)
    links = list(model.links)
    for source, v, ohms in zip(model.sources, volts.tolist(), series_ohms.tolist()):
        segment = source.segment
        if np.isinf(ohms):
            if segment not in linked:
                loads.append(Load(IMPEDANCE, segment, segment, (OPEN_OHMS, 0.0, 0.0)))
        elif segment not in linked or (v and not ohms):
            sources += [Source(segment, v)] if v else []
            loads += [Load(IMPEDANCE, segment, segment, (ohms.real, ohms.imag, 0.0))] if ohms else []
        else:
            siemens = 1 / ohms if ohms else SHORT_SIEMENS
            sources += [Source(segment, v * siemens, "current")] if v else []
            links.append(Link("NT", segment, segment, (siemens.real, siemens.imag, 0.0, 0.0, 0.0, 0.0)))
    return replace(model, sources=tuple(sources), loads=tuple(loads), links=tuple(links))


def port_state(
    solution: Solution, model: Model, volts: Complexes, series_ohms: Complexes
) -> tuple[Complexes, Complexes]:
    """The voltage (P,) across every port of `model` and the current (P,) into it, undriven ports too.

    `solution` is that of `terminate(model, frequency_mhz, volts, series_ohms)`. Open ports and slope
    sources cost one more factorisation: the current in an open is too small to give its voltage.
    """
    volts, series_ohms = _per_port(model, volts, series_ohms)
    if np.isinf(series_ohms).any() or any(source.kind == "slope" for source in model.sources):
        return _network_state(model, solution.frequency_mhz, volts, series_ohms)
    linked = linked_segments(model)
    gaps = np.array([solution.drive.gaps[segment] for segment in linked], complex)
    fed = solution.segment_currents.copy()
    fed[linked] += link_admittance(model, solution.frequency_mhz, linked) @ gaps
    currents = fed[[source.segment for source in model.sources]]
    return volts - series_ohms * currents, currents


def _network_state(
    model: Model, frequency_mhz: float, volts: Complexes, series_ohms: Complexes
) -> tuple[Complexes, Complexes]:
    """Solve V + Z I = v, or I = 0 at an open port, with I = Y V."""
    admittance = solve_ports(model, frequency_mhz).admittance
    is_open = np.isinf(series_ohms)
    matrix = np.diag(~is_open) + np.where(is_open, 1, series_ohms)[:, None] * admittance
    across = solve_circuit(matrix, np.where(is_open, 0, volts))
    return across, np.where(is_open, 0, admittance @ across)


def _per_port(model: Model, volts: Complexes, series_ohms: Complexes) -> tuple[Complexes, Complexes]:
    shape = (len(model.sources),)
    return np.broadcast_to(volts, shape).astype(complex), np.broadcast_to(series_ohms, shape).astype(complex)
