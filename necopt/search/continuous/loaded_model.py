"""The fields of an antenna with variable loads, and their gradient, in the form that `descend` needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.operators import Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.loaded import Closure, VariableLoads
from necopt.metrics.terms import TINY, Powers
from necopt.search.continuous.descent import descend
from necopt.search.continuous.local_model import LocalModel, StepBounds
from necopt.search.task import ArrayTask

_DIFFERENCE_WL = 1e-6
"""The step of the finite differences by a move."""


def has_loads(task: ArrayTask) -> bool:
    return task.encoding.controls.loads is not None


class _Tangent:
    """A probe as a function of a design with loads. `transpose` is that of its derivative at the last one."""

    def __init__(self, model: "LoadedModel", probe: Probe) -> None:
        self._model = model
        self._probe = probe
        self._operator = model.linear.operator(probe)

    def apply(self, excitations: Complexes) -> Complexes:
        self._closure = closure = self._model.closure(self._probe.point, excitations)
        values = self._operator.apply(closure.weights if self._probe.is_on_weights else closure.excitations)
        return values * self._probe.counted(closure.weights != 0, values.shape[1])[..., None]

    def transpose(self, values: Complexes) -> Complexes:
        by_excitations = self._operator.transpose(values)
        if self._probe.is_on_weights:
            return np.where(self._closure.weights[0] != 0, by_excitations, 0)
        return self._closure.pull_back(by_excitations)

    def matrix(self) -> Complexes:
        raise NotImplementedError("the field is not linear in the loads")


class LoadedModel(LocalModel):
    """The local model of a task with loads. The elements stay where `genome` has them, unless it is `moving`.

    A resonant load magnifies every change in coupling, so no cheap model of moves will do.
    Each geometry is solved, and the derivatives by the moves are finite differences, at a solve for each.
    """

    def __init__(self, task: ArrayTask, genome: Floats, moving: bool = False) -> None:
        super().__init__(task, genome)
        self._is_moving = moving
        self._closures: dict[OperatingPoint, tuple[bytes, Closure]] = {}
        self._displaced: tuple[bytes, Powers] = b"", {}

    def closure(self, point: OperatingPoint, designs: Complexes) -> Closure:
        """The probes of one operating point share its solve."""
        field_model = self.task.field_model
        assert isinstance(field_model, VariableLoads)
        key = designs.tobytes()
        if point not in self._closures or self._closures[point][0] != key:
            self._closures[point] = key, field_model.closure(self.linear, point, designs)
        return self._closures[point][1]

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        if self._is_moving and not np.array_equal(offsets_wl, self.anchor_wl):  # type: ignore[arg-type]
            self.anchor_wl = offsets_wl
            self.linear = self.task.field_model.linear(offsets_wl, self._driven)
            self._closures.clear()
        return _Tangent(self, probe)

    def by_moves(
        self, probe: Probe, operator: Operator, back: Complexes, weights: Complexes, offsets_wl: Floats
    ) -> Floats:
        gradient = np.zeros(offsets_wl.shape)
        if not self._is_moving:
            return gradient
        task = self.task
        _, to_moves = task.encoding.jacobian(task.space.start)
        elements, axes = np.nonzero(to_moves.any(axis=2))
        key = weights.tobytes() + offsets_wl.tobytes()
        if self._displaced[0] != key:
            places_wl = np.tile(offsets_wl, (len(elements), 1, 1))
            places_wl[np.arange(len(elements)), elements, axes] += _DIFFERENCE_WL
            designs = np.tile(weights, (len(elements), 1))
            self._displaced = key, task.field_model.powers(task.goal.probes, designs, places_wl)
        # The cost depends only on the rows' powers, which unlike their phases are alike in every solve.
        [fields] = operator.apply(weights[None])
        if probe.parts:
            fields, back = fields.reshape(1, -1), back.reshape(1, -1)
        by_powers = (back * fields).real.sum(axis=1) / (2 * power(fields) + TINY)
        gradient[elements, axes] = (self._displaced[1][probe] - power(fields)) @ by_powers / _DIFFERENCE_WL
        return gradient


def descend_with_loads(
    task: ArrayTask, bounds: StepBounds, orders: Sequence[float], iterations: int, moving: bool = False
) -> Floats:
    """As `descend`, from the centre of `bounds`. Unless `moving`, the elements stay where they are."""
    genome = bounds.centre
    is_held = (task.encoding.roles == "move") & (not moving)
    bounds = replace(
        bounds, lower=np.where(is_held, genome, bounds.lower), upper=np.where(is_held, genome, bounds.upper)
    )
    found = descend(LoadedModel(task, genome, moving), genome, bounds, orders, iterations)
    return np.where(is_held, genome, found)
