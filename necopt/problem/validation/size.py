"""How large a problem may be. Counts are checked before anything of their size is made."""

from necopt.nec.limits import MAX_UNKNOWNS, unknowns
from necopt.problem.layout import deck_key, deck_of, element_count, element_of, platform_of
from necopt.problem.messages import Mistake
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import Mistakes

MAX_ELEMENTS = 100_000
MAX_WIRES = 500_000
"""Under the analytic model wires are not solved, but they are checked for contact and written out."""
MAX_DIRECTIONS = 10_000_000

MATRIX_BYTES = 32
"""For each pair of segments: a complex number, and its copy while it is factored."""


def size_key(problem: ProblemTables) -> str:
    """The key that sets the number of elements."""
    layout = problem.array.layout
    return (
        deck_key(problem)
        if layout == "deck"
        else f"array.{'positions' if layout == 'positions' else 'count'}"
    )


def spacing_key(problem: ProblemTables) -> str:
    """The key that sets how far apart the elements are."""
    keys = [f"array.{key}" for key in ("spacing", "radius") if getattr(problem.array, key) is not None]
    return " or ".join(keys) or size_key(problem)


def segment_count(problem: ProblemTables) -> int:
    """The unknowns of the whole MoM model; 0 for ideal elements."""
    platform = platform_of(problem)
    others = unknowns(platform.runs[0].model) if platform else 0
    if deck := deck_of(problem):
        copies = 1 if problem.array.layout == "deck" else element_count(problem)
        return copies * unknowns(deck.runs[0].model) + others
    return element_of(problem).segments * element_count(problem) + others if problem.has_wires else 0


def too_many_segments(segments: int) -> str:
    return (
        f"makes {segments:,} segments, whose matrix needs about {MATRIX_BYTES * segments**2 / 1e9:,.0f} GB, "
        f"and the limit of the full solve is {MAX_UNKNOWNS:,} segments"
    )


def size_mistakes(problem: ProblemTables) -> Mistakes:
    count = element_count(problem)
    key = size_key(problem)
    if count > MAX_ELEMENTS:
        yield Mistake(key, f"makes {count:,} elements, and the limit is {MAX_ELEMENTS:,}. Use fewer")
    segments = segment_count(problem)
    has = model_has(problem)
    # Whether an array of equal elements can do without the full solve is known only once it is built.
    if segments > MAX_UNKNOWNS and has.wires and (has.solves_each_design or problem.array.layout == "deck"):
        other = '"analytic"' if problem.array.layout == "deck" else '"mom"'
        yield Mistake(key, f"{too_many_segments(segments)}. Use fewer, or solve.model = {other}")
    deck = deck_of(problem)
    if (
        deck
        and problem.array.layout != "deck"
        and (wires := count * len(deck.runs[0].model.wires)) > MAX_WIRES
    ):
        yield Mistake(key, f"makes {wires:,} wires, and the limit is {MAX_WIRES:,}. Use fewer elements")
