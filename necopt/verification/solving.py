"""One design under many frequencies and scans, solved side by side where that pays."""

from collections.abc import Sequence
from functools import partial

from necopt.arrays import Complexes
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.mapper import Mapper, in_process
from necopt.nec.farfield import has_closed_form

WORTH_SHARING_S = 4.0
"""Quicker work stays here. A worker must start, and it has none of the set-ups that this process keeps."""


def radiate_each(
    model: FieldModel, weights: Complexes, points: Sequence[OperatingPoint], mapper: Mapper
) -> list[Radiation]:
    """`model.radiate` of one design (N,) at each point. The answers are the same wherever they are found."""
    if mapper is in_process or len(points) < 2 or not _is_worth_sharing(model, len(points)):
        return [model.radiate(weights, point) for point in points]
    answers = mapper(partial(_radiate, type(model), model.antenna, weights), points)
    for answer in answers:
        if isinstance(answer, NecoptError):
            raise answer
    return answers


def _is_worth_sharing(model: FieldModel, solves: int) -> bool:
    """A far field that only the engine can compute cannot leave the process that solved it."""
    can_return = model.has.wires and not model.has.solves_each_design and has_closed_form(model.antenna.unit)
    return can_return and solves * model.cost().seconds > WORTH_SHARING_S


def _radiate(
    source: type[FieldModel], antenna: Antenna, weights: Complexes, point: OperatingPoint
) -> Radiation:
    """The job that a worker is given."""
    return source(antenna).radiate(weights, point)
