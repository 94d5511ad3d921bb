"""The field between the samples.

An element far from the origin has a phase that turns quickly with direction, and no grid could follow it. So
each port's field is divided by exp(j 2 pi r.p) for its own centre p, the slow remainder is interpolated by
a tensor-product spline, and the phase is put back exactly. Real and imaginary parts are interpolated, never
magnitude and phase, so the result stays linear in the weights and is smooth through a null.
"""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import scipy

from necopt.arrays import Complexes, Floats
from necopt.fields.array_factor import blocks, phase_matrix
from necopt.fields.tabulated.grid import SAME_ANGLE_DEG, Grid, Run, basis_at
from necopt.geometry.directions import tangents

_FINE_STEP_DEG = 2.5
_FINE_DEGREE = 5
_COARSE_DEGREE = 7
"""What a far neighbour scatters turns by a third of a cycle in a coarse step, which needs a high degree."""


def _unit_splines(angles_deg: Floats, degree: int) -> Any:
    """For each sample, the spline that is 1 there and 0 at the others. A lone sample is a constant."""
    count = len(angles_deg)
    if count == 1:
        return scipy.interpolate.make_interp_spline(
            angles_deg + np.array([-1, 1]) * SAME_ANGLE_DEG, np.ones((2, 1)), 1
        )
    highest_odd = (count - 2) | 1
    return scipy.interpolate.make_interp_spline(angles_deg, np.eye(count), min(degree, highest_odd))


def _round_trip_loss(angles_deg: Floats, degree: int) -> Floats:
    """The matrix (K, K) of what samples lose by interpolation to the midpoints and back again.

    Where the grid is fine enough, that is twice the error of one interpolation. Where detail is too fine for
    it, or the samples are noisy, it is about the error itself. The two ends are left out.
    """
    loss = np.zeros((len(angles_deg), len(angles_deg)))
    if len(angles_deg) > 2:
        middles_deg = (angles_deg[1:] + angles_deg[:-1]) / 2
        there = _unit_splines(angles_deg, degree)(middles_deg)
        back = _unit_splines(middles_deg, degree)(angles_deg[1:-1])
        loss[1:-1] = np.eye(len(angles_deg))[1:-1] - back @ there
    return loss


def _along_theta(matrix: Floats, values: Complexes) -> Complexes:
    """A real matrix (K, T) times complex values (T, P, 2), in real arithmetic."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return np.asarray((matrix @ flat).view(complex).reshape(len(matrix), -1, 2))


def _along_phi(matrix: Floats, values: Complexes) -> Complexes:
    return _along_theta(matrix, values.swapaxes(0, 1)).swapaxes(0, 1)


class Interpolant:
    """The fields (N, T, P, 2) of all ports at one frequency, with their centres (N, 3)."""

    def __init__(self, grid: Grid, fields: Complexes, centres_wl: Floats) -> None:
        self._grid = grid
        self._fields = fields
        self._centres_wl = centres_wl
        self._degree = _FINE_DEGREE if grid.step_deg < _FINE_STEP_DEG else _COARSE_DEGREE
        self._patches = list(product(grid.theta_runs, grid.phi_runs))

    def _position_phase(self, port: int) -> Complexes:
        """The phase factor (T, P, 1) that the port's centre gives to each sample."""
        phases = phase_matrix(self._grid.directions.reshape(-1, 3), self._centres_wl[port, None])
        return phases.reshape(*self._grid.shape, 1)

    def _unfolded(self, values: Complexes, theta: Run, phi: Run) -> Complexes:
        """Values (T, P, 2) on a patch, continued through the poles and the seam."""
        rows = values[theta.index]
        if theta.is_image.any():
            rows[theta.is_image] = -rows[theta.is_image][:, self._grid.opposites]
        return rows[:, phi.index]

    @cached_property
    def _splines(self) -> list[Any]:
        splines = []
        for theta, phi in self._patches:
            down, around = (_unit_splines(run.angles_deg, self._degree) for run in (theta, phi))
            coefficients = np.empty((len(down.c), len(around.c), 2, len(self._fields)), complex)
            for port, field in enumerate(self._fields):
                slow = self._unfolded(field * self._position_phase(port).conj(), theta, phi)
                coefficients[..., port] = _along_phi(around.c, _along_theta(down.c, slow))
            splines.append(
                scipy.interpolate.NdBSpline((down.t, around.t), coefficients.view(float), (down.k, around.k))
            )
        return splines

    def __call__(self, directions: Floats) -> Complexes:
        """E-theta and E-phi (D, 2, N) in directions (D, 3); 0 where the grid does not reach."""
        fields = np.empty((len(directions), 2, len(self._fields)), complex)
        for block in blocks(len(directions), 2 * len(self._fields)):
            fields[block] = self._evaluate(directions[block])
        return fields

    def _evaluate(self, directions: Floats) -> Complexes:
        theta_deg, phi_deg = self._grid.angles_of(directions)
        angles_deg = np.column_stack([theta_deg, phi_deg])
        slow = np.zeros((len(directions), 2, len(self._fields)), complex)
        for (theta, phi), spline in zip(self._patches, self._splines):
            inside = theta.holds(theta_deg) & phi.holds(phi_deg)
            if inside.any():
                slow[inside] = spline(angles_deg[inside]).view(complex)
        # On a pole, and on a grid about y, the grid's components are not those that were asked for.
        own_basis = self._grid.to_global(basis_at(theta_deg, phi_deg))
        turn = tangents(directions) @ own_basis.swapaxes(1, 2)
        slow = (turn @ slow.view(float)).view(complex)
        return np.asarray(slow * phase_matrix(directions, self._centres_wl)[:, None])

    @cached_property
    def errors(self) -> Complexes:
        """An estimate (N, T, P, 2) of each port's error of interpolation near each sample."""
        errors = np.zeros_like(self._fields)
        for theta, phi in self._patches:
            down, around = (
                _round_trip_loss(run.angles_deg, self._degree)[~run.is_image] for run in (theta, phi)
            )
            own = np.ix_(theta.index[~theta.is_image], phi.index[~phi.is_image])
            for port, field in enumerate(self._fields):
                phase = self._position_phase(port)
                slow = self._unfolded(field * phase.conj(), theta, phi)
                lost = _along_theta(down, slow[:, ~phi.is_image]) + _along_phi(around, slow[~theta.is_image])
                errors[port][own] = lost * phase[own]
        return errors
