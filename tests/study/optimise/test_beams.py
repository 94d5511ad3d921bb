"""Difference beams, several beams, slants, even symmetry, and the goals of count and width."""

import itertools

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import necopt

U = np.linspace(-1, 1, 8001)
DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 7}
BEAMS = [{"at": -20}, {"at": 25, "level_db": -3}]


def line(count, weights="complex", goal=None, vary=None, tables=None, **pattern):
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.5},
        vary={"weights": weights, **(vary or {})},
        pattern={"phi": 0, **pattern},
        goal=goal or {},
        **(tables or {}),
    )


def field(weights, u=U):
    x = (np.arange(weights.shape[-1]) - (weights.shape[-1] - 1) / 2) / 2
    return abs(weights @ np.exp(2j * np.pi * np.outer(x, u)))


def db(ratio):
    return 20 * np.log10(ratio)


def sine(degrees):
    return np.sin(np.radians(degrees))


def bayliss(count, terms=5):
    """The line source for sidelobes of -30 dB (Bayliss, 1968), sampled at the elements."""
    a = 1.6413
    moved = [2.0709, 2.6275, 3.4314, 4.3276]
    zeros = (terms + 0.5) * np.array(moved[: terms - 1]) / np.hypot(a, terms)
    x = (np.arange(count) - (count - 1) / 2) / count
    weights = np.zeros(count)
    for m in np.arange(terms) + 0.5:
        others = np.prod([1 - (m / n) ** 2 for n in np.arange(terms) + 0.5 if n != m])
        weights += (-1) ** int(m) * m**2 * np.prod(1 - (m / zeros) ** 2) / others * np.sin(2 * np.pi * m * x)
    return weights


def test_a_difference_beam_is_at_least_as_good_as_bayliss():
    classic = field(bayliss(20))
    classic /= classic.max()
    falling = (abs(U[classic.argmax()]) < U) & (np.gradient(classic) > 0) & (classic < 0.5)
    sidelobe = classic[U[falling][0] <= U].max()
    assert db(sidelobe) == pytest.approx(-30, abs=1)
    edge = U[classic > sidelobe].max()

    result = necopt.optimize(line(20, difference=True, unit="u", sidelobes_beyond=edge))
    ours = field(result.weights)
    peak = ours.max()
    assert (result.status, result.search.proof) == ("met", "optimal")
    assert ours[abs(U) >= edge].max() / peak < sidelobe
    assert db(ours[abs(U) >= edge].max() / peak) == pytest.approx(result.objective.reached, abs=0.05)
    assert db(field(result.weights, [0])[0] / peak) == pytest.approx(
        result.metrics["null_depth_db"], abs=0.01
    )
    assert result.metrics["null_depth_db"] <= -60
    assert result.metrics["difference_slope_per_deg"] > 0.99 * classic[4020] / np.degrees(np.arcsin(U[4020]))
    assert "lobe_peaks" in result.search.proof_region[0]


def test_two_halves_in_antiphase_have_the_closed_forms_figures():
    """The field of a uniform aperture is (1 - cos x) / x, for x = pi L u. It peaks at 0.7246.

    That of N elements is sin(N psi / 4)^2 / sin(psi / 2).
    """
    result = necopt.optimize(line(30, "none", difference=True))
    half_psi = np.linspace(1e-3, np.pi / 2, 20001)
    sampled = np.sin(15 * half_psi) ** 2 / np.sin(half_psi)
    sidelobe = sampled[half_psi > np.pi / 15].max() / sampled.max()
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(db(sidelobe), abs=0.01)
    assert result.metrics["difference_slope_per_deg"] == pytest.approx(
        np.radians(7.5 * np.pi) / 0.7246, rel=0.01
    )
    assert result.metrics["half_power_beamwidth_deg"] is None


@pytest.mark.parametrize(("across", "axis"), [("x", 0), ("y", 1)])
def test_a_grid_is_divided_along_the_named_axis(across, axis):
    grid = {"layout": "planar", "count": [4, 4], "spacing": 0.5}
    result = necopt.optimize(necopt.Problem(array=grid, pattern={"difference": across, "beam": [20, 30]}))
    toward = sine(20) * np.array([np.cos(np.pi / 6), np.sin(np.pi / 6), 0])
    unsteered = result.weights * np.exp(2j * np.pi * result.positions_wl @ toward)
    assert unsteered / unsteered[-1] == pytest.approx(np.sign(result.positions_wl[:, axis]))
    assert result.status == "met"


def test_a_double_null_is_no_difference_beam():
    start = {"amplitudes": [1] * 8, "phases_deg": [0, 0, 180, 180, 180, 180, 0, 0]}
    result = necopt.optimize(line(8, "none", difference=True, tables={"start": start}))
    assert [each.id for each in result.requirements if not each.met] == ["difference_slope"]


def test_a_coupled_difference_beam_has_its_null_until_errors_fill_it():
    tolerance = {"phase_deg": 2, "trials": 20}
    tables = {"element": DIPOLE, "tolerance": tolerance}
    result = necopt.optimize(line(6, difference=True, beam=10, sidelobes_beyond=38, tables=tables))
    gains = result.gain_dbi(np.linspace(-90, 90, 1801), 0)
    assert gains[1000] - gains.max() == pytest.approx(result.metrics["null_depth_db"], abs=0.02)
    assert result.status == "met"
    figures = {each["id"]: each for each in result.details["tolerance"]["figures"]}
    assert -45 < figures["null_depth"]["mean"] < -25


def test_several_beams_have_their_levels():
    result = necopt.optimize(line(12, beams=BEAMS, sidelobes_beyond=13))
    first, second = field(result.weights, sine(np.array([-20, 25])))
    angles = np.degrees(np.arcsin(U))
    outside = (abs(angles + 20) >= 13) & (abs(angles - 25) >= 13)
    assert result.status == "met"
    assert db(second / first) == pytest.approx(-3, abs=0.1)
    assert db(field(result.weights)[outside].max() / first) == pytest.approx(
        result.objective.reached, abs=0.05
    )
    assert result.objective.bound < result.objective.reached < -20


@pytest.mark.parametrize("slant", [0, 30, -45, 90])
def test_a_slant_takes_the_cosine_of_a_dipoles_field(slant):
    tables = {"element": {"kind": "short_dipole", "axis": [np.cos(0.3), np.sin(0.3), 0]}}
    total, judged = (
        necopt.optimize(line(4, "none", tables=tables, polarisation=each)).metrics["directivity_dbi"]
        for each in (None, slant)
    )
    assert judged - total == pytest.approx(db(abs(np.cos(np.radians(slant) - 0.3))), abs=1e-3)


def test_even_phases_broaden_a_beam():
    problem = line(
        12,
        "phase",
        vary={"symmetric": "even"},
        tables={"solve": {"population": 4, "generations": 1}},
        shaped=[{"from": -15, "to": 15, "ripple_db": 3}],
        sidelobes_beyond=15,
    )
    result = necopt.optimize(problem)
    pattern = field(result.weights)
    assert result.weights == pytest.approx(result.weights[::-1])
    assert db(pattern[abs(U) <= sine(15)].min() / pattern.max()) > -3.001


def test_the_narrowest_beam_is_dolphs():
    result = necopt.optimize(line(16, "amplitude", {"minimize": "beamwidth", "max_sidelobe_db": -50}))
    u = np.linspace(0, 0.2, 20001)
    dolph = field(chebwin(16, 50), u)
    width = 2 * np.degrees(np.arcsin(u[dolph > dolph[0] / 2**0.5].max()))
    assert (result.status, result.search.proof) == ("met", "optimal")
    assert result.objective.reached == pytest.approx(width, rel=0.003)
    assert result.objective.bound < width


def test_the_fewest_switched_elements_are_those_of_an_enumeration():
    goal = {"minimize": "active", "max_sidelobe_db": -11}
    result = necopt.optimize(line(10, "on_off", goal, sidelobes_beyond=13))
    designs = np.array(list(itertools.product([0, 1], repeat=10)))[1:]
    counts = designs.sum(axis=1)
    meets = field(designs, np.linspace(sine(13), 1, 400)).max(axis=1) / counts <= 10 ** (-11 / 20)
    assert np.count_nonzero(result.weights) == result.objective.reached == counts[meets].min()
    assert (result.status, result.search.proof) == ("met", "exhaustive")


def test_the_fewest_tapered_elements_are_no_more_than_dolph_needs():
    """Six elements have sidelobes of -20 dB from 21.6 degrees on."""
    goal = {"minimize": "active", "max_sidelobe_db": -20}
    result = necopt.optimize(line(8, "amplitude", goal, {"symmetric": True}, sidelobes_beyond=22))
    assert (result.status, result.search.proof) == ("met", "optimal")
    assert np.count_nonzero(result.weights) == result.objective.reached == 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"difference": "x"}, "pattern.difference.*Write true"),
        ({"difference": True, "phi": None}, 'pattern.difference.*"x" or "y"'),
        ({"difference": True, "beam": 89}, "pattern.difference.*no room"),
        ({"difference": True, "beams": BEAMS}, "pattern.beams.*contradicts"),
        ({"difference": True, "goal": {"max_beamwidth": 9}}, "goal.max_beamwidth.*one main lobe"),
        ({"difference": True, "vary": {"symmetric": "even"}}, "vary.symmetric"),
        ({"beams": BEAMS, "scan": [5]}, "pattern.scan"),
        ({"beams": BEAMS, "beam": 5}, "pattern.beam.*contradicts"),
        ({"beams": BEAMS[1:]}, "level_db = 0"),
        ({"beams": [{"at": 0}, {"at": 120}]}, r"pattern.beams\[2\].at"),
        ({"goal": {"max_null_depth_db": -40}}, "needs a difference beam"),
        ({"polarisation": 400}, "pattern.polarisation"),
        ({"polarisation": True}, "pattern.polarisation"),
        ({"weights": "phase", "goal": {"minimize": "active"}}, "can be off"),
        ({"shaped": [{"from": -9, "to": 9}], "goal": {"minimize": "beamwidth"}}, "shaped beam"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keys, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.optimize(line(8, **keys))
