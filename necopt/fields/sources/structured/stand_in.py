"""A cheap model for the many small steps of a discrete search, which exact solves keep true.

In a large array nearly all elements have much the same embedded pattern, so the field is near to that
pattern times the array factor. What this leaves out, at the edges and round the ports that are off, changes
slowly with the design. It is taken from an exact solve now and then, and added as a constant: a defect
correction. A step then costs no more than it does without coupling.
"""

from collections.abc import Callable

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.array_factor import ArrayFactor, phase_matrix
from necopt.fields.model import StandIn
from necopt.fields.operators import Operator
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiator import Radiator
from necopt.fields.sources.structured.linear import ModalLinear, Solutions, StructuredLinear


class _SharedPattern:
    """For each of an element's ports, one pattern (D, P, ports) times the array factor of its weights."""

    def __init__(
        self, pattern: Complexes, positions_wl: Floats, directions: Floats, steering: Complexes
    ) -> None:
        self._pattern = pattern
        self._sums = ArrayFactor(positions_wl, directions)
        self._steering = steering

    def apply(self, excitations: Complexes) -> Complexes:
        each = self._pattern.shape[2]
        steered = excitations * self._steering
        parts = (
            self._sums.apply(steered[:, n::each])[..., None] * self._pattern[..., n] for n in range(each)
        )
        return np.asarray(sum(parts))

    def transpose(self, values: Complexes) -> Complexes:
        by_port = self._sums.transpose(np.einsum("dp,dps->sd", values, self._pattern))
        return np.asarray(by_port.T.ravel() * self._steering)

    def matrix(self) -> Complexes:
        phases = phase_matrix(self._sums.directions, self._sums.positions_wl)
        terms = self._pattern[:, :, None] * phases[:, None, :, None]
        return np.asarray(terms.reshape(*terms.shape[:2], -1) * self._steering)


class _Corrected:
    """A rough operator plus its `defect` (rows, P) at the design of the last correction."""

    def __init__(self, rough: Operator, defect: Callable[[], Complexes]) -> None:
        self._rough = rough
        self._find_defect = defect
        self.defect: Complexes | None = None

    def apply(self, excitations: Complexes) -> Complexes:
        if self.defect is None:
            self.defect = self._find_defect()
        return self._rough.apply(excitations) + self.defect

    def transpose(self, values: Complexes) -> Complexes:
        return self._rough.transpose(values)

    def matrix(self) -> Complexes:
        return self._rough.matrix()


class EmbeddedStandIn(StandIn):
    """A stand-in for elements that are turned alike and at one height. Only `driven` (N,) may be on."""

    def __init__(self, solutions: Solutions, driven: Bools, off_changes_others: bool) -> None:
        super().__init__(solutions.antenna)
        self._all_on = StructuredLinear(solutions, driven)
        self._modal = ModalLinear(solutions)
        self._driven = driven
        self._off_changes_others = off_changes_others
        self.correct(driven + 0j, driven * 1.0)

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        return self._all_on.radiating(point)

    def correct(self, weights: Complexes, levels: Floats) -> None:
        self._weights = weights
        self._levels = levels
        self._amplitudes: dict[OperatingPoint, Complexes] = {}
        for operator in self._operators.values():
            if isinstance(operator, _Corrected):
                operator.defect = None

    def _defect(self, point: OperatingPoint, exact: Operator, rough: Operator) -> Complexes:
        if point not in self._amplitudes:
            self._amplitudes[point] = self._modal.amplitudes(self._weights, point, self._levels)
        return np.asarray(exact.apply(self._amplitudes[point][None])[0] - rough.apply(self._weights[None])[0])

    def _build(self, probe: Probe) -> Operator:
        if probe.kind != "field" or (self._all_on.has_few_rows(probe) and not self._off_changes_others):
            return self._all_on.operator(probe)
        assert probe.directions is not None
        point = probe.point
        exact = self._modal.operator(probe)
        positions_wl = self._modal.radiating(point)[0].positions_wl
        steering = self.antenna.steering(point)
        from_middle = np.linalg.norm(positions_wl - positions_wl.mean(axis=0), axis=1)
        middle = np.lexsort([from_middle, -self._driven.reshape(len(positions_wl), -1).sum(axis=1)])[0]
        ports = np.flatnonzero(self.antenna.owners == middle)
        each_alone = (np.arange(len(steering)) == ports[:, None]) / steering
        pattern = np.moveaxis(exact.apply(self._modal.excitations(each_alone, point, self._driven)), 0, 2)
        pattern /= phase_matrix(probe.directions, positions_wl[middle, None])[..., None]
        rough = _SharedPattern(pattern, positions_wl, probe.directions, steering)
        return _Corrected(rough, lambda: self._defect(point, exact, rough))
