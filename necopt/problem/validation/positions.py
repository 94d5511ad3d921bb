"""What `vary.position` and `vary.min_spacing` cannot be used with."""

from necopt.metrics.figures import FIGURES
from necopt.problem.layout import element_count
from necopt.problem.messages import Mistake
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes, positive

_MOST_FREE_ELEMENTS = 2000
"""The spacing is kept pair by pair, so the work grows as the square of this."""
_NOT_WITH_FREE = {
    "vary": ("phase_bits", "amplitude_step_db"),
    "pattern": ("shaped", "difference", "beams"),
    "goal": ("fitness", "trade_off", "maximize"),
}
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
    for name, keys in _NOT_WITH_FREE.items():
        table = getattr(problem, name)
        for key in table.given():
            if key in keys and getattr(table, key):
                yield Mistake(f"{name}.{key}", f"{cannot}. Remove it, {_FIX}")
    if problem.vary.weights == "on_off":
        yield Mistake("vary.weights", f'"on_off" {cannot}. State the number of elements in array.count')
    if problem.solve.method != "auto":
        yield Mistake("solve.method", f'"{problem.solve.method}" {cannot}. Use "auto", {_FIX}')
    lowered = problem.goal.minimize
    if lowered and FIGURES[lowered].needs in ("ports", "incident"):
        yield Mistake("goal.minimize", f'"{lowered}" {cannot}. State it as a limit, {_FIX}')
    if (count := element_count(problem)) > _MOST_FREE_ELEMENTS:
        yield Mistake(
            "vary.position",
            f'"free" places up to {_MOST_FREE_ELEMENTS:,} elements, and there are {count:,}. '
            'Thin a grid with weights = "on_off"',
        )
