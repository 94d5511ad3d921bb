"""One antenna on its own mesh and on a finer one, so that a search can hold a limit on both."""

from collections.abc import Sequence
from typing import Self

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.linear import Linear
from necopt.fields.model import Cost, FieldModel
from necopt.fields.operators import Operator
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.fields.radiator import Radiator
from necopt.fields.sources.loaded import VariableLoads


class _BothLinears(Linear):
    """Each question goes to the linear model of its operating point's mesh."""

    def __init__(self, own: Linear, finer: Linear) -> None:
        super().__init__(own.antenna)
        self._by_mesh = own, finer
        self.switching = own.switching

    def _at(self, point: OperatingPoint) -> Linear:
        return self._by_mesh[point.is_finer]

    def radiating(self, point: OperatingPoint) -> tuple[Radiator, Complexes]:
        return self._at(point).radiating(point)

    def port_matrices(self, point: OperatingPoint) -> tuple[Complexes, Complexes]:
        return self._at(point).port_matrices(point)

    def driving(self, driven: Bools) -> Linear:
        return _BothLinears(*(each.driving(driven) for each in self._by_mesh))

    def excitations(self, weights: Complexes, point: OperatingPoint, on: Bools | None = None) -> Complexes:
        return self._at(point).excitations(weights, point, on)

    def owners(self, point: OperatingPoint) -> Ints:
        return self._at(point).owners(point)

    def switching_work(self, point: OperatingPoint) -> float:
        return self._at(point).switching_work(point)

    def operator(self, probe: Probe) -> Operator:
        return self._at(probe.point).operator(probe)

    def overstatement(self, probe: Probe) -> float:
        return self._at(probe.point).overstatement(probe)


class TwoMeshes(FieldModel):
    """A source of fields that answers from `finer` wherever an operating point `is_finer`."""

    def __init__(self, own: FieldModel, finer: FieldModel) -> None:
        super().__init__(own.antenna, own.driven, own.switched, own.mapper, own.cache)
        self.name = own.name
        self.has = own.has
        self._by_mesh = own, finer

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        return _BothLinears(*(each.linear(offsets_wl, driven) for each in self._by_mesh))

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        found: dict[Probe, Floats] = {}
        for is_finer, model in enumerate(self._by_mesh):
            if asked := [probe for probe in probes if probe.point.is_finer == is_finer]:
                found |= model.powers(asked, weights, offsets_wl)
        return found

    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        return self._by_mesh[point.is_finer].radiate(weights, point, ports)

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        return self._by_mesh[point.is_finer].radiate_from_kept(weights, point)

    def weights_for(self, currents: Complexes, point: OperatingPoint) -> Complexes:
        return self._by_mesh[point.is_finer].weights_for(currents, point)

    def cost(self, ports: int = 1) -> Cost:
        return self._by_mesh[1].cost(ports)

    @property
    def solves(self) -> int:
        return sum(each.solves for each in self._by_mesh)

    def restricted(self, driven: Bools, switched: bool) -> Self:
        return type(self)(*(each.restricted(driven, switched) for each in self._by_mesh))

    def quickest(self) -> FieldModel:
        return TwoMeshes(*(each.quickest() for each in self._by_mesh))


def on_both_meshes(model: FieldModel) -> FieldModel:
    """A model of wires with its finer mesh beside it. What the model has solved is shared."""
    if isinstance(model, VariableLoads):
        return VariableLoads(on_both_meshes(model.source), model.ports)
    finer = model.refined()
    assert finer is not None, "only wires have a mesh"
    return TwoMeshes(model, finer.for_search(model.driven, model.switched, model.mapper))
