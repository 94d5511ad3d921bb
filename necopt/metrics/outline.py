"""A level that varies with an angle, as that of a mask or a contour does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains import Domain
from necopt.metrics.domains.cut import Cut

_ON_STEP = 1e-6
"""An angle this near to a step has the stricter of its two levels."""
_MOST_CORNERS = 12
"""A table with more points is taken as a smooth curve, and only its steps get samples of their own."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Levels (P,) at angles (P,) that never fall. Two points at one angle make a step."""

    angles: Floats
    levels_db: Floats
    is_logarithmic: bool = False
    """The points are joined by straight lines in the logarithm of the angle, and not in the angle."""

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]], is_logarithmic: bool = False) -> "Outline":
        angles, levels_db = np.array(points, float).T
        return cls(angles, levels_db, is_logarithmic)

    def _joined(self, angles: Floats) -> Floats:
        if not self.is_logarithmic:
            return np.asarray(np.interp(angles, self.angles, self.levels_db))
        return np.asarray(np.interp(np.log(np.maximum(angles, 1e-300)), np.log(self.angles), self.levels_db))

    @cached_property
    def _steps(self) -> Floats:
        return np.asarray(self.angles[1:][np.diff(self.angles) == 0])

    def at(self, angles: Floats, is_floor: bool = False) -> Floats:
        """The levels (D,) in dB."""
        levels_db = self._joined(angles)
        for step in self._steps:
            sides_db = self.levels_db[self.angles == step]
            levels_db[abs(angles - step) < _ON_STEP] = sides_db.max() if is_floor else sides_db.min()
        return levels_db

    def shape(
        self, angles_of: Callable[[Floats], Floats], unit_db: float, is_floor: bool = False
    ) -> Callable[[Floats], Floats]:
        """The function from directions to magnitudes, which are 1 at the level `unit_db`."""
        return lambda directions: 10 ** ((self.at(angles_of(directions), is_floor) - unit_db) / 20)

    def corners(self) -> Floats:
        """The angles at which a pattern may be worst without having a peak."""
        return np.unique(self.angles if len(self.angles) <= _MOST_CORNERS else self._steps)


def angles_from(domain: Domain, ends: tuple[float, float], directions: Floats) -> Floats:
    """The angles (D,) of directions in a sector: on the cut, in the turn that has its ends, or theta."""
    values = domain.values(directions)
    if not isinstance(domain, Cut):
        return values[:, 0]
    middle = sum(ends) / 2
    return np.asarray((values - middle + 180) % 360 - 180 + middle)


def cosecants(angles: Floats, horizon: float, unit: str) -> Floats:
    """The size (D,) of the cosecant of each angle from the horizon. With the unit `u`, both are sines."""
    to_radians = np.radians if unit == "deg" else lambda sines: np.arcsin(np.clip(sines, -1, 1))
    return np.asarray(1 / np.maximum(abs(np.sin(to_radians(angles) - to_radians(horizon))), 1e-15))
