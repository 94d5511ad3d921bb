"""What the sources that rest on NEC share: a fresh solve of one design, and the port networks."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.model import Cost
from necopt.fields.network import Network, build_network, port_job, solve_network
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Ports, Radiation
from necopt.fields.radiator import has_quicker_series, repeats_exactly, wire_radiator
from necopt.fields.sources import cache as disk
from necopt.fields.tabulated.series import SeriesField
from necopt.mapper import Mapper, in_process
from necopt.nec.engine import solve
from necopt.nec.farfield import far_field, has_closed_form
from necopt.nec.limits import estimate, estimate_copies
from necopt.nec.model import Model
from necopt.nec.ports import PortJob, port_state
from necopt.nec.refine import refined

WORTH_SENDING_S = 1.0
"""Quicker solves stay in this process: starting a worker takes about half as long."""


def full_cost(antenna: Antenna, ports: int = 1) -> Cost:
    """The cost of the engine's solve of all wires, with this many ports excited in turn."""
    of_platform = antenna.platform.segment_count if antenna.platform else 0
    return Cost(*estimate_copies(antenna.unit, 1 if antenna.whole else antenna.count, ports, of_platform))


def solve_wires(
    antenna: Antenna, weights: Complexes, point: OperatingPoint, ports: bool, closed_form: bool
) -> Radiation:
    """A fresh solve of one design (N,), with each source and termination in place.

    With `closed_form` the solved currents are radiated by NumPy, which gives the engine's own values much
    sooner on a dense grid. Leaving the `ports` out saves a factorisation where some are open.
    """
    frequency_mhz = point.frequency_mhz
    weights = weights * antenna.steering(point)
    driven = weights != 0
    present = antenna.present(driven)
    standing = antenna.only(present)
    kept = present[antenna.owners]
    source_volts = weights.astype(complex)
    if antenna.feed.drive == "current":
        source_volts[kept] = solve_network(standing, frequency_mhz).voltages(weights[None, kept])[0]
        source_volts *= driven
    solution = solve(antenna.terminated(source_volts, driven, frequency_mhz), frequency_mhz)

    state = None
    if ports:
        series_ohms = antenna.series_ohms(driven, frequency_mhz)
        volts, amperes = np.zeros((2, antenna.port_count), complex)
        volts[kept], amperes[kept] = port_state(
            solution, antenna.model(present), source_volts[kept], series_ohms[kept]
        )
        state = Ports(source_volts, volts, amperes, solution.model)

    field: Callable[[Floats], Complexes] = solution.far_field
    if closed_form and repeats_exactly(antenna):
        currents = solution.segment_currents[: present.sum() * antenna.unit.segment_count]
        radiator = wire_radiator(standing, frequency_mhz)
        field = partial(radiator.field, currents=currents)
        if has_quicker_series(standing, radiator, frequency_mhz):
            field = SeriesField(standing.model(), frequency_mhz, currents)
    elif closed_form and has_closed_form(solution.model):
        field = partial(far_field, solution.model, frequency_mhz, segment_currents=solution.segment_currents)
    return Radiation(antenna, frequency_mhz, weights, field, state)


class Networks:
    """An antenna's port networks by frequency, for its nominal geometry and for the last moved one.

    `removable` (ports,) marks those that may be turned off. Only the nominal geometry goes to the `cache`.
    """

    def __init__(self, antenna: Antenna, removable: Bools | None, cache: Path | None) -> None:
        self._nominal = antenna.positions_wl.tobytes()
        self._removable = removable
        self._cache = cache
        self._kept: dict[tuple[bytes, float], Network] = {}
        self.solves = 0

    def at(self, antenna: Antenna, frequency_mhz: float) -> Network:
        self.solve(antenna, [frequency_mhz])
        return self._kept[antenna.positions_wl.tobytes(), frequency_mhz]

    def has(self, antenna: Antenna) -> bool:
        """Is this geometry solved, at any frequency?"""
        return any(geometry == antenna.positions_wl.tobytes() for geometry, _ in self._kept)

    def solve(self, antenna: Antenna, frequencies_mhz: Iterable[float], mapper: Mapper = in_process) -> None:
        geometry = antenna.positions_wl.tobytes()
        wanted = [mhz for mhz in dict.fromkeys(frequencies_mhz) if (geometry, mhz) not in self._kept]
        if not wanted:
            return
        self._kept = {key: each for key, each in self._kept.items() if key[0] in (geometry, self._nominal)}
        folder = self._cache if geometry == self._nominal else None
        jobs = [port_job(antenna, mhz, self._removable) for mhz in wanted]
        stored = [disk.load(folder, job) if folder else None for job in jobs]
        missing = [job for job, ports in zip(jobs, stored) if ports is None]
        seconds = sum(estimate(job.model, len(job.segments))[0] for job in missing)
        fresh = iter((mapper if seconds > WORTH_SENDING_S else in_process)(PortJob.solve, missing))
        for job, ports in zip(jobs, stored):
            if ports is None:
                ports = next(fresh)
                if isinstance(ports, NecoptError):
                    raise ports
                if folder:
                    disk.store(folder, job, ports)
            self.solves += 1
            source_ohms = antenna.source_ohms(job.frequency_mhz)
            self._kept[geometry, job.frequency_mhz] = build_network(antenna, job, ports, source_ohms)


def design_deck(antenna: Antenna, weights: Complexes, cache: Path | None) -> Model:
    """A design (N,) at the design frequency, with the voltages that drive it and every termination."""
    volts = weights + 0j
    driven = weights != 0
    if antenna.feed.drive == "current":
        present = antenna.present(driven)
        standing = antenna.only(present)
        network = Networks(standing, None, cache).at(standing, antenna.frequency_mhz)
        kept = present[antenna.owners]
        volts[kept] = network.voltages(volts[None, kept])[0]
    return antenna.terminated(volts * driven, driven, antenna.frequency_mhz)


def with_finer_segments(antenna: Antenna) -> Antenna:
    """The antenna with about twice the segments."""
    unit = refined(antenna.deck or antenna.unit, antenna.frequency_mhz)
    antenna = replace(antenna, platform=antenna.platform and refined(antenna.platform, antenna.frequency_mhz))
    if antenna.deck:
        return replace(antenna, deck=unit)
    return replace(antenna, element=replace(antenna.element, segments=unit.segment_count))
