"""Probes read on the kernel's own solution, with slopes by the adjoint method."""

from collections.abc import Hashable, Sequence

import numpy as np

from necopt.arrays import Floats
from necopt.errors import EngineError
from necopt.fields.adjoint.hardware import Hardware, Wiring, hardware_of, model_on, unscanned
from necopt.fields.adjoint.readings import Reader, Reading
from necopt.fields.adjoint.solution import Calibration, Gradient, Solution, SolvedWires, slopes_of
from necopt.fields.adjoint.tangents import Tangents
from necopt.fields.probes import OperatingPoint, Probe
from necopt.nec.farfield import has_closed_form
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import trusts_ports
from necopt.study.tune.rows.base import FreeGenes, Request
from necopt.verification.judge import Judge

MOST_SEGMENTS = 2000
"""The kernel takes about 250 bytes for each pair of segments."""
_MOST_ERROR = 0.1
"""The kernel lacks Sommerfeld's ground, screens and the extended kernel. Where its currents are then further
than this share from the engine's, its slopes are of no use."""


def suits_kernel(setup: Setup) -> bool:
    """False for what the kernel lacks, such as patches and split feeds, and for large arrays."""
    has = setup.field_model.has
    antenna = setup.antenna
    if not has.wires or has.approximates or antenna.feed.points or not has_closed_form(antenna.unit):
        return False
    return antenna.segment_count <= MOST_SEGMENTS


class ExactModel:
    """It gives the engine's own values at the design of `anchor`, or raises EngineError if it cannot.

    `kept` holds the hardware's slopes from one descent to the next.
    """

    def __init__(
        self, free: FreeGenes, anchor: Judge, probes: Sequence[Probe], kept: dict[Hashable, Tangents]
    ) -> None:
        self._free = free
        self._present = anchor.antenna.present(anchor.weights != 0)
        self._ports = self._present[anchor.antenna.owners]
        antenna = anchor.antenna.only(self._present)
        self._design_mhz = antenna.frequency_mhz
        self._driven = anchor.weights[self._ports] != 0
        self._points = tuple(dict.fromkeys(probe.point for probe in probes))
        self._wirings = {
            each: Wiring(model_on(antenna, each)) for each in {point.is_finer for point in self._points}
        }
        is_trusted = trusts_ports(anchor.setup.problem)
        self._readers = {probe: Reader(probe, antenna, self._driven, is_trusted) for probe in probes}
        self._latest: tuple[Hashable, Hardware] = None, {}

        signatures = tuple(each.signature for each in self._wirings.values())
        name = "hardware", self._points, signatures, self._driven.tobytes()
        self._tangents = free.tangents(self._read, name, kept)

        hardware = self._read(free.start)
        self._calibrations: dict[OperatingPoint, Calibration] = {
            point: SolvedWires(hardware, point, self._wirings[point.is_finer], self._design_mhz).calibration()
            for point in dict.fromkeys(map(unscanned, self._points))
        }
        unit = antenna.model()
        is_approximate = unit.extended_kernel or (
            unit.ground and (unit.ground.kind == "sommerfeld" or unit.ground.radials)
        )
        if is_approximate and max(each.error for each in self._calibrations.values()) > _MOST_ERROR:
            raise EngineError("the kernel's currents are far from the engine's")
        self._wires: dict[OperatingPoint, SolvedWires] = {}
        self._solved_at = b""
        self._solutions: dict[OperatingPoint, Solution] = {}
        self._readings: dict[Probe, Reading] = {}

    def _read(self, genes: Floats) -> Hardware:
        setup, design = self._free.built(genes)
        weights = setup.source_values if design.weights is None else design.weights
        key = setup, design.built_as
        if key != self._latest[0]:
            antenna = setup.antenna.moved(design.moves_wl).with_loads(design.load_ohms)
            standing = antenna.only(self._present)
            self._latest = (
                key,
                hardware_of(standing, self._driven, self._wirings, self._points, self._design_mhz),
            )
        return {**self._latest[1], "weights": weights[self._ports] * self._driven}

    def _solved_wires(self, hardware: Hardware, point: OperatingPoint) -> SolvedWires:
        """Where only the weights or the feed have changed, the wires need no new solve."""
        arrays = hardware["segments", point.is_finer], hardware["loads", point]
        if point in self._wires and all(map(np.array_equal, arrays, self._wires[point].arrays)):
            return self._wires[point]
        wiring = self._wirings[point.is_finer]
        return SolvedWires(hardware, point, wiring, self._design_mhz, self._calibrations[point])

    def powers(self, genes: Floats) -> dict[Probe, Floats]:
        if self._solved_at != genes.tobytes():
            hardware = self._tangents.at(genes)
            self._wires = {point: self._solved_wires(hardware, point) for point in self._calibrations}
            self._solutions = {
                each: Solution(hardware, each, self._wires[unscanned(each)]) for each in self._points
            }
            self._readings = {
                probe: read(self._solutions[probe.point]) for probe, read in self._readers.items()
            }
            self._solved_at = genes.tobytes()
        return {probe: reading.squares for probe, reading in self._readings.items()}

    def slopes(self, genes: Floats, requests: list[Request]) -> list[Floats]:
        self.powers(genes)
        tangents = self._tangents.slopes(genes)
        found: dict[int, Floats] = {}
        for wires in self._wires.values():
            gradients: dict[Solution, dict[int, Gradient]] = {}
            for number, (probe, shares) in enumerate(requests):
                if (solution := self._solutions[probe.point]).wires is wires:
                    gradients.setdefault(solution, {})[number] = self._readings[probe].gradient(shares)
            if not gradients:
                continue
            lists = {solution: list(each.values()) for solution, each in gradients.items()}
            for own, slopes in zip(gradients.values(), slopes_of(lists, tangents, len(genes))):
                found |= zip(own, np.split(slopes, np.cumsum([each.count for each in own.values()])))
        return [found[number] for number in range(len(requests))]
