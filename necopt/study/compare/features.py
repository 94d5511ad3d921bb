"""Where a pattern's nulls really lie, as against where they were asked for."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.directions import around
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.regions import Level, crests

Path = Callable[[Floats], Floats]
"""From distances (T,), in the sky's unit, to directions (T, 3)."""
_CUT_REACH_LOBES = 1.5
"""How far along a cut a null is followed. Any further minimum is taken for another one."""
_SCAN_STEPS = 200
"""To each side, in the scan that finds the minima."""
_ZOOMS = 3
_ZOOM = 10
"""Each closer look at a minimum has steps so many times finer."""


def _trough(path: Path, level: Level, near: float, reach: float) -> float | None:
    """The local minimum nearest to a distance along the path."""
    distances = near + np.linspace(-reach, reach, 2 * _SCAN_STEPS + 1)
    troughs = distances[1:-1][crests(-level(path(distances)))[1:-1]]
    if not len(troughs):
        return None
    best = float(troughs[abs(troughs - near).argmin()])
    step = reach / _SCAN_STEPS
    for _ in range(_ZOOMS):
        trials = best + np.linspace(-step, step, 2 * _ZOOM + 1)
        best = float(trials[level(path(trials)).argmin()])
        step = step / _ZOOM
    return best


def null_shifts(
    domain: Domain, at: Direction, designed: Level, others: Sequence[Level]
) -> list[float | None]:
    """How far each other pattern's minimum lies from the designed one nearest to `at`; None if it is gone.

    On a cut the shift is along its axis. On the hemisphere a null is mostly a line, and the shift is across
    it: along theta or along phi, whichever crosses it more steeply.
    """
    reach = domain.of_aperture.lobe()
    centre = domain.directions(at)

    def along_cut(distances: Floats) -> Floats:
        return domain.directions(distances + np.asarray(at))

    path: Path
    if isinstance(domain, Cut):
        path = along_cut
        reach = _CUT_REACH_LOBES * reach
    else:
        paths = [partial(around, centre, bearing_deg=bearing) for bearing in (0, 90)]
        path = max(paths, key=lambda each: designed(each(np.array([-reach, reach]) / 8)).sum())
    own = _trough(path, designed, 0.0, reach)
    found = [None if own is None else _trough(path, level, own, reach) for level in others]
    return [None if own is None or each is None else each - own for each in found]
