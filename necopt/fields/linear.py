"""An antenna at one geometry, where every probe is a linear map of the excitation."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks
from necopt.fields.operators import Dense, Diagonal, FarField, Operator, Stack
from necopt.fields.own_fields import own_fields
from necopt.fields.polarisation import Polarisation, compressed, power
from necopt.fields.probes import OperatingPoint, Probe, with_sums, without_sums
from necopt.fields.radiation import power_samples
from necopt.fields.radiator import Radiator

_CHOLESKY_FROM = 200
"""From this many ports on, Cholesky's factorisation is many times quicker than eigenvalues."""
_CHOLESKY_LIFT = 1e-11
"""This share of its largest entry is added to the diagonal, to cover rounding in non-radiating modes."""
_FORM_ERROR = 1e-10
"""That lift, the rounding and the quadrature's error are together under this share of the same entry."""
_BLOCK_NUMBERS = 1 << 21


def hermitian_root(form: Complexes) -> Complexes:
    """F for which F^H F is the Hermitian `form`, less any negative part."""
    if len(form) > _CHOLESKY_FROM:
        form[np.diag_indices(len(form))] += _CHOLESKY_LIFT * form.diagonal().real.max()
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.cholesky(form, upper=True))
    values, vectors = np.linalg.eigh(form)
    return np.asarray(np.sqrt(np.maximum(values, 0))[:, None] * vectors.conj().T)


class Linear(ABC):
    """The operators of one geometry. Each is made when it is first asked for, and kept with its probe.

    An operator acts on an *excitation* (M,). As a rule that is the weights themselves. Where turning a port
    off changes the circuit of the others, the model is `switching`: each design then has its own ports off,
    and `excitations` turns its weights into equivalent source voltages.
    """

    switching = False

    def __init__(self, antenna: Antenna) -> None:
        self.antenna = antenna
        self._operators: WeakKeyDictionary[Probe, Operator] = WeakKeyDictionary()

    @abstractmethod
    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        """The radiator, and its currents for each unit excitation: (currents, M), or (N,) for a diagonal."""

    def port_matrices(self, point: OperatingPoint) -> tuple[Complexes, Complexes]:
        """Voltage and current (N, M) at the antenna's terminals for each unit excitation."""
        raise NotImplementedError("this source has no ports")

    def driving(self, driven: Bools) -> "Linear":
        """The same geometry with just these ports (N,) driven."""
        return self

    def excitations(self, weights: Complexes, point: OperatingPoint, on: Bools | None = None) -> Complexes:
        """What the operators act on (K, M), for weights (K, N). Ports marked `on` stay so at weight 0."""
        return weights

    def owners(self, point: OperatingPoint) -> Ints:
        """The element (M,) that each excitation is on."""
        return self.antenna.owners

    def switching_work(self, point: OperatingPoint) -> float:
        """Roughly the operations that `excitations` takes for one design."""
        return 0.0

    def embedded_fields(
        self, point: OperatingPoint, directions: Floats, polarisation: Polarisation | None = None
    ) -> Complexes:
        """E-theta and E-phi (D, 2, M), or one component (D, 1, M), for each unit excitation."""
        radiator, currents = self.radiating(point)
        patterns = radiator.patterns(directions, polarisation, compress=False)
        if currents.ndim == 1:
            return np.asarray(radiator.matrix(directions, patterns, None) * currents)
        return radiator.matrix(directions, patterns, currents)

    def operator(self, probe: Probe) -> Operator:
        if probe not in self._operators:
            is_derived = probe.kind in ("sum", "measured")
            self._operators[probe] = self._derive(probe) if is_derived else self._build(probe)
        return self._operators[probe]

    def _derive(self, probe: Probe) -> Operator:
        """An operator that follows from others, in the same way for every source."""
        if probe.mixing is not None:
            waves = self.operator(Probe("incident", probe.point)).matrix()[:, 0]
            return Dense((probe.mixing @ waves)[:, None])
        operators = [self.operator(part.probe) for part in probe.parts]
        stack = Stack(operators, [np.sqrt(np.atleast_1d(part.factors)) for part in probe.parts])
        return Dense(stack.matrix()) if all(isinstance(each, Dense) for each in operators) else stack

    def _build(self, probe: Probe) -> Operator:
        if probe.kind == "weights":
            return Diagonal(np.ones(self.antenna.port_count, complex))
        if probe.directions is None:
            return Dense(hermitian_root(self._power_form(probe))[None])
        if probe.kind == "array_factor":
            fields = own_fields(self.antenna, probe.point.frequency_mhz, probe.directions, probe.polarisation)
            return Dense(fields * self.antenna.steering(probe.point))
        radiator, currents = self.radiating(probe.point)
        quickest = FarField(radiator, probe.directions, probe.polarisation, currents).quickest()
        return Dense(compressed(quickest.matrix())) if isinstance(quickest, Dense) else quickest

    def _power_form(self, probe: Probe) -> Complexes:
        """The Hermitian R (M, M) for which the far field's part is e^H R e, by quadrature over the sphere."""
        directions, shares = power_samples(self.antenna, probe)
        form = np.zeros((1, 1), complex)
        for block in blocks(len(directions), self.antenna.port_count, _BLOCK_NUMBERS):
            fields = self.embedded_fields(probe.point, directions[block])
            fields = fields * np.sqrt(shares[block])[:, None, None]
            fields = fields.reshape(-1, fields.shape[2])
            form = form + fields.conj().T @ fields
        return form

    def overstatement(self, probe: Probe) -> float:
        """The most by which the probe's operator overstates a total power, for an excitation of norm 1."""
        if probe.parts:
            return sum(float(np.max(factors)) * self.overstatement(part) for part, factors in probe.parts)
        if not probe.is_total_power:
            return 0.0
        return _FORM_ERROR * float((abs(self.operator(probe).matrix()) ** 2).sum(axis=(0, 1)).max())

    def wavevectors(self, probe: Probe) -> Floats:
        """q (rows or 1, 3): moving an element by d multiplies its part in a row by exp(j 2 pi q.d).

        This is exact for ideal elements, unless they rise over ground. For wires it leaves out the change
        in coupling.
        """
        if probe.parts:
            return np.vstack([self._by_component(part.probe) for part in probe.parts])
        steering_slope = self.antenna.steering_slope(probe.point)
        if probe.directions is None:
            return np.zeros((1, 3)) if probe.kind == "weights" else -steering_slope[None]
        ratio = probe.point.frequency_mhz / self.antenna.frequency_mhz
        return np.asarray(ratio * probe.directions - steering_slope)

    def _by_component(self, probe: Probe) -> Floats:
        """The wavevectors (rows x P, 3), as the probe has them within a sum."""
        rows, components, _ = self.operator(probe).matrix().shape
        return np.broadcast_to(self.wavevectors(probe), (rows, 3)).repeat(components, axis=0)

    def _excited(
        self, probes: Sequence[Probe], weights: Complexes, on: Bools | None = None
    ) -> dict[Probe, Complexes]:
        """Each probe's excitations (K, M). Probes at one operating point share them."""
        points = {probe.point for probe in probes if not probe.is_on_weights}
        by_point = {point: self.excitations(weights, point, on) for point in points}
        return {probe: weights if probe.is_on_weights else by_point[probe.point] for probe in probes}

    def fields(self, probes: Sequence[Probe], weights: Complexes, on: Bools | None = None) -> list[Complexes]:
        """Each probe's complex values (K, rows, P) for weights (K, N)."""
        excited = self._excited(probes, weights, on)
        return [self.operator(probe).apply(excited[probe]) for probe in probes]

    def powers(self, probes: Sequence[Probe], weights: Complexes) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows) for weights (K, N)."""
        found = {}
        for probe, excitations in self._excited(without_sums(probes), weights).items():
            found[probe] = self._power(probe, excitations)
            if probe.is_wave:
                found[probe] *= weights != 0
        return with_sums(probes, found)

    def _power(self, probe: Probe, excitations: Complexes) -> Floats:
        return power(self.operator(probe).apply(excitations))
