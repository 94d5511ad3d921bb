"""Mistakes in the subarrays, the steering and the delays of [feed], and what they cannot be combined with."""

from necopt.problem.layout import element_count
from necopt.problem.messages import Mistake, shown
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.subarrays import grid_of, tile_of
from necopt.problem.validation.hardware import Mistakes


def feed_mistakes(problem: ProblemTables) -> Mistakes:
    for rule in (_others, _subarrays, _steering):
        yield from rule(problem)


def _others(problem: ProblemTables) -> Mistakes:
    if problem.vary.places_freely and problem.feed.subarrays is not None:
        yield Mistake(
            "feed.subarrays",
            'cannot be used with position = "free", which would scatter the elements of a subarray. '
            "Give vary.position a largest move, and each subarray moves as a whole",
        )


def _subarrays(problem: ProblemTables) -> Mistakes:
    given = problem.feed.subarrays
    if given is None:
        return
    count = element_count(problem)
    grid = grid_of(problem.array)
    tile = tile_of(problem)
    if not isinstance(given, int) and tile is None and len(given) != count:
        size = "a subarray's [columns, rows]" if grid else "the number of elements in a subarray"
        yield Mistake(
            "feed.subarrays",
            f"has {len(given)} entries for {count} elements. Give a group number for each, or {size}",
        )
    if tile is None:
        return
    if isinstance(given, int) and grid and min(grid) > 1 and given > 1:
        yield Mistake(
            "feed.subarrays", f"is one number, on a grid. Give [columns, rows], such as [{given}, 1]"
        )
    if not all(1 <= size <= most for size, most in zip(tile, grid or (count, 1))):
        room = f"{grid[0]} columns and {grid[1]} rows" if grid else f"{count} elements"
        yield Mistake(
            "feed.subarrays", f"is {shown(given)}, which does not fit the array's {room}. Change it"
        )


def _steering(problem: ProblemTables) -> Mistakes:
    feed = problem.feed
    for key in ("steer", "delay"):
        if getattr(feed, key) == "subarray" and feed.subarrays is None:
            yield Mistake(f"feed.{key}", '"subarray" needs feed.subarrays. Add that, or use "element"')
    if (feed.steer, feed.delay) == ("subarray", "element"):
        yield Mistake("feed.steer", 'contradicts delay = "element", which steers each element. Remove it')
    if feed.delay and problem.pattern.beam is None:
        yield Mistake("feed.delay", "steers to pattern.beam, and a shaped beam has none. Remove it")
