"""The linear model of a coupled antenna, from its port network."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.antenna import Antenna
from necopt.fields.linear import Linear, hermitian_root
from necopt.fields.network import Network
from necopt.fields.operators import Dense, Operator
from necopt.fields.passivity import power_balance
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiator import Radiator
from necopt.geometry.sky import AMBIENT_K, Sky


class CoupledLinear(Linear):
    """`networks` gives the antenna's network at a frequency.

    With `driven` (N,) fixed, the excitation is the weights. With None the model is `switching`.
    """

    def __init__(self, antenna: Antenna, networks: Callable[[float], Network], driven: Bools | None) -> None:
        super().__init__(antenna)
        self._networks = networks
        self._driven = driven
        self.switching = driven is None
        self._mixings: dict[OperatingPoint, Complexes] = {}
        self._currents: dict[OperatingPoint, Complexes] = {}
        self._ports: dict[OperatingPoint, tuple[Complexes, Complexes]] = {}
        self._totals = cache(Probe)
        """One probe for each kind and point, so that its operator is kept."""
        self._negative_losses: dict[tuple[str, OperatingPoint], float] = {}
        self._far_parts: dict[tuple[Sky | None, OperatingPoint], Dense] = {}
        self._balance = cache(partial(power_balance, antenna))

    def driving(self, driven: Bools) -> "CoupledLinear":
        return CoupledLinear(self.antenna, self._networks, driven)

    def _mixing(self, point: OperatingPoint) -> Complexes:
        """The matrix from the excitation to the network's equivalent source voltages."""
        if point not in self._mixings:
            network = self._networks(point.frequency_mhz)
            if self._driven is None:
                self._mixings[point] = np.eye(len(network.owners))
            else:
                self._mixings[point] = network.mixing(self._driven) * self.antenna.steering(point)
        return self._mixings[point]

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        network = self._networks(point.frequency_mhz)
        if point not in self._currents:
            self._currents[point] = network.currents @ self._mixing(point)
        return network.radiator, self._currents[point]

    def port_matrices(self, point: OperatingPoint) -> tuple[Complexes, Complexes]:
        if point not in self._ports:
            volts, amperes = self._networks(point.frequency_mhz).port_matrices()
            mixing = self._mixing(point)
            self._ports[point] = volts @ mixing, amperes @ mixing
        return self._ports[point]

    def excitations(self, weights: Complexes, point: OperatingPoint, on: Bools | None = None) -> Complexes:
        if not self.switching:
            return weights
        network = self._networks(point.frequency_mhz)
        steered = weights * self.antenna.steering(point)
        return network.voltages(steered) if on is None else np.asarray(steered @ network.mixing(on).T)

    def owners(self, point: OperatingPoint) -> Ints:
        return self._networks(point.frequency_mhz).owners if self.switching else super().owners(point)

    def switching_work(self, point: OperatingPoint) -> float:
        """A linear solve for the ports that are held. The factors were fitted to timings."""
        if not self.switching:
            return 0.0
        ports = len(self.owners(point))
        held = ports if self.antenna.feed.drive == "current" else ports / 3
        return 3e5 + 1500 * held**2 + 3 * held**3 + 16 * ports**2

    def _build(self, probe: Probe) -> Operator:
        if probe.kind == "amperes":
            return Dense(self.port_matrices(probe.point)[1][:, None])
        if not probe.is_wave:
            return super()._build(probe)
        ohms = self.antenna.reference_ohms(probe.point.frequency_mhz)[:, None]
        waves = probe.wave(*self.port_matrices(probe.point), ohms)
        if self._driven is not None:
            waves[~self._driven] = 0
        return Dense(waves[:, None])

    def _radiated(self, point: OperatingPoint) -> Probe:
        return self._totals("radiated", point)

    def _far_part(self, probe: Probe) -> Dense:
        """The root of a `sky` probe's form without the antenna's losses."""
        key = probe.sky, probe.point
        if key not in self._far_parts:
            self._far_parts[key] = Dense(hermitian_root(super()._power_form(probe))[None])
        return self._far_parts[key]

    def _positive_part(self, probe: Probe, losses: Complexes) -> Complexes:
        """A form of losses without its negative modes, the greatest of which is noted."""
        values, modes = np.linalg.eigh(losses)
        self._negative_losses[probe.kind, probe.point] = max(-float(values[0]), 0.0)
        return np.asarray((modes * np.maximum(values, 0)) @ modes.conj().T)

    def _sky_form(self, probe: Probe) -> Complexes:
        [far] = self._far_part(probe).matrix()
        [root] = self.operator(self._radiated(probe.point)).matrix()
        radiated = root.conj().T @ root
        balance = self._balance(probe.point.frequency_mhz)
        if balance and balance.is_lossless:
            lost = max(balance.per_radiated - 1, 0) * radiated
            return np.asarray(far.conj().T @ far + AMBIENT_K * lost)
        losses = self._positive_part(probe, AMBIENT_K * (self._port_form(probe.point) - radiated))
        return np.asarray(far.conj().T @ far + losses)

    def _port_form(self, point: OperatingPoint) -> Complexes:
        """The Hermitian form of the net power into the ports."""
        # The gaps that remove an element take no power, but without them the form is not positive.
        volts, amperes = self._networks(point.frequency_mhz).port_matrices(every=True)
        mixing = self._mixing(point)
        product = (amperes @ mixing).conj().T @ (volts @ mixing)
        return np.asarray((product + product.conj().T) / 4)

    def _power_form(self, probe: Probe) -> Complexes:
        """For the accepted power, a form that is never under it, and equals it if the ports are passive."""
        if probe.kind != "input":
            return self._sky_form(probe) if probe.sky else super()._power_form(probe)
        balance = self._balance(probe.point.frequency_mhz)
        least: Complexes = np.zeros((1, 1), complex)
        if balance is not None:
            [root] = self.operator(self._radiated(probe.point)).matrix()
            least = balance.per_radiated * root.conj().T @ root
            if balance.is_lossless:
                return np.asarray(least)
        return np.asarray(least + self._positive_part(probe, self._port_form(probe.point) - least))

    def overstatement(self, probe: Probe) -> float:
        rounding = super().overstatement(probe)
        return rounding + self._negative_losses.get((probe.kind, probe.point), 0.0)

    def _power(self, probe: Probe, excitations: Complexes) -> Floats:
        if probe.sky:
            accepted_w = self._power(self._totals("input", probe.point), excitations)
            lost_w = np.maximum(accepted_w - self._power(self._radiated(probe.point), excitations), 0)
            return np.asarray(power(self._far_part(probe).apply(excitations)) + AMBIENT_K * lost_w)
        if probe.kind != "input":
            return super()._power(probe, excitations)
        volts, amperes = (excitations @ matrix.T for matrix in self.port_matrices(probe.point))
        port_w = (volts * amperes.conj()).real.sum(axis=1, keepdims=True) / 2
        balance = self._balance(probe.point.frequency_mhz)
        if balance is None:
            return np.asarray(np.maximum(port_w, 0))
        radiated_w = super()._power(self._radiated(probe.point), excitations)
        return np.asarray(balance.accepted_w(port_w, radiated_w))
