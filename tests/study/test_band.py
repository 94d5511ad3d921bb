import re

import nec2c
import numpy as np
import pytest
from support import EXAMPLES, needs

import necopt
from necopt.report.export.folder import design_deck
from necopt.report.pages.hardware import band_sections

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
