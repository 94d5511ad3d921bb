"""Interpolation against a closed form: a short dipole far from the origin, and a weak one that it excites."""

import numpy as np
import pytest

from necopt.fields.tabulated.centres import find_centres
from necopt.fields.tabulated.grid import basis_at, gridded
from necopt.fields.tabulated.spline import Interpolant
from necopt.geometry.directions import angles_deg, unit_vectors

PLACE_WL = np.array([7.0, -3.0, 1.0])


def exact(theta_deg, phi_deg, apart_wl=1.0):
    directions = unit_vectors(theta_deg, phi_deg)
    sources = 1 + 0.1 * np.exp(2j * np.pi * apart_wl * directions[..., 0])
    return (
        basis_at(theta_deg, phi_deg)
        @ [1, 0.5j, 0.3]
        * (sources * np.exp(2j * np.pi * directions @ PLACE_WL))[..., None]
    )


def interpolant(theta_deg, phi_deg, apart_wl=1.0, guess_wl=PLACE_WL):
    theta_deg, phi_deg = (each.ravel() + 0.0 for each in np.meshgrid(theta_deg, phi_deg))
    grid, field = gridded(theta_deg, phi_deg, exact(theta_deg, phi_deg, apart_wl))
    return grid, Interpolant(grid, field[None], find_centres(grid, field[None], guess_wl[None]).points_wl)


def worst_error(field, directions, apart_wl=1.0):
    return abs(field(directions)[..., 0] - exact(*angles_deg(directions), apart_wl)).max()


ANYWHERE = unit_vectors(
    np.array([0.3, 2.5, 47.1, 92.5, 178, 179.9])[:, None], [0.1, 2.5, 133, 181, 357.5]
).reshape(-1, 3)


@pytest.mark.parametrize(
    ("theta_deg", "phi_deg"),
    [
        (range(0, 181, 5), range(0, 361, 5)),
        (range(-180, 181, 5), range(-180, 181, 5)),
        (range(0, 360, 5), range(0, 181, 5)),
        (np.arange(2.5, 180, 5), range(-180, 180, 6)),
    ],
)
def test_the_field_is_smooth_across_the_poles_and_the_seam(theta_deg, phi_deg):
    grid, field = interpolant(theta_deg, phi_deg)
    assert grid.covers_down_to(180)
    assert worst_error(field, np.vstack([ANYWHERE, [0, 0, 1], [0, 0, -1]])) < 1e-5


def test_the_centre_is_found_without_a_position():
    _, field = interpolant(range(0, 181, 3), range(0, 360, 3), guess_wl=np.zeros(3))
    assert worst_error(field, ANYWHERE) < 1e-5


@pytest.mark.parametrize("apart_wl", [3, 4.5, 6])
def test_the_estimated_error_is_near_the_true_one(apart_wl):
    _, field = interpolant(range(0, 181, 5), range(0, 360, 5), apart_wl)
    middles = unit_vectors(np.arange(2.5, 180, 5)[:, None], np.arange(2.5, 180, 5)).reshape(-1, 3)
    assert 0.7 < abs(field.errors).max() / worst_error(field, middles, apart_wl) < 3


def test_two_cuts_cover_only_themselves():
    grid, field = interpolant(range(-180, 180, 2), [45, 135])
    on_cut = unit_vectors([-33.3, 0, 0.5, 121], 135)
    assert worst_error(field, on_cut) < 1e-5
    assert grid.covers(on_cut).all()
    assert not grid.covers(unit_vectors([30], 90)).any()
    assert not field(unit_vectors([30], 90)).any()
