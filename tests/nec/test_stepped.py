"""Leeson's correction. The references are pymininec 1.2's, with 160 segments."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from necopt.nec.engine import solve
from necopt.nec.reader import parse_deck
from necopt.nec.reader.repairs.stepped import substitute

TUBES = [2.3, 3.8, 5.3], [0.016, 0.0095, 0.00635]


def element(tips_m, radii_m):
    """The central tube has tag 1."""
    cards = [
        f"GW 1 {round(16 * 2 * tips_m[0] / tips_m[-1]) | 1} 0 {-tips_m[0]} 0 0 {tips_m[0]} 0 {radii_m[0]}"
    ]
    for tag, ((inner, outer), radius_m) in enumerate(zip(pairwise(tips_m), radii_m[1:]), 2):
        count = round(16 * (outer - inner) / tips_m[-1])
        cards += [f"GW {tag} {count} 0 {side * inner} 0 0 {side * outer} 0 {radius_m}" for side in (1, -1)]
    return "\n".join(cards) + "\n"


def read(wires, cards="", frequency_mhz=14.15, **options):
    return parse_deck(f"{wires}GE\nEX 0 1 50% 0 1\n{cards}\nFR 0 1 0 0 {frequency_mhz}", "a.nec", **options)


def impedance_ohms(deck):
    solution = solve(deck.runs[0].model, deck.runs[0].frequencies_mhz[0])
    return solution.voltages[0] / solution.currents[0]


@pytest.mark.parametrize(
    ("tubes", "frequency_mhz", "mininec_ohms"),
    [
        (([0.9, 2.7, 5.245], [0.015, 0.0125, 0.01]), 14.15, 77.9 + 14.4j),
        (([2, 4, 6, 8, 9.5, 11], [0.03, 0.025, 0.019, 0.0125, 0.008, 0.005]), 7.1, 79 + 6.3j),
        (([0.5, 1.45], [0.008, 0.004]), 50.2, 70.9 - 18.6j),
        (([0.2, 0.51], [0.005, 0.003]), 144, 75.8 - 2.1j),
    ],
)
def test_the_substitute_agrees_with_mininec(tubes, frequency_mhz, mininec_ohms):
    corrected, plain = (read(element(*tubes), "", frequency_mhz, leeson=each) for each in (True, False))
    assert abs(impedance_ohms(corrected).imag - mininec_ohms.imag) < 3
    assert abs(impedance_ohms(corrected).real - mininec_ohms.real) < 6
    assert abs(impedance_ohms(plain).imag - mininec_ohms.imag) > 10


@given(st.lists(st.tuples(st.floats(0.5, 3), st.floats(0.002, 0.02)), min_size=1, max_size=6))
def test_only_steps_change_an_element_and_a_taper_shortens_it(tubes):
    lengths_m, radii_m = zip(*tubes)
    assert substitute(lengths_m, [0.01] * len(tubes)) == pytest.approx((sum(lengths_m), 0.01))
    assert substitute(lengths_m, sorted(radii_m, reverse=True))[0] <= sum(lengths_m) * (1 + 1e-9)


def test_a_monopole_is_half_of_the_dipole():
    wires = "GW 1 7 0 0 0 0 0 2.3 0.016\nGW 2 5 0 0 2.3 0 0 3.8 0.0095\nGW 3 5 0 0 5.3 0 0 3.8 0.00635\n"
    monopole = parse_deck(f"{wires}GE 1\nGN 1\nEX 0 1 1 0 1\nFR 0 1 0 0 14.15", "a.nec")
    assert 2 * impedance_ohms(monopole) == pytest.approx(impedance_ohms(read(element(*TUBES))), abs=1)


def test_each_element_is_corrected_however_it_is_turned():
    yagi = element(*TUBES) + "GM 10 2 0 0 0 3 0 0\n"
    turned = read(yagi + "GM 0 0 20 30 40 1 2 3\n", "LD 5 0 0 0 2.5e7")
    assert "and 2 more" in turned.notes[0]
    assert impedance_ohms(turned) == pytest.approx(impedance_ohms(read(yagi, "LD 5 0 0 0 2.5e7")), rel=1e-4)


@pytest.mark.parametrize(
    ("wires", "cards", "frequency_mhz", "reason"),
    [
        (element(*TUBES), "LD 0 2 1 1 0 1e-6", 14.15, "a load or a line away from its centre"),
        (element(*TUBES), "", 7, "far from its resonance"),
        (element(*TUBES) + "GW 8 3 0 5.3 0 1 5.3 0 0.00635\n", "", 14.15, "other wires join"),
        (element(*TUBES).replace("-5.3", "-5"), "", 14.15, "two halves differ"),
        ("GW 1 9 0 0 0 0 5 0 0.01\nGW 2 9 0 0 0 5 0 0 0.002\n", "", 14.15, "meet at an angle"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.islower() else "",
)
def test_steps_that_cannot_be_corrected_are_named(wires, cards, frequency_mhz, reason):
    deck = read(wires, cards, frequency_mhz)
    (note,) = deck.notes
    assert reason in note
    assert deck.runs == read(wires, cards, frequency_mhz, leeson=False).runs


def test_a_problem_s_frequency_counts_beside_the_deck_s():
    notes = read(element(*TUBES), "", 7, design_mhz=14).notes
    assert "was applied" in notes[0]
    assert "only rough" in notes[1]
