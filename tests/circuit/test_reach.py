"""Cables must reach from one place for each junction."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import Coil, Line
from necopt.circuit.reach import spare_cable_m

METRE_WAVE_MHZ = 299.792458
SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]])


def star(lengths_m):
    lines = (Line(f"x{n}", ("in", n), 50, 720 * each, 0.5) for n, each in enumerate(lengths_m, 1))
    return Netlist(tuple(lines), len(lengths_m), METRE_WAVE_MHZ)


def test_two_ports_have_what_is_left_of_the_way_between_them():
    assert spare_cable_m(star([0.1, 0.7]), SQUARE[:2]) == pytest.approx(-0.2)


def test_cables_that_span_each_pair_may_still_not_meet():
    triangle = np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0]])
    assert spare_cable_m(star([0.55] * 3), triangle) == pytest.approx(2 * (0.55 - 3**-0.5))


def test_a_junction_at_a_port_has_cable_to_spare():
    parts = Coil("x", ("in", 1), 1.0), *star([0, 1.2, 1.3, 1.9]).parts[1:]
    assert spare_cable_m(Netlist(parts, 4, METRE_WAVE_MHZ), SQUARE) == pytest.approx(0.2)


@given(st.lists(st.floats(0.3, 1.0), min_size=4, max_size=4))
def test_the_spare_cable_is_twice_the_slack_at_the_best_place(lengths_m):
    def slacks(place_and_slack):
        return lengths_m - np.linalg.norm(SQUARE[:, :2] - place_and_slack[:2], axis=1) - place_and_slack[2]

    limits = {"type": "ineq", "fun": slacks}
    best = scipy.optimize.minimize(lambda x: -x[2], [0.4, 0.55, -1], constraints=limits, tol=1e-10)
    assert spare_cable_m(star(lengths_m), SQUARE) == pytest.approx(2 * best.x[2], abs=1e-5)
