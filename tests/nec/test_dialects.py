"""The decks of EZNEC, NEC-4 and NEC-5, against plain NEC-2 decks of the same antennas."""

import contextlib
import math

import nec2c
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import needs

from necopt.errors import InputError
from necopt.nec.checks import guideline_warnings, refuse_faults
from necopt.nec.circuit import load_impedance
from necopt.nec.engine import solve
from necopt.nec.mesh import build_mesh, segment_ends
from necopt.nec.reader import parse_deck, with_values
from necopt.nec.writer import write_deck

NEC2, NEC4, NEC5 = (f"CM ! Written by EZNEC/Pro+ v. 7.0 in NEC-{n} format.\n" for n in ("2", "4.2", "5"))
DIPOLE = "GW 1 10 0 -5 4 0 5 4 .001\n"
REST = "EX 0 1 3 0 1\nFR 0 1 0 0 14.2\nRP 0 3 1 1000 0 0 30 0\n"
SOIL = "0 0 0 13 .005"


def deck(cards, stamp="", wires=DIPOLE, rest=REST):
    return parse_deck(f"{stamp}CE\n{wires}{cards}\n{rest}", "a.nec")


def model(*arguments, **keys):
    return deck(*arguments, **keys).runs[0].model


def impedances_ohms(antenna):
    solution = solve(antenna, 14.2)
    return solution.voltages / solution.currents


@pytest.mark.parametrize(
    ("stamp", "cards", "plain", "mode"),
    [
        (NEC2, f"GE 1\nGN 3 {SOIL}", f"GN 2 {SOIL}", 0),
        ("CM NEC-4.2\n", f"GE 1\nGN 3 {SOIL}", f"GN 2 {SOIL}", 0),
        ("", f"GE 1 -1\nGN 3 {SOIL}", f"GN 2 {SOIL}", 0),
        ("", f"GE 1\nGN 3 {SOIL} 0 0 0 0 SOMEX10.NEC", f"GN 2 {SOIL}", 0),
        ("CM From an EZNEC model\n", f"GE 1\nGN 3 {SOIL}", f"GN 3 {SOIL}", 0),
        ("", f"GE 1\nGN 1\nGD 2 {SOIL} 0 0", f"GN 3 {SOIL}", 0),
        (NEC4, f"GE 1\nGN 2 {SOIL}\nGD 1 0 0 0 80 5 9 2", f"GN 2 {SOIL}\nGD 0 0 0 0 80 5 9 2", 2),
        (NEC4, "GE 1\nGN 0 16 0 0 13 .005 9 .001", "GN 0 16 0 0 13 .005 9 .001", 4),
        (NEC2, "GE 1\nLD 5 1 0 0 1e7 100", "LD 5 1 0 0 1e5", 0),
        ("", "GE 1\nIS 0 1 0 0 3 0 .002\nJN 1\nVC", "LD 7 1 0 0 3 .002", 0),
    ],
)
def test_nec4_s_cards_give_the_plain_deck(stamp, cards, plain, mode):
    assert deck(cards, stamp).runs == deck(f"GE 1\n{plain}", rest=REST.replace("RP 0", f"RP {mode}")).runs


@pytest.mark.parametrize(
    ("stamp", "cards", "kind"),
    [
        (NEC5, f"GN 0 {SOIL} 1 0", "sommerfeld"),
        (NEC5, f"GN 2 {SOIL} 0 0 NOFILE", "sommerfeld"),
        (NEC5, f"GD 0 {SOIL} 1 0", "mininec"),
        ("", f"GD 0 {SOIL} 1 0", "mininec"),
        (NEC5, f"GD 0 {SOIL}\nGN 1", "perfect"),
    ],
)
def test_nec5_s_grounds(stamp, cards, kind):
    ground = model(f"GE 1\n{cards}", stamp).ground
    assert (ground.kind, ground.second_medium) == (kind, None)


@pytest.mark.parametrize(
    ("stamp", "source", "y_m"),
    [
        (NEC5, "EX 0 1 3 0 1", -2),
        (NEC5, "EX 0 1 3 1 1", -3),
        ("CM For a NEC-5 engine\n", "EX 0 1 3 1 1", -3),
        ("", "EX 0 1 3 1 1", -2.5),
        ("", "EX 0 1 3 2 1", -2),
        ("", "EX 0 1 -4 0 1", -2),
        ("", "EX 4 1 5 0 1", 0),
        (NEC4, "EX 6 1 3 0 1", -2.5),
        (NEC5, "EX 4 1 5 0 1\nEX 0 1 2 0 1.E-10 0.", 0),
    ],
)
def test_a_source_is_where_its_nec_has_it(stamp, source, y_m):
    antenna = model("GE 0", stamp, rest=f"{source}\nFR 0 1 0 0 14.2")
    (fed,) = antenna.sources
    assert segment_ends(antenna.wires)[fed.segment].mean(axis=0) == pytest.approx([0, y_m, 4])
    assert fed.kind == ("voltage" if source.startswith("EX 0") else "current")


@given(st.integers(2, 30), st.sets(st.integers(1, 29), min_size=1, max_size=4), st.integers(1, 29))
def test_cutting_anew_keeps_places_joints_and_metal(count, nodes, tap):
    nodes = sorted({1 + node % (count - 1) for node in nodes})
    tap = 1 + tap % (count - 1)
    step_m = 10 / count
    wires = f"GW 1 {count} 0 0 0 0 10 0 .001\nGW 2 4 0 {tap * step_m} 0 0 {tap * step_m} 3 .001\n"
    sources = "".join(f"EX 0 1 {node} 0 1\n" for node in nodes)
    antenna = model("GE 0\nLD 2 1 0 0 1", NEC5, wires, f"{sources}FR 0 1 0 0 14.2")
    mesh = build_mesh(antenna.wires)
    for node, source in zip(nodes, antenna.sources, strict=True):
        off_m = abs(mesh.centres_m[source.segment, 1] - node * step_m)
        assert off_m < (step_m / 10 if node == tap else 1e-6)
    assert np.bincount(mesh.nodes.ravel()).max() == 3
    assert load_impedance(antenna, 14.2).real.sum() == pytest.approx(10)


@needs("nec2c")
def test_a_nec5_export_with_a_line_and_a_load_is_nec2c_s_antenna():
    """The source stands on one of EZNEC's virtual segments, far away. Of 25 segments, the 8th is at 0.3."""
    far = "GW 2 3 2111 2111 2111 2111.063 2111.063 2111.063 .0021\n"
    cards = "GE 0\nLD 4 2 1 0 1e10\nLD 4 1 {1} 0 20 90\nTL 2 1 1 {0} 300 6\n"
    cards += "EX {2} 2 1 0 1\nFR 0 1 0 0 14.2\nXQ\nEN\n"
    antenna = model(cards.format(3, 7, 4), NEC5, DIPOLE + far, "")
    (answer,) = nec2c.run("CE\n" + DIPOLE.replace("1 10", "1 25") + far + cards.format(8, 18, 0))
    assert impedances_ohms(antenna) == pytest.approx(answer.impedances_ohms, rel=0.02)
    assert guideline_warnings(antenna, 14.2) == []


def test_a_deck_that_is_written_from_an_export_reads_back_the_same():
    found = deck(f"GE 1\nGN 0 {SOIL} 1 0", NEC5 + "SY h=5\n", DIPOLE.replace("5", "h"))
    ohms = impedances_ohms(found.runs[0].model)
    for text in (write_deck(found.runs), with_values(found.text, "a.nec", {"h": 5})):
        assert impedances_ohms(parse_deck(text, "b.nec").runs[0].model) == pytest.approx(ohms)


@pytest.mark.parametrize("kind", [0, 1])
def test_nec4_s_helix_is_nec2_s(kind):
    cards = f"GH 1 40 5 .75 .11 .11 .002 .002 {kind}\n", "GH 1 40 .15 .75 .11 .11 .11 .11 .002\n"
    ours, plain = (segment_ends(model("GE 0", wires=card).wires) for card in cards)
    assert ours == pytest.approx(plain)


@pytest.mark.parametrize(
    ("cards", "segment", "centre_m", "radius_m"),
    [
        ("GH 1 10 -2 1 1 2 .001 .001 0", 3, (-0.29413, 0.98929, 0.27533), 0.001),
        ("GH 1 20 2 1 1 2 .001 .004 1", 9, (1.33654, -0.42614, 0.475), 0.00193),
        ("GW 1 4 0 0 0 0 0 1 0\nGC 2 0 0 .001 .002 .05 .2", 8, (0, 0, 0.89886), 0.002),
        ("GW 1 9 0 0 0 0 0 1 0\nGC 1 0 0 .001 .002 .05", 4, (0, 0, 0.31519), 0.00141),
    ],
)
def test_spirals_and_tapers_have_the_segments_that_nec4_prints(cards, segment, centre_m, radius_m):
    mesh = build_mesh(model("GE 0", wires=cards + "\n").wires)
    assert (*mesh.centres_m[segment], mesh.radii_m[segment]) == pytest.approx((*centre_m, radius_m), abs=6e-6)


@pytest.mark.parametrize(
    ("stamp", "cards", "words"),
    [
        (NEC4, f"GW 2 5 0 0 -.1 9 0 -.1 .001\nGE -1\nGN 3 {SOIL}", "line 4, tag 2 .* buried wires"),
        (NEC4, "GM 1 1 0 0 90 0 0 0 1 1 1 5\nGE 0", r"line 4 \(GM\): moves a range"),
        (NEC5, f"GE 1\nGN 0 {SOIL} 4 0", r"line 5 \(GN\): .*magnetic ground"),
        (NEC5, "GE 0\nLD 4 1 10 0 50", "line 3, tag 1: .* on a free end"),
        (NEC5, "GE 0\nLD 4 1 5 5 50", r"line 5 \(LD\): .*end, 1 or 2"),
        (NEC5, "GE 0\nEX 0 1 -4 0 1", "line 3, tag 1: two sources"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(stamp, cards, words):
    with pytest.raises(InputError, match=words):
        refuse_faults(model(cards, stamp))


@given(
    st.sampled_from(["", NEC2, NEC4, NEC5]),
    st.dictionaries(
        st.integers(0, 999), st.sampled_from(["0", "1", "-1", "2", "4", "1e-99", "1e99", "x", ""])
    ),
)
def test_a_damaged_export_is_read_or_refused_in_words(stamp, changes):
    words = (
        f"GH 2 9 2 1 .1 .2 .001 .002 0 \nGW 1 9 0 0 2 0 0 7 0 \nGC 2 0 0 .001 .001 .2 .9 \nGE 1 -1 \n"
        f"GN 2 {SOIL} NOFILE \nGD 2 {SOIL} 1 0 \nLD 5 0 0 0 1e7 9 \nLD 4 2 3 0 9 \nTL 1 2 2 4 50 \n{REST}"
    ).split(" ")
    for place, word in list(changes.items())[:2]:
        words[place % len(words)] = word
    with contextlib.suppress(InputError):
        wires = parse_deck(stamp + " ".join(words), "a.nec").runs[0].model.wires
        assert all(math.isfinite(sum(wire.start_m) + sum(wire.end_m)) for wire in wires)
