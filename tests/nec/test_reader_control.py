"""Control cards mean what they mean to NEC, and none that changes the physics is lost."""

import math

import nec2c
import pytest
from support import needs

from necopt.errors import InputError
from necopt.nec.engine import solve
from necopt.nec.model import Ground
from necopt.nec.reader import parse_deck
from necopt.study.simulate.pattern_metrics import grid_gains_dbi

WIRES = "CE\nGW 1 9 0 -2.5 6 0 2.5 6 0.002\nGW 2 4 2 -2.4 6 2 0 7 0.002\nGW 2 5 2 0 7 2 2.4 6 0.002\nGE 0\n"
FEED, BAND = "EX 0 1 5 0 1 0\n", "FR 0 1 0 0 28 0\n"
LOOK = "RP {} 4 2 1000 10 0 25 70\n"


def read(control):
    return parse_deck(WIRES + control, "a.nec")


@needs("nec2c")
@pytest.mark.parametrize(
    ("cards", "mode"),
    [
        ("LD 0 2 6 0 20 1e-6 5e-11", 0),
        ("LD 1 2 3 7 900 1e-6 2e-11", 0),
        ("LD 2 1 0 0 3 1e-7 0", 0),
        ("LD 3 0 8 11 500 1e-6 0", 0),
        ("LD 4 0 14 14 10 -60\nLD 5 0 0 0 5.8e7", 0),
        ("TL 1 5 2 5 -300 0 0.001 0.002 0.003 0", 0),
        ("TL 1 5 2 5 75 3.3\nNT 1 2 2 8 0.01 0.002 0 -0.004 0.02 0", 0),
        ("EK\nKH 0 0 0 0 0.3", 0),
        ("GN 1", 0),
        ("GN 0 0 0 0 13 0.005", 0),
        ("GN 0 0 0 0 13 -4", 0),
        ("GN 2 0 0 0 13 0.005", 0),
        ("GN 0 0 0 0 13 0.005 80 4 5 2", 2),
        ("GN 1 0 0 0 0 0 5 0.001 5 2", 3),
        ("GN 0 16 0 0 13 0.005 20 0.001\nGD 0 0 0 0 80 4 25 3", 6),
        ("GN 1\nGD 0 0 0 0 13 0.005 0 0", 3),
    ],
)
def test_card_acts_as_in_nec2c(cards, mode):
    control = f"{cards}\n{BAND}{FEED}{LOOK.format(mode)}EN\n"
    (run,), (theirs,) = read(control).runs, nec2c.run(WIRES + control)
    ours = solve(run.model, 28)
    assert ours.voltages / ours.currents == pytest.approx(theirs.impedances_ohms, rel=5e-3)
    assert grid_gains_dbi(ours, run.grids[0]).T.ravel() == pytest.approx(theirs.gains_dbi, abs=0.05)


@needs("nec2c")
def test_solves_come_in_nec2c_s_order():
    control = f"FR 1 3 0 0 20 1.2\n{FEED}XQ\nLD 4 1 5 5 50\n{BAND}XQ\nLD 4 2 5 5 9\nEX 5 2 7 0 1\nXQ\nEN\n"
    ours = [solve(run.model, mhz) for run in read(control).runs for mhz in run.frequencies_mhz]
    theirs = nec2c.run(WIRES + control)
    assert [one.frequency_mhz for one in ours] == [20, 24, 28.8, 28, 28]
    for one, other in zip(ours, theirs, strict=True):
        assert one.voltages / one.currents == pytest.approx(other.impedances_ohms, rel=5e-3)


def test_many_sweeps_are_refused_before_they_are_expanded():
    with pytest.raises(InputError, match=r"line 13 \(FR\): is past the limit of 40,000"):
        read(FEED + "FR 0 10000 0 0 1 0.01\nXQ\n" * 1000)


def test_cards_that_clear_loads_lines_and_ground():
    loaded = "LD 4 1 2 2 500 0\nTL 1 5 2 5 75\nGN 1\n"
    assert read(f"{FEED}{loaded}XQ\nLD -1\nNT 0 -1\nGN -1\nXQ\n").runs[1:] == read(FEED).runs


def test_mininec_ground_and_its_plain_spelling():
    for cards in ("GN 3 0 0 0 13 0.005\n", "GN 1\nGD 0 0 0 0 13 0.005\n"):
        assert read(cards + FEED).runs[0].model.ground == Ground("mininec", 13, 0.005)


def test_trap_is_a_lossy_coil_beside_a_capacitor():
    ohms, henries, farads = read(f"LD 6 1 2 2 80 2uH 15pF\n{FEED}{BAND}").runs[0].model.loads[0].values
    omega = math.tau * 28e6
    coil = omega * 2e-6 * (1 / 80 + 1j)
    assert (1 / ohms + 1 / (1j * omega * henries), farads) == pytest.approx(
        (1 / coil, 15e-12), rel=1e-9, abs=0
    )


def test_insulation_lengthens_a_wire_and_air_does_not():
    def reactance(cards):
        solution = solve(read(cards + FEED).runs[0].model, 28)
        return (solution.voltages / solution.currents)[0].imag

    assert reactance("LD 7 1 0 0 1 0.004\n") == pytest.approx(reactance(""))
    assert reactance("LD 7 1 0 0 3 0.004\n") > reactance("") + 10


@pytest.mark.parametrize("late", ["GN 2 0 0 0 13 0.005\n", BAND, "LD 5 0 0 0 5.8e7\n", "EK\n"])
def test_card_after_the_last_pattern_is_applied_and_noted(late):
    deck = read(FEED + LOOK.format(0) + late)
    assert deck.runs == read(late + FEED + LOOK.format(0)).runs
    assert any(f"line 8 ({late[:2]}): comes after" in note for note in deck.notes)


def test_source_parted_from_the_others_is_kept():
    deck = read(f"{FEED}{BAND}EX 0 2 5 0 0 1\n")
    assert [source.value for source in deck.runs[0].model.sources] == [1, 1j]
    assert "plain NEC-2 would drop" in deck.notes[0]


@pytest.mark.parametrize("card", ["NE 0 1 1 1", "CP 1 1 2 1", "RP 1 1 1", "WG"])
def test_request_that_is_not_met_is_noted(card):
    (note,) = read(f"{FEED}{BAND}{card}\n").notes
    assert note.startswith(f"line 8 ({card[:2]})")


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("EX 0 7 1 0 1", "no wire has tag 7"),
        ("EX 0 2 10 0 1", "tag 2 has segments 1 to 9"),
        ("EX 1 1 1 0 90", "plane wave"),
        ("EX 9 1 1", "type 9 is unknown"),
        ("LD 8 1 1 1 5", "type 8 is unknown"),
        ("LD 4 1 5 2 5", "Swap them"),
        ("LD 7 1 0 0 0.5 0.004", "permittivity of 1"),
        ("LD 6 1 1 1 100 1e-6 1e-11 14e6", "in MHz"),
        ("TL 1 5 2 5 0", "impedance"),
        ("GN 2", "needs a permittivity"),
        ("GN 2 8 0 0 13 0.005 5 0.001", "no radial screen"),
        ("FR 0 1 0 0 14200000", "MHz, not Hz"),
        ("FR 0 10001 0 0 14 0.001", "from 1 to 10,000"),
        ("RP 0 9000 9000 1000 0 0 1 1", "from 1 to 2,000,000"),
        ("GW 3 1 0 0 0 0 0 1 0.001", "after the geometry has ended"),
        ("NX 0 1 5 0 1", "Should this be EX"),
    ],
)
def test_bad_card_names_its_line(card, message):
    with pytest.raises(InputError, match=rf"a\.nec, line 6 \({card[:2]}\): .*{message}"):
        read(f"{card}\n{FEED}")
