"""What `feed.subarrays` amounts to: the channel that each element hangs on."""

import numpy as np

from necopt.arrays import Ints
from necopt.geometry import layouts
from necopt.problem.layout import element_count, grid_cells, loaded_ports, ports_each
from necopt.problem.schema.hardware import Array
from necopt.problem.schema.tables import ProblemTables


def grid_of(array: Array) -> tuple[int, int] | None:
    """The columns and rows of a layout that has them."""
    if array.layout not in ("planar", "cylinder") or not isinstance(array.count, tuple):
        return None
    columns, rows = array.count
    return columns, rows


def tile_of(problem: ProblemTables) -> tuple[int, int] | None:
    """A subarray's columns and rows; None if each element has a group number. A line is one row."""
    given = problem.feed.subarrays or 1
    if isinstance(given, int):
        return given, 1
    if len(given) != 2 or grid_of(problem.array) is None:
        return None
    across, up = given
    return across, up


def _groups(problem: ProblemTables) -> Ints:
    """A number (N,) that the elements of a subarray share."""
    tile = tile_of(problem)
    if tile is None:
        return np.array(problem.feed.subarrays)
    array = problem.array
    columns, rows = grid_of(array) or (element_count(problem), 1)
    row, column = np.divmod(np.arange(columns * rows), columns)
    across, up = tile
    groups = row // up * columns + column // across
    if array.outline == "ellipse":
        cells = grid_cells(array.model_copy(update={"outline": "rectangle"}))
        return np.asarray(groups[layouts.in_ellipse(cells, (columns, rows))])
    return np.asarray(groups)


def channels_of(problem: ProblemTables) -> Ints:
    """Each port's channel, from 0 in the order of their first ports.

    A subarray has a channel for each of the element's ports, unless a network joins those. A load has
    its own.
    """
    each = ports_each(problem)
    joins_ports = bool(problem.feed.parts) and problem.feed.parts_per != "array"
    groups = (_groups(problem)[:, None] * each + np.arange(each) * (not joins_ports)).ravel()
    loaded = np.array(loaded_ports(problem), int)
    groups[loaded - 1] = -loaded
    _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[inverse])
