"""Mistakes in masks and contours."""

from itertools import pairwise

import numpy as np

from necopt.metrics.outline import Outline
from necopt.problem.figures import provides
from necopt.problem.messages import Mistake, shown
from necopt.problem.schema.numbers import Pair
from necopt.problem.schema.pattern import Mask, Pattern, Shaped
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes
from necopt.problem.validation.imported import import_lacks
from necopt.problem.validation.pattern import cut_range

_WIDEST_DB = 300


def outline_mistakes(problem: ProblemTables) -> Mistakes:
    """The directions that the masks and contours name have been checked already."""
    for number, mask in enumerate(problem.pattern.masks, 1):
        yield from _mask(problem, f"pattern.masks[{number}]", mask)
    for number, shaped in enumerate(problem.pattern.shaped, 1):
        yield from _contour(problem, f"pattern.shaped[{number}]", shaped)


def _mask(problem: ProblemTables, key: str, mask: Mask) -> Mistakes:
    pattern = problem.pattern
    if not mask.bounds:
        yield Mistake(key, "bounds nothing. Add max_db, min_db or both, or else max_dbi or max_dbw")
    if mask.max_dbi is not None and not provides(problem, "input"):
        yield Mistake(f"{key}.max_dbi", str(import_lacks(problem, "input")))
    if mask.max_dbw is not None and not provides(problem, "power"):
        yield Mistake(f"{key}.max_dbw", "needs the power of the sources. Add feed.max_power_w")
    if mask.off_axis:
        if pattern.shaped:
            yield Mistake(f"{key}.off_axis", "needs one beam direction, and a shaped beam has none. Use from")
        if not 0 <= mask.off_axis[0] < mask.off_axis[1] <= 180:
            yield Mistake(
                f"{key}.off_axis", f"is {shown(mask.off_axis)}. Give [from, to] from 0 to 180 degrees"
            )
    varying = [name for name, bound in mask.bounds.items() if isinstance(bound, tuple)]
    if varying and cut_range(pattern) is None and not mask.off_axis:
        yield Mistake(key, "can slope only on a cut, or with off_axis. Give each bound as one number")
    if mask.join == "log" and not varying:
        yield Mistake(f"{key}.join", "has no points to join. Give a bound as [first, last] or as points")
    for name in varying:
        yield from _points(f"{key}.{name}", mask.points[name], mask.ends)
        if mask.join == "log" and mask.points[name][0][0] <= 0:
            yield Mistake(f"{key}.join", '"log" needs angles above 0. Begin further out, or remove it')
    yield from _levels(key, mask)


def _levels(key: str, mask: Mask) -> Mistakes:
    is_huge = any(abs(level) > _WIDEST_DB for points in mask.points.values() for _, level in points)
    if is_huge or _bounds_cross(mask):
        yield Mistake(key, f"needs min_db below max_db, and both within {_WIDEST_DB} dB of the beam")
    if (highest := max((level for _, level in mask.points.get("min_db", ())), default=0)) > 0:
        yield Mistake(f"{key}.min_db", f"is above the beam, which is at 0 dB. Write {-highest:g}")


def _bounds_cross(mask: Mask) -> bool:
    if mask.max_db is None or mask.min_db is None:
        return False
    upper, lower = (Outline.through(mask.points[name], mask.join == "log") for name in ("max_db", "min_db"))
    corners = np.clip([*upper.angles, *lower.angles], *mask.ends)
    return bool((lower.at(corners, is_floor=True) >= upper.at(corners)).any())


def _points(key: str, points: tuple[Pair, ...], ends: Pair) -> Mistakes:
    angles = [angle for angle, _ in points]
    if len(points) < 2:
        yield Mistake(key, "needs at least two points. Write [[angle, level], [angle, level]]")
    for number, (before, angle) in enumerate(pairwise(angles), 2):
        if angle < before:
            yield Mistake(key, f"point {number} is at {angle:g}, after {before:g}. Put the angles in order")
    if angles[0] > ends[0] or angles[-1] < ends[1]:
        yield Mistake(
            key,
            f"has points from {angles[0]:g} to {angles[-1]:g}, but holds from {ends[0]:g} to {ends[1]:g}. "
            "Add points, or narrow the range",
        )


def _contour(problem: ProblemTables, key: str, shaped: Shaped) -> Mistakes:
    if shaped.shape and shaped.levels_db is not None:
        yield Mistake(f"{key}.levels_db", "contradicts shape. Keep one")
    if shaped.horizon and not shaped.shape:
        yield Mistake(f"{key}.horizon", 'is only for shape = "csc2". Add that, or remove it')
    if shaped.is_contour and problem.goal.fitness:
        yield Mistake("goal.fitness", f"knows only flat tops, and {key} is a contour. Remove it")
    if isinstance(shaped.levels_db, tuple):
        yield from _points(f"{key}.levels_db", shaped.levels_db, shaped.ends)
        if len({angle for angle, _ in shaped.levels_db}) < len(shaped.levels_db):
            yield Mistake(f"{key}.levels_db", "has a step, which no pattern can follow. Give each angle once")
        if max(abs(level) for _, level in shaped.levels_db) > _WIDEST_DB:
            yield Mistake(f"{key}.levels_db", f"has a level beyond {_WIDEST_DB}. Give the levels in dB")
    if shaped.shape and _meets_horizon(problem.pattern, shaped):
        yield Mistake(
            key,
            f"reaches the horizon at {shaped.horizon:g} or opposite, where the cosecant is infinite. "
            "Keep the range to one side, or say where the horizon is, as in horizon = 90",
        )


def _meets_horizon(pattern: Pattern, shaped: Shaped) -> bool:
    first, last = np.subtract(shaped.ends, shaped.horizon)
    return bool(first <= 0 <= last if pattern.unit == "u" else np.ceil(first / 180) <= last / 180)
