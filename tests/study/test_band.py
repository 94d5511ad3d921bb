import re

import nec2c
import numpy as np
import pytest
from support import EXAMPLES, needs

import necopt
from necopt.nec.reader import parse_deck
from necopt.nec.writer import write_deck
from necopt.report.export.folder import design_deck
from necopt.report.pages.sections.hardware import band_sections
from necopt.saving.plain import json_text
from necopt.study.stored import result_data

HARDWARE = EXAMPLES / "hardware"


def array_factor_db(result, sines, ratio=1.0, beam=0.0):
    x = result.positions_wl[:, 0]
    field = np.exp(2j * np.pi * np.outer(ratio * np.asarray(sines) - beam, x)) @ result.weights
    return 20 * np.log10(abs(field / result.weights.sum()) + 1e-15)


@needs("nec2c")
def test_one_set_of_weights_holds_three_nulls_across_the_band_by_nec2c():
    result = necopt.optimize(necopt.load(HARDWARE / "band.toml"))
    assert result.status == "met"
    band, sides = result.details["band"], np.arange(10, 90.1, 0.5)
    assert band["met_between"]
    for mhz in (294, 297, 300, 306):
        deck = re.sub(r"(?m)^FR.*", f"FR 0 1 0 0 {mhz} 0", design_deck(result))
        fields = nec2c.field(deck, [(theta, 0) for theta in (0, -20, 33, 50, *sides, *-sides)])
        levels = 20 * np.log10(fields / fields[0])
        assert levels[1:4].max() < -59.95
        assert levels[4:].max() < -35
        at = band["frequencies_mhz"].index(mhz)
        assert levels[4:].max() == pytest.approx(band["objective"]["values"][at], abs=0.05)
        assert levels[1:4] == pytest.approx(
            [each["values"][at] for each in band["requirements"][:3]], abs=0.3
        )


def test_the_sidelobes_of_a_band_are_its_worst_where_the_goal_does_not_name_them():
    """The first sidelobe grows as it leaves the dipoles' axis, until its top passes 35 degrees."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 4, "spacing": 0.5, "frequency_mhz": 300},
        element={"kind": "short_dipole", "axis": "x"},
        pattern={"phi": 0, "sidelobes_beyond": 35, "band_mhz": {"from": 280, "to": 450}},
        goal={"maximize": "gain"},
    )
    result = necopt.optimize(problem)
    theta = np.linspace(35, 90, 1101)
    levels = [result.pattern(theta, 0, frequency_mhz=mhz).max() for mhz in np.linspace(280, 450, 101)]
    assert 0 < np.argmax(levels) < 100
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(max(levels), abs=0.002)


def test_the_gain_of_a_band_is_its_worst_where_the_goal_does_not_name_it():
    """Close dipoles on ideal sources have a resonance, at which the gain dips."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 6, "spacing": 0.23, "frequency_mhz": 300},
        element={"kind": "dipole", "axis": "y", "length": 0.489, "radius": 0.001, "segments": 7},
        feed={"source_ohms": 0},
        pattern={"phi": 0, "sidelobes_beyond": 50, "band_mhz": {"from": 270, "to": 305}},
        goal={"maximize": "taper_efficiency"},
    )
    gains_dbi = [
        necopt.optimize(problem.replace(pattern={"band_mhz": [mhz]})).metrics["gain_dbi"]
        for mhz in (270, 281, 281.5, 282, 305)
    ]
    assert np.argmin(gains_dbi) == 2
    assert necopt.optimize(problem).metrics["gain_dbi"] == pytest.approx(min(gains_dbi), abs=0.005)


def test_a_null_that_fills_between_the_listed_frequencies_is_reported():
    problem = necopt.Problem(
        array={"layout": "linear", "count": 16, "spacing": 0.5},
        vary={"weights": "complex"},
        pattern={
            "phi": 0,
            "beam": 0,
            "sidelobes_beyond": 12,
            "nulls": [{"at": 45, "depth_db": -70}],
            "band_mhz": [280, 320],
        },
    )
    result = necopt.optimize(problem)
    null = result.details["band"]["requirements"][0]
    mhz = null["worst_between_mhz"]
    assert result.status == "met"
    assert not null["met_between"] and 280 < mhz < 320
    assert null["worst_between"] == pytest.approx(array_factor_db(result, [0.5**0.5], mhz / 300)[0], abs=1e-6)
    assert any("null at 45" in text and f"{mhz:g} MHz" in text for text in result.warnings)
    assert "not all requirements hold (null at 45)" in next(band_sections(result)).text[0]


@pytest.mark.parametrize("thinned", [False, True])
def test_one_layout_holds_over_the_scan(thinned):
    problem = necopt.load(HARDWARE / "scan.toml").replace(solve={"generations": 1, "population": 4})
    if thinned:
        problem = problem.replace(array={"count": 20}, vary={"position": None, "weights": "on_off"})

    def worst_db(result):
        theta = np.linspace(-90, 90, 3601)
        return max(
            array_factor_db(result, np.sin(np.radians(theta[abs(theta - beam) >= 10])), 1, beam / 60).max()
            for beam in (-30, 0, 30)
        )

    scanned = necopt.optimize(problem)
    assert scanned.metrics["peak_sidelobe_db"] == pytest.approx(worst_db(scanned), abs=0.02)
    assert worst_db(scanned) <= worst_db(necopt.optimize(problem.replace(pattern={"scan": None}))) + 0.01
    assert thinned or worst_db(scanned) < -13
    assert "band" not in scanned.details


def nulled(band=None, **tables):
    pattern = {"phi": 0, "sidelobes_beyond": 25, "nulls": [{"at": 45, "depth_db": -60}]}
    return necopt.Problem(
        array={"layout": "linear", "count": 7, "spacing": 0.5},
        vary={"weights": "complex"},
        pattern=pattern | {"band_mhz": band or {"from": 280, "to": 320}},
    ).replace(**tables)


def worst_null_db(result):
    return array_factor_db(result, 0.5**0.5 * np.linspace(280, 320, 4001) / 300).max()


@pytest.fixture(scope="module")
def held():
    return necopt.optimize(nulled())


def test_a_continuous_band_holds_between_its_samples(held):
    sampled = necopt.optimize(nulled(held.problem.pattern.frequencies_mhz))
    assert worst_null_db(sampled) > -60 >= worst_null_db(held)
    assert held.status == "met" and held.search.proof == "optimal"
    assert held.requirements[0].reached == pytest.approx(worst_null_db(held), abs=1e-3)
    assert held.objective.reached == pytest.approx(
        necopt.optimize(nulled(list(range(280, 321, 5)))).objective.reached, abs=0.1
    )


def test_a_continuous_band_is_saved_and_resumed(held, tmp_path):
    (tmp_path / "result.json").write_text(json_text(result_data(held)))
    opened = necopt.load_result(tmp_path)
    assert opened.problem.pattern == held.problem.pattern
    assert "from 280 to 320 MHz was swept" in next(band_sections(opened)).text[0]
    necopt.optimize(opened.problem, checkpoint=tmp_path / "run.npz", stop=(tmp_path / "run.npz").exists)
    resumed = necopt.optimize(opened.problem, checkpoint=tmp_path / "run.npz", resume=True)
    assert resumed.status == "met" and worst_null_db(resumed) <= -60


def test_repairs_and_fronts_hold_throughout_the_band(held):
    (row,) = necopt.failures(held, [[1]]).rows
    front = necopt.optimize(
        nulled(goal={"trade_off": ["peak_sidelobe", "gain"]}, solve={"population": 2})
    ).front
    assert row.damaged.requirements[0].reached == pytest.approx(worst_null_db(row.damaged), abs=1e-3)
    for result in (row.recovered, *front):
        assert result.status == "met" and worst_null_db(result) <= -60


def test_a_fixed_design_is_unmet_where_only_its_samples_hold():
    """A uniform line's null lies at 30 degrees at both ends of this band, and in its middle."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 80, "spacing": 0.5},
        pattern={
            "phi": 0,
            "range": [-2, 32],
            "nulls": [{"at": 30, "depth_db": -60}],
            "band_mhz": {"from": 285, "to": 315},
        },
    )
    result = necopt.optimize(problem)
    assert result.status == "unmet" and result.tolerance(phase_deg=0, trials=10)["yield"] == 0
    assert result.requirements[0].reached == pytest.approx(
        array_factor_db(result, 0.5 * np.linspace(0.95, 1.05, 4001)).max(), abs=1e-3
    )
    assert necopt.optimize(problem.replace(pattern={"band_mhz": [285, 300, 315]})).status == "met"


@needs("nec2c")
def test_a_narrow_resonance_counts_in_a_tuned_decks_band():
    """The trap on the dipole has a Q of several thousand, and no sample comes near it."""
    text = (
        "CE\nSY c=28.7e-9, half=0.237\nGW 1 11 0 0 -half 0 0 half 0.001\nGE 0\nLD 1 1 5 5 200 1e-11 c\n"
        "EX 0 1 6 0 1 0\nFR 0 1 0 0 300 0\nEN\n"
    )
    problem = necopt.Problem(
        array={"layout": "deck", "text": text},
        vary={"symbols": {"half": [0.22, 0.25]}},
        pattern={"theta": 90, "beam": 0, "band_mhz": {"from": 295, "to": 305}},
        goal={"minimize": "vswr"},
        solve={"generations": 0},
    )
    result = necopt.optimize(problem)
    sweep = re.sub(r"(?m)^FR.*", "FR 0 101 0 0 297.05 0.001\nXQ", result.problem.array.text)
    ohms = np.array(
        [each.impedances_ohms[0] for each in nec2c.run(write_deck(parse_deck(sweep, "trap").runs))]
    )
    reflection = abs((ohms - 50) / (ohms + 50)).max()
    assert result.objective.reached == pytest.approx((1 + reflection) / (1 - reflection), rel=0.01)
    assert result.objective.reached > 2 * max(row["vswr"] for row in result.details["deck"]["band"])


@pytest.mark.parametrize(
    ("band", "text"),
    [({"from": 310, "to": 290}, "lower end first"), ({"from": 290}, "to: is missing"), (300, "from = ")],
)
def test_a_mistaken_band_is_named(band, text):
    with pytest.raises(necopt.InputError, match=text):
        nulled(band)
