"""Layouts against their definitions, and the tilts that turn an element to its normal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import necopt
from necopt.fields.array_factor import ArrayFactor, phase_matrix
from necopt.geometry import layouts
from necopt.geometry.directions import turned, unit_vectors
from necopt.geometry.facing import on_roof, on_wall
from necopt.problem.layout import element_count, layout_wl


def placed(**array):
    problem = necopt.Problem(array=array)
    positions_wl = layout_wl(problem.array)
    assert element_count(problem) == len(positions_wl)
    return positions_wl


def test_a_hexagon_runs_row_by_row_from_the_lowest():
    rise = 3**0.5
    expected = [[-1, -rise], [1, -rise], [-2, 0], [0, 0], [2, 0], [-1, rise], [1, rise]]
    assert placed(layout="hexagonal", count=7, spacing=2)[:, :2] == pytest.approx(np.array(expected))
    assert pdist(placed(layout="hexagonal", count=91, spacing=0.55)).min() == pytest.approx(0.55)


def test_a_sunflower_gives_each_element_an_equal_area_and_a_golden_angle():
    places = placed(layout="sunflower", count=50, radius=3)[:, :2] @ [1, 1j]
    assert abs(places) ** 2 == pytest.approx(9 * (np.arange(50) + 0.5) / 49.5)
    assert np.angle(places[1:] / places[:-1], deg=True) == pytest.approx(137.50776405)


def test_one_spacing_makes_equilateral_triangles_and_two_give_the_rows_own():
    even = placed(layout="planar", count=[4, 2], spacing=0.6, lattice="triangular")
    assert np.isclose(pdist(even), 0.6).sum() == 3 + 3 + 7
    assert even == pytest.approx(-even[::-1])
    stretched = placed(layout="planar", count=[4, 2], spacing=[0.6, 0.4], lattice="triangular")
    assert stretched[4] - stretched[0] == pytest.approx([0.3, 0.4, 0])


def test_an_ellipse_keeps_the_grids_order_and_its_extent():
    whole = placed(layout="planar", count=[8, 8], spacing=[0.5, 0.7])
    cut = placed(layout="planar", count=[8, 8], spacing=[0.5, 0.7], outline="ellipse")
    assert len(cut) == 52
    assert cut == pytest.approx(whole[np.hypot(whole[:, 0] / 2, whole[:, 1] / 2.8) <= 1])


def test_a_cylinder_runs_ring_by_ring_from_the_lowest():
    positions_wl = placed(layout="cylinder", count=[4, 3], radius=2, spacing=0.5)
    assert positions_wl[[0, 1, 4, 11]] == pytest.approx(
        np.array([[2, 0, -0.5], [0, 2, -0.5], [2, 0, 0], [0, -2, 0.5]])
    )


@pytest.mark.parametrize(
    "array",
    [
        {"layout": "hexagonal", "count": 127, "spacing": 0.55},
        {"layout": "planar", "count": [12, 9], "spacing": 0.6, "lattice": "triangular", "outline": "ellipse"},
        {"layout": "cylinder", "count": [7, 9], "radius": 1.1, "spacing": 0.55},
    ],
    ids=lambda array: array["layout"],
)
def test_part_of_a_lattice_has_the_separable_sum(array):
    positions_wl = placed(**array)
    rng = np.random.default_rng(0)
    directions = unit_vectors(*rng.uniform(0, 360, (2, 40)))
    weights, values = (rng.normal(size=(1, size, 2)) @ [1, 1j] for size in (len(positions_wl), 40))
    sums = ArrayFactor(positions_wl, directions)
    plain = phase_matrix(directions, positions_wl)
    assert sums.lattice is not None
    assert sums.apply(weights) == pytest.approx(weights @ plain.T)
    assert sums.transpose(values) == pytest.approx(values @ plain)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0, 180), st.floats(0, 360), st.sampled_from([on_wall, on_roof]), st.booleans())
def test_the_facing_axis_is_rotated_onto_the_normal(theta_deg, phi_deg, rule, faces_z):
    normals = unit_vectors([theta_deg], phi_deg)
    tilts, turns_deg = rule(normals, faces_z)
    assert turned(tilts[:, :, 2 if faces_z else 0], turns_deg) == pytest.approx(normals, abs=1e-9)
    assert np.linalg.det(tilts[0]) == pytest.approx(1)


def test_neighbours_on_a_roof_stay_parallel_and_those_on_a_wall_upright():
    tilts, _ = on_roof(unit_vectors(2, [0, 90, 180, 270]), faces_z=True)
    assert tilts[:, 0, 0].min() > 0.999
    tilts, _ = on_wall(layouts.circular(5, 1), faces_z=False)
    assert (tilts == np.eye(3)).all()
