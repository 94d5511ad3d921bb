"""A user's own objective for a tuned deck."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from necopt.arrays import Complexes, Floats
from necopt.metrics.solved import port_figures
from necopt.problem.assembly.setup import build
from necopt.problem.assembly.tuning import variables_of
from necopt.problem.problem import Problem
from necopt.study.custom.objective import Candidate, one_number, with_custom_value
from necopt.verification.result import Objective, Result


@dataclass(frozen=True, eq=False)
class DeckCandidate(Candidate):
    """Each function takes a frequency in MHz last, and is at the design frequency without it."""

    tuned: Mapping[str, float]
    gain_dbi: Callable[..., Floats]
    """As `Result.gain_dbi`."""
    impedances_ohms: Callable[..., Complexes]
    """It gives the impedance (N,) at each port."""


def custom_score(function: Callable[[DeckCandidate], object], problem: Problem) -> float:
    """`function` of a problem from `tuned_problem`. The deck is solved only if the function asks."""
    setup = build(problem)
    result = Result(problem, setup.source_values, setup.antenna.positions_wl, {}, Objective("", 0.0, ""), ())
    tuned = {variable.name: variable.start for variable in variables_of(problem)}
    return _value(function, result, tuned)


def with_custom_score(function: Callable[[DeckCandidate], object], result: Result) -> Result:
    """A tuned deck's result with the function's value on it."""
    return with_custom_value(result, _value(function, result, result.tuned))


def _value(function: Callable[[DeckCandidate], object], result: Result, tuned: Mapping[str, float]) -> float:
    @cache
    def impedances_ohms(frequency_mhz: float | None = None) -> Complexes:
        return port_figures(result.radiation(frequency_mhz))[0]

    weights = result.weights.copy()
    positions_wl = result.positions_wl.copy()
    design = DeckCandidate(weights, positions_wl, result.pattern, tuned, result.gain_dbi, impedances_ohms)
    return one_number(function(design))
