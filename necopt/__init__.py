"""Design antenna arrays on the real, coupled antenna."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from necopt._version import __version__
from necopt.errors import EngineError, InputError, NecoptError

if TYPE_CHECKING:
    from necopt import plots, tables
    from necopt.api.compare import Comparison, compare
    from necopt.api.failures import Failures, failures
    from necopt.api.optimize import optimize
    from necopt.api.result import Result, load_result
    from necopt.api.simulate import Simulation, simulate
    from necopt.problem.load import load
    from necopt.problem.problem import Problem
    from necopt.study.optimise.custom import Design
    from necopt.study.running.runner import Progress

# Each name is imported when first used, so that `necopt --help` starts at once.
_HOMES = {
    "api.compare": ("Comparison", "compare"),
    "api.failures": ("Failures", "failures"),
    "api.optimize": ("optimize",),
    "api.result": ("Result", "load_result"),
    "api.simulate": ("Simulation", "simulate"),
    "problem.load": ("load",),
    "problem.problem": ("Problem",),
    "study.optimise.custom": ("Design",),
    "study.running.runner": ("Progress",),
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
    "Simulation",
    "__version__",
    "compare",
    "failures",
    "load",
    "load_result",
    "optimize",
    "plots",
    "simulate",
    "tables",
]


def __getattr__(name: str) -> Any:
    if name in ("plots", "tables"):
        return import_module(f"necopt.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"necopt.{home}"), name)
    raise AttributeError(f"module 'necopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
