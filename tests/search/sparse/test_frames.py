"""Frames keep their promises about the points, and their gradients are exact."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der
from scipy.spatial.distance import cdist, pdist

from necopt.design.generators import rng, seeded
from necopt.geometry.aperture import Aperture
from necopt.search.sparse.frames import LineFrame, PlaneFrame
from necopt.search.sparse.lbfgs import minimise_each

LINE = Aperture(np.zeros(3), [0], np.array([5.0]), False, 0.5)
DISC = Aperture(np.zeros(3), [0, 1], np.array([1.6, 1.6]), True, 0.5)
ELLIPSE = Aperture(np.zeros(3), [0, 1], np.array([2.2, 1.1]), True, 0.5)
RECTANGLE = Aperture(np.zeros(3), [0, 1], np.array([2.0, 1.0]), False, 0.5)
FRAMES = [
    LineFrame(LINE, np.array([3, 0, 2, 1, 4]), is_mirrored=False),
    LineFrame(LINE, np.arange(6), is_mirrored=True),
    LineFrame(LINE, np.arange(7), is_mirrored=True),
    PlaneFrame.turning(DISC, 16, 5),
    PlaneFrame.turning(ELLIPSE, 14, 3),
    PlaneFrame.turning(RECTANGLE, 14, 2),
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 21), st.booleans(), st.integers(0, 1000))
def test_a_line_keeps_its_spacing_and_its_ends_by_construction(count, is_mirrored, seed):
    frame = LineFrame(LINE, np.arange(count), is_mirrored)
    with seeded(seed, 0):
        points = frame.points(frame.mutated(frame.drawn(4)))[..., 0]
    assert np.diff(points).min() > 0.5 - 1e-12
    assert abs(points).max() < 5 + 1e-12
    assert not is_mirrored or np.allclose(points, -points[:, ::-1])


@pytest.mark.parametrize("frame", FRAMES)
def test_the_gradient_matches_differences_and_the_points_give_their_variables_back(frame):
    with seeded(1, 0):
        variables = 1.2 * frame.drawn(1)
        step = 1e-6 * rng().normal(size=variables.shape)
        tilt = rng().normal(size=frame.points(variables).shape)

    def cost(values):
        return frame.crowding(frame.points(values))[0][0] + (tilt * frame.points(values)).sum()

    points = frame.points(variables)
    gradient = frame.pull_back(variables, frame.crowding(points)[1] + tilt)
    assert cost(variables + step) - cost(variables - step) == pytest.approx(
        2 * (gradient * step).sum(), rel=1e-5
    )
    assert frame.points(frame.variables(points)) == pytest.approx(points, abs=1e-6)


@pytest.mark.parametrize("frame", FRAMES[3:])
def test_crowded_points_are_separated(frame):
    with seeded(2, 0):
        [points] = frame.points(frame.separated(1.1 * frame.drawn(1)))
    aperture = frame.aperture
    assert pdist(points).min() >= 0.5
    assert (
        np.linalg.norm(points / aperture.half_sizes_wl, 2 if aperture.is_round else np.inf, axis=1).max() <= 1
    )


def test_a_turning_frame_is_alike_after_its_turn():
    with seeded(3, 0):
        [points] = FRAMES[3].points(FRAMES[3].drawn(1))
    turned = points @ [1, 1j] * np.exp(2j * np.pi / 5)
    assert cdist(np.column_stack([turned.real, turned.imag]), points).min(axis=1).max() < 1e-12


def test_the_capacity_admits_the_densest_packings():
    assert LINE.capacity == 21
    assert 7 <= Aperture(np.zeros(3), [0, 1], np.array([0.5, 0.5]), True, 0.5).capacity < 8
    assert 4 <= Aperture(np.zeros(3), [0, 1], np.array([0.25, 0.25]), False, 0.5).capacity < 5


def test_every_start_reaches_the_floor_of_rosenbrocks_valley():
    starts = np.random.default_rng(0).uniform(-1.5, 1.5, (6, 2))
    found, _ = minimise_each(lambda each: (rosen(each.T), rosen_der(each.T).T), starts, 200)
    assert found == pytest.approx(1, abs=1e-3)
