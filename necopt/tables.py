"""The tables of a problem file, for building a `Problem` in code with a type checker's help."""

import inspect

from necopt.problem.schema.annotations import in_words, keys_of
from necopt.problem.schema.base import Table
from necopt.problem.schema.goal import Goal, Tolerance
from necopt.problem.schema.hardware import Array, Element, Feed, Ground, Platform
from necopt.problem.schema.noise import Interferer, Noise
from necopt.problem.schema.parts import Part
from necopt.problem.schema.pattern import Band, Beam, Mask, Null, Pattern, Scan, Shaped
from necopt.problem.schema.solve import Solve
from necopt.problem.schema.vary import (
    Each,
    Start,
    Vary,
    VaryArray,
    VaryElement,
    VaryFeed,
    VaryGround,
    VarySpacing,
)

__all__ = [
    "Array",
    "Band",
    "Beam",
    "Each",
    "Element",
    "Feed",
    "Goal",
    "Ground",
    "Interferer",
    "Mask",
    "Noise",
    "Null",
    "Part",
    "Pattern",
    "Platform",
    "Scan",
    "Shaped",
    "Solve",
    "Start",
    "Tolerance",
    "Vary",
    "VaryArray",
    "VaryElement",
    "VaryFeed",
    "VaryGround",
    "VarySpacing",
]


def _add_parameters(table: type[Table]) -> None:
    """List a table's keys in its docstring, from the types and the help that they are declared with."""
    lines = ["Parameters", "----------"]
    for key, field in keys_of(table).items():
        name = "from_" if key == "from" else key
        lines.append(f"{name} : {in_words(field)}{'' if field.is_required() else ', optional'}")
        if description := table.model_fields.get(name, field).description:
            lines.append(f"    {description}")
    summary, _, rest = (inspect.getdoc(table) or "").partition("\n\n")
    table.__doc__ = "\n\n".join([summary, "\n".join(lines), rest])


for _name in __all__:
    _add_parameters(globals()[_name])
