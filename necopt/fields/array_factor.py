"""The array factor, sum of w exp(+j 2 pi r.p), as a linear map that is never stored whole.

On a lattice each position is a row's plus a column's, so the sum is two small matrix products. Where the
directions form a u-v grid as well, their rows and columns share the work too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats, Ints

CHUNK = 1 << 17
"""Complex numbers in one block of work: small enough to stay in the processor's cache."""
_KEEP = 1 << 23
"""Complex numbers that may be kept between calls."""
_FEWEST_BLOCK_ROWS = 16
"""However wide the rows are, so that the loop over blocks stays cheap."""
_FEWEST_ON_LATTICE = 64
"""Fewer elements are summed by the plain matrix, which is small."""
_FEWEST_IN_STACK = 8
"""Rows along z, from which their phasors save more than they cost."""
_MOST_CELLS_EACH = 4
"""Cells for each element, or for each direction. An emptier grid wastes the work that it saves."""
_FEWEST_GRID_DIRECTIONS = 1000
"""Among fewer, a u-v grid is not worth looking for."""
_FEWEST_IN_LINE = 8
"""A direction is on the grid if so many share its u, and so many its v."""
_MOST_STEPS_EACH = 16
"""Distinct steps for each element. A full, even grid has about 4, and an uneven one far more."""


def phase_matrix(directions: Floats, positions_wl: Floats) -> Complexes:
    """(D, N). Cosine and sine are quicker than the complex exponential."""
    angles = 2 * np.pi * directions @ positions_wl.T
    result = np.empty(angles.shape, complex)
    np.cos(angles, out=result.real)
    np.sin(angles, out=result.imag)
    return result


def blocks(count: int, width: int, size: int = CHUNK) -> Iterator[slice]:
    """Slices of `count` rows, each of about `size` numbers."""
    step = max(_FEWEST_BLOCK_ROWS, size // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))


def phasors(cosines: Floats, coordinates: Floats) -> Complexes:
    """exp(j 2 pi coordinate cosine), (n, D); by repeated doubling where the coordinates are even."""
    steps = np.diff(coordinates)
    if len(steps) < 2 or np.ptp(steps) > 1e-12:
        return phase_matrix(coordinates[:, None], cosines[:, None])
    result = np.empty((len(coordinates), len(cosines)), complex)
    result[0], factor = phase_matrix(np.array([[coordinates[0]], [steps.mean()]]), cosines[:, None])
    done = 1
    while done < len(result):
        more = min(done, len(result) - done)
        np.multiply(result[:more], factor, out=result[done : done + more])
        done = done + more
        factor = factor * factor
    return result


@dataclass(frozen=True)
class _Lattice:
    """Element n stands at `columns` on x plus `rows` on `row_axis`, in the flat cell `cells[n]`.

    Where the rows rise along z, as on a cylinder or a wall, the columns are any points (C, 2) in x and y.
    """

    columns: Floats
    rows: Floats
    row_axis: int
    cells: Ints

    @property
    def is_level(self) -> bool:
        return self.row_axis < 2

    def column_phasors(self, directions: Floats) -> Complexes:
        """The phase factor (C, D) of each column in each direction."""
        if self.is_level:
            return phasors(directions[:, 0], self.columns)
        return phase_matrix(self.columns, directions[:, :2])


def _distinct(values: Floats) -> tuple[Floats, Ints, Ints]:
    _, first, index, counts = np.unique(values.round(11), True, True, True)
    return values[first], index, counts


def _stack(positions_wl: Floats) -> _Lattice | None:
    """The upright columns and the rows along z on which the elements stand, if they do."""
    z, at_z, _ = _distinct(positions_wl[:, 2])
    if len(z) < _FEWEST_IN_STACK:
        return None
    _, first, at_foot = np.unique(positions_wl[:, :2].round(11) @ [1, 1j], True, True)
    cells = at_z * len(first) + at_foot
    if len(z) * len(first) > _MOST_CELLS_EACH * len(cells) or len(np.unique(cells)) < len(cells):
        return None
    return _Lattice(positions_wl[first, :2], z, 2, cells)


def _lattice(positions_wl: Floats) -> _Lattice | None:
    """The rows and columns on which the elements stand, or None if the plain sum is to be used."""
    count = len(positions_wl)
    if positions_wl[:, 2].any():
        return _stack(positions_wl)
    if count < _FEWEST_ON_LATTICE:
        return None
    x, at_x, _ = _distinct(positions_wl[:, 0])
    y, at_y, _ = _distinct(positions_wl[:, 1])
    cells = at_y * len(x) + at_x
    if len(x) * len(y) > _MOST_CELLS_EACH * count or len(np.unique(cells)) < count:
        return None
    if len(y) == 1 and y[0] == 0 and np.ptp(np.diff(x)) < 1e-11:
        # An even line folds into a square.
        side = int(np.ceil(count**0.5))
        step = (x[-1] - x[0]) / (count - 1)
        return _Lattice(x[:side], step * side * np.arange(side), 0, cells)
    return _Lattice(x, y, 1, cells)


class ArrayFactor:
    """From weights (K, N) to the array factor (K, D), and back by the transpose.

    On a lattice the weights form a sheet W of rows by columns, with 0 in the empty cells, and

        AF(u, v) = sum over m of exp(j 2 pi y_m v) sum over n of W_mn exp(j 2 pi x_n u).

    Each direction then needs a phasor for each row and each column, and not one for each element. On a u-v
    grid the whole pattern is R^T W C, for row phasors R and column phasors C. Unlike an FFT, this is exact
    in any directions and for unevenly spaced rows and columns.
    """

    def __init__(self, positions_wl: Floats, directions: Floats) -> None:
        self.positions_wl = positions_wl
        self.directions = directions
        self.lattice = lattice = _lattice(positions_wl)
        self._loose = np.arange(len(directions))
        self._grid: tuple[Ints, Ints, Complexes, Complexes] | None = None
        self._width = len(lattice.columns) + len(lattice.rows) if lattice else len(positions_wl)
        self._kept: list[tuple[Ints, Complexes, Complexes]] | None = None
        self._calls = 0
        if lattice and lattice.row_axis == 1 and len(directions) > _FEWEST_GRID_DIRECTIONS:
            self._find_grid(lattice)

    def _find_grid(self, lattice: _Lattice) -> None:
        # A sample shows cheaply whether directions repeat their u, as those of a grid do.
        sample = self.directions[: 40 * int(len(self.directions) ** 0.5) : 7, :2]
        if min(len(np.unique(column)) for column in sample.T) > len(sample) / 4:
            return
        (_, at_u, per_u), (_, at_v, per_v) = (_distinct(column) for column in self.directions.T[:2])
        on_grid = (per_u[at_u] >= _FEWEST_IN_LINE) & (per_v[at_v] >= _FEWEST_IN_LINE)
        (u, at_u, _), (v, at_v, _) = (_distinct(column) for column in self.directions[on_grid].T[:2])
        if 0 < len(u) * len(v) <= _MOST_CELLS_EACH * on_grid.sum():
            factors = phasors(u, lattice.columns), phasors(v, lattice.rows)
            self._grid = np.flatnonzero(on_grid), at_v * len(u) + at_u, *factors
            self._loose = np.flatnonzero(~on_grid)

    def _factors(self) -> Iterator[tuple[Ints, Complexes, Complexes]]:
        """Blocks of the directions off the grid, with column and row phasors (or the plain matrix twice)."""
        self._calls += 1
        if self._kept is None and self._calls > 1 and len(self._loose) * self._width <= _KEEP:
            self._kept = list(self._compute_factors())
        return iter(self._kept) if self._kept is not None else self._compute_factors()

    def _compute_factors(self) -> Iterator[tuple[Ints, Complexes, Complexes]]:
        for block in blocks(len(self._loose), self._width):
            index = self._loose[block]
            directions = self.directions[index]
            if self.lattice is None:
                matrix = phase_matrix(directions, self.positions_wl).T
                yield index, matrix, matrix
            else:
                rows = phasors(directions[:, self.lattice.row_axis], self.lattice.rows)
                yield index, self.lattice.column_phasors(directions), rows

    def apply(self, weights: Complexes) -> Complexes:
        result = np.empty((len(weights), len(self.directions)), complex)
        if self.lattice is None:
            for index, matrix, _ in self._factors():
                result[:, index] = weights @ matrix
            return result
        shape = len(self.lattice.rows), len(self.lattice.columns)
        sheets = np.zeros((len(weights), *shape), complex)
        sheets.reshape(len(weights), shape[0] * shape[1])[:, self.lattice.cells] = weights
        if self._grid is not None:
            index, cells, columns, rows = self._grid
            for row, sheet in zip(result, sheets):
                row[index] = (rows.T @ (sheet @ columns)).ravel()[cells]
        for index, columns, rows in self._factors():
            for row, sheet in zip(result, sheets):
                partial = sheet @ columns
                partial *= rows
                row[index] = partial.sum(axis=0)
        return result

    def transpose(self, values: Complexes) -> Complexes:
        """(K, D) to (K, N), without conjugation."""
        if self.lattice is None:
            total = np.zeros((len(values), len(self.positions_wl)), complex)
            for index, matrix, _ in self._factors():
                total += values[:, index] @ matrix.T
            return total
        sheets = np.zeros((len(values), len(self.lattice.rows), len(self.lattice.columns)), complex)
        if self._grid is not None:
            index, cells, columns, rows = self._grid
            size = rows.shape[1] * columns.shape[1]
            for sheet, row in zip(sheets, values[:, index]):
                spread = np.bincount(cells, row.real, size) + 1j * np.bincount(cells, row.imag, size)
                sheet += rows @ spread.reshape(rows.shape[1], -1) @ columns.T
        for index, columns, rows in self._factors():
            for sheet, row in zip(sheets, values[:, index]):
                sheet += (rows * row) @ columns.T
        return sheets.reshape(len(values), -1)[:, self.lattice.cells]


def lattice_gram(positions_wl: Floats, directions: Floats, weights: Complexes) -> Complexes | None:
    """A^H diag(weights) A for the phase matrix A, or None unless the layout is a large even lattice.

    The weights (P, P, D) are for each pair of an element's ports, and the result (N P, N P) is port by port.
    An entry depends only on the step between its two elements, and such a lattice has few distinct steps.
    """
    if positions_wl[:, 2].any() or _lattice(positions_wl) is None:
        return None
    steps = []
    indices = []
    for column in positions_wl.T[:2]:
        values, at, _ = _distinct(column)
        differences, index, _ = _distinct((values - values[:, None]).ravel())
        steps.append(differences)
        indices.append(index.astype(np.int32).reshape(len(values), -1)[np.ix_(at, at)])
    if len(steps[0]) * len(steps[1]) > _MOST_STEPS_EACH * len(positions_wl):
        return None
    x, y = np.meshgrid(*steps)
    sums = ArrayFactor(np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), directions)
    each = len(weights)
    by_step = sums.transpose(weights.reshape(each**2, -1)).T.reshape(*x.shape, each, each)
    return np.asarray(by_step[indices[1], indices[0]].swapaxes(1, 2).reshape(each * len(positions_wl), -1))
