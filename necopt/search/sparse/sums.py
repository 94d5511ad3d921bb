"""The array factor of many freely placed designs at once, and its gradient by their points.

The array factor at a wavevector q is the sum of w exp(j 2 pi q.x). Where each q is one of A wavevectors plus
one of B, the exponential splits in two, and the sum is a matrix product: A + B sines an element, not A x B.
That holds on a u-v grid, and on an even row of samples that is cut into equal pieces. All is in single
precision, whose error is some 90 dB below the beam.
"""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats

_FEWEST_IN_LINE = 8
"""A wavevector is on a grid if so many share its u, and so many its v."""
_FEWEST_ON_GRID = 100
_JOINED_LOBES = 0.3
"""Samples on a line that are nearer than this belong to one range."""
_DIGITS = 9


def _phasors(wavevectors: Floats, points: Floats) -> Complexes:
    """exp(j 2 pi q.x) (K, rows, N) for wavevectors (rows, D) and points (K, N, D)."""
    turns = (2 * np.pi * wavevectors).astype(np.float32)
    coordinates = np.ascontiguousarray(points.transpose(0, 2, 1), np.float32)
    angles = turns * coordinates if turns.shape[1] == 1 else turns @ coordinates
    result = np.empty(angles.shape, np.complex64)
    result.real = np.cos(angles)
    result.imag = np.sin(angles)
    return result


@dataclass(frozen=True, eq=False)
class Block:
    """The wavevectors `first` (A, D) plus `second` (B, D), with a factor (A, B) on the power at each."""

    first: Floats
    second: Floats
    factors: Floats

    @classmethod
    def loose(cls, wavevectors: Floats, factors: Floats) -> "Block":
        """Wavevectors (A, D) in no order."""
        return cls(wavevectors, np.zeros((1, wavevectors.shape[1])), factors[:, None].astype(np.float32))


class Sum:
    """The array factor `fields` (K, A, B) on a block, for points (K, N, D) and weights (K, N)."""

    def __init__(self, block: Block, points: Floats, weights: Complexes) -> None:
        self._block = block
        self._weights = weights
        self._first = _phasors(block.first, points)
        self._second = _phasors(block.second, points)
        self.fields = self._first @ (self._second * weights[:, None].astype(np.complex64)).transpose(0, 2, 1)

    def pull_back(self, by_powers: Floats) -> tuple[Floats, Complexes]:
        """From a gradient by |fields|^2, that by the points, and g (K, N) for a change of Re(g . dw)."""
        block = self._block
        back = self.fields.conj() * by_powers
        factors = np.vstack([block.first.T, np.ones(len(block.first))]).astype(np.complex64)
        if len(block.second) == 1 and not block.second.any():
            sums = (factors * back.transpose(0, 2, 1)) @ self._first
        else:
            sums = factors @ ((back @ self._second) * self._first)
            along_second = (back.transpose(0, 2, 1) @ self._first) * self._second
            sums[:, :-1] += block.second.T.astype(np.complex64) @ along_second
        # d|E|^2 = 2 Re(E* dE), a move's factor is j 2 pi q, and Re(j z) = -Im(z).
        by_points = -4 * np.pi * (sums[:, :-1] * self._weights[:, None]).imag
        return by_points.transpose(0, 2, 1), 2 * sums[:, -1]


def _thinned(wavevectors: Floats, factors: Floats, step: float) -> Block:
    """The wavevector with the greatest factor in each cell of this size."""
    greatest_first = np.argsort(-factors, kind="stable")
    _, kept = np.unique(np.rint(wavevectors[greatest_first] / step), axis=0, return_index=True)
    return Block.loose(wavevectors[greatest_first[kept]], factors[greatest_first[kept]])


def line_blocks(rows: list[tuple[Floats, Floats]], lobe: float, step: float) -> list[Block]:
    """Even samples over some sets of wavevectors (R, 1) and factors (R,), and the ends of their ranges."""
    low = min(wavevectors.min() for wavevectors, _ in rows)
    high = max(wavevectors.max() for wavevectors, _ in rows)
    side = int(np.sqrt((high - low) / step)) + 1
    nodes = low + step * np.arange(side * side)
    on_nodes = np.zeros(len(nodes))
    ends = []
    for wavevectors, factors in rows:
        ordered = np.column_stack([wavevectors, factors])[np.argsort(wavevectors[:, 0])]
        for joined in np.split(ordered, np.flatnonzero(np.diff(ordered[:, 0]) > _JOINED_LOBES * lobe) + 1):
            on_nodes = np.maximum(on_nodes, np.interp(nodes, *joined.T, left=0, right=0))
            ends += [joined[0], joined[-1]]
    last = _thinned(np.array(ends)[:, :1], np.array(ends)[:, 1], step / 100)
    if side == 1:
        return [last]
    pieces = on_nodes.reshape(side, side).astype(np.float32)
    used = pieces.any(axis=1)
    return [Block(nodes[::side, None][used], nodes[:side, None] - low, pieces[used]), last]


def plane_blocks(rows: list[tuple[Floats, Floats]], step: float) -> list[Block]:
    """For each set of wavevectors (R, 2) and factors (R,) its u-v grid, and the others thinned to a step."""
    blocks = []
    loose = []
    for wavevectors, factors in rows:
        rounded = wavevectors.round(_DIGITS)
        on_grid = np.ones(len(factors), bool)
        for coordinate in rounded.T:
            _, index, counts = np.unique(coordinate, return_inverse=True, return_counts=True)
            on_grid &= counts[index] >= _FEWEST_IN_LINE
        on_grid &= on_grid.sum() >= _FEWEST_ON_GRID
        loose.append(np.column_stack([wavevectors, factors])[~on_grid])
        if on_grid.any():
            (u, columns), (v, lines) = (np.unique(each, return_inverse=True) for each in rounded[on_grid].T)
            table = np.zeros((len(u), len(v)), np.float32)
            np.maximum.at(table, (columns, lines), factors[on_grid])
            blocks.append(Block(np.outer(u, [1, 0]), np.outer(v, [0, 1]), table))
    others = np.vstack(loose)
    return [*blocks, _thinned(others[:, :2], others[:, 2], step)] if len(others) else blocks
