"""Coupling between elements at any positions and turns, as a hierarchical matrix (Hackbusch, 1999).

The elements are halved again and again into clusters. Between clusters that are well apart the field is
smooth, so a few of the segments see all of it, and the block is the product of two thin matrices: an
interpolative decomposition (Cheng, Gimbutas, Martinsson and Rokhlin, 2005). Near blocks are kept whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import scipy

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.sources.structured.kernel import Kernel
from necopt.nec.moments.kernel import Segments

_LEAF_SEGMENTS = 180
"""A cluster with no more is not halved: smaller blocks cost more in calls than they save."""
_LEAST_GAP = 0.3
"""Clusters are well apart if their gap is this share of the larger one's diagonal."""
_TOLERANCE = 1e-6
"""The couplings that are tried in a block may be wrong by this share of its strongest."""
_MARGIN = 20
"""The skeleton is this much finer, since sources that it was not made from have a larger error."""
_FIRST_COLUMNS = 44
_TRIAL_COLUMNS = 12
"""A decomposition is made from some of the sources and tried on others, which join them if it fails."""


@dataclass(frozen=True, eq=False)
class _Block:
    """The part of Z between two clusters: `left` (A, K, R) times `right` (R, B, K), or `right` alone."""

    rows: Ints
    columns: Ints
    left: Complexes | None
    right: Complexes
    """Where there is no `left`, this is the whole block (A, K, B, K)."""

    def leading(self, modes: int) -> "_Block":
        if self.left is None:
            return _Block(self.rows, self.columns, None, self.right[:, :modes, :, :modes].copy())
        return _Block(self.rows, self.columns, self.left[:, :modes].copy(), self.right[..., :modes].copy())

    def factors(self) -> list[Complexes]:
        """The matrices whose product it is."""
        right = self.right.reshape(-1, len(self.columns) * self.right.shape[-1])
        return [right] if self.left is None else [self.left.reshape(-1, len(right)), right]


@dataclass(frozen=True, eq=False)
class Compressed:
    """The matrix Z of `count` elements."""

    blocks: list[_Block]
    count: int

    @property
    def stored_bytes(self) -> int:
        return sum(factor.nbytes for block in self.blocks for factor in block.factors())

    def apply(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        result = np.zeros(amplitudes.shape, complex)
        for block in self.blocks:
            given, wanted = (block.rows, block.columns) if transposed else (block.columns, block.rows)
            values = amplitudes[given].ravel()
            for factor in block.factors() if transposed else reversed(block.factors()):
                values = values @ factor if transposed else factor @ values
            result[wanted] += values.reshape(len(wanted), -1)
        return result

    def leading(self, modes: int) -> "Compressed":
        return Compressed([block.leading(modes) for block in self.blocks], self.count)

    def matrix(self) -> Complexes:
        modes = self.blocks[0].right.shape[-1]
        matrix = np.empty((self.count * modes,) * 2, complex)
        unknowns = np.arange(len(matrix)).reshape(-1, modes)
        for block in self.blocks:
            first, *others = block.factors()
            at = np.ix_(unknowns[block.rows].ravel(), unknowns[block.columns].ravel())
            matrix[at] = first @ others[0] if others else first
        return matrix

    def rough_inverse(self, feedback: Complexes) -> None:
        """There is no cheap one."""


@dataclass(frozen=True, eq=False)
class _Cluster:
    """Some elements, and the corners (3,) of the box round their segments' centres."""

    members: Ints
    low: Floats
    high: Floats
    halves: tuple["_Cluster", ...]

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.high - self.low))


def _cluster(centres: Floats, members: Ints) -> _Cluster:
    own = centres[members]
    low = own.min(axis=(0, 1))
    high = own.max(axis=(0, 1))
    if len(members) == 1 or own[..., 0].size <= _LEAF_SEGMENTS:
        return _Cluster(members, low, high, ())
    ordered = members[np.argsort(own[..., np.argmax(high - low)].mean(axis=1), kind="stable")]
    return _Cluster(members, low, high, tuple(_cluster(centres, half) for half in np.array_split(ordered, 2)))


def _partition(one: _Cluster, other: _Cluster, reach: float) -> Iterator[tuple[_Cluster, _Cluster, bool]]:
    """Pairs of clusters that hold each pair of elements in one order, and whether they are well apart."""
    if one is other and one.halves:
        for first, second in combinations_with_replacement(one.halves, 2):
            yield from _partition(first, second, reach)
        return
    gap = np.linalg.norm(np.maximum(one.low - other.high, other.low - one.high).clip(0))
    is_apart = bool(gap > max(reach, _LEAST_GAP * max(one.size, other.size)))
    if is_apart or not (one.halves or other.halves):
        yield one, other, is_apart
    elif one.halves and (one.size >= other.size or not other.halves):
        for half in one.halves:
            yield from _partition(half, other, reach)
    else:
        for half in other.halves:
            yield from _partition(one, half, reach)


def _skeleton(samples: Complexes, least: float) -> tuple[Ints, Complexes]:
    """Rows (R,) of a matrix (A, B), and the interpolation (A, R) that gives all its rows from them."""
    triangle, order = scipy.linalg.qr(samples.T, mode="r", pivoting=True, check_finite=False)
    rank = max(int((abs(triangle.diagonal()) > least).sum()), 1)
    triangle[0, 0] = triangle[0, 0] or 1  # Crossed wires may not couple at all.
    interpolation = np.empty((len(samples), rank), complex)
    interpolation[order] = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return order[:rank], interpolation


def _low_rank(kernel: Kernel, observers: Segments, sources: Segments) -> tuple[Complexes, Complexes]:
    """Factors (A, R) and (R, B) of the field along observers (A,) for unit moments on sources (B,)."""
    # The nearest sources have the most varied fields, so they are drawn more often.
    distances = np.linalg.norm(sources.centres - observers.centres.mean(axis=0), axis=1)
    order = np.argsort(np.random.default_rng(0).exponential(size=len(distances)) * distances**2)
    samples = kernel.lumped(observers, sources.take(order[:_FIRST_COLUMNS]))
    while True:
        allowed = _TOLERANCE * abs(samples).max()
        rows, interpolation = _skeleton(samples, allowed / _MARGIN)
        untried = order[samples.shape[1] :][: max(_TRIAL_COLUMNS, samples.shape[1] // 2)]
        trials = kernel.lumped(observers, sources.take(untried))
        if abs(interpolation @ trials[rows] - trials).max(initial=0) <= allowed:
            return interpolation, kernel.lumped(observers.take(rows), sources)
        samples = np.hstack([samples, trials])


def compressed(kernel: Kernel, segments: Segments, pickups: Complexes, shapes: Complexes) -> Compressed:
    """The coupling of elements' segments (N, S), for modes' pickups (N, K, S) and shapes (N, S, K)."""
    count, modes, size = pickups.shape
    moments = kernel.moments @ shapes
    by_field = pickups * 2 * segments.halves[:, None]
    # NEC reads a field one radius off the observer's axis, so only equal wires are exactly reciprocal.
    is_reciprocal = not np.ptp(kernel.segments.radii)

    def far(rows: Ints, columns: Ints, left: Complexes, right: Complexes) -> _Block:
        by_source = right.reshape(-1, len(columns), size).swapaxes(0, 1) @ moments[columns]
        left = by_field[rows] @ left.reshape(len(rows), size, -1)
        return _Block(rows, columns, left, np.ascontiguousarray(by_source.swapaxes(0, 1)))

    def near(rows: Ints, columns: Ints) -> _Block:
        row, column = np.nonzero(rows[:, None] != columns)
        volts = kernel.between(segments.take(rows[row]), segments.take(columns[column]))
        whole = np.zeros((len(rows), modes, len(columns), modes), complex)
        whole[row, :, column] = pickups[rows[row]] @ volts @ shapes[columns[column]]
        return _Block(rows, columns, None, whole)

    def both_ways(one: Ints, other: Ints, is_apart: bool) -> list[_Block]:
        if not is_apart:
            return [near(one, one)] if one is other else [near(one, other), near(other, one)]
        here = segments.take(one).flat()
        there = segments.take(other).flat()
        left, right = _low_rank(kernel, here, there)
        back = (right.T, left.T) if is_reciprocal else _low_rank(kernel, there, here)
        return [far(one, other, left, right), far(other, one, *back)]

    root = _cluster(segments.centres, np.arange(count))
    pairs = _partition(root, root, kernel.reach)
    return Compressed(
        [block for a, b, apart in pairs for block in both_ways(a.members, b.members, apart)], count
    )
