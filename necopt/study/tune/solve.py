"""One deck solved across its band."""

import numpy as np

from necopt.arrays import Complexes
from necopt.errors import EngineError
from necopt.fields.radiation import Radiation
from necopt.fields.sources.direct import DirectMom
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.assembly.tuning import judges_points
from necopt.problem.problem import Problem
from necopt.verification.verdict import Verdict


def source_values(setup: Setup) -> Complexes:
    """(N,) as on the EX cards, and 0 at failed ports."""
    return np.asarray(setup.controls.start * setup.controls.driven)


def refuse_powerless(radiation: Radiation) -> None:
    if not radiation.input_w > 0:
        raise EngineError(
            f"at {radiation.frequency_mhz:g} MHz the antenna takes no power. Look for negative loads, "
            "very short segments and wires that almost touch"
        )


def solve_band(problem: Problem, searching: bool = False) -> list[Verdict]:
    """A problem from `tuned_problem`, at each of its frequencies; the design frequency first."""
    setup = build(problem)
    # For a few directions, the engine's own far field is quicker than setting up the closed form.
    model = DirectMom(setup.antenna) if searching and judges_points(problem) else setup.exact_model
    verdicts = []
    for condition in setup.conditions:
        radiation = model.radiate(source_values(setup), condition.point)
        refuse_powerless(radiation)
        verdicts.append(Verdict(setup, condition, radiation))
    return verdicts
