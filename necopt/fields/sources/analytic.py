"""The `analytic` source: the array factor times each element's own pattern, with no coupling."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import lattice_gram, phase_matrix
from necopt.fields.linear import Linear
from necopt.fields.model import Abilities, FieldModel
from necopt.fields.operators import Dense, Diagonal, FarField, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation, ideal_watts, power_samples
from necopt.fields.radiator import Radiator, ideal_radiator
from necopt.fields.sources.wires import design_deck
from necopt.nec.model import Model


class IdealLinear(Linear):
    """Each port carries one current, which is its weight."""

    def __init__(self, antenna: Antenna) -> None:
        super().__init__(antenna)
        self._radiating: dict[OperatingPoint, tuple[Radiator, Complexes]] = {}

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        if point not in self._radiating:
            radiator = ideal_radiator(self.antenna, point.frequency_mhz)
            self._radiating[point] = radiator, self.antenna.steering(point)
        return self._radiating[point]

    def _build(self, probe: Probe) -> Operator:
        if probe.kind != "incident":
            return super()._build(probe)
        watts = ideal_watts(self.antenna, probe.point.frequency_mhz)
        return Diagonal(self.antenna.steering(probe.point) * watts**0.5)

    def _power_form(self, probe: Probe) -> Complexes:
        """On an even lattice of like elements, an entry depends only on the step between its two."""
        radiator, steering = self.radiating(probe.point)
        if len(radiator.groups) == 1:
            directions, shares = power_samples(self.antenna, probe)
            [pattern] = radiator.patterns(directions, None, compress=False)
            overlaps = np.einsum("d,dpa,dpb->abd", shares, pattern.conj(), pattern)
            form = lattice_gram(radiator.positions_wl, directions, overlaps)
            if form is not None:
                form *= steering
                form *= steering.conj()[:, None]
                return form
        return super()._power_form(probe)

    def moved_values(self, probe: Probe, weights: Complexes, offsets_wl: Floats) -> Complexes:
        """The probe's values (rows, P) for one design whose elements are moved (N, 3)."""
        operator = self.operator(probe)
        # A rise over ground moves the image the other way; and with no matrix, a fresh sum is as quick.
        rises = self.antenna.over_ground and offsets_wl[:, 2].any()
        if (rises or not isinstance(operator, Dense)) and probe.kind == "field":
            assert probe.directions is not None
            radiator, steering = IdealLinear(self.antenna.moved(offsets_wl)).radiating(probe.point)
            field = FarField(radiator, probe.directions, probe.polarisation, steering)
            return np.asarray(field.apply(weights[None])[0])
        if rises and probe.kind == "array_factor":
            moved = IdealLinear(self.antenna.moved(offsets_wl))
            return np.asarray(moved.operator(probe).apply(weights[None])[0])
        shifted = phase_matrix(self.wavevectors(probe), offsets_wl) * weights
        if self.antenna.feed.phase_bits and probe.kind != "weights":
            # A move may carry a scanned element's shifter over to another step.
            shifted *= self.antenna.moved(offsets_wl).steering(probe.point) / self.antenna.steering(
                probe.point
            )
        return np.asarray((operator.matrix() @ shifted[:, :, None])[..., 0])


class Analytic(FieldModel):
    name = "analytic"
    has = Abilities("Analytic model, without coupling")

    _moved: IdealLinear | None = None

    @cached_property
    def _nominal(self) -> IdealLinear:
        return IdealLinear(self.antenna)

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> IdealLinear:
        """The nominal geometry's model is kept, and that of the last moves."""
        antenna = self.antenna.moved(offsets_wl)
        if antenna is self.antenna:
            return self._nominal
        if self._moved is None or not np.array_equal(self._moved.antenna.positions_wl, antenna.positions_wl):
            self._moved = IdealLinear(antenna)
        return self._moved

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        if offsets_wl is None:
            return self._nominal.powers(probes, weights)
        designs = list(zip(weights, offsets_wl))
        if any(probe.is_total_power for probe in probes):
            # An integral over the sphere does not follow from the nominal geometry's.
            read = [self.on(self.antenna.moved(moves)).read(probes, each) for each, moves in designs]
            return {probe: np.array(rows) for probe, rows in zip(probes, zip(*read))}
        return {
            probe: np.array([power(self._nominal.moved_values(probe, *design)) for design in designs])
            for probe in probes
        }

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        """One design's far field, by a direct sum over the elements."""
        currents = weights * self.antenna.steering(point)
        field = partial(ideal_radiator(self.antenna, point.frequency_mhz).field, currents=currents)
        return Radiation(self.antenna, point.frequency_mhz, currents, field, is_ideal=True)

    def deck(self, weights: Complexes) -> Model | None:
        """Wires that were designed without coupling can be built all the same."""
        return design_deck(self.antenna, weights, self.cache) if self.antenna.has_wires else None
