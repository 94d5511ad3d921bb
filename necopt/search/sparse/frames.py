"""The variables by which elements are placed, with random starts and mutations in them.

A *frame* turns variables (K, V) into points (K, N, D) of the aperture. It may tie elements by a symmetry:
the user's, or one that the search assumes for a while because it leaves far fewer optima to try.
"""

from abc import ABC, abstractmethod

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.controls import Controls
from necopt.design.generators import rng
from necopt.geometry.aperture import Aperture
from necopt.search.sparse.lbfgs import minimise_each

MARGIN_WL = 2e-4
"""In a plane, a descent keeps this much more than the spacing, since its penalty yields a little."""
_SEPARATING_ITERATIONS = 300
_FOLDS = (3, 5, 7, 9, 11)
"""With an odd fold, the pattern of real weights has twice the array's symmetry, and so half the lobes."""
_FEWEST_IN_SECTOR = 3
_MOST_UNTIED = 2
"""Elements that a symmetry leaves over stand near the centre, where a few disturb it little."""
_TAPERS = (0.3, 3.0)
"""Random starts have a density of exp(-t r^2), with t in this range and r = 1 on the border."""
_LINE_SHAKES = (0.05, 0.5)
_PLANE_SHAKES = (0.1, 0.6)
"""A mutation's strength is drawn from these ranges: in roots of gaps on a line, in spacings in a plane."""


class Frame(ABC):
    """`groups` (N,) numbers the sets of elements that are tied, from 0."""

    def __init__(self, aperture: Aperture, groups: Ints) -> None:
        self.aperture = aperture
        _, self.groups = np.unique(groups, return_inverse=True)
        self.count = len(groups)

    @abstractmethod
    def points(self, variables: Floats) -> Floats: ...

    @abstractmethod
    def variables(self, points: Floats) -> Floats:
        """The variables that come nearest to the points."""

    @abstractmethod
    def pull_back(self, variables: Floats, by_points: Floats) -> Floats:
        """Turn a gradient by the points into one by the variables."""

    @abstractmethod
    def drawn(self, count: int) -> Floats:
        """Random variables (count, V), whose elements thin out towards the border."""

    @abstractmethod
    def mutated(self, variables: Floats) -> Floats: ...

    def crowding(self, points: Floats) -> tuple[Floats, Floats]:
        """The penalty (K,) for points that are too near or outside, and its gradient by them."""
        return np.zeros(len(points)), np.zeros_like(points)

    def separated(self, variables: Floats) -> Floats:
        """The nearest variables whose elements keep their spacing, as far as any can be found."""
        return variables


class LineFrame(Frame):
    """The N + 1 gaps share the length that the spacing leaves over, each as the square of its variable.

    So the spacing and the ends hold by construction, and the elements keep their `order` along the line.
    """

    def __init__(self, aperture: Aperture, order: Ints, is_mirrored: bool) -> None:
        count = len(order)
        self._order = order
        self._ranks = np.argsort(order)
        mirrored = np.minimum(self._ranks, count - 1 - self._ranks)
        super().__init__(aperture, mirrored if is_mirrored else self._ranks)
        gaps = np.arange(count + 1)
        self._of_gap = np.minimum(gaps, count - gaps) if is_mirrored else gaps
        self._size = self._of_gap.max() + 1
        self._is_mirrored = is_mirrored
        [half_wl] = aperture.half_sizes_wl
        self._packed = np.arange(count) * aperture.spacing_wl - half_wl
        self._spare_wl = max(half_wl - self._packed[-1], 0.0)

    def _shares(self, variables: Floats) -> tuple[Floats, Floats]:
        """The share (K, N) of the spare length that lies before each element, and the squares' sum (K, 1)."""
        sums = np.cumsum(variables[:, self._of_gap] ** 2, axis=1)
        return sums[:, :-1] / sums[:, -1:], sums[:, -1:]

    def _tied(self, by_gaps: Floats) -> Floats:
        """The sum (K, V) over each variable's gaps (K, N + 1)."""
        if not self._is_mirrored:
            return by_gaps
        sums = (by_gaps + by_gaps[:, ::-1])[:, : self._size]
        if self.count % 2 == 0:
            sums[:, -1] /= 2  # The middle gap is its own image.
        return sums

    def points(self, variables: Floats) -> Floats:
        shares, _ = self._shares(variables)
        return np.asarray((self._packed + self._spare_wl * shares)[:, self._ranks, None])

    def variables(self, points: Floats) -> Floats:
        before = np.sort(points[..., 0], axis=1) - self._packed
        gaps = np.maximum(np.diff(before, axis=1, prepend=0, append=self._spare_wl), 0)
        # A variable of exactly 0 has no gradient, so its gap could never open.
        return np.sqrt(self._tied(gaps) / np.bincount(self._of_gap) + 1e-8)

    def pull_back(self, variables: Floats, by_points: Floats) -> Floats:
        shares, total = self._shares(variables)
        by_shares = self._spare_wl * by_points[:, self._order, 0]
        by_squares = np.zeros((len(variables), self.count + 1))
        by_squares[:, :-1] = np.cumsum(by_shares[:, ::-1], axis=1)[:, ::-1]
        by_squares -= np.vecdot(by_shares, shares)[:, None]
        return np.asarray(2 * variables / total * self._tied(by_squares))

    def drawn(self, count: int) -> Floats:
        """The gaps grow as a power of the distance from the middle, each by a random factor."""
        from_middle = abs(np.linspace(-1, 1, self.count + 1))[: self._size]
        growth = from_middle ** rng().uniform(*_TAPERS, (count, 1)) + 0.05
        variables = growth * rng().uniform(0.3, 1, (count, self._size))
        variables[:, np.isin(np.arange(self._size), self._of_gap[[0, -1]])] *= 0.2
        return self.variables(self.points(variables))

    def mutated(self, variables: Floats) -> Floats:
        """Shake a stretch of gaps."""
        count = len(variables)
        centres = rng().uniform(0, self._size, (count, 1))
        reaches = rng().uniform(0.03, 0.3, (count, 1)) * self.count + 1
        strengths = rng().uniform(*_LINE_SHAKES, (count, 1)) * (
            abs(np.arange(self._size) - centres) < reaches
        )
        return self.variables(self.points(variables + strengths * rng().normal(size=variables.shape)))


class PlaneFrame(Frame):
    """The variables are one point for each group, and each element stands at its matrix (2, 2) times that.

    The spacing and the border are kept by a penalty, so elements can slip past each other early on.
    """

    def __init__(self, aperture: Aperture, groups: Ints, matrices: Floats) -> None:
        super().__init__(aperture, groups)
        self._matrices = matrices
        self._members = np.bincount(self.groups)
        self._by_group = np.argsort(self.groups, kind="stable")
        self._norms = np.maximum(self._summed((matrices**2).sum(axis=1)[None]), 1)

    @classmethod
    def turning(cls, aperture: Aperture, count: int, fold: int) -> "PlaneFrame":
        """A frame that repeats after 1 / `fold` of a turn. One spare element is central; more are untied."""
        tied = count - count % fold
        elements = np.arange(count)
        angles = 2 * np.pi * elements / fold * (elements < tied)
        matrices = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]])
        if count - tied == 1:
            matrices[..., -1] = 0
        return cls(
            aperture, np.where(elements < tied, elements // fold, elements), matrices.transpose(2, 0, 1)
        )

    def _summed(self, values: Floats) -> Floats:
        """The sum (K, V) over each group's elements (K, N, 2)."""
        firsts = np.cumsum(self._members) - self._members
        return np.add.reduceat(values[:, self._by_group], firsts, axis=1).reshape(len(values), -1)

    def points(self, variables: Floats) -> Floats:
        own = variables.reshape(len(variables), -1, 2)[:, self.groups]
        return np.asarray(own[..., :1] * self._matrices[..., 0] + own[..., 1:] * self._matrices[..., 1])

    def variables(self, points: Floats) -> Floats:
        return np.asarray(self.pull_back(points, points) / self._norms)

    def pull_back(self, variables: Floats, by_points: Floats) -> Floats:
        return self._summed(
            by_points[..., :1] * self._matrices[:, 0] + by_points[..., 1:] * self._matrices[:, 1]
        )

    def crowding(self, points: Floats) -> tuple[Floats, Floats]:
        return self.aperture.crowding(points, MARGIN_WL)

    def separated(self, variables: Floats) -> Floats:
        def cost(values: Floats) -> tuple[Floats, Floats]:
            crowding, by_points = self.aperture.crowding(self.points(values), MARGIN_WL / 2)
            return crowding, self.pull_back(values, by_points)

        if not any(map(self.aperture.shortfall_wl, self.points(variables))):
            return variables
        return minimise_each(cost, variables, _SEPARATING_ITERATIONS)[0]

    def drawn(self, count: int) -> Floats:
        """Each group has its own ring of equal probability. The smallest groups are innermost."""
        inner_first = np.argsort(self._members, kind="stable")
        members = self._members[inner_first]
        within = np.cumsum(members) - members * rng().random((count, len(members)))
        tapers = rng().uniform(*_TAPERS, (count, 1))
        shares = -np.log1p(within / self.count * np.expm1(-tapers)) / tapers
        angles = rng().uniform(0, 2 * np.pi, shares.shape)
        bearings = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        if not self.aperture.is_round:
            bearings /= abs(bearings).max(axis=-1, keepdims=True)
        radii = np.sqrt(shares[:, np.argsort(inner_first), None])
        return np.asarray(radii * bearings * self.aperture.half_sizes_wl).reshape(count, -1)

    def mutated(self, variables: Floats) -> Floats:
        """Shake the elements around one."""
        count = len(variables)
        points = self.points(variables)
        centres = points[np.arange(count), rng().randint(self.count, size=count)]
        reaches = rng().uniform(0.2, 1, (count, 1)) * self.aperture.half_sizes_wl.max()
        is_near = np.linalg.norm(points - centres[:, None], axis=2) < reaches
        is_shaken = self._summed(np.stack([is_near, is_near], axis=2).astype(float)) > 0
        strengths = rng().uniform(*_PLANE_SHAKES, (count, 1)) * self.aperture.spacing_wl
        return np.asarray(variables + strengths * is_shaken * rng().normal(size=variables.shape))


def frames_of(controls: Controls, aperture: Aperture) -> list[Frame]:
    """The frame of the user's own symmetry, and if there is none, then those worth assuming."""
    groups = controls.whole_groups[:: controls.ports_each]
    mirrors = controls.mirrors[:: controls.ports_each]
    count = len(groups)
    is_tied = len(np.unique(groups)) < count
    if aperture.is_line:
        order = np.argsort(aperture.points(controls.positions_wl)[:, 0], kind="stable")
        return [LineFrame(aperture, order, is_mirrored) for is_mirrored in sorted({is_tied, True})]
    own = PlaneFrame(aperture, groups, mirrors[:, aperture.axes, None] * np.eye(2))
    if is_tied:
        return [own]
    folds = [fold for fold in _FOLDS if count % fold <= _MOST_UNTIED and count >= _FEWEST_IN_SECTOR * fold]
    return [own, *(PlaneFrame.turning(aperture, count, fold) for fold in (2, *folds))]
