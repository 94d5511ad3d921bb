"""The directions at which a pattern was sampled, and the part of the sphere that they cover.

Theta and phi components are smooth on a sphere that is covered twice: theta runs on through each pole, with
F(-theta, phi) = -F(theta, phi + 180), and phi runs on through 360. That identity folds any file's angles
onto one grid, and unfolds the grid again so that interpolation sees neither a pole nor a seam.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.errors import InputError
from necopt.geometry.directions import unit_vectors

SAME_ANGLE_DEG = 1e-4
WIDEST_STEP_DEG = 30.0
"""Samples further apart than this are separate cuts, and nothing is known between them."""
MOST_ANGLES = 3601
"""Along theta or phi. The spline's matrices grow as the square."""

_GAP_RATIO = 1.5
"""A step this many times as wide as both of its neighbours is a gap in the data."""
_MARGIN = 16
"""Samples beyond a pole or the seam. The pull of a spline's end dies by half with each."""
_MOST_PATCHES = 200
_ON_POLE = 1e-9

PolarAxis = Literal["z", "y"]


@dataclass(frozen=True, eq=False)
class Run:
    """Neighbouring samples along one angle, between which the field may be interpolated."""

    angles_deg: Floats
    """Rising, and perhaps beyond a pole or the seam."""
    index: Ints
    """The sample of the grid that each stands for."""
    is_image: Bools
    """Does it lie beyond a pole or the seam?"""

    def holds(self, angles_deg: Floats) -> Bools:
        low = self.angles_deg[0] - SAME_ANGLE_DEG
        return np.asarray((angles_deg >= low) & (angles_deg <= self.angles_deg[-1] + SAME_ANGLE_DEG))

    def widths_deg(self) -> Floats:
        """Each sample's weight in the trapezium rule."""
        steps = np.diff(self.angles_deg)
        return np.asarray((np.r_[0, steps] + np.r_[steps, 0]) / 2)


@dataclass(frozen=True, eq=False)
class Grid:
    """Rising theta (T,) from 0 to 180 and phi (P,) from 0 to under 360, about a polar axis.

    Azimuth and elevation are such a grid about y: theta is 90 less the elevation, and phi the azimuth.
    """

    theta_deg: Floats
    phi_deg: Floats
    polar_axis: PolarAxis = "z"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.theta_deg), len(self.phi_deg)

    def matches(self, other: "Grid") -> bool:
        if (self.shape, self.polar_axis) != (other.shape, other.polar_axis):
            return False
        apart = np.r_[self.theta_deg - other.theta_deg, self.phi_deg - other.phi_deg]
        return bool(abs(apart).max() < SAME_ANGLE_DEG)

    def to_local(self, vectors: Floats) -> Floats:
        """Vectors (..., 3) in the axes whose z is the polar axis."""
        return vectors if self.polar_axis == "z" else vectors[..., [2, 0, 1]]

    def to_global(self, vectors: Floats) -> Floats:
        return vectors if self.polar_axis == "z" else vectors[..., [1, 2, 0]]

    @cached_property
    def directions(self) -> Floats:
        """The unit vector (T, P, 3) of each sample, in the array's coordinates."""
        return self.to_global(unit_vectors(self.theta_deg[:, None], self.phi_deg))

    @cached_property
    def opposites(self) -> Ints | None:
        """For each phi (P,) the sample half a turn on, if all have one."""
        wanted = (self.phi_deg + 180 + SAME_ANGLE_DEG) % 360
        found = np.searchsorted(self.phi_deg, wanted) - 1
        return found if abs(self.phi_deg[found] - wanted).max() < 2 * SAME_ANGLE_DEG else None

    @cached_property
    def theta_runs(self) -> list[Run]:
        theta = self.theta_deg
        own = np.arange(len(theta))
        before = after = own[:0]
        if self.opposites is not None:
            before = own[theta > 0][::-1]
            after = own[theta < 180][::-1]
        angles_deg = np.r_[-theta[before], theta, 360 - theta[after]]
        return _runs(angles_deg, np.r_[before, own, after], len(before), len(own))

    @cached_property
    def phi_runs(self) -> list[Run]:
        phi = self.phi_deg
        return _runs(np.r_[phi - 360, phi, phi + 360], np.tile(np.arange(len(phi)), 3), len(phi), len(phi))

    def angles_of(self, directions: Floats) -> tuple[Floats, Floats]:
        """The grid's own theta and phi (D,). A pole lies on every cut, so it is given the first."""
        x, y, z = self.to_local(directions).T
        across = np.hypot(x, y)
        phi_deg = np.where(across < _ON_POLE, self.phi_deg[0], np.degrees(np.arctan2(y, x)))
        return np.degrees(np.arctan2(across, z)), (phi_deg + SAME_ANGLE_DEG) % 360 - SAME_ANGLE_DEG

    def covers(self, directions: Floats) -> Bools:
        """Which directions (D, 3) lie among the samples."""
        theta_deg, phi_deg = self.angles_of(directions)
        in_theta = np.any([run.holds(theta_deg) for run in self.theta_runs], axis=0)
        return np.asarray(in_theta & np.any([run.holds(phi_deg) for run in self.phi_runs], axis=0))

    def covers_down_to(self, theta_deg: float) -> bool:
        """Is all covered from the pole down to this theta?"""
        if len(self.theta_runs) > 1 or len(self.phi_runs) > 1:
            return False
        in_theta = self.theta_runs[0].holds(np.array([0, theta_deg])).all()
        return bool(in_theta and self.phi_runs[0].holds(np.array([0, 360])).all())

    def solid_angles(self) -> Floats:
        """The trapezium rule's weights (T, P) over all that is covered."""
        along = []
        for runs, count in zip((self.theta_runs, self.phi_runs), self.shape):
            widths_deg = np.zeros(count)
            for run in runs:
                widths_deg[run.index[~run.is_image]] = run.widths_deg()[~run.is_image]
            along.append(np.radians(widths_deg))
        return np.outer(along[0] * np.sin(np.radians(self.theta_deg)), along[1])

    @cached_property
    def step_deg(self) -> float:
        """The widest step that is interpolated across."""
        return max(float(np.diff(run.angles_deg).max(initial=0)) for run in self.theta_runs + self.phi_runs)

    def describe(self) -> str:
        """As in "theta 0 to 180 and phi 0 to 355 degrees (37 x 72 samples)"."""
        theta = _spans(self.theta_runs)
        about = " about the y axis" if self.polar_axis == "y" else ""
        count = "{} x {} samples".format(*self.shape)
        return f"theta {theta} and phi {_spans(self.phi_runs)} degrees{about} ({count})"


def _spans(runs: list[Run]) -> str:
    ends = [run.angles_deg[~run.is_image][[0, -1]] for run in runs]
    spans = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ends]
    return ", ".join(spans[:8]) + (", ..." if len(spans) > 8 else "")


def _runs(angles_deg: Floats, index: Ints, first_own: int, count: int) -> list[Run]:
    """Split an unfolded axis at its gaps. `count` of its samples, from `first_own` on, are the grid's own."""
    steps = np.diff(angles_deg)
    beside = np.maximum(np.r_[0, steps][:-1], np.r_[steps, 0][1:])
    is_gap = (steps > WIDEST_STEP_DEG + SAME_ANGLE_DEG) | ((steps > _GAP_RATIO * beside) & (beside > 0))
    runs = []
    for places in np.split(np.arange(len(angles_deg)), np.flatnonzero(is_gap) + 1):
        places = places[(places >= first_own - _MARGIN) & (places < first_own + count + _MARGIN)]
        is_image = (places < first_own) | (places >= first_own + count)
        if not is_image.all():
            runs.append(Run(angles_deg[places], index[places], is_image))
    return runs


def _distinct(angles_deg: Floats) -> tuple[Floats, Ints]:
    """The rising distinct angles, and which of them each sample has."""
    values, inverse = np.unique(angles_deg.round(6) + 0.0, return_inverse=True)
    is_new = np.r_[True, np.diff(values) > 2 * SAME_ANGLE_DEG]
    return values[is_new], (np.cumsum(is_new) - 1)[inverse]


def gridded(
    theta_deg: Floats, phi_deg: Floats, fields: Complexes, polar_axis: PolarAxis = "z"
) -> tuple[Grid, Complexes]:
    """The grid and its fields (T, P, 2), from samples (K,) in any order and with any range of angles.

    Where a direction is sampled twice, as on a sphere that is covered twice, the first sample counts.
    """
    theta_deg = theta_deg.round(6) % 360
    is_beyond = theta_deg > 180
    thetas, rows = _distinct(np.where(is_beyond, 360 - theta_deg, theta_deg))
    phis, columns = _distinct((phi_deg + 180 * is_beyond).round(6) % 360)
    no_grid = "is no grid of theta and phi"
    if max(len(thetas), len(phis)) > MOST_ANGLES:
        raise InputError(f"{no_grid} with at most {MOST_ANGLES:,} values of each. Export a coarser grid")
    cells, first = np.unique(rows * len(phis) + columns, return_index=True)
    if len(cells) < (len(thetas) - 2) * len(phis) / 2:
        raise InputError(f"{no_grid}. Export every theta for every phi")
    values = np.full((len(thetas), len(phis), 2), np.nan, np.complex64)
    values.reshape(-1, 2)[cells] = fields[first] * np.where(is_beyond[first], -1, 1)[:, None]
    for row in np.flatnonzero((thetas == 0) | (thetas == 180)):
        _complete_pole(values[row], phis if thetas[row] == 0 else -phis)
    for row, column in np.argwhere(np.isnan(values[..., 0]))[:1]:
        raise InputError(
            f"has no sample at theta {thetas[row]:g}, phi {phis[column]:g}, so it is cut short or {no_grid}. "
            "Export every theta for every phi"
        )
    grid = Grid(thetas, phis, polar_axis)
    if len(grid.theta_runs) * len(grid.phi_runs) > _MOST_PATCHES:
        raise InputError("has steps of theta and phi too uneven to interpolate. Export an even grid")
    return grid, values


def _complete_pole(values: Complexes, turns_deg: Floats) -> None:
    """A pole has one field, so its components (P, 2) at any phi follow from those at one."""
    is_missing = np.isnan(values[:, 0])
    known = is_missing.argmin()
    along_theta, along_phi = values[known]
    angles = np.radians(turns_deg[is_missing] - turns_deg[known])
    values[is_missing, 0] = along_theta * np.cos(angles) + along_phi * np.sin(angles)
    values[is_missing, 1] = along_phi * np.cos(angles) - along_theta * np.sin(angles)


def basis_at(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """The theta and phi unit vectors (..., 2, 3) at these angles, even on a pole or beyond one."""
    theta_deg, phi_deg = np.broadcast_arrays(theta_deg, phi_deg)
    return np.stack([unit_vectors(theta_deg + 90, phi_deg), unit_vectors(90, phi_deg + 90)], axis=-2)
