"""The tables of a problem file, for building a `Problem` in code with a type checker's help."""

from necopt.problem.schema.tables import (
    Array,
    Element,
    Feed,
    Goal,
    Ground,
    Mask,
    Null,
    Pattern,
    Shaped,
    Solve,
    Start,
    Tolerance,
    Vary,
)

__all__ = [
    "Array",
    "Element",
    "Feed",
    "Goal",
    "Ground",
    "Mask",
    "Null",
    "Pattern",
    "Shaped",
    "Solve",
    "Start",
    "Tolerance",
    "Vary",
]
