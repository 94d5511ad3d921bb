"""The linear models of a structure: on its modes' amplitudes, and on the weights."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.errors import InputError, NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.coupled import CoupledLinear
from necopt.fields.linear import Linear, hermitian_root
from necopt.fields.network import Network
from necopt.fields.operators import Dense, FarField, Operator
from necopt.fields.passivity import power_balance
from necopt.fields.polarisation import Polarisation, compressed, power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import radiation_samples
from necopt.fields.radiator import Radiator
from necopt.fields.sources.structured.circuit import Circuit, dense_network
from necopt.fields.sources.structured.operators import (
    SEARCH_RESIDUAL,
    Chain,
    Currents,
    IteratedCurrents,
    PortSum,
    PowerRoot,
    StoredCurrents,
    input_product,
    radiated_product,
)
from necopt.fields.sources.structured.scope import (
    MOST_DENSE_UNKNOWNS,
    iteration_seconds,
    structured_cost,
    suits_dense,
)
from necopt.fields.sources.structured.structure import Structure, keep, lattice_of, structure_of
from necopt.fields.sources.wires import WORTH_SENDING_S
from necopt.geometry.sky import AMBIENT_K
from necopt.mapper import Mapper, in_process

_EXACT_ROWS_S = 1.0
_EXACT_ROWS_RANGE = (2, 64)
"""A probe of so few directions as can be solved in that time, such as a beam or a null, has every mode."""
_MOST_ADJOINT_ROWS = 1000
"""The matrix of a probe with more directions is made from the network."""
_MOST_STORED_NUMBERS = 1 << 24
_MOST_STORED_ON_LATTICE = 1 << 20
"""Directions times elements up to which a field's matrix is quicker than summing over the modes."""
_MOST_PATTERN_NUMBERS = 5e7
"""Directions times modes times distinct patterns. Making so many takes about 4 GB."""
_OPERATIONS_PER_S = 1e10
_REDUCED_SHARE = 0.2
"""A search's solve takes about this share of the time of one with every mode."""


def _refuse_many_patterns(radiator: Radiator, directions: Floats) -> None:
    if len(radiator.groups) * radiator.currents_each * len(directions) > _MOST_PATTERN_NUMBERS:
        raise InputError(
            f"pattern: a search would need the patterns of {len(radiator.groups):,} differently turned or "
            f"raised elements in {len(directions):,} directions, which is too many. Judge a cut, leave out "
            "goals on gain and directivity, or use fewer elements"
        )


def _prepared(antenna: Antenna, present: Bools, frequency_mhz: float) -> tuple[Structure, Network | None]:
    """The job that a worker is given."""
    structure = structure_of(antenna, frequency_mhz)
    is_dense = suits_dense(antenna, structure.reduced.modes_each)
    return structure, dense_network(structure.reduced, antenna, present) if is_dense else None


class Solutions:
    """One antenna's structures and networks, by frequency. Each is made when it is first asked for."""

    def __init__(self, antenna: Antenna) -> None:
        self.antenna = antenna
        self.structures: dict[float, Structure] = {}
        self._networks: dict[float, tuple[bytes, Network]] = {}

    def structure(self, frequency_mhz: float) -> Structure:
        if frequency_mhz not in self.structures:
            self.structures[frequency_mhz] = structure_of(self.antenna, frequency_mhz)
        return self.structures[frequency_mhz]

    def has_room_for_network(self, frequency_mhz: float) -> bool:
        return self.antenna.count * self.structure(frequency_mhz).reduced.modes_each <= MOST_DENSE_UNKNOWNS

    def network(self, present: Bools, frequency_mhz: float) -> Network:
        """The reduced structure's network, for designs in which just these elements (N,) stand."""
        if not self.has_room_for_network(frequency_mhz):
            raise InputError(
                f"this needs the coupling between all {self.antenna.port_count:,} ports as one matrix, which "
                'is too large. Use fewer elements, or solve.model = "analytic"'
            )
        kept = self._networks.get(frequency_mhz)
        if kept is None or kept[0] != present.tobytes():
            kept = (
                present.tobytes(),
                dense_network(self.structure(frequency_mhz).reduced, self.antenna, present),
            )
            self._networks[frequency_mhz] = kept
        return kept[1]

    def prepare(self, frequencies_mhz: Iterable[float], present: Bools, mapper: Mapper) -> None:
        """Solve several frequencies side by side. One alone is left until it is needed."""
        wanted = [mhz for mhz in dict.fromkeys(frequencies_mhz) if mhz not in self.structures]
        seconds = len(wanted) * structured_cost(self.antenna, self.antenna.port_count).seconds
        if len(wanted) < 2 or seconds < WORTH_SENDING_S or mapper is in_process:
            return
        for frequency_mhz, answer in zip(wanted, mapper(partial(_prepared, self.antenna, present), wanted)):
            if isinstance(answer, NecoptError):
                raise answer
            structure, network = answer
            self.structures[frequency_mhz] = keep(structure)
            if network is not None:
                self._networks[frequency_mhz] = present.tobytes(), network


class ModalLinear(Linear):
    """The excitation is the amplitudes of the modes, which each design's own ports off decide."""

    switching = True

    def __init__(self, solutions: Solutions) -> None:
        super().__init__(solutions.antenna)
        self._solutions = solutions

    def _reduced(self, point: OperatingPoint) -> Structure:
        return self._solutions.structure(point.frequency_mhz).reduced

    def driving(self, driven: Bools) -> "StructuredLinear":
        return StructuredLinear(self._solutions, driven)

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        return self._reduced(point).radiator, np.ones(len(self.owners(point)), complex)

    def owners(self, point: OperatingPoint) -> Ints:
        return np.repeat(np.arange(self.antenna.count), self._reduced(point).modes_each)

    def switching_work(self, point: OperatingPoint) -> float:
        return _REDUCED_SHARE * iteration_seconds(self.antenna) * _OPERATIONS_PER_S

    def amplitudes(self, weights: Complexes, point: OperatingPoint, levels: Floats | Bools) -> Complexes:
        """(N K,) for one design (N,), whose ports are on as far as `levels` (N,) says."""
        circuit = Circuit(self._reduced(point), self.antenna, levels)
        return circuit.solve(weights * self.antenna.steering(point), SEARCH_RESIDUAL).ravel()

    def excitations(self, weights: Complexes, point: OperatingPoint, on: Bools | None = None) -> Complexes:
        return np.array([self.amplitudes(each, point, each != 0 if on is None else on) for each in weights])

    def port_matrices(self, point: OperatingPoint) -> tuple[Complexes, Complexes]:
        ones = np.ones(self.antenna.port_count)
        volts, amperes = (PortSum(self._reduced(point), share * ones, (1 - share) * ones) for share in (1, 0))
        return volts.matrix()[:, 0], amperes.matrix()[:, 0]

    def waves(self, probe: Probe, driven: Bools) -> PortSum:
        ohms = self.antenna.reference_ohms(probe.point.frequency_mhz)
        nothing = np.zeros(self.antenna.port_count)
        by_volts = probe.wave(driven, nothing, ohms)
        return PortSum(self._reduced(probe.point), by_volts, probe.wave(nothing, driven, ohms))

    def _build(self, probe: Probe) -> Operator:
        if probe.is_on_weights:
            return super()._build(probe)
        if probe.is_wave:
            return self.waves(probe, np.ones(self.antenna.port_count, bool))
        if probe.kind == "amperes":
            ones = np.ones(self.antenna.port_count)
            return PortSum(self._reduced(probe.point), 0 * ones, ones)
        if probe.directions is not None:
            return self._far_field(probe.point, probe.directions, probe.polarisation)
        products = self._power_products(probe)
        size = len(self.owners(probe.point))

        def matrix() -> Complexes:
            columns = [products[0](unit) for unit in np.eye(size, dtype=complex)]
            return hermitian_root(np.array(columns).T)[None]

        def greatest(amplitudes: Complexes) -> Complexes:
            found = [product(amplitudes) for product in products]
            return max(found, key=lambda each: np.vdot(amplitudes, each).real)

        return PowerRoot(greatest, matrix)

    def _far_field(
        self, point: OperatingPoint, directions: Floats, polarisation: Polarisation | None
    ) -> FarField:
        radiator, ones = self.radiating(point)
        _refuse_many_patterns(radiator, directions)
        return FarField(radiator, directions, polarisation, ones)

    def _power_products(self, probe: Probe) -> list[Callable[[Complexes], Complexes]]:
        """R x for the power's form, and for any floor that `fields.passivity` sets under it."""
        frequency_mhz = probe.point.frequency_mhz
        of_ports = partial(input_product, self._reduced(probe.point))
        directions, shares = radiation_samples(self.antenna, frequency_mhz, probe.sky)
        of_field = partial(radiated_product, self._far_field(probe.point, directions, None))
        if probe.kind == "radiated":
            return [partial(of_field, shares)]
        balance = power_balance(self.antenna, frequency_mhz)
        if probe.sky:
            heard = shares * probe.sky.kelvins(directions)
            if balance and balance.is_lossless:
                return [partial(of_field, heard + AMBIENT_K * max(balance.per_radiated - 1, 0) * shares)]
            beyond_losses = partial(of_field, heard - AMBIENT_K * shares)
            return [lambda x: beyond_losses(x) + AMBIENT_K * of_ports(x), partial(of_field, heard)]
        if balance is None:
            return [of_ports]
        least = partial(of_field, balance.per_radiated * shares)
        return [least] if balance.is_lossless else [of_ports, least]


class StructuredLinear(CoupledLinear):
    """The linear model for fixed driven ports, whose excitation is therefore the weights.

    Where the reduced matrix is quick to factor, this rests on a port network, as small arrays do. Beyond
    that each design and each gradient is a solve, and the network is made only if something asks for it.
    """

    def __init__(self, solutions: Solutions, driven: Bools) -> None:
        antenna = solutions.antenna
        super().__init__(antenna, partial(solutions.network, antenna.present(driven)), driven)
        self._solutions = solutions
        self._levels = driven
        self._modal = ModalLinear(solutions)
        self._to_currents: dict[OperatingPoint, Currents] = {}

    def driving(self, driven: Bools) -> "StructuredLinear":
        return StructuredLinear(self._solutions, driven)

    def _structure(self, point: OperatingPoint) -> Structure:
        return self._solutions.structure(point.frequency_mhz)

    def _is_dense(self, point: OperatingPoint) -> bool:
        return suits_dense(self.antenna, self._structure(point).reduced.modes_each)

    def _currents_at(self, point: OperatingPoint) -> Currents:
        if point not in self._to_currents:
            if self._is_dense(point):
                self._to_currents[point] = StoredCurrents(self.radiating(point)[1])
            else:
                circuit = Circuit(self._structure(point).reduced, self.antenna, self._levels)
                self._to_currents[point] = IteratedCurrents(circuit, self.antenna.steering(point))
        return self._to_currents[point]

    def _by_adjoints(self, structure: Structure, probe: Probe) -> Complexes:
        """A field's matrix (D, P, N), by one solve of the transposed equations for each row."""
        assert probe.directions is not None
        radiator = structure.radiator
        circuit = Circuit(structure, self.antenna, self._levels)
        patterns = radiator.patterns(probe.directions, probe.polarisation, compress=True)
        matrix = np.empty((len(probe.directions), patterns[0].shape[1], self.antenna.port_count), complex)
        for n, direction in enumerate(probe.directions):
            (rows,) = radiator.matrix(direction[None], [pattern[n, None] for pattern in patterns], None)
            adjoints = (circuit.adjoint(row.reshape(self.antenna.count, -1)) for row in rows)
            matrix[n] = [circuit.by_weights(adjoint) for adjoint in adjoints]
        return np.asarray(matrix * self.antenna.steering(probe.point))

    def _matrix(self, probe: Probe) -> Complexes:
        if probe.directions is None:
            return super()._build(probe).matrix()
        if not self._is_dense(probe.point) and len(probe.directions) <= _MOST_ADJOINT_ROWS:
            return self._by_adjoints(self._structure(probe.point).reduced, probe)
        radiator, currents = self.radiating(probe.point)
        return FarField(radiator, probe.directions, probe.polarisation, currents).matrix()

    def _is_worth_storing(self, probe: Probe) -> bool:
        """Is a field's matrix small, or smaller than the patterns of elements that are each turned?"""
        if probe.directions is None:
            return False
        radiator = self._structure(probe.point).reduced.radiator
        _refuse_many_patterns(radiator, probe.directions)
        has_many_patterns = len(radiator.groups) * radiator.currents_each >= self.antenna.port_count
        most = _MOST_STORED_ON_LATTICE if lattice_of(self.antenna) else _MOST_STORED_NUMBERS
        return has_many_patterns or len(probe.directions) * self.antenna.port_count <= most

    def has_few_rows(self, probe: Probe) -> bool:
        most = np.clip(_EXACT_ROWS_S / iteration_seconds(self.antenna), *_EXACT_ROWS_RANGE)
        return probe.directions is not None and len(probe.directions) <= most

    def _build(self, probe: Probe) -> Operator:
        if probe.is_on_weights:
            return super()._build(probe)
        if self.has_few_rows(probe):
            return Dense(self._by_adjoints(self._structure(probe.point), probe))
        if self._is_dense(probe.point) and probe.is_wave:
            return super()._build(probe)
        if self._is_dense(probe.point) and self._is_worth_storing(probe):
            return Dense(compressed(self._matrix(probe)))
        outer = self._modal.waves(probe, self._levels) if probe.is_wave else self._modal._build(probe)
        return Chain(outer, self._currents_at(probe.point), partial(self._matrix, probe))

    def _power(self, probe: Probe, excitations: Complexes) -> Floats:
        return power(self.operator(probe).apply(excitations))
