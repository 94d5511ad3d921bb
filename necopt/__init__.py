"""Design antenna arrays on the real, coupled antenna."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from necopt._version import __version__
from necopt.errors import EngineError, InputError, NecoptError

if TYPE_CHECKING:
    from necopt.api import Failures, Result, failures, load_result, optimize
    from necopt.comparing import Comparison, compare
    from necopt.problem.load import load
    from necopt.problem.schema import Problem
    from necopt.study.custom import Design
    from necopt.study.drive import Progress

# Each name is imported when first used, so that `necopt --help` starts at once.
_HOMES = {
    "Comparison": "comparing",
    "Design": "study.custom",
    "Failures": "api",
    "Problem": "problem.schema",
    "Progress": "study.drive",
    "Result": "api",
    "compare": "comparing",
    "failures": "api",
    "load": "problem.load",
    "load_result": "api",
    "optimize": "api",
}

__all__ = [
    "Comparison",
    "Design",
    "EngineError",
    "Failures",
    "InputError",
    "NecoptError",
    "Problem",
    "Progress",
    "Result",
    "__version__",
    "compare",
    "failures",
    "load",
    "load_result",
    "optimize",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'necopt' has no attribute {name!r}")
    return getattr(import_module(f"necopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
