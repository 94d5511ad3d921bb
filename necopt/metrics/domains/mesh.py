"""Steps on the sphere that suit an antenna's shape, and the climb by them to the top of a lobe."""

from dataclasses import dataclass

import numpy as np
import scipy

from necopt.arrays import Floats
from necopt.metrics.regions import Level

_STENCIL = np.array([[0, 0, 0], [1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0], *np.eye(3), *-np.eye(3)])
"""Moves by one step: none, the diagonals in u and v, and both ways along each axis."""
_NEIGHBOURS = 9
_NEIGHBOUR_STEPS = 1.5
"""A sample and the eight round it on the grid, of which the corners are 1.41 steps away."""
_PROJECTIONS = 3
"""Newton steps back onto the sphere. Each squares the miss."""
_FINEST_REACH = 1 / 128
"""The climb to a peak stops when its moves are shorter than this share of a step."""
_MOST_MOVES = 40
_WORTHWHILE_RISE = 10 ** (0.001 / 10)
"""After a move that gains 0.001 dB, the next is as long."""
_STRIDES = np.array([[1], [3]])
"""Multiples of the last two moves' sum, which points along a ridge where single moves zigzag across it."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """`density` (3,) is the number of steps to a unit of u, v and z. It is high along a long array."""

    density: Floats

    def halved(self) -> "Mesh":
        """The mesh with steps half as long."""
        return Mesh(2 * self.density)

    def in_steps(self, directions: Floats) -> Floats:
        """Directions (D, 3), scaled so that neighbouring samples are about 1 apart."""
        return np.asarray(directions * self.density)

    def onto_sphere(self, points: Floats) -> Floats:
        """The directions (..., 3) that are the fewest steps from points near the unit sphere.

        Along a long, narrow array a lobe is a thin ridge. Merely scaling a point would move it off that
        ridge, so it is moved along the axes where the pattern changes slowly, by Newton's method.
        """
        for _ in range(_PROJECTIONS):
            slowest = points / self.density**2
            excess = np.sum(points**2, axis=-1, keepdims=True) - 1
            share = excess / (2 * np.sum(points * slowest, axis=-1, keepdims=True))
            points = points - share * slowest
        return np.asarray(points / np.linalg.norm(points, axis=-1, keepdims=True))

    def between(self, samples: Floats) -> Floats:
        """New directions (B, 3) a step from the samples (D, 3), one to each cell that holds no sample."""
        beside = self.onto_sphere(samples[:, None] + _STENCIL[1:] / self.density).reshape(-1, 3)
        both = np.vstack([samples, beside])
        cells = np.rint(self.in_steps(both)).astype(np.int64)
        cells -= cells.min(axis=0)
        _, first = np.unique(np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1), return_index=True)
        return np.asarray(both[first[first >= len(samples)]])

    def crests(self, samples: Floats, values: Floats) -> Floats:
        """Those of the samples (D, 3) whose values (D,) are no lower than their neighbours'."""
        scaled = self.in_steps(samples)
        tree = scipy.spatial.KDTree(scaled)
        _, neighbours = tree.query(scaled, _NEIGHBOURS, distance_upper_bound=_NEIGHBOUR_STEPS)
        # A missing neighbour has the index past the last.
        highest_nearby = np.append(values, -np.inf)[neighbours].max(axis=1)
        return np.asarray(samples[values >= highest_nearby])

    def climbed(self, starts: Floats, level: Level) -> Floats:
        """Each sample (D, 3), moved onto the top of its lobe by a pattern search (Hooke and Jeeves, 1961).

        A sample goes to the highest of a stencil round it, or further along the way that it came. Its stencil
        is halved whenever that gains little. On a ridge, the top can be several steps from the best sample.
        """
        tops = starts.copy()
        last = starts.copy()
        before_last = starts.copy()
        reaches = np.full(len(tops), 0.5)
        for _ in range(_MOST_MOVES):
            climbing = np.flatnonzero(reaches >= _FINEST_REACH)
            if not len(climbing):
                break
            here = tops[climbing, None]
            nearby = here + reaches[climbing, None, None] * _STENCIL / self.density
            onwards = here + _STRIDES * (here - before_last[climbing, None])
            trials = self.onto_sphere(np.concatenate([nearby, onwards], axis=1))
            values = level(trials.reshape(-1, 3)).reshape(len(climbing), -1)
            before_last, last = last, tops.copy()
            tops[climbing] = trials[np.arange(len(climbing)), values.argmax(axis=1)]
            has_stalled = values.max(axis=1) <= _WORTHWHILE_RISE * abs(values[:, 0])
            reaches[climbing[has_stalled]] /= 2
        return tops
