"""A user's own objective for an antenna whose sizes vary."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from necopt.arrays import Complexes, Floats
from necopt.design.design import Design, Sizes
from necopt.metrics.solved import port_figures
from necopt.problem.assembly.setup import build
from necopt.problem.problem import Problem
from necopt.study.custom.objective import Candidate, one_number, with_custom_value
from necopt.verification.judge import Judge
from necopt.verification.result import Objective, Result


@dataclass(frozen=True, eq=False)
class DeckCandidate(Candidate):
    """Each function takes a frequency in MHz last, and is at the design frequency without it."""

    tuned: Sizes
    gain_dbi: Callable[..., Floats]
    """As `Result.gain_dbi`."""
    impedances_ohms: Callable[..., Complexes]
    """It gives the impedance (N,) at each port."""


def custom_score(function: Callable[[DeckCandidate], object], problem: Problem, design: Design) -> float:
    """`function` of a design, with its problem from `tuned_problem`. It is solved only if that asks."""
    judge = Judge(build(problem), design)
    antenna = judge.antenna
    unmeasured = Objective("", 0.0, "")
    result = Result(
        problem, judge.weights, antenna.port_positions_wl, {}, unmeasured, (), load_ohms=antenna.load_ohms
    )
    return _value(function, result, design.sizes)


def with_custom_score(function: Callable[[DeckCandidate], object], result: Result) -> Result:
    """The result with the function's value on it."""
    return with_custom_value(result, _value(function, result, result.tuned))


def _value(function: Callable[[DeckCandidate], object], result: Result, tuned: Sizes) -> float:
    @cache
    def impedances_ohms(frequency_mhz: float | None = None) -> Complexes:
        return port_figures(result.radiation(frequency_mhz))[0]

    weights = result.weights.copy()
    positions_wl = result.positions_wl.copy()
    design = DeckCandidate(weights, positions_wl, result.pattern, tuned, result.gain_dbi, impedances_ohms)
    return one_number(function(design))
