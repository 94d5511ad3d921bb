"""Subarrays and true time delay, against closed forms and exhaustive search."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import necopt
from necopt.problem.subarrays import channels_of
from necopt.report.plots.subarrays import subarray_colours

DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 7}
HYBRID = {"subarrays": 4, "steer": "element", "delay": "subarray"}


def line(count, feed, vary=None, tables=None, **pattern):
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.5},
        feed=feed,
        vary=vary or {},
        pattern={"phi": 0, **pattern},
        **(tables or {}),
    )


def sine(degrees):
    return np.sin(np.radians(degrees))


def db(ratio):
    return 20 * np.log10(abs(ratio))


def uniform(count, u, spacing=0.5):
    """The pattern of equal elements in a line."""
    return np.sinc(count * spacing * u) / np.sinc(spacing * u)


def spread(weights, size):
    groups = weights.reshape(-1, size)
    return abs(groups - groups[:, :1]).max()


def test_grating_lobe_of_subarrays_has_the_closed_form_level():
    result = necopt.optimize(line(64, {"subarrays": 4}, beam=5))
    lobe_u = sine(5) - 1 / 2
    lobe_deg = np.degrees(np.arcsin(lobe_u))
    level_db = db(uniform(4, lobe_u) / uniform(4, sine(5)))
    assert result.pattern(lobe_deg, 0) == pytest.approx(level_db, abs=1e-6)
    assert f"about {level_db:.1f} dB at {lobe_deg:.2f}" in result.warnings[0]


def test_grating_lobe_is_foreseen_on_a_scan_and_gone_with_steered_elements():
    scanned = line(32, {"subarrays": 4}, scan=[8])
    assert "for the beam at 8" in necopt.optimize(scanned).warnings[0]
    steered = necopt.optimize(scanned.replace(feed={"steer": "element"}))
    assert not steered.warnings
    assert steered.metrics["peak_sidelobe_db"] == pytest.approx(-13.23, abs=0.02)


@pytest.mark.parametrize("count", [8, 40])
def test_squint_with_and_without_delay(count):
    """The longer line's beam moves further than its first null."""
    problem = line(count, {}, beam=40, band_mhz=[270, 330], sidelobes_beyond=20)
    for row in necopt.optimize(problem).details["squint"]:
        peak_deg = np.degrees(np.arcsin(sine(40) * 300 / row["frequency_mhz"]))
        loss_db = -db(uniform(count, sine(40) * (row["frequency_mhz"] / 300 - 1)))
        assert row["peak"] == pytest.approx(peak_deg, abs=0.01)
        assert row["squint_deg"] == pytest.approx(abs(peak_deg - 40), abs=0.01)
        assert row["loss_db"] == pytest.approx(loss_db, abs=0.01)
    delayed = necopt.optimize(problem.replace(feed={"delay": "element"})).details["squint"]
    assert [row["squint_deg"] for row in delayed] == pytest.approx([0, 0], abs=0.01)


def test_delayed_subarrays_leave_only_the_squint_of_one_subarray():
    result = necopt.optimize(line(32, HYBRID, beam=30, band_mhz=[270, 330]))
    angles = np.linspace(-80, 80, 41)
    field = uniform(8, 1.1 * (sine(angles) - 0.5), 2) * uniform(4, 1.1 * sine(angles) - 0.5)
    found = 10 ** (result.pattern(angles, 0, 330) / 20)
    assert found == pytest.approx(abs(field / uniform(4, 0.05)), abs=1e-9)
    assert 'feed.delay = "element"' in result.warnings[0]


@pytest.mark.parametrize("model", ["analytic", "mom"])
def test_a_convex_problem_keeps_its_proof(model):
    tables = {"element": DIPOLE, "solve": {"model": model}}
    feed = {"subarrays": 2, "steer": "element"}
    result = necopt.optimize(line(12, feed, {"weights": "complex"}, tables, beam=20, sidelobes_beyond=14))
    shared = result.weights * np.exp(2j * np.pi * result.positions_wl[:, 0] * sine(20))
    assert result.search.proof == "optimal"
    assert spread(shared, 2) < 1e-12
    assert [complex(*each["weight"]) for each in result.details["subarrays"]] == pytest.approx(shared[::2])


def test_thinning_switches_whole_subarrays_around_a_failed_element():
    problem = line(16, {"subarrays": 2}, {"weights": "on_off", "active": [9, 13]}, sidelobes_beyond=12)
    result = necopt.optimize(problem.replace(array={"failed": [7]}))
    designs = np.repeat(list(itertools.product([0, 1], repeat=8)), 2, axis=1) * (np.arange(16) != 6)
    designs = designs[(designs.sum(axis=1) >= 9) & (designs.sum(axis=1) <= 13)]
    fields = designs @ np.exp(1j * np.pi * np.outer(np.arange(16), np.linspace(sine(12), 1, 2000)))
    best_db = db(abs(fields).max(axis=1) / designs.sum(axis=1)).min()
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(best_db, abs=0.02)


def test_tiles_and_their_colours():
    array = {"layout": "planar", "count": [5, 4], "spacing": 0.5}
    result = necopt.optimize(necopt.Problem(array=array, feed={"subarrays": [2, 2]}, pattern={"phi": 0}))
    tiles = np.array([[0, 0, 1, 1, 2]] * 2 + [[3, 3, 4, 4, 5]] * 2).ravel()
    assert channels_of(result.problem).tolist() == tiles.tolist()
    colours = np.array(subarray_colours(result))
    assert ((colours[:, None] == colours) == (tiles[:, None] == tiles)).all()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 5), min_size=2, max_size=9))
def test_group_numbers_name_the_subarrays(groups):
    channels = channels_of(line(len(groups), {"subarrays": groups}))
    assert (np.equal.outer(channels, channels) == np.equal.outer(groups, groups)).all()
    assert list(dict.fromkeys(channels.tolist())) == list(range(len(set(groups))))


def test_start_weights_that_a_subarray_cannot_have_get_a_warning():
    result = necopt.optimize(line(4, {"subarrays": 2}, tables={"start": {"amplitudes": [1, 3, 4, 4]}}))
    assert result.weights == pytest.approx([2, 2, 4, 4])
    assert "differ within a subarray" in result.warnings[0]


@pytest.mark.parametrize(
    ("feed", "vary", "message"),
    [
        ({"subarrays": 9}, {}, "does not fit"),
        ({"subarrays": [2, 2]}, {}, "2 entries for 8 elements"),
        ({"delay": "subarray"}, {}, "needs feed.subarrays"),
        ({"subarrays": 2, "steer": "subarray", "delay": "element"}, {}, "contradicts"),
        ({"subarrays": 3}, {"weights": "amplitude", "symmetric": True}, "mirror image of a subarray"),
        ({"subarrays": 4}, {"weights": "on_off", "active": [5, 7]}, "in whole subarrays"),
        ({"subarrays": 2}, {"position": "free", "min_spacing": 0.4}, "feed.subarrays: cannot be used"),
    ],
)
def test_refusals(feed, vary, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.optimize(line(8, feed, vary))
