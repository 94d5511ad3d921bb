"""Many builds of one design, each with its own random errors, on the linear field model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.array_factor import blocks, phase_matrix
from necopt.fields.polarisation import power
from necopt.fields.probes import Probe
from necopt.fields.scene import Scene
from necopt.problem.schema import Problem

_SERIES_ERROR = 3e-3
"""Of the field that position errors add."""
_HIGHEST_ORDER = 5


@dataclass(frozen=True, eq=False)
class Builds:
    weights: Complexes
    """(K, N), exactly 0 where an element is dead."""
    offsets_wl: Floats | None
    """(K, N, 3)"""


class Workshop:
    """Draws builds. Each kind of error has a stream of its own, so batches of any size give the same ones."""

    def __init__(self, problem: Problem, scene: Scene, weights: Complexes, seed: int) -> None:
        assert problem.tolerance is not None
        self.errors, self.scene, self.weights = problem.tolerance, scene, weights
        self.position_wl = problem.wavelengths(self.errors.position)
        self._streams = np.random.default_rng(seed).spawn(4)

    def draw(self, count: int) -> Builds:
        errors, shape = self.errors, (count, len(self.weights))
        amplitude, phase, life, place = self._streams
        weights = self.weights * 10 ** (amplitude.normal(0, errors.amplitude_db, shape) / 20)
        weights = weights * np.exp(1j * np.radians(phase.normal(0, errors.phase_deg, shape)))
        weights *= life.random(shape) >= errors.failure_rate
        if not self.position_wl:
            return Builds(weights, None)
        # A rise over ground moves the image the other way, which no phase factor describes.
        axes = np.array([1, 1, not self.scene.antenna.over_ground])
        return Builds(weights, place.normal(0, self.position_wl, (*shape, 3)) * axes)

    def powers(self, probes: Sequence[Probe], builds: Builds) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows). A port's embedded field moves with its element."""
        moving = [probe for probe in probes if probe.kind == "field" and builds.offsets_wl is not None]
        linear, antenna = self.scene.linear(), self.scene.antenna
        found = linear.powers([probe for probe in probes if probe not in moving], builds.weights)
        for view in {probe.view for probe in moving}:
            assert builds.offsets_wl is not None
            ratio = view.frequency_mhz / antenna.frequency_mhz
            excitations, offsets = builds.weights, builds.offsets_wl * ratio
            if linear.switching:
                network = self.scene.network(antenna, view.frequency_mhz)
                excitations = network.voltages(excitations * view.steering(antenna.positions_wl))
                offsets = offsets[:, network.owners]
            order = _series_order(2 * math.pi * self.position_wl * ratio)
            for probe in (probe for probe in moving if probe.view == view):
                found[probe] = power(
                    self._by_series(probe, excitations, offsets, order)
                    if order <= _HIGHEST_ORDER
                    else self._by_sums(probe, excitations, offsets)
                )
        return found

    def _by_series(self, probe: Probe, excitations: Complexes, offsets: Floats, order: int) -> Complexes:
        """Each term of the series of exp(j 2 pi q.d) is one matrix product, far quicker than the sines."""
        assert probe.directions is not None
        operator = self.scene.linear().operator(probe)
        total = operator.apply(excitations)
        axes = [k for k in range(3) if abs(probe.directions[:, k]).max() > 1e-12 and offsets[..., k].any()]
        for degree in range(1, order + 1):
            for chosen in combinations_with_replacement(axes, degree):
                factor = (2j * np.pi) ** degree / math.prod(math.factorial(chosen.count(k)) for k in axes)
                part = operator.apply(excitations * factor * math.prod(offsets[..., k] for k in chosen))
                part *= math.prod(probe.directions[:, k, None] for k in chosen)
                total += part
        return total

    def _by_sums(self, probe: Probe, excitations: Complexes, offsets: Floats) -> Complexes:
        assert probe.directions is not None
        parts, rows = [], np.arange(len(probe.directions))
        for block in blocks(len(rows), excitations.shape[1], 1 << 18):
            matrix = self.scene.linear().operator(probe.take(rows[block])).matrix()
            moved = (phase_matrix(probe.directions[block], d) * e for e, d in zip(excitations, offsets))
            parts.append([np.linalg.norm((matrix @ each[:, :, None])[..., 0], axis=1) for each in moved])
        return np.asarray(np.concatenate(parts, axis=1)[..., None])


def _series_order(spread: float) -> int:
    """How many terms of exp(j x) are needed for Gaussian x, by the root mean square of the next one."""
    for order in range(1, _HIGHEST_ORDER + 1):
        moment = math.prod(range(1, 2 * order + 2, 2))
        if spread**order * math.sqrt(moment) / math.factorial(order + 1) < _SERIES_ERROR:
            return order
    return _HIGHEST_ORDER + 1
