"""The `analytic` and `mom` models: at one geometry, every probe is a linear map of the excitation."""

import contextlib
from collections.abc import Callable, Iterable
from weakref import WeakKeyDictionary

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks, lattice_gram, phase_matrix
from necopt.fields.network import Network
from necopt.fields.operators import Dense, FarField, Identity, Operator
from necopt.fields.polarisation import Polarisation, compressed, power
from necopt.fields.probes import FREE_SPACE_OHMS, OperatingPoint, Probe, power_wave
from necopt.fields.radiator import Radiator, ideal_radiator
from necopt.geometry.directions import sphere_quadrature

_ON_WEIGHTS = ("weights", "array_factor")


def radiation_samples(antenna: Antenna, frequency_mhz: float) -> tuple[Floats, Floats]:
    """Directions (D, 3), and weights (D,) that turn their squared fields into radiated watts."""
    extent_wl = np.ptp(antenna.hull_wl, axis=0) * frequency_mhz / antenna.frequency_mhz
    directions, solid_angles = sphere_quadrature(extent_wl, antenna.over_ground)
    return directions, solid_angles / (2 * FREE_SPACE_OHMS)


def _root(form: Complexes) -> Complexes:
    """F for which F^H F is the Hermitian `form`, less any negative part."""
    if len(form) > 200:
        # Cholesky's is many times quicker. The lift covers rounding in the modes that do not radiate.
        form[np.diag_indices(len(form))] += 1e-11 * form.diagonal().real.max()
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.cholesky(form, upper=True))
    values, vectors = np.linalg.eigh(form)
    return np.asarray(np.sqrt(np.maximum(values, 0))[:, None] * vectors.conj().T)


class Linear:
    """`networks` solves the antenna at a frequency; without it the elements are ideal and uncoupled.

    With `driven` fixed, the excitation is the weights themselves. With None, each design has its own ports
    off, and the excitation is the equivalent voltages that the network finds for it.
    """

    def __init__(
        self, antenna: Antenna, networks: Callable[[float], Network] | None, driven: Bools | None
    ) -> None:
        self.antenna, self._networks, self._driven = antenna, networks, driven
        self.switching = networks is not None and driven is None
        self._operators: WeakKeyDictionary[Probe, Operator] = WeakKeyDictionary()
        self._sources: dict[OperatingPoint, tuple[Radiator, Complexes, Complexes]] = {}
        self._ports: dict[OperatingPoint, tuple[Complexes, Complexes]] = {}

    def _source(self, point: OperatingPoint) -> tuple[Radiator, Complexes, Complexes]:
        """The radiator, and the maps from the excitation to its currents and to the equivalent voltages."""
        if point not in self._sources:
            steering = point.steering(self.antenna.positions_wl)
            if self._networks is None:
                self._sources[point] = ideal_radiator(self.antenna, point.frequency_mhz), steering, steering
            else:
                network = self._networks(point.frequency_mhz)
                fixed = self._driven
                mixing = np.eye(len(network.owners)) if fixed is None else network.mixing(fixed) * steering
                self._sources[point] = network.radiator, network.currents @ mixing, mixing
        return self._sources[point]

    def embedded_fields(
        self, point: OperatingPoint, directions: Floats, polarisation: Polarisation | None = None
    ) -> Complexes:
        """E-theta and E-phi (D, 2, N), or one component (D, 1, N), for a unit weight on each port."""
        radiator, currents, _ = self._source(point)
        patterns = radiator.patterns(directions, polarisation, compress=False)
        if currents.ndim == 1:
            return np.asarray(radiator.matrix(directions, patterns, None) * currents)
        return radiator.matrix(directions, patterns, currents)

    def port_matrices(self, point: OperatingPoint) -> tuple[Complexes, Complexes]:
        """Voltage and current (N, M) at the antenna's terminals for each unit excitation."""
        assert self._networks is not None, "ideal elements have no ports"
        if point not in self._ports:
            volts, amperes = self._networks(point.frequency_mhz).port_matrices()
            mixing = self._source(point)[2]
            self._ports[point] = volts @ mixing, amperes @ mixing
        return self._ports[point]

    def operator(self, probe: Probe) -> Operator:
        if probe not in self._operators:
            self._operators[probe] = self._build(probe)
        return self._operators[probe]

    def _build(self, probe: Probe) -> Operator:
        point = probe.point
        if probe.kind == "weights":
            return Identity(self.antenna.count)
        if probe.kind in ("incident", "reflected"):
            ohms = self.antenna.reference_ohms(point.frequency_mhz)[:, None]
            waves = power_wave(probe.kind, *self.port_matrices(point), ohms)
            if self._driven is not None:
                waves[~self._driven] = 0
            return Dense(waves[:, None])
        if probe.directions is None:
            return Dense(_root(self._power_form(probe))[None])
        if probe.kind == "array_factor":
            return Dense(phase_matrix(probe.directions - point.scan, self.antenna.positions_wl)[:, None])
        radiator, currents, _ = self._source(point)
        quickest = FarField(radiator, probe.directions, probe.polarisation, currents).quickest()
        return Dense(compressed(quickest.matrix())) if isinstance(quickest, Dense) else quickest

    def _power_form(self, probe: Probe) -> Complexes:
        """The Hermitian R (M, M) for which the power is e^H R e."""
        if probe.kind == "input" and self._networks is not None:
            # The gaps that remove an element take no power, but without them the form is not positive.
            volts, amperes = self._networks(probe.point.frequency_mhz).port_matrices(every=True)
            mixing = self._source(probe.point)[2]
            product = (amperes @ mixing).conj().T @ (volts @ mixing)
            return np.asarray((product + product.conj().T) / 4)
        directions, weights = radiation_samples(self.antenna, probe.point.frequency_mhz)
        radiator, steering, _ = self._source(probe.point)
        if self._networks is None and len(radiator.groups) == 1:
            element = power(radiator.patterns(directions, None, compress=False)[0][..., 0])
            if (gram := lattice_gram(radiator.positions_wl, directions, weights * element)) is not None:
                gram *= steering
                gram *= steering.conj()[:, None]
                return gram
        form = np.zeros((1, 1), complex)
        for block in blocks(len(directions), self.antenna.count, 1 << 21):
            fields = (
                self.embedded_fields(probe.point, directions[block]) * np.sqrt(weights[block])[:, None, None]
            )
            fields = fields.reshape(-1, fields.shape[2])
            form = form + fields.conj().T @ fields
        return form

    def wavevectors(self, probe: Probe) -> Floats:
        """q (rows or 1, 3): moving an element by d multiplies its part in a row by exp(j 2 pi q.d).

        This is exact for ideal elements, unless they rise over ground. For wires it leaves out the change
        in coupling.
        """
        if probe.directions is None:
            return np.zeros((1, 3)) if probe.kind == "weights" else -np.array([probe.point.scan])
        ratio = probe.point.frequency_mhz / self.antenna.frequency_mhz if probe.kind == "field" else 1
        return np.asarray(ratio * probe.directions - probe.point.scan)

    def powers(
        self, probes: Iterable[Probe], weights: Complexes, offsets_wl: Floats | None = None
    ) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows) for weights (K, N) and moves (K, N, 3)."""
        voltages: dict[OperatingPoint, Complexes] = {}
        result = {}
        for probe in probes:
            excitations, point = weights, probe.point
            if self._networks is not None and self.switching and probe.kind not in _ON_WEIGHTS:
                if point not in voltages:
                    steered = weights * point.steering(self.antenna.positions_wl)
                    voltages[point] = self._networks(point.frequency_mhz).voltages(steered)
                excitations = voltages[point]
            if probe.kind == "input" and self._networks is not None and offsets_wl is None:
                # NEC's admittances are passive only to a few digits, which the operator has to round away.
                volts, amperes = (excitations @ matrix.T for matrix in self.port_matrices(point))
                result[probe] = (volts * amperes.conj()).real.sum(axis=1, keepdims=True) / 2
            elif offsets_wl is None or probe.kind == "weights":
                result[probe] = power(self.operator(probe).apply(excitations))
            else:
                result[probe] = np.array(
                    [power(self._moved(probe, *pair)) for pair in zip(weights, offsets_wl)]
                )
            if probe.kind in ("incident", "reflected"):
                result[probe] *= weights != 0
        return result

    def _moved(self, probe: Probe, weights: Complexes, offsets_wl: Floats) -> Complexes:
        operator = self.operator(probe)
        # A rise over ground moves the image the other way; and with no matrix, a fresh sum is as quick.
        afresh = not isinstance(operator, Dense) or (self.antenna.over_ground and offsets_wl[:, 2].any())
        if afresh and probe.kind == "field" and probe.directions is not None and self._networks is None:
            moved = Linear(self.antenna.moved(offsets_wl), None, None)
            radiator, steering, _ = moved._source(probe.point)
            return np.asarray(
                FarField(radiator, probe.directions, probe.polarisation, steering).apply(weights[None])[0]
            )
        shifted = phase_matrix(self.wavevectors(probe), offsets_wl) * weights
        return np.asarray((operator.matrix() @ shifted[:, :, None])[..., 0])
