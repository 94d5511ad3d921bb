"""Problems on which a search once stopped short, or kept silent."""

import re

import pytest
from support import ROOT

import necopt


def solved(name):
    return necopt.optimize(necopt.load(ROOT / "tests" / "faults" / "searches" / f"{name}.toml"))


def test_the_history_follows_the_main_lobe_to_the_result():
    result = solved("history")
    levels_db = [objective for _, objective, _ in result.search.history]
    assert levels_db[-1] == pytest.approx(result.objective.reached, abs=0.1)
    assert result.objective.reached < -39.9 and sum(-39 < each < -21 for each in levels_db) > 1


def test_a_vswr_between_the_listed_beams_is_warned_of():
    result = solved("scan-gaps")
    [warning] = [each for each in result.warnings if "between the listed beams" in each]
    vswr, phi = map(float, re.search(r"reaches (\S+) .*310 MHz, beam at \[45, (\S+)\]", warning).groups())
    assert result.status == "met" and vswr == pytest.approx(2.98, abs=0.02)
    # The array is its own mirror image in x and in y.
    assert min(abs(phi - each) for each in (80, 100, 260, 280)) < 3


def test_the_fewest_elements_are_those_of_dolphs_taper_on_every_second():
    result = solved("fewest-line")
    assert (result.status, result.objective.reached) == ("met", 11)


def test_a_yield_that_can_be_had_is_reached():
    result = solved("robust-yield")
    assert result.tolerance(trials=20_000)["yield"] > 0.95
    assert result.objective.reached < -20 and not result.warnings
