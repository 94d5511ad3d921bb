"""What `vary.position` and `vary.min_spacing` cannot be used with."""

from necopt.problem.layout import element_count
from necopt.problem.messages import Mistake
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes, positive

_MOST_FREE_ELEMENTS = 2000
"""The spacing is kept pair by pair, so the work grows as the square of this."""
_FIX = "or give the largest move, as in position = 0.2"


def position_mistakes(problem: ProblemTables) -> Mistakes:
    vary = problem.vary
    yield from positive(problem, "vary.min_spacing", vary.min_spacing)
    if vary.min_spacing is not None and vary.position is None:
        yield Mistake("vary.min_spacing", 'is for elements that move. Add position = "free", or remove it')
    if vary.places_freely:
        yield from _free(problem)
    else:
        yield from positive(problem, "vary.position", vary.position)


def _free(problem: ProblemTables) -> Mistakes:
    cannot = 'cannot be used with vary.position = "free"'
    for key in ("phase_bits", "amplitude_step_db"):
        if getattr(problem.vary, key):
            yield Mistake(
                f"vary.{key}",
                f"{cannot}, which follows slopes that steps do not have. Place the elements first, and "
                f'add the steps on layout = "positions", {_FIX}',
            )
    if problem.goal.fitness:
        yield Mistake(
            "goal.fitness", f"{cannot}, which follows slopes that it does not give. Remove it, {_FIX}"
        )
    if problem.vary.weights == "on_off":
        yield Mistake(
            "vary.weights",
            f'"on_off" {cannot}, where an element that is off need not be placed. State the number of '
            "elements in array.count",
        )
    if problem.solve.method != "auto":
        yield Mistake(
            "solve.method",
            f'"{problem.solve.method}" {cannot}, as it cannot keep the elements apart. Use "auto", {_FIX}',
        )
    if (count := element_count(problem)) > _MOST_FREE_ELEMENTS:
        yield Mistake(
            "vary.position",
            f'"free" places up to {_MOST_FREE_ELEMENTS:,} elements, and there are {count:,}. '
            'Thin a grid with weights = "on_off"',
        )
