import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from necopt.geometry import layouts
from necopt.geometry.directions import (
    angles_deg,
    around,
    polar_about,
    sphere_quadrature,
    tangents,
    unit_vectors,
)
from necopt.geometry.elements import Element, segments_for


def test_layouts_number_their_elements_as_documented():
    assert layouts.linear(3, 0.5).tolist() == [[-0.5, 0, 0], [0, 0, 0], [0.5, 0, 0]]
    assert layouts.planar((2, 2), (1, 2))[:, :2].tolist() == [[-0.5, -1], [0.5, -1], [-0.5, 1], [0.5, 1]]
    expected = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]]
    np.testing.assert_allclose(layouts.rings([1, 4], [0, 2]), expected, atol=1e-15)


def test_mirror_images():
    assert layouts.mirror_images(layouts.planar((3, 2), (1, 1)), (-1, 1, 1)).tolist() == [2, 1, 0, 5, 4, 3]
    assert layouts.mirror_images(layouts.circular(5, 1), (-1, -1, 1)) is None


@given(st.integers(0, 1000), st.floats(0.01, 1))
def test_moves_within_reach_keep_the_gap(seed, wanted_wl):
    random = np.random.default_rng(seed)
    centres = layouts.circular(7, 0.6)
    outline = np.linspace(-0.1, 0.1, 9)[:, None] * unit_vectors(90, random.uniform(0, 360))
    wanted = np.array([wanted_wl, wanted_wl, 0])
    reach = layouts.free_reach(centres[:, None] + outline[[0, -1]], wanted, 0.05)
    assert (reach <= wanted).all()
    assert (reach.max(axis=1) > 0).all()
    points = (centres + reach * random.choice([-1, 1], (7, 3)))[:, None] + outline
    apart = pdist(np.repeat(np.arange(7), 9)[:, None]) > 0
    assert pdist(points.reshape(-1, 3))[apart].min() > 0.05 - 1e-12


def test_elements_far_apart_get_all_they_ask():
    reach = layouts.free_reach(layouts.linear(3, 1.0)[:, None], np.array([0.2, 0, 0]), 0.05)
    assert reach.tolist() == [[0.2, 0, 0]] * 3


@given(st.floats(0.01, 179.99), st.floats(0, 359.99), st.floats(1, 179), st.floats(1, 359))
def test_angles_and_vectors_round_trip(theta_deg, phi_deg, distance_deg, bearing_deg):
    centre = unit_vectors(theta_deg, phi_deg)
    assert angles_deg(centre) == pytest.approx((theta_deg, phi_deg), abs=1e-9)
    np.testing.assert_allclose(np.cross(*tangents(centre)), centre, atol=1e-12)
    other = around(centre, distance_deg, bearing_deg)
    assert other @ centre == pytest.approx(np.cos(np.radians(distance_deg)), abs=1e-12)
    assert polar_about(centre, other) == pytest.approx((distance_deg, bearing_deg))


@pytest.mark.parametrize("upper_half", [False, True])
@pytest.mark.parametrize(
    "extent_wl", [(0.1, 0.1, 0.1), (3.3, 2, 1), (40.2, 30, 0), (200.3, 1, 2), (0, 90.1, 0.5)]
)
def test_quadrature_integrates_the_finest_fringe(extent_wl, upper_half):
    directions, solid_angles = sphere_quadrature(np.array(extent_wl), upper_half)
    for span in [*np.diag(extent_wl), np.array(extent_wl)]:
        mean = solid_angles @ np.cos(2 * np.pi * directions @ span) / (2 if upper_half else 4) / np.pi
        assert mean == pytest.approx(np.sinc(2 * np.linalg.norm(span)), abs=1e-7)


@given(st.floats(0.01, 5), st.floats(1e-5, 0.02))
def test_chosen_segments_are_odd_and_short_enough(length_wl, radius_wl):
    count = segments_for(length_wl, radius_wl)
    assert count % 2 == 1
    assert count >= 3
    assert length_wl / count <= 0.1 + 1e-12


def test_an_elements_wire():
    wire = Element("dipole", (0, 1, 0), 0.5, 0.001, 9).wire(2.0)
    assert (wire.start_m, wire.end_m, wire.radius_m, wire.segments) == ((0, -0.5, 0), (0, 0.5, 0), 0.002, 9)
