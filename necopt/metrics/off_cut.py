"""The highest sidelobe in any direction, of a pattern that was judged only on a cut.

Off the cut no edge of the main lobe is stated, and the lobe has any shape: a cone round a line, a fan above
a ring, a pencil and its mirror image on the two sides of a plane. So the pattern is treated as a landscape
under water. The water is lowered from the beam's level, and the first island that stands clear of it, apart
from the main lobe's, is the highest sidelobe.
"""

import numpy as np
import scipy

from necopt.arrays import Bools, Floats, Ints
from necopt.metrics.beam import SHOULDER
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.peaks import TIE_DB, share_below, strongest
from necopt.metrics.regions import Level, near_the_top

SIDELOBE_ANYWHERE = "sidelobe_anywhere_db"
SIDELOBE_THETA = "sidelobe_anywhere_theta_deg"
SIDELOBE_PHI = "sidelobe_anywhere_phi_deg"
"""The keys in a result's `metrics`."""

_FLAT_WL = 0.01
"""An array that is thinner than this along some axis has no extent there."""
_NEIGHBOUR_STEPS = 2.0
"""Samples this near each other may be joined. It bridges the seams between the grid and its rings."""
_BEAM_STEPS = 1.0
"""Every direction has a sample this near it."""
_CLIMB_STEPS = 1.2
"""A lobe's top is nearer than this to its highest sample, and the next lobe is further."""
_WATER_STEP = 10 ** (-0.5 / 10)
"""0.5 dB, which is less than the dip that parts two lobes."""
_LOWEST_WATER = 1e-15
"""The search stops at this share of the beam's power, since no sidelobe under it matters."""
_FIRST_SAMPLES = 600
"""Enough for a pencil beam and the tops of its first sidelobes."""
_MORE_SAMPLES = 2
"""When the water leaves more than are joined, this many times as many are, to serve for some steps."""
_LAST_STEPS = 3
"""The water falls 1.5 dB past the first island, since a sample can miss a higher lobe's top by that."""


def spanned_axes(positions_wl: Floats) -> Floats:
    """Unit vectors (K, 3) along which the elements are spread: one for a line, and two for a plane.

    The array factor cannot tell apart two directions with the same components along these. A lone element
    has all three, since its pattern is all its own.
    """
    centred = positions_wl - positions_wl.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)
    is_spanned = np.ptp(centred @ axes, axis=0) > _FLAT_WL
    return np.asarray(axes.T[is_spanned]) if is_spanned.any() else np.eye(3)


def highest_sidelobe(domain: Hemisphere, level: Level, beams: Floats, axes: Floats) -> Floats | None:
    """The top (3,) of the highest lobe that a dip parts from all main lobes, or None if there is none.

    Parameters
    ----------
    domain
        The hemisphere over ground, or else the sphere.
    level
        The power pattern.
    beams
        Directions (B, 3) in the main lobes.
    axes
        The array's `spanned_axes`. A beam's cone or mirror image is a main lobe too.
    """
    land = _Land(domain, level, beams, axes)
    beam_power = level(beams).max()
    water = SHOULDER * beam_power
    while not len(first := land.island_tops(water)):
        water *= _WATER_STEP
        if water <= max(_LOWEST_WATER * beam_power, _WATER_STEP * land.powers[-1]):
            return None
    later = [land.island_tops(water * _WATER_STEP**step) for step in range(1, _LAST_STEPS + 1)]
    tops = np.unique(np.concatenate([first, *later]))
    tops = tops[near_the_top(land.powers[tops])]
    climbed = _climbed(domain, level, land.directions[tops])
    # Of two lobes that mirror each other, the upper is named, so that rounding does not choose.
    return strongest(climbed, level, share_below(TIE_DB), prefer=lambda directions: directions[:, 2])


def _climbed(domain: Hemisphere, level: Level, tops: Floats) -> Floats:
    """Each sample (D, 3) on the top of its own lobe. Along a long array, a free move could leave the lobe."""
    starts = scipy.spatial.KDTree(domain.mesh.in_steps(tops))

    def nearby(directions: Floats) -> Floats:
        steps, _ = starts.query(domain.mesh.in_steps(directions))
        return np.where(domain.covers(directions) & (steps <= _CLIMB_STEPS), level(directions), -1.0)

    return domain.mesh.climbed(tops, nearby)


class _Land:
    """A pattern's samples, the highest first. Only those that the water has left are joined up."""

    def __init__(self, domain: Hemisphere, level: Level, beams: Floats, axes: Floats) -> None:
        directions = domain.whole().samples()
        powers = level(directions)
        order = np.argsort(-powers, kind="stable")
        self.directions = directions[order]
        self.powers = powers[order]
        self._domain = domain
        self._level = level
        self._projection = axes.T @ axes
        self._beams = scipy.spatial.KDTree(domain.mesh.in_steps(beams @ self._projection))
        self._join(_FIRST_SAMPLES)

    def _join(self, count: int) -> None:
        """Find the passes between the highest samples. A narrow null may lie between two neighbours."""
        directions = self.directions[:count]
        steps = self._domain.mesh.in_steps(directions)
        self._pairs = scipy.spatial.KDTree(steps).query_pairs(_NEIGHBOUR_STEPS, output_type="ndarray")
        middles = self._domain.mesh.onto_sphere(directions[self._pairs].mean(axis=1))
        self._passes = self.powers[self._pairs].min(axis=1)
        if len(middles):
            self._passes = np.minimum(self._passes, self._level(middles))
            self._keep_highest_passes(len(directions))
        from_beams, _ = self._beams.query(self._domain.mesh.in_steps(directions @ self._projection))
        self._is_main: Bools = from_beams <= _BEAM_STEPS

    def _keep_highest_passes(self, count: int) -> None:
        """A maximum spanning tree joins the same islands at any height of the water, by far fewer links."""
        order = np.argsort(-self._passes, kind="stable")
        pairs = self._pairs[order].astype(np.int32)  # SciPy 1.15's spanning tree takes no wider indices.
        ranks = scipy.sparse.coo_array((np.arange(1, len(order) + 1), tuple(pairs.T)), shape=(count, count))
        kept = order[scipy.sparse.csgraph.minimum_spanning_tree(ranks).data.astype(int) - 1]
        self._pairs, self._passes = self._pairs[kept], self._passes[kept]

    def island_tops(self, water: float) -> Ints:
        """The highest sample of each island that has no main lobe, and that stands clear of the water."""
        dry = int(np.count_nonzero(self.powers >= water))
        if dry > len(self._is_main):
            self._join(_MORE_SAMPLES * dry)
        ends = self._pairs[self._passes >= water].T
        links = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(dry + 1, dry + 1))
        islands = scipy.sparse.csgraph.connected_components(links, directed=False)[1][:dry]
        numbers, tops = np.unique(islands, return_index=True)
        is_apart = ~np.isin(numbers, islands[self._is_main[:dry]])
        return np.asarray(tops[is_apart & (SHOULDER * self.powers[tops] >= water)])
