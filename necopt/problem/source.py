"""Which source of fields a problem uses."""

from necopt.fields.antenna import Antenna
from necopt.fields.model import Abilities, FieldModel
from necopt.fields.sources.cache import default_folder
from necopt.fields.sources.registry import SOURCES, source_for
from necopt.problem.schema.tables import ProblemTables


def model_has(problem: ProblemTables) -> Abilities:
    """What the problem's field model can do. It is known before the antenna is built."""
    return SOURCES[problem.model].has


def field_model_of(problem: ProblemTables, antenna: Antenna) -> FieldModel:
    """The antenna under the problem's source, with every port driven and with the user's cache."""
    return source_for(problem.model, antenna)(antenna, cache=default_folder())
