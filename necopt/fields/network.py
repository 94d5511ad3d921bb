"""The ports of a coupled antenna, from one factorisation, under any terminations.

With every port behind its source impedance Z, the currents are G u for source voltages u, where
G = Y (1 + Z Y)^-1. Any other state of a port is the same as one more unknown voltage on it, chosen so that
its current is right: zero (open), the wanted one (current drive), or that which cancels Z (short). An
element is removed by opening all its segments, since its wire then carries no current at all. A reactive
load needs none of this: it is its port's Z.

Z is diagonal where each port has a source of its own. Behind a network that joins them it is a full matrix,
and u are the network's open-circuit voltages (Thevenin's theorem).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.radiation import Ports, Radiation
from necopt.fields.radiator import Radiator, repeats_exactly, single_radiator, wire_radiator
from necopt.nec.farfield import far_field, has_closed_form
from necopt.nec.ports import PortJob, PortSolution

_BATCH_NUMBERS = 4_000_000
"""Matrix entries solved at once, which bounds the memory that a population takes."""


@dataclass(frozen=True, eq=False)
class Network:
    """M ports: the antenna's N feeds, then any other segments that may have to be opened."""

    antenna: Antenna
    source_ohms: Complexes
    """Z: (N,) if it is diagonal, or else (N, N)."""
    admittance: Complexes
    """Y (M, M)"""
    loaded: Complexes
    """G (M, M)"""
    owners: Ints
    """The element (M,) that each port is on."""
    radiator: Radiator
    currents: Complexes
    """What the radiator is given (elements x S, M) for a volt behind each port."""
    volts_per_weight: Floats | float = 1.0
    """(N,), where a weight is an incident wave and not the source's voltage itself."""
    behind: Complexes | None = None
    """Where the ports are a feed network's inputs: the bare antenna's sources (N, N) for a volt at each."""

    def _held(self, driven: Bools) -> Bools:
        """The ports (K, M) whose voltage follows from a condition on their current.

        These are the feeds under current drive, the feeds that are open or shorted, and every segment of a
        removed element. A matched port is not held: it is a source of 0 V behind its own impedance.
        """
        antenna = self.antenna
        feed = antenna.feed
        count = antenna.port_count
        off = ~driven & (feed.off != "matched")
        if feed.off == "short":
            off &= self.source_ohms != 0
        held = np.zeros((len(driven), len(self.owners)), bool)
        held[:, :count] = (off | (driven & (feed.drive == "current"))) & ~antenna.loaded
        if feed.off == "removed":
            in_use = (driven | antenna.loaded).reshape(len(driven), antenna.count, -1)
            held[:, count:] = ~in_use[:, self.owners[count:]].any(axis=2)
        return held

    def _solve(self, ports: Ints, driven: Bools, weights: Complexes) -> Complexes:
        """Voltages (K, C, M) for weights (K, C, N), where design k holds the ports `ports[k]`.

        The port currents are i = G u. With H the held ports and w the weights, the unknown voltages solve

            (G_HH - D) u_H = -G_HN w    under voltage drive,
            (G_HH - D) u_H = w_H        under current drive.

        D is diagonal. It is 1 / Z at a shorted port, where u = Z i leaves no voltage across the gap, and 0
        elsewhere. The system is only as large as H, so a change of terminations needs no new MoM solve.
        """
        count = self.antenna.port_count
        designs = np.arange(len(ports))[:, None]
        wanted = np.zeros((*weights.shape[:2], len(self.owners)), complex)
        volts = np.zeros_like(wanted)
        # A weight on a loaded port is always a voltage, by which a search changes the load.
        by_current = (self.antenna.feed.drive == "current") & ~self.antenna.loaded
        wanted[..., :count] = weights * by_current
        volts[..., :count] = weights * (~by_current * self.volts_per_weight)
        if ports.shape[1] == 0:
            return volts
        system = self.loaded[ports[:, :, None], ports[:, None, :]]
        if self.antenna.feed.off == "short":
            shorted = ~driven[designs, ports]
            diagonal = np.arange(ports.shape[1])
            system[:, diagonal, diagonal] -= shorted / np.where(shorted, self.source_ohms[ports], 1)
        missing = wanted if by_current.all() else wanted - volts[..., :count] @ self.loaded[:, :count].T
        volts[designs, :, ports] = np.linalg.solve(system, missing[designs, :, ports])
        return volts

    def voltages(self, weights: Complexes) -> Complexes:
        """The equivalent source voltages (K, M) for weights (K, N), each with its own ports off.

        Designs that hold equally many ports have systems of one size, and are solved as one stack.
        """
        driven = weights != 0
        held = self._held(driven)
        counts = held.sum(axis=1)
        result = np.empty((len(weights), len(self.owners)), complex)
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            batches = min(len(alike), 1 + len(alike) * int(count) ** 2 // _BATCH_NUMBERS)
            for part in np.array_split(alike, batches):
                ports = np.nonzero(held[part])[1].reshape(len(part), count)
                result[part] = self._solve(ports, driven[part], weights[part, None])[:, 0]
        return result

    def mixing(self, driven: Bools) -> Complexes:
        """The matrix (M, N) from weights to equivalent voltages while just these ports are driven."""
        ports = np.flatnonzero(self._held(driven[None])[0])
        # Where an undriven port is matched, a weight on it is no different from any other.
        usable = driven | (len(ports) == 0)
        return np.asarray(self._solve(ports[None], driven[None], np.diag(usable + 0j)[None])[0].T)

    def port_matrices(self, every: bool = False) -> tuple[Complexes, Complexes]:
        """Voltage and current (N, M) at the feeds, or (M, M) at `every` port, for each equivalent source."""
        count = self.antenna.port_count
        currents = self.loaded if every else self.loaded[:count]
        volts = np.eye(len(currents), len(self.owners), dtype=complex)
        volts[:count] -= _drops(self.source_ohms, currents[:count])
        return volts, currents

    def radiate(self, weights: Complexes, frequency_mhz: float) -> Radiation:
        """The MoM answer for one design (N,), with no new factorisation."""
        voltages = self.voltages(weights[None] + 0j)[0]
        source_volts = voltages[: len(weights)] * (weights != 0)
        volts, amperes = (matrix @ voltages for matrix in self.port_matrices())
        field = partial(self.radiator.field, currents=self.currents @ voltages)
        return Radiation(self.antenna, frequency_mhz, weights, field, Ports(source_volts, volts, amperes))


def scattering(admittance: Complexes, reference_ohms: float) -> Complexes:
    """S = (1 + Z0 Y)^-1 (1 - Z0 Y), (N, N)."""
    unit = np.eye(len(admittance))
    return np.asarray(np.linalg.solve(unit + reference_ohms * admittance, unit - reference_ohms * admittance))


def _drops(source_ohms: Complexes, currents: Complexes) -> Complexes:
    """Z i, for Z (N,) or (N, N) and each column of currents (N, M)."""
    return np.asarray(source_ohms[:, None] * currents if source_ohms.ndim == 1 else source_ohms @ currents)


def transfer_matrix(source_ohms: Complexes, admittance: Complexes) -> Complexes:
    """From the voltages u behind these impedances, (M,) or (M, M), to those across the gaps, v.

    Since v = u - Z i and i = Y v, it is (1 + Z Y)^-1.
    """
    return np.asarray(np.linalg.inv(np.eye(len(admittance)) + _drops(source_ohms, admittance)))


def port_job(antenna: Antenna, frequency_mhz: float, removable: Bools | None = None) -> PortJob:
    """The engine's part of a network. `removable` (ports,) marks the ports that may be turned off."""
    model = antenna.model()
    segments = [source.segment for source in model.sources]
    if removable is not None and removable.any() and antenna.feed.off == "removed":
        if antenna.unit.links or model.patches:
            raise InputError(
                'feed.off: under the "mom" model an element with lines, networks or patches cannot be '
                '"removed". Use another off state, or solve.model = "mom-direct"'
            )
        each = antenna.unit.segment_count
        feeds = set(segments)
        for element in np.unique(antenna.owners[removable]).tolist():
            segments += [s for s in range(element * each, (element + 1) * each) if s not in feeds]
    return PortJob(model, float(frequency_mhz), tuple(segments))


def build_network(antenna: Antenna, job: PortJob, ports: PortSolution, source_ohms: Complexes) -> Network:
    """Put sources with these impedances, (N,) or (N, N), behind the ports that the engine solved.

    The transfer matrix turns whatever the engine found for a volt across each gap into the same for a volt
    behind each source.
    """
    if source_ohms.ndim == 2 and antenna.feed.off == "short":
        # A short would draw a current of its own from the network, and so change every other source.
        raise InputError(
            'feed.off: a port cannot be "short" behind a network that joins the ports. Use "open"'
        )
    count = antenna.port_count
    size = len(job.segments)
    frequency_mhz = job.frequency_mhz
    owners = np.r_[antenna.owners, np.array(job.segments[count:], int) // antenna.unit.segment_count]
    transfer = transfer_matrix(np.pad(source_ohms, (0, size - count)), ports.admittance)
    if repeats_exactly(antenna):
        radiator = wire_radiator(antenna, frequency_mhz)
        currents = ports.segment_currents @ transfer
    elif has_closed_form(job.model):
        pattern = partial(far_field, job.model, frequency_mhz, segment_currents=ports.segment_currents)
        radiator = single_radiator(pattern, size)
        currents = transfer
    else:
        radiator = single_radiator(job.fields, size)
        currents = transfer
    loaded = ports.admittance @ transfer
    return Network(antenna, source_ohms, ports.admittance, loaded, owners, radiator, currents)


def solve_network(antenna: Antenna, frequency_mhz: float, removable: Bools | None = None) -> Network:
    """Factor once and excite each port in turn."""
    job = port_job(antenna, frequency_mhz, removable)
    return build_network(antenna, job, job.solve(), antenna.source_ohms(frequency_mhz))
