"""Where a pattern is strongest: the one beam finder."""

from collections.abc import Callable

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.regions import Level

_TURNED_OVER = np.array([1, 1, -1])


def strongest(
    directions: Floats, level: Level, tie: float = 0.0, prefer: Callable[[Floats], Floats] | None = None
) -> Floats:
    """The strongest (3,) of some directions (D, 3).

    Symmetry makes equal peaks common, and rounding must not choose among them. So those within the share
    `tie` of the highest power count as equal. The one that `prefer` scores highest is taken, or the first.
    """
    powers = level(directions)
    tied = directions[powers >= powers.max() * (1 - tie)]
    return np.asarray(tied[prefer(tied).argmax() if prefer else 0])


def lobe_tops(level: Level, hull_wl: Floats, over_ground: bool) -> Floats:
    """The tops (D, 3) of the highest lobes in any direction, of an antenna that spans `hull_wl` (K, 3)."""
    whole = Hemisphere(hull_wl).whole()
    above = whole.peaks(level)
    if over_ground:
        return above
    below = whole.peaks(lambda directions: level(directions * _TURNED_OVER))
    return np.vstack([above, below * _TURNED_OVER])
