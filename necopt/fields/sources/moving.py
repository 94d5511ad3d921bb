"""A cheap model of coupled elements that move, exact where MoM solved them.

The field is the sum of each port's current times its open-circuit pattern, which moves with its element.
The currents follow from the mutual impedances, each taken to go as exp(-j k r) / r from its solved value.
"""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.circuit.netlist import REFERENCE_OHMS
from necopt.fields.linear import Linear
from necopt.fields.probes import OperatingPoint

_FORCING_OHMS = 1e9


@dataclass(frozen=True, eq=False)
class Circuit:
    """The ports at one geometry. Currents are `by_sources` (N, N) @ (`steering` (N,) x weights)."""

    by_sources: Complexes
    inverse: Complexes
    """The currents (N, N) for a volt in series with each port. Only a feed network makes the two differ."""
    steering: Complexes
    slopes: Complexes
    """(N, N, 3): the change of the impedance between m and n as m moves."""
    scan: Floats

    @property
    def transfer(self) -> Complexes:
        """From weights to currents (N, N)."""
        return np.asarray(self.by_sources * self.steering)

    def by_moves(self, weights: Complexes) -> Complexes:
        """The derivatives (N, N, 3) of each port's current by each element's move."""
        currents = self.transfer @ weights
        own = np.arange(len(weights))
        volts = self.slopes * currents[:, None]
        volts[own, own] = -volts.sum(axis=1)
        of_steering = -2j * np.pi * (self.transfer * weights)[..., None] * self.scan
        return np.asarray(np.tensordot(self.inverse, volts, 1) + of_steering)


class Moving:
    """`linear` must drive every port that is present. `driven` marks those that the design drives.

    Where an input feeds several ports, `linear` is the model at the antenna's own terminals.
    """

    def __init__(self, linear: Linear, point: OperatingPoint, driven: Bools) -> None:
        self._antenna = antenna = linear.antenna
        self._point = point
        present = np.ix_(*[antenna.present_ports(driven)] * 2)
        volts, amperes = linear.port_matrices(point)
        self.to_weights = np.zeros_like(amperes)
        """(N, N): the weights of `linear` that give a unit current in each port, and none in the others."""
        self.to_weights[present] = np.linalg.inv(amperes[present])
        self._impedances = volts @ self.to_weights
        self._series = antenna.series_ohms(driven, point.frequency_mhz)
        self._forced = np.isinf(self._series) | (driven & (antenna.feed.drive == "current"))
        self._feed = None
        if antenna.circuit and antenna.circuit.is_shared:
            # An input whose current is held is as good as one behind a very large impedance.
            series_ohms = np.where(self._forced, _FORCING_OHMS, self._series)
            by_sources, by_waves = antenna.circuit.terminal_currents(point.frequency_mhz, series_ohms)
            self._feed = by_sources * np.where(self._forced, _FORCING_OHMS, 1), by_waves
            self._forced = np.zeros_like(driven)
        self._positions_wl = antenna.port_positions_wl
        self._wavenumber = 2 * np.pi * point.frequency_mhz / antenna.frequency_mhz
        self._distances = self._apart(antenna.port_positions_wl)[1]

    @staticmethod
    def _apart(positions_wl: Floats) -> tuple[Floats, Floats]:
        between = positions_wl[:, None] - positions_wl
        return between, np.maximum(np.linalg.norm(between, axis=2), 1e-3)

    def circuit(self, moves_wl: Floats) -> Circuit:
        positions_wl = self._positions_wl + moves_wl
        between, distances = self._apart(positions_wl)
        change = self._distances / distances * np.exp(-1j * self._wavenumber * (distances - self._distances))
        mutual = self._impedances * change * ~self._forced[:, None]
        slopes = (mutual * (-1j * self._wavenumber - 1 / distances) / distances)[..., None] * between
        if self._feed is None:
            by_sources = inverse = np.linalg.inv(mutual + np.diag(np.where(self._forced, 1, self._series)))
        else:
            by_sources, by_waves = self._feed
            unit = np.eye(len(mutual))
            loop = np.linalg.inv(unit - by_waves @ (mutual - REFERENCE_OHMS * unit))
            by_sources, inverse = loop @ by_sources, -loop @ by_waves
        steering = self._antenna.moved(moves_wl).steering(self._point)
        return Circuit(by_sources, inverse, steering, slopes, self._antenna.steering_slope(self._point))
