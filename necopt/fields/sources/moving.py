"""A cheap model of coupled elements that move, exact where MoM solved them.

The field is the sum of each port's current times its open-circuit pattern, which moves with its element.
The currents follow from the mutual impedances, each taken to go as exp(-j k r) / r from its solved value.
"""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.linear import Linear
from necopt.fields.probes import OperatingPoint


@dataclass(frozen=True, eq=False)
class Circuit:
    """The ports at one geometry. Currents are `inverse` (N, N) @ (`steering` (N,) x weights)."""

    inverse: Complexes
    steering: Complexes
    slopes: Complexes
    """(N, N, 3): the change of the impedance between m and n as m moves."""
    scan: Floats

    @property
    def transfer(self) -> Complexes:
        """From weights to currents (N, N)."""
        return np.asarray(self.inverse * self.steering)

    def by_moves(self, weights: Complexes) -> Complexes:
        """The derivatives (N, N, 3) of each port's current by each element's move."""
        currents = self.transfer @ weights
        own = np.arange(len(weights))
        volts = self.slopes * currents[:, None]
        volts[own, own] = -volts.sum(axis=1) - 2j * np.pi * np.outer(self.steering * weights, self.scan)
        return np.asarray(np.tensordot(self.inverse, volts, 1))


class Moving:
    """`linear` must drive every port that is present. `driven` marks those that the design drives."""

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
        inverse = np.linalg.inv(mutual + np.diag(np.where(self._forced, 1, self._series)))
        steering = self._antenna.moved(moves_wl).steering(self._point)
        return Circuit(inverse, steering, slopes, self._antenna.steering_slope(self._point))
