"""The one driver of SciPy's SLSQP (Kraft, 1988), which all the sequential quadratic programs share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.host import ignoring_warnings


class Halt(Exception):
    """Raised by a program's own functions to end the run: the time is up, or no slope is left to follow."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost` over V variables within bounds (V,), keeping every row of `slack` at 0 or above."""

    cost: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    slack: Callable[[Floats], Floats] | None = None
    slack_slopes: Callable[[Floats], Floats] | None = None
    """The derivatives (rows, V) of `slack`."""


class Ending(NamedTuple):
    variables: Floats
    """Those of the last whole iteration."""
    iterations: int
    halted: bool


def run_slsqp(
    program: Program,
    start: Floats,
    iterations: int,
    accuracy: float,
    expired: Callable[[], bool] = lambda: False,
) -> Ending:
    """Iterate until the cost changes by less than `accuracy`. `expired` is asked after each iteration."""
    from scipy.optimize import Bounds, minimize

    reached = [start]

    def follow(variables: Floats) -> None:
        if np.isfinite(variables).all():
            reached.append(variables.copy())
        if expired():
            raise Halt

    constraints = (
        [{"type": "ineq", "fun": program.slack, "jac": program.slack_slopes}] if program.slack else []
    )
    with ignoring_warnings("Values in x were outside bounds"):  # SLSQP clips them itself
        try:
            result = minimize(
                program.cost,
                start,
                jac=program.gradient,
                method="SLSQP",
                bounds=Bounds(program.lower, program.upper),
                constraints=constraints,
                callback=follow,
                options={"maxiter": iterations, "ftol": accuracy},
            )
        except Halt:
            return Ending(reached[-1], len(reached) - 1, halted=True)
    return Ending(result.x if np.isfinite(result.x).all() else start, result.nit, halted=False)
