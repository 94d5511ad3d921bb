"""Many builds of one design, each with its own random errors, on the linear field model.

A moved element takes its embedded field with it. That is exact for ideal elements in free space. What it
leaves out, the change in coupling and the ground's image, is added to first order from a solve for each move.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks, phase_matrix
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.model import FieldModel
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import component, power
from necopt.fields.probes import OperatingPoint, Probe, with_sums, without_sums
from necopt.problem.problem import Problem

_SERIES_ERROR = 3e-3
"""The series may be wrong by this share of the field that position errors add."""
_HIGHEST_ORDER = 5
"""The series has ever more terms at each order, so beyond this the phases are computed outright."""
_STEP_WL = 0.002
"""The move of a finite difference: small enough for the field to change linearly."""
_AFFORDABLE_S = 60.0
_AFFORDABLE_NUMBERS = 1 << 22
"""The time and the storage that the first-order correction may take."""


def shared_errors(antenna: Antenna) -> tuple[FeedMatrix, FeedMatrix]:
    """Which elements share an error in amplitude, and which an error in phase and a failure.

    A subarray has one attenuator. Phase errors and failures are those of the module that steers.
    """
    if antenna.beamformer is None:
        direct = FeedMatrix.direct(antenna.port_count)
        return direct, direct
    return antenna.beamformer.subarrays, antenna.beamformer.modules


@dataclass(frozen=True, eq=False)
class Builds:
    weights: Complexes
    """The weights (K, N) of each build, which are exactly 0 where an element is dead."""
    offsets_wl: Floats | None
    """How far (K, elements, 3) each element stands from its place."""


class BuildSampler:
    """Draws builds. Each kind of error has a stream of its own, so batches of any size give the same ones."""

    def __init__(
        self,
        problem: Problem,
        field_model: FieldModel,
        weights: Complexes,
        probes: Sequence[Probe],
        seed: int,
    ) -> None:
        assert problem.tolerance is not None
        self.errors = problem.tolerance
        self.field_model = field_model
        self.weights = weights
        self.probes = probes
        self._plain = without_sums(probes)
        self.position_wl = problem.wavelengths(self.errors.position)
        self._streams = np.random.default_rng(seed).spawn(4)
        self._moving = [probe for probe in self._plain if probe.kind == "field" and self.position_wl]
        antenna = field_model.antenna
        self.position_model = self._position_model()
        """`exact`, `first_order`, or `embedded` where the solves for that would take too long."""
        is_raised = (
            self.position_model == "first_order" and (antenna.positions_wl[:, 2] + antenna.height_wl).all()
        )
        self.axes = 3 if is_raised or not antenna.over_ground else 2
        self._corrected: dict[Probe, tuple[Operator, Operator]] = {}
        if self.position_model == "first_order":
            for point in dict.fromkeys(probe.point for probe in self._moving):
                self._correct(point)

    def _position_model(self) -> str:
        field_model = self.field_model
        antenna = self.field_model.antenna
        if not self._moving or not (field_model.has.coupling or antenna.over_ground):
            return "exact"
        moves = 3 * antenna.count
        points = len({probe.point for probe in self._moving})
        rows = sum(len(probe.directions) for probe in self._moving if probe.directions is not None)
        # One moved element takes an array off its lattice, which makes a large one far dearer to solve.
        move = np.outer(antenna.owners == 0, np.full(3, _STEP_WL))
        seconds = moves * points * field_model.on(antenna.moved(move)).cost().seconds
        return (
            "first_order" if seconds <= _AFFORDABLE_S and rows * moves <= _AFFORDABLE_NUMBERS else "embedded"
        )

    def _excited(self, weights: Complexes, point: OperatingPoint) -> tuple[Complexes, Ints]:
        """The linear model's excitations (K, M), and the element (M,) that each is on."""
        linear = self.field_model.linear()
        return linear.excitations(weights, point), linear.owners(point)

    def _correct(self, point: OperatingPoint) -> None:
        """For each probe its embedded fields, and the field that they miss for each wavelength of a move.

        Each element is moved a step along each axis in turn, and the antenna is solved again. A column of J
        is the solved field, less the field with that element's pattern merely carried along, over the step.
        """
        antenna = self.field_model.antenna
        excitations, owners = self._excited(self.weights[None], point)
        steered = self.weights * antenna.steering(point)
        ratio = point.frequency_mhz / antenna.frequency_mhz
        places = {p: p.directions for p in self._moving if p.point == point and p.directions is not None}
        fields = {
            p: self.field_model.linear().embedded_fields(point, at, p.polarisation)
            for p, at in places.items()
        }
        missed = {p: np.zeros((*each.shape[:2], antenna.count, 3), complex) for p, each in fields.items()}
        nominal = {p: each @ excitations[0] for p, each in fields.items()}
        for n, axis in product(range(antenna.count), range(self.axes)):
            move = np.zeros((antenna.count, 3))
            move[n, axis] = _STEP_WL
            moved = self.field_model.on(antenna.moved(move[antenna.owners]))
            # The feed knows nothing of an error, and steers as it did.
            solved = moved.radiate(steered / moved.antenna.steering(point), point, ports=False)
            for probe, at in places.items():
                own = fields[probe][..., owners == n] @ excitations[0, owners == n]
                carried = nominal[probe] + own * (phase_matrix(at, ratio * move[n, None]) - 1)
                missed[probe][..., n, axis] = component(solved.field(at), at, probe.polarisation) - carried
        for probe, each in missed.items():
            self._corrected[probe] = Dense(fields[probe]), Dense(each.reshape(*each.shape[:2], -1) / _STEP_WL)

    def draw(self, count: int) -> Builds:
        """The next `count` builds.

        Element n gets the weight w_n 10^(a_n / 20) exp(j phi_n) b_n. The errors a_n in dB and phi_n are
        Gaussian, and b_n is 0 at the failure rate and otherwise 1. Its move is Gaussian along each axis
        that it may move on. All are independent from build to build, and from element to element unless
        those share the hardware: see `shared_errors`. The ports of an element have errors of their own in
        amplitude and phase, but fail and move together.
        """
        errors = self.errors
        antenna = self.field_model.antenna
        shape = (count, len(self.weights))
        amplitude, phase, life, place = self._streams
        attenuators, modules = (each.channels for each in shared_errors(antenna))
        weights = self.weights * 10 ** (amplitude.normal(0, errors.amplitude_db, shape)[:, attenuators] / 20)
        weights = weights * np.exp(1j * np.radians(phase.normal(0, errors.phase_deg, shape)[:, modules]))
        weights *= life.random(shape)[:, modules[antenna.owners * antenna.ports_each]] >= errors.failure_rate
        if not self.position_wl:
            return Builds(weights, None)
        moves_wl = place.normal(0, self.position_wl, (count, antenna.count, 3))
        return Builds(weights, moves_wl * (np.arange(3) < self.axes))

    def powers(self, builds: Builds) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows).

        With excitations x_m, embedded fields e_m and moves d_m in wavelengths, the field in the direction q
        is

            E(q) = sum of x_m e_m(q) exp(j 2 pi q.d_m) + J(q) d,

        where J is the first-order correction, if there is one. No build needs a solve of its own.
        """
        linear = self.field_model.linear()
        found = linear.powers([probe for probe in self._plain if probe not in self._moving], builds.weights)
        excited = {
            point: self._excited(builds.weights, point) for point in {probe.point for probe in self._moving}
        }
        for probe in self._moving:
            assert builds.offsets_wl is not None and probe.directions is not None
            ratio = probe.point.frequency_mhz / self.field_model.antenna.frequency_mhz
            excitations, owners = excited[probe.point]
            offsets = builds.offsets_wl[:, owners] * ratio
            order = _series_order(self.position_wl * ratio)
            operator, missed = self._corrected.get(probe) or (linear.operator(probe), None)
            if order <= _HIGHEST_ORDER:
                fields = _by_series(operator, probe.directions, excitations, offsets, order)
            else:
                fields = self._by_sums(probe, operator, excitations, offsets)
            if missed is not None:
                fields += missed.apply(builds.offsets_wl.reshape(len(offsets), -1) + 0j)
            found[probe] = power(fields)
        return with_sums(self.probes, found)

    def _by_sums(
        self, probe: Probe, operator: Operator, excitations: Complexes, offsets: Floats
    ) -> Complexes:
        assert probe.directions is not None
        parts = []
        rows = np.arange(len(probe.directions))
        for block in blocks(len(rows), excitations.shape[1], 1 << 18):
            if isinstance(operator, Dense):
                matrix = operator.matrix()[block]
            else:
                matrix = self.field_model.linear().embedded_fields(
                    probe.point, probe.directions[block], probe.polarisation
                )
            moved = (phase_matrix(probe.directions[block], d) * e for e, d in zip(excitations, offsets))
            parts.append([(matrix @ each[:, :, None])[..., 0] for each in moved])
        return np.concatenate(parts, axis=1)


def _by_series(
    operator: Operator, directions: Floats, excitations: Complexes, offsets: Floats, order: int
) -> Complexes:
    """Each term of the series of exp(j 2 pi q.d) is one matrix product, far quicker than the sines.

    With powers a, b and c of the three axes, a term is

        (j 2 pi)^(a + b + c) / (a! b! c!) (qx^a qy^b qz^c) (dx^a dy^b dz^c).

    The part in d scales the excitations and the part in q the rows, so the nominal operator serves for all.
    """
    total = operator.apply(excitations)
    axes = [k for k in range(3) if abs(directions[:, k]).max() > 1e-12 and offsets[..., k].any()]
    for degree in range(1, order + 1):
        for chosen in combinations_with_replacement(axes, degree):
            factor = (2j * np.pi) ** degree / math.prod(math.factorial(chosen.count(k)) for k in axes)
            part = operator.apply(excitations * factor * math.prod(offsets[..., k] for k in chosen))
            part *= math.prod(directions[:, k, None] for k in chosen)
            total += part
    return total


def _series_order(spread_wl: float) -> int:
    """How many terms of the series Gaussian moves need, by the root mean square of the next one.

    For a phase x of spread s, the term after order n is x^(n + 1) / (n + 1)!, and the mean of x^(2 n + 2)
    is (2 n + 1)!! s^(2 n + 2). Against the first term, that leaves s^n sqrt((2 n + 1)!!) / (n + 1)!.
    """
    for order in range(1, _HIGHEST_ORDER + 1):
        moment = math.prod(range(1, 2 * order + 2, 2))
        if (2 * math.pi * spread_wl) ** order * math.sqrt(moment) / math.factorial(order + 1) < _SERIES_ERROR:
            return order
    return _HIGHEST_ORDER + 1
