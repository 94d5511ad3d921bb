"""Design antenna arrays on the real, coupled antenna."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from necopt._version import __version__
from necopt.api import methods as _api_methods
from necopt.errors import EngineError, InputError, NecoptError
from necopt.verification import methods as _result_methods

if TYPE_CHECKING:
    from necopt import plots, tables
    from necopt.api.antenna_model import AntennaModel
    from necopt.api.codebook import codebook
    from necopt.api.compare import compare
    from necopt.api.evaluator import Evaluator
    from necopt.api.failures import failures
    from necopt.api.optimize import Design, optimize
    from necopt.api.result import load_result
    from necopt.problem.load import load
    from necopt.problem.problem import Problem
    from necopt.running.hooks import Progress
    from necopt.search.evolutionary.toolbox import Individual
    from necopt.study.codebook.book import Codebook
    from necopt.study.compare.comparison import Comparison
    from necopt.study.failures import Failures
    from necopt.study.simulate.run import Simulation, simulate
    from necopt.verification.result import Result

# Results save and show themselves through this, as they may not import `report`.
_result_methods.bound = _api_methods

# Each name is imported when first used, so that `necopt --help` starts at once.
_HOMES = {
    "api.antenna_model": ("AntennaModel",),
    "api.codebook": ("codebook",),
    "api.compare": ("compare",),
    "api.evaluator": ("Evaluator",),
    "api.failures": ("failures",),
    "api.optimize": ("Design", "optimize"),
    "api.result": ("load_result",),
    "problem.load": ("load",),
    "problem.problem": ("Problem",),
    "search.evolutionary.toolbox": ("Individual",),
    "study.codebook.book": ("Codebook",),
    "study.compare.comparison": ("Comparison",),
    "study.failures": ("Failures",),
    "verification.result": ("Result",),
    "running.hooks": ("Progress",),
    "study.simulate.run": ("Simulation", "simulate"),
}

__all__ = [
    "AntennaModel",
    "Codebook",
    "Comparison",
    "Design",
    "EngineError",
    "Evaluator",
    "Failures",
    "Individual",
    "InputError",
    "NecoptError",
    "Problem",
    "Progress",
    "Result",
    "Simulation",
    "__version__",
    "codebook",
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
