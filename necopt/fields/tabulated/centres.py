"""Where each port's field seems to come from, and how large its source is, from the samples alone."""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.tabulated.grid import Grid, basis_at

_MOST_PAIRS = 4000
_ROUNDS = 3
"""A phase step of over half a turn is misread at first, and read rightly once the centre is nearer."""
_LEAST_SPREAD = 1e-4
"""Along an axis that the directions span less than this, as across a cut, a centre is left as it was."""
_RADIUS_IN_SPREADS = 2.0
"""An evenly lit disc's radius is twice the root mean square of its x."""


@dataclass(frozen=True, eq=False)
class Centres:
    """Where each port's field seems to come from, in wavelengths at the frequency of the samples."""

    points_wl: Floats
    """The centre (N, 3) of each port's sources."""
    radii_wl: Floats
    """How far (N,) those sources reach from it."""


def find_centres(grid: Grid, fields: Complexes, guesses_wl: Floats) -> Centres:
    """The point about which each field (N, T, P, 2) varies least, starting from the guesses (N, 3).

    A source at p turns the phase between two neighbouring directions by 2 pi (r' - r).p. The centre is the
    least-squares fit of that, weighted by power. What variation is left is that of a source of some size.
    """
    first, second = _neighbours(grid)
    points_wl = np.array(guesses_wl, float)
    radii_wl = np.zeros(len(fields))
    if not len(first):
        return Centres(points_wl, radii_wl)
    directions = grid.directions.reshape(-1, 3)
    steps = directions[second] - directions[first]
    rows, columns = np.divmod(np.array([first, second]), grid.shape[1])
    basis = basis_at(grid.theta_deg[rows], grid.phi_deg[columns])
    areas = np.sin(np.radians(grid.theta_deg[rows].mean(axis=0)))
    by_length = areas / (steps**2).sum(axis=1)
    for port, field in enumerate(fields):
        here, there = np.einsum("ekc,ekcx->ekx", field[rows, columns], basis)
        overlaps = (here.conj() * there).sum(axis=1)
        weighted = steps.T * (abs(overlaps) * by_length)
        inverse = np.linalg.pinv(weighted @ steps, _LEAST_SPREAD)
        for _ in range(_ROUNDS):
            turns = np.angle(overlaps * np.exp(-2j * np.pi * steps @ points_wl[port])) / (2 * np.pi)
            points_wl[port] += inverse @ (weighted @ turns)
        change = there * np.exp(-2j * np.pi * steps @ points_wl[port])[:, None] - here
        power = areas @ (abs(here) ** 2 + abs(there) ** 2).sum(axis=1) / 2
        if power > 0:
            slope = np.sqrt(by_length @ (abs(change) ** 2).sum(axis=1) / power)
            radii_wl[port] = _RADIUS_IN_SPREADS * slope / (2 * np.pi)
    return Centres(points_wl, radii_wl)


def _neighbours(grid: Grid) -> tuple[Ints, Ints]:
    """Flat indices (K,) of some pairs of neighbouring samples, spread over the grid."""
    cells = np.arange(grid.shape[0] * grid.shape[1]).reshape(grid.shape)
    off_pole = cells[(grid.theta_deg > 0) & (grid.theta_deg < 180)]
    strips = [cells[run.index[~run.is_image]] for run in grid.theta_runs]
    strips += [off_pole.T[run.index[~run.is_image]] for run in grid.phi_runs]
    first = np.concatenate([strip[:-1].ravel() for strip in strips])
    second = np.concatenate([strip[1:].ravel() for strip in strips])
    chosen = np.random.default_rng(0).permutation(len(first))[:_MOST_PAIRS]
    return first[chosen], second[chosen]
