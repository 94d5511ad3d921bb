"""A user's own objective for a tuned deck."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.metrics.solved import port_figures
from necopt.problem.build.setup import build
from necopt.problem.build.tuning import variables_of
from necopt.problem.problem import Problem
from necopt.study.optimise.custom import Design
from necopt.study.result import Objective, Result
from necopt.study.tune.solve import source_values


@dataclass(frozen=True, eq=False)
class DeckDesign(Design):
    """Each function takes a frequency in MHz last, and is at the design frequency without it."""

    tuned: Mapping[str, float]
    gain_dbi: Callable[..., Floats]
    """As `Result.gain_dbi`."""
    impedances_ohms: Callable[..., Complexes]
    """(N,) at the ports."""


def custom_score(function: Callable[[DeckDesign], float], problem: Problem) -> float:
    """`function` of a problem from `tuned_problem`. The deck is solved only if the function asks."""
    setup = build(problem)
    weights = source_values(setup)
    positions_wl = setup.antenna.positions_wl
    outcome = Result(problem, weights, positions_wl, {}, Objective("", 0.0, ""), ())

    @cache
    def impedances_ohms(frequency_mhz: float | None = None) -> Complexes:
        return port_figures(outcome.radiation(frequency_mhz))[0]

    tuned = {variable.name: variable.start for variable in variables_of(problem)}
    value: ArrayLike = function(
        DeckDesign(
            weights.copy(), positions_wl.copy(), outcome.pattern, tuned, outcome.gain_dbi, impedances_ohms
        )
    )
    if np.ndim(value) or not isinstance(number := np.asarray(value).item(), int | float):
        raise InputError(f"objective: returned {type(value).__name__}. Return one real number.")
    return float(number)
