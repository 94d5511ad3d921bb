"""The analytic model against closed forms and a published design."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from antennas import DIPOLE, MHZ, ideal, random_weights, sphere
from scipy.signal import find_peaks
from scipy.signal.windows import chebwin

from necopt.fields.probes import FREE_SPACE_OHMS, OperatingPoint, Probe
from necopt.fields.sources.registry import SOURCES
from necopt.geometry import layouts
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Plane

POINT, ONE, X, Z = OperatingPoint(MHZ), np.zeros((1, 3)), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)
THETA_DEG = np.linspace(-90, 90, 7201)


def level(antenna, weights, directions, model="analytic", point=POINT, polarisation=None):
    probe = Probe("field", point, directions, polarisation)
    field_model = SOURCES[model](antenna, np.ones(antenna.count, bool))
    return field_model.powers([probe], np.array([weights], complex), None)[probe][0]


def sidelobes_db(levels):
    return np.sort(10 * np.log10(levels[find_peaks(levels)[0]] / levels.max()))[:-1]


def directivity_dbi(antenna, direction, model="analytic"):
    radiation = SOURCES[model](antenna).radiate(np.ones(antenna.count, complex), POINT)
    intensity = radiation.level(np.array([direction], float))[0] / (2 * FREE_SPACE_OHMS)
    return 10 * np.log10(4 * np.pi * intensity / radiation.radiated_w)


@pytest.mark.parametrize("count", [10, 200])
def test_uniform_line(count):
    levels = level(ideal(layouts.linear(count, 0.5)), np.ones(count), unit_vectors(THETA_DEG, 0))
    x = np.sin(np.radians(THETA_DEG)) / 2
    np.testing.assert_allclose(levels, (count * np.sinc(count * x) / np.sinc(x)) ** 2, atol=1e-8)
    assert directivity_dbi(ideal(layouts.linear(count, 0.5)), Z) == pytest.approx(
        10 * np.log10(count), abs=1e-6
    )


@pytest.mark.parametrize("depth_db", [25, 60])
def test_chebyshev_sidelobes_are_level(depth_db):
    with warnings.catch_warnings(action="ignore"):  # SciPy's advice on spectral analysis
        weights = chebwin(20, depth_db)
    lobes_db = sidelobes_db(level(ideal(layouts.linear(20, 0.5)), weights, unit_vectors(THETA_DEG, 0)))
    assert lobes_db == pytest.approx(np.full(18, -depth_db), abs=0.01)


def test_acharyas_single_null_design():
    """Acharya, Patnaik and Sinha, Table 1, first column. The phases are odd about the centre."""
    amplitudes = [0.2528, 0.2498, 0.3713, 0.5084, 0.6307, 0.7114, 0.7839, 0.8678, 0.9374, 1]
    phases_deg = [0.0887, 3.2166, 1.7141, 2.2080, 0.4111, 0.2294, 0.5271, 0.2244, 0.4477, 0.0560]
    half = amplitudes * np.exp(1j * np.radians(phases_deg))
    levels = level(ideal(layouts.linear(20, 0.5)), np.r_[half, half[::-1].conj()], unit_vectors(THETA_DEG, 0))
    assert 10 * np.log10(levels[abs(THETA_DEG - 20).argmin()] / levels.max()) < -100
    assert sidelobes_db(levels).max() == pytest.approx(-27.75, abs=0.02)


@pytest.mark.parametrize(
    ("antenna", "direction", "expected_dbi"),
    [
        (ideal(ONE), X, 0),
        (ideal(ONE, "short_dipole"), X, 1.761),
        (ideal(ONE, "short_dipole", X), Z, 1.761),
        (ideal(ONE, "dipole", Z, 0.5), X, 2.151),
        (ideal(ONE, "dipole", Z, 1.0), X, 3.822),
        (ideal(ONE, "short_dipole", plane=Plane(0)), X, 4.771),
        (ideal(ONE, "dipole", X, 0.5, Plane(0.25)), Z, 7.485),
    ],
    ids=["isotropic", "short", "short on x", "half-wave", "full-wave", "short monopole", "quarter-wave high"],
)
def test_textbook_directivities(antenna, direction, expected_dbi):
    assert directivity_dbi(antenna, direction) == pytest.approx(expected_dbi, abs=0.002)


def test_images_in_a_perfect_ground():
    theta = np.radians(np.linspace(0, 180, 37))
    directions, lag = unit_vectors(np.degrees(theta), 90), 2 * np.pi * 0.7 * np.cos(theta)
    for axis, field in ((X, 2 * np.sin(lag)), (Z, 2 * np.cos(lag) * np.sin(theta))):
        levels = level(ideal(ONE, "short_dipole", axis, plane=Plane(0.7)), [1], directions)
        np.testing.assert_allclose(levels, field**2 * (theta <= np.pi / 2), atol=1e-12)


def test_nothing_reflects_at_brewsters_angle():
    brewster = unit_vectors([np.degrees(np.arctan(3))], 0)
    over = level(ideal(ONE, "short_dipole", plane=Plane(0.4, 9.0)), [1], brewster)
    assert over == pytest.approx(level(ideal(ONE, "short_dipole"), [1], brewster))


@pytest.mark.parametrize("plane", [None, Plane(0.6), Plane(0.6, 13, 0.05)], ids=["free", "perfect", "real"])
def test_one_thin_wire_has_nearly_the_analytic_pattern(plane):
    antenna = ideal(ONE, "dipole", (0.6, 0.0, 0.8), 0.3, plane)
    closed, solved = (level(antenna, [1], sphere(), model) for model in ("analytic", "mom-direct"))
    np.testing.assert_allclose(closed / closed.max(), solved / solved.max(), atol=0.01)


def test_a_deck_element_keeps_its_own_pattern():
    antenna, weights = ideal(layouts.linear(3, 0.5), "dipole", Z, 0.48), random_weights(3)
    closed, deck = (level(each, weights, sphere()) for each in (antenna, replace(antenna, deck=DIPOLE)))
    np.testing.assert_allclose(closed / closed.max(), deck / deck.max(), atol=0.01)


def test_a_scanned_beam_points_there_and_squints_with_frequency():
    antenna, directions = ideal(layouts.linear(16, 0.4)), unit_vectors(THETA_DEG, 0)
    scan = tuple(unit_vectors(30, 0) - Z)
    for ratio in (1, 1.2):
        peak_deg = THETA_DEG[
            level(antenna, np.ones(16), directions, point=OperatingPoint(MHZ * ratio, scan)).argmax()
        ]
        assert peak_deg == pytest.approx(np.degrees(np.arcsin(0.5 / ratio)), abs=0.02)


@pytest.mark.parametrize("model", ["analytic", "mom", "mom-direct"])
def test_crossed_dipoles_are_right_handed_upwards(model):
    """With y lagging x by 90 degrees the field turns from x to y: right-handed for a wave going up."""
    antenna = replace(
        ideal(np.array([[0, 0, 0], [0, 0, 1.0]]), "dipole", X, 0.47), turns_deg=np.array([0, 90.0])
    )
    for theta_deg, wanted, other in ((0, "rhcp", "lhcp"), (180, "lhcp", "rhcp")):
        towards = unit_vectors([theta_deg], 25)
        total, co, cross = (level(antenna, [1, -1j], towards, model, POINT, p) for p in (None, wanted, other))
        assert co == pytest.approx(total)
        assert cross < 1e-8 * total


@pytest.mark.parametrize("pair", [("x", "y"), ("theta", "phi"), ("rhcp", "lhcp")])
def test_opposite_polarisations_share_the_power(pair):
    antenna = replace(ideal(layouts.circular(4, 0.5), "short_dipole", X), turns_deg=np.arange(4) * 90.0)
    total, one, other = (level(antenna, random_weights(4), sphere(), polarisation=p) for p in (None, *pair))
    np.testing.assert_allclose(one + other, total, atol=1e-12)


def test_ludwigs_cross_polarisation_vanishes_in_the_principal_planes():
    directions = unit_vectors(40, [0, 90, 180, 270, 45])
    cross = level(ideal(ONE, "short_dipole", X), [1], directions, polarisation="y")
    np.testing.assert_allclose(cross, [0, 0, 0, 0, ((1 - np.cos(np.radians(40))) / 2) ** 2], atol=1e-15)
