import numpy as np
import pytest

from necopt.geometry.directions import unit_vectors
from necopt.metrics.beam import first_minimum
from necopt.metrics.peaks import climb_to_strongest


def test_the_first_minimum_of_a_uniform_aperture_is_its_first_null():
    u = np.linspace(0, 1, 1001)
    lengths_wl = np.array([[4], [10]])
    assert u[first_minimum(np.sinc(lengths_wl * u) ** 2, 1.0)] == pytest.approx([1 / 4, 1 / 10])


@pytest.mark.parametrize(
    ("outward", "must_rise", "index"),
    [
        pytest.param([1, 0.9, 0.95, 0.1, 0.2], False, 3, id="ripple on the beam"),
        pytest.param([1, 0.5, 0.5, 0.1, 0.2], False, 1, id="level stretch"),
        pytest.param([1, 0.5, 0.5, 0.1, 0.2], True, 3, id="level stretch that must rise"),
        pytest.param([1, 0.5, 0.2], False, 2, id="only falls"),
        pytest.param([1], False, 0, id="beam at the end"),
    ],
)
def test_where_the_beam_ends(outward, must_rise, index):
    assert first_minimum(np.array(outward), 1.0, must_rise=must_rise) == index


@pytest.mark.parametrize(("second_height", "winner"), [(1.0, 0), (1.01, 1)])
def test_the_climb_takes_the_highest_lobe_and_of_equal_ones_the_first(second_height, winner):
    tops = unit_vectors(np.array([40, 70]), np.array([10, 200]))

    def level(directions):
        return (np.exp(50 * (directions @ tops.T - 1)) * [1, second_height]).max(axis=1)

    starts = unit_vectors(np.array([43, 69]), np.array([13, 201]))
    assert climb_to_strongest(starts, level, np.array([5.0, 5.0])) == pytest.approx(tops[winner], abs=3e-4)
