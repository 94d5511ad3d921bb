"""Which source of fields a problem uses."""

import numpy as np

from necopt.fields.antenna import Antenna
from necopt.fields.model import Abilities, FieldModel
from necopt.fields.sources.cache import default_folder
from necopt.fields.sources.loaded import VariableLoads
from necopt.fields.sources.registry import source_for, source_named
from necopt.problem.schema.tables import ProblemTables


def model_has(problem: ProblemTables) -> Abilities:
    """What the problem's field model can do. It is known before the antenna is built."""
    return source_named(problem.model, problem.imported_patterns).has


def field_model_of(problem: ProblemTables, antenna: Antenna, is_cached: bool = True) -> FieldModel:
    """The antenna under the problem's source, with every port driven, and as a rule with the user's cache."""
    source = source_for(problem.model, antenna)(antenna, cache=default_folder() if is_cached else None)
    if not problem.vary.loads:
        return source
    return VariableLoads(source, np.isin(np.arange(1, antenna.port_count + 1), problem.vary.loads))
