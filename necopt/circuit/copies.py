"""The copies of a feed network behind an antenna, seen as one port for each of the antenna's.

All else in necopt has a weight, a voltage and a current for each port. So an input that feeds n ports is
shown at each of them, with its volts and its amperes over the root of n. Each then has the input's own
impedance and VSWR, and together they have its power. The n ports share one weight, as those of a subarray do.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Ints
from necopt.circuit.netlist import REFERENCE_OHMS, Netlist, PartState
from necopt.errors import InputError


@dataclass(frozen=True, eq=False)
class Copies:
    """One netlist for each input."""

    netlist: Netlist
    members: Ints
    """(K, n): the antenna's ports behind each of the K inputs, in the netlist's order."""

    @cached_property
    def root(self) -> float:
        """The factor from what a port is shown to what its input has."""
        return math.sqrt(self.netlist.ports)

    @property
    def is_shared(self) -> bool:
        """Does each input feed several ports?"""
        return self.netlist.ports > 1

    def equations(self, frequency_mhz: float) -> tuple[Complexes, Complexes]:
        """A and B (..., 2N, 2N), for which A [V, v] + B [I, i] = 0.

        V and I (N,) are shown at the ports, and v and i (N,) are those at the antenna's own terminals.
        """
        scattering = self.netlist.scattering(frequency_mhz)
        size = self.netlist.ports
        unit = np.eye(1 + size)
        to_outer = np.zeros((1 + size, 2 * size))
        to_outer[0, :size] = 1 / self.root
        to_outer[1:, size:] = np.eye(size)
        own = np.zeros((2, *scattering.shape[:-2], 2 * size, 2 * size), complex)
        own[0, ..., : 1 + size, :] = (unit - scattering) @ to_outer
        # What flows into the antenna flows out of the network.
        own[1, ..., : 1 + size, :] = (
            -REFERENCE_OHMS * (unit + scattering) @ (to_outer * np.repeat([1, -1], size))
        )
        # Differences between the ports of an input are never driven. A resistor ends them, so that the ports
        # can be opened or driven by current without a singular matrix.
        own[0, ..., 1 + size :, :size] = -np.diff(np.eye(size), axis=0)
        own[1, ..., 1 + size :, :size] = REFERENCE_OHMS * np.diff(np.eye(size), axis=0)

        count = self.members.size
        places = np.hstack([self.members, count + self.members])
        whole = np.zeros((*own.shape[:-2], 2 * count, 2 * count), complex)
        whole[..., places[:, :, None], places[:, None, :]] = own[..., None, :, :]
        return whole[0], whole[1]

    def closed(
        self, frequency_mhz: float, admittance: Complexes, source_ohms: Complexes, sources: Complexes
    ) -> tuple[Complexes, Complexes]:
        """I and v (..., N, M), on an antenna of this admittance (N, N), for the sources' volts (N, M)."""
        by_volts, by_amperes = self.equations(frequency_mhz)
        count = len(admittance)
        by_shown = by_amperes[..., :count] - by_volts[..., :count] * source_ohms
        by_terminals = by_volts[..., count:] + by_amperes[..., count:] @ admittance
        try:
            found = np.linalg.solve(
                np.concatenate([by_shown, by_terminals], axis=-1), -by_volts[..., :count] @ sources
            )
        except np.linalg.LinAlgError:
            raise InputError(
                f"feed.parts: at {frequency_mhz:g} MHz the network shorts its source. "
                "Give feed.source_ohms a value"
            ) from None
        return found[..., :count, :], found[..., count:, :]

    def terminal_currents(self, frequency_mhz: float, source_ohms: Complexes) -> tuple[Complexes, Complexes]:
        """H and K (N, N), for which i = H u + K (v - R i) on any antenna, with the sources' volts u.

        R is the reference. Unlike Thevenin's form, this also holds for a network that forces currents.
        """
        by_volts, by_amperes = self.equations(frequency_mhz)
        count = self.members.size
        ohms = np.concatenate([-source_ohms, np.full(count, REFERENCE_OHMS)])
        found = np.linalg.solve(by_amperes + by_volts * ohms, -by_volts)
        return found[count:, :count], found[count:, count:]

    def states(self, frequency_mhz: float, shown: Complexes, terminals: Complexes) -> list[list[PartState]]:
        """Each copy's parts, from the volts and amperes (2, N) that are shown and at the terminals."""
        found = []
        for ports in self.members:
            volts, amperes = np.column_stack(
                [self.root * shown[:, ports[0]], terminals[:, ports] * [[1], [-1]]]
            )
            found.append(self.netlist.states(frequency_mhz, volts, amperes))
        return found
