"""How much each size matters, and how exactly it must be cut. Every figure is from a solve by the engine."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from necopt.design.design import Design
from necopt.errors import NecoptError
from necopt.mapper import Mapper, Stoppable, in_process
from necopt.metrics.figures import FIGURES
from necopt.problem.assembly.setup import build
from necopt.problem.problem import Problem
from necopt.problem.sizes import Variable, changed, sizes_of, variables_of, with_sizes
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.scores import searching_judge
from necopt.study.tune.task import solve_seconds
from necopt.verification.result import Result
from necopt.verification.survey import telling_conditions
from necopt.verification.verdict import OBJECTIVE, Reached, worst_figures

_FIRST_SHARE = 0.003
_LARGEST_SHARE = 0.25
"""Of a size's range: the error that is tried first, and the largest."""
_TRIALS = 4
_NOTICEABLE_LEVEL_DB = 1.0
"""For a limit on the pattern that is no figure, such as a null."""
_WORTH_SENDING_S = 1.0


def sensitivities(
    asked: Problem, result: Result, design: Design, mapper: Mapper, stop: Callable[[], bool]
) -> list[dict[str, Any]]:
    """An entry for each size, in their order, or none at all if the run is stopped first.

    Each size errs alone, while the others and the weights stay. Its `tolerance` is the largest round error
    tried that, in either direction, makes no figure noticeably worse. `limited_by` is the figure that comes
    nearest to that, and `slope` the objective's change for each unit of the size across that error.
    """
    variables = variables_of(asked)
    setup = build(result.problem)
    conditions = telling_conditions(setup, result)
    places = [(each.point.frequency_mhz, each.beam) for each in conditions]
    job = partial(_study, result.problem, asked, design, places)
    is_slow = 2 * _TRIALS * len(variables) * solve_seconds(SizeEncoding(asked)) > _WORTH_SENDING_S
    found = (mapper if is_slow else in_process)(Stoppable(job, stop), variables)
    return [] if stop() else [{} if isinstance(each, NecoptError) else each for each in found]


def _study(
    problem: Problem, asked: Problem, design: Design, places: Sequence[tuple[float, Any]], variable: Variable
) -> dict[str, Any]:
    """The job that a worker is given. The first trials close in on the error that is just noticeable."""
    variables = variables_of(asked)
    varying = changed(problem, vary={"frequency_mhz": asked.vary.frequency_mhz})

    def figures(error: float) -> dict[Hashable, Reached]:
        values = [each.value_in(design.sizes) + error * (each == variable) for each in variables]
        setup = replace(build(with_sizes(varying, sizes_of(variables, values))), is_cached=False)
        judge = searching_judge(setup, design)
        detuning = setup.antenna.frequency_mhz / problem.frequency_mhz
        conditions = [setup.condition(detuning * mhz, beam) for mhz, beam in places]
        return worst_figures(
            list(map(judge.scanned, conditions)) if problem.pattern.scan else judge.verdicts(conditions)
        )

    nominal = figures(0.0)
    span = variable.high - variable.low
    largest = _LARGEST_SHARE * span
    if variable.low > 0:
        # A capacitance or a length means nothing at 0 and beyond.
        largest = min(largest, variable.value_in(design.sizes) / 2)
    error = _rounded_down(min(_FIRST_SHARE * span, largest))
    found: dict[str, Any] = {}
    least_noticed = math.inf
    for _ in range(_TRIALS):
        try:
            less, more = figures(-error), figures(error)
            # A default limit that follows from the antenna's size is another requirement at another size.
            kept = [key for key in nominal if key in less and key in more]
            worst, name = max(_worsening(nominal[key], each[key]) for each in (less, more) for key in kept)
        except NecoptError:
            worst = 10.0  # The wires touch, or cannot be drawn.
        if worst <= 1:
            slope = (more[OBJECTIVE].value - less[OBJECTIVE].value) / (2 * error)
            found = {"tolerance": error, "limited_by": name, "slope": slope}
        else:
            least_noticed = error
        # A figure worsens in proportion on a slope, and as the square at its peak.
        wanted = error / max(worst, 1e-6) ** (1.0 if worst > 1 else 0.6)
        error = _rounded_down(min(wanted, largest, 0.99 * least_noticed))
        if error <= found.get("tolerance", 0):
            break
    return found


def _worsening(nominal: Reached, reached: Reached) -> tuple[float, str]:
    """How many times a noticeable change a figure is worse by, and its name."""
    stated = nominal.stated
    noticeable = FIGURES[stated.id].noticeable if stated.id in FIGURES else _NOTICEABLE_LEVEL_DB
    is_safe = nominal.key != OBJECTIVE and reached.is_met
    change = 0.0 if is_safe or reached.share < nominal.share else abs(reached.value - nominal.value)
    return change / noticeable, stated.name if change else ""


def _rounded_down(error: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(error))
    digit = max(each for each in (1, 2, 5) if each <= error / 10.0**exponent * (1 + 1e-9))
    return float(f"{digit}e{exponent}")
