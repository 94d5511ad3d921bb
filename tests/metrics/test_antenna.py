"""The figures of one antenna, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from necopt.metrics import antenna


@given(st.floats(0.1, 1e4), st.floats(-1e4, 1e4), st.floats(10, 600))
def test_vswr_is_the_textbook_ratio(resistance, reactance, reference):
    ohms = complex(resistance, reactance)
    reflection = abs((ohms - reference) / (ohms + reference))
    assert antenna.vswr(ohms, reference) == pytest.approx((1 + reflection) / (1 - reflection), rel=1e-6)


def test_vswr_is_finite_where_no_power_is_taken():
    assert antenna.vswr([0, 30j, -5 + 1j]) == pytest.approx(antenna.MAX_VSWR)


def test_gain_of_a_half_wave_dipole():
    # 1 A gives 60 V of field times distance, and takes 73.08 ohms.
    fields = np.array([[59.96j, 0], [0, 0]])
    assert antenna.gain_dbi(fields, 73.08 / 2) == pytest.approx([2.15, antenna.NO_GAIN_DBI], abs=0.005)


def test_back_direction():
    assert antenna.back_direction(60, 270, over_ground=False) == (120, 90)
    assert antenna.back_direction(60, 270, over_ground=True) == (60, 90)
    assert antenna.front_to_back_db(10, [-5, antenna.NO_GAIN_DBI]).tolist() == [15, antenna.MAX_RATIO_DB]


def test_theta_leading_phi_is_right_handed():
    right, left = antenna.circular_parts(np.array([1, -1j]))
    assert (abs(right), abs(left)) == pytest.approx((math.sqrt(2), 0))


@given(st.floats(0.01, 1), st.floats(0, 7), st.sampled_from([1j, -1j]))
def test_axial_ratio_of_a_tilted_ellipse(minor, tilt, hand):
    turn = np.array([[math.cos(tilt), -math.sin(tilt)], [math.sin(tilt), math.cos(tilt)]])
    assert antenna.axial_ratio_db(turn @ [1, hand * minor]) == pytest.approx(
        -20 * math.log10(minor), abs=1e-6
    )


def test_axial_ratio_of_a_line_or_no_field():
    assert antenna.axial_ratio_db(np.array([[1, 2], [0, 0]], complex)) == pytest.approx(antenna.MAX_RATIO_DB)


def test_beamwidth_of_a_short_dipole():
    theta = np.arange(1.0, 180, 2)
    gains_dbi = 20 * np.log10(np.sin(np.radians(theta)))
    assert antenna.beamwidth_deg(theta, gains_dbi, 44) == pytest.approx(90, abs=0.05)
    assert antenna.beamwidth_deg(theta[30:], gains_dbi[30:], 14) is None
