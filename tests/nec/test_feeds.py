"""Which sources form one feed, and what a transmitter sees there."""

import numpy as np
import pytest

import necopt
from necopt.nec.engine import solve
from necopt.nec.feeds import feed_points, feed_state, with_current_sources
from necopt.nec.reader import parse_deck

# Both arms start at the centre, so sources that aid each other have opposite signs.
ARMS = "GW 1 10 0 0 1 0 0.24 1 0.001\nGW 2 10 0 0 1 0 -0.24 1 0.001\n"
DUMMY = "GW 9 3 -0.003 0 900 0.003 0 900 1e-5\n"


def model(text):
    return parse_deck(text, "a.nec").runs[0].model


def impedances_ohms(antenna):
    solution = solve(antenna, 299.8)
    volts, amperes = feed_state(feed_points(antenna), solution.voltages, solution.currents)
    assert np.vdot(amperes, volts).real / 2 == pytest.approx(solution.input_power_w, rel=1e-3)
    return volts / amperes


@pytest.mark.parametrize(
    "cards",
    [
        ARMS + "GE\nEX 0 1 1 0 1\nEX 0 2 1 0 -1",
        ARMS + "GE\nEX 0 2 1 0 0 3\nEX 0 1 1 0 0 -1",
        ARMS + "GE\nEX 6 1 1 0 1\nEX 6 2 1 0 -1",
        ARMS + "GE\nEX 0 1 2 0 1\nEX 0 2 2 0 -1\nEX 0 1 1 0 1\nEX 0 2 1 0 -1",
        ARMS + DUMMY + "GE\nNT 9 1 1 1 0 0 0 1\nNT 2 1 9 2 0 0 0 -1\nEX 0 9 1 0 0 1\nEX 0 9 2 0 0 1",
    ],
    ids=["volts", "unequal", "amperes", "four", "exported"],
)
def test_a_split_source_has_the_impedance_of_a_central_one(cards):
    central = impedances_ohms(model("GW 1 21 0 -0.24 1 0 0.24 1 0.001\nGE\nEX 0 1 11 0 1"))
    assert impedances_ohms(model(cards)) == pytest.approx(central, rel=0.04)


@pytest.mark.parametrize(
    "cards",
    [
        ARMS + "GE\nEX 0 1 1 0 1\nEX 0 2 1 0 1",
        ARMS + "GE\nEX 0 1 1 0 1\nEX 0 2 1 0 0 -1",
        ARMS + "GE\nEX 0 1 1 0 1\nEX 0 2 2 0 -1",
        ARMS + "GW 3 9 0 0 1 0 0 1.2 0.001\nGE\nEX 0 1 1 0 1\nEX 0 2 1 0 -1",
        "GW 1 5 0 0 0 0 .1 .2 0.001\nGW 2 5 0 0 0 0 -.1 .2 0.001\nGE 1\nGN 1\nEX 0 1 1 0 1\nEX 0 2 1 0 -1",
        ARMS + DUMMY + "GE\nTL 9 1 1 3 50 1.1\nTL 9 2 2 3 50 1.1\nEX 0 9 1 0 1\nEX 0 9 2 0 1",
    ],
    ids=["opposed", "quadrature", "apart", "third wire", "on the ground", "terminals of lines"],
)
def test_sources_that_are_not_in_series_stay_feeds_of_their_own(cards):
    assert list(map(len, feed_points(model(cards)))) == [1, 1]


def test_a_real_quarter_wave_line_is_no_current_source():
    antenna = model(ARMS + DUMMY + "GE\nNT 9 2 1 1 0 0 0 0.02\nEX 0 9 2 0 1")
    direct = impedances_ohms(model(ARMS + "GE\nEX 0 1 1 0 1"))
    assert impedances_ohms(antenna) == pytest.approx(50**2 / direct, rel=0.01)
    assert with_current_sources(antenna) == antenna


def test_real_current_sources_drive_the_same_currents_without_the_dummy_wire():
    exported = model(DUMMY + ARMS + "GE\nLD 5 0 0 0 1e6\nNT 9 2 1 2 0 0 0 1\nEX 0 9 2 0 0.6 0.8")
    direct = with_current_sources(exported)
    assert len(direct.wires) == 2
    assert solve(direct, 299.8).segment_currents == pytest.approx(solve(exported, 299.8).segment_currents[3:])


def test_exported_current_sources_are_an_array_s_ports():
    pair = "GW 1 9 0 0 -0.24 0 0 0.24 0.001\nGW 2 9 0.25 0 -0.24 0.25 0 0.24 0.001\n"
    feeds = "GE\nNT 9 1 1 5 0 0 0 1\nNT 9 3 2 5 0 0 0 1\nEX 0 9 1 0 0 1\nEX 0 9 3 0 1 0\nFR 0 1 0 0 299.8"
    text = pair + DUMMY + feeds
    result = necopt.optimize(necopt.Problem(array={"layout": "deck", "text": text}, pattern={"theta": 90}))
    assert result.positions_wl[:, 0] == pytest.approx([0, 0.25], abs=1e-3)
    assert result.impedances_ohms == pytest.approx(impedances_ohms(model(text)), rel=1e-3)
