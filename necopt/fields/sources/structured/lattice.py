"""Find the lattice on which positions lie, in one, two or three dimensions, and at any slant."""

from dataclasses import dataclass

import numpy as np
import scipy

from necopt.arrays import Floats, Ints

_OFF_LATTICE_WL = 1e-6
"""An element this far from its cell changes a coupling's phase by under 1e-5."""
_SAME_ROW_WL = 1e-4
"""Nearer rows are one row, while the lattice's steps are still known only roughly."""
_MOST_CELLS_EACH = 32
"""A lattice with more cells than this for each element is no quicker than free positions."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Element n stands at `cells[n] @ steps_wl` from the lattice's corner."""

    steps_wl: Floats
    """The step (dimensions, 3) from one cell to the next along each of the lattice's axes."""
    cells: Ints
    """(N, dimensions), from 0."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple((self.cells.max(axis=0) + 1).tolist())


def _next_step(positions_wl: Floats, steps_wl: Floats) -> Floats | None:
    """The step between the two nearest rows, where a row is what the known steps span. None if only one."""
    to_cells = np.linalg.pinv(steps_wl)
    across = positions_wl - positions_wl @ to_cells @ steps_wl
    across -= across[0]
    _, firsts = np.unique((across / _SAME_ROW_WL).round(), axis=0, return_index=True)
    # Rounding can split a row in up to four.
    distances, neighbours = scipy.spatial.KDTree(across[firsts]).query(across[firsts], 5)
    distances[distances < 2 * _SAME_ROW_WL] = np.inf
    if np.isinf(distances).all():
        return None
    row, rank = np.unravel_index(distances.argmin(), distances.shape)
    step = positions_wl[firsts[neighbours[row, rank]]] - positions_wl[firsts[row]]
    return np.asarray(step - (step @ to_cells).round() @ steps_wl)


def find_lattice(positions_wl: Floats) -> Lattice | None:
    """A lattice with a cell for each position (N, 3), and not too many empty ones; None if there is none."""
    steps_wl = np.zeros((0, 3))
    while len(steps_wl) < 3 and (step := _next_step(positions_wl, steps_wl)) is not None:
        steps_wl = np.vstack([steps_wl, step])
    if not len(steps_wl):
        return None
    cells = ((positions_wl - positions_wl[0]) @ np.linalg.pinv(steps_wl)).round()
    cells -= cells.min(axis=0)
    if np.prod(cells.max(axis=0) + 1) > _MOST_CELLS_EACH * len(cells):
        return None
    with_corner = np.column_stack([cells, np.ones(len(cells))])
    fitted = np.linalg.lstsq(with_corner, positions_wl)[0]
    if abs(with_corner @ fitted - positions_wl).max() > _OFF_LATTICE_WL:
        return None
    return Lattice(fitted[:-1], cells.astype(int))
