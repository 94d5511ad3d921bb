import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from necopt.geometry import layouts
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.beam import beyond_minima, width
from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Hemisphere

SEEDS = st.integers(0, 10**6)


def level_of(positions, weights):
    return lambda directions: abs(np.exp(2j * np.pi * directions @ positions.T) @ weights) ** 2


def random_level(positions, seed):
    return level_of(positions, np.random.default_rng(seed).normal(size=(len(positions), 2)) @ [1, 1j])


@given(SEEDS, st.floats(-90, 80), st.floats(0.01, 100))
def test_peaks_on_a_cut_are_no_lower_than_any_dense_sample(seed, first, length):
    positions = layouts.linear(30, 0.7)
    cut, level = Cut("phi", 0, -90, 90, "deg", positions), random_level(positions, seed)
    last = min(first + length, 90)
    peaks = cut.sectors([(first, last)]).peaks(level)
    assert level(peaks).max() >= level(cut.directions(np.linspace(first, last, 5001))).max() * (1 - 1e-7)
    assert first - 1e-6 <= cut.values(peaks).min() <= cut.values(peaks).max() <= last + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_peaks_on_the_hemisphere_are_no_lower_than_any_dense_sample(seed):
    positions = (
        layouts.planar((5, 3), (0.6, 0.8)) + np.random.default_rng(seed).normal(size=(15, 3)) * 0.1 * seed
    )
    domain, level = Hemisphere(positions), random_level(positions, seed)
    area = domain.within((30, 40), 35).rest()
    dense = unit_vectors(np.linspace(0, 90, 301)[:, None], np.arange(0, 360, 0.5)).reshape(-1, 3)
    dense = dense[dense @ unit_vectors(30, 40) <= np.cos(np.radians(35))]
    assert 1 - 1e-4 <= level(area.peaks(level)).max() / level(dense).max() < 1.02


def test_a_narrow_lobe_cannot_hide_between_samples():
    positions = layouts.linear(1000, 0.5)
    level = level_of(positions, np.exp(-2j * np.pi * positions @ unit_vectors(12.3456, 0)))
    samples = Cut("phi", 0, -90, 90, "deg", positions).sectors([(5, 20)]).samples()
    assert 10 * np.log10(level(samples).max() / 1000**2) > -0.05


def test_a_sector_wraps_through_zero():
    cut = Cut("theta", 90, 0, 360, "deg", layouts.circular(8, 1))
    assert cut.sectors([(350, 20)]).intervals == ((0, 20), (350, 360))
    assert cut.within(5, 30).rest().intervals == ((35, 335),)
    theta, phi = angles_deg(Hemisphere(cut.hull_wl).sectors([((20, 350), (30, 10))]).samples())
    assert (theta.min(), theta.max()) == pytest.approx((20, 30))
    assert abs((phi + 180) % 360 - 180).max() == pytest.approx(10)


def test_beamwidths_of_a_uniform_line():
    positions = layouts.linear(40, 0.5)
    rays, level = Cut("phi", 0, -1, 1, "u", positions).rays(0), level_of(positions, np.ones(40))
    assert width(rays.first_minima(level, 1600)) == pytest.approx(2 / 20, rel=1e-3)
    assert width(rays.half_power(level, 1600)) == pytest.approx(0.8859 / 20, rel=1e-3)


def test_each_design_is_judged_outside_its_own_first_minima():
    on_both_sides = [0.1, 0.0, 0.5, 1, 0.5, 0.01, 0.2]
    on_one_side = [0.1, 0.0, 0.5, 1, 0.9, 0.7, 0.6]
    on_neither = [0.05, 0.3, 0.6, 1, 0.9, 0.95, 0.02]
    powers = np.array([on_both_sides, on_one_side, on_neither])
    assert beyond_minima(powers, 3)[:, 0] == pytest.approx([0.2, 0.1, 0.02])


def test_the_mean_over_the_hemisphere_is_by_solid_angle():
    directions, shares = Hemisphere(layouts.linear(6, 0.5)).whole().averaging()
    assert shares @ directions[:, 2] == pytest.approx(0.5, abs=2e-3)


@pytest.mark.parametrize("counts", [(3, 2), (4, 4), (10, 10)])
def test_a_beam_at_the_zenith_does_not_raise_the_mean_over_the_hemisphere(counts):
    positions = layouts.planar(counts, (0.5, 0.5))
    taper = np.cos(np.pi * positions[:, :2] / (0.5 * np.array(counts))).prod(axis=1)

    def mean(directions, shares):
        return abs(np.exp(2j * np.pi * directions @ positions.T) @ taper) @ shares / shares.sum()

    # A quadrant is enough, as the pattern is symmetric.
    theta_deg, phi_deg = (each.ravel() for each in np.meshgrid(np.arange(0.1, 90, 0.2), np.arange(1, 90, 2)))
    exact = mean(unit_vectors(theta_deg, phi_deg), np.sin(np.radians(theta_deg)))
    assert mean(*Hemisphere(positions).whole().averaging()) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_top_of_a_thin_ridge_is_found(seed):
    """A long, narrow array's lobes are fans. The top of this one is 1, by construction."""
    u_top, v_top = np.random.default_rng(seed).uniform(0.3, 0.65, 2)
    hull_wl = np.array([[0, 0, 0], [1.5, 100, 0]])

    def level(directions):
        u, v, _ = directions.T
        return (np.sinc(2 * (u - u_top)) * np.sinc(100 * (v - v_top))) ** 2

    tops = Hemisphere(hull_wl).whole().peaks(level)
    assert level(tops).max() == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize("offset", [1e-3, 1e-5, -1e-5])
def test_a_walk_does_not_step_over_a_null_when_the_beam_is_far_under_the_lobes(offset):
    """A uniform line of 40 has its nulls at multiples of 1 / 20 in u."""
    positions = layouts.linear(40, 0.5)
    cut, level = Cut("phi", 0, -1, 1, "u", positions), level_of(positions, np.ones(40))
    beam = 2 / 20 + offset
    up, down = cut.rays(beam).first_minima(level, level(cut.directions([beam]))[0])
    expected = [2 / 20, 3 / 20] if offset > 0 else [1 / 20, 2 / 20]
    assert [beam - down, beam + up] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("first_phi_deg", [0, 33, 170])
def test_the_ripples_of_a_deep_null_are_found_in_a_patch_much_smaller_than_a_lobe(first_phi_deg):
    """A deep null leaves a ripple like a Chebyshev polynomial's. Here its middle crest is the highest."""

    def level(directions):
        theta, phi = angles_deg(directions)
        x, y = (theta - 61) / 4, (phi - first_phi_deg - 5) / 5
        return ((8 * x**4 - 8 * x**2 + 1) * (8 * y**4 - 8 * y**2 + 1)) ** 2 * (2 - x**2 / 4 - y**2 / 4)

    domain = Hemisphere(layouts.planar((3, 3), (0.5, 0.5)))
    patch = domain.sectors([((57, first_phi_deg), (65, first_phi_deg + 10))])
    assert level(patch.peaks(level)).max() == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("bearing_deg", [10, 22.5, 70])
def test_a_climb_follows_a_slanting_ridge_to_a_top_that_is_several_steps_away(bearing_deg):
    along, across = unit_vectors(90, [bearing_deg, bearing_deg + 90])

    def level(directions):
        return np.exp(-2 * (directions @ along) ** 2 - 200 * (directions @ across) ** 2)

    mesh = Hemisphere(layouts.planar((4, 4), (0.5, 0.5))).mesh
    assert level(mesh.climbed(unit_vectors([15], [bearing_deg]), level)) == pytest.approx(1, abs=1e-3)
