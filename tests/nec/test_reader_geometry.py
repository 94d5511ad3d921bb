"""Geometry cards give the segments and patches that nec2c and PyNEC make of them."""

import re

import nec2c
import numpy as np
import pytest
from support import needs

from necopt.errors import InputError
from necopt.nec.engine import solve
from necopt.nec.mesh import segment_ends, wire_indices
from necopt.nec.model import Grid
from necopt.nec.reader import parse_deck

WIRES = "GW 1 3 0.1 0.2 0.3 0.2 0.3 0.5 0.001\nGW 2 2 0.4 0.1 0.2 0.6 0.2 0.2 0.002\n"
MAST = "GW 1 5 0.3 0.2 0.1 0.3 0.2 0.6 0.001\n"


def deck(geometry):
    return f"CE\n{geometry}\nGE 0\nEX 0 0 2 0 1 0\nFR 0 1 0 0 299.8 0\nXQ\nEN\n"


def model(geometry):
    return parse_deck(deck(geometry), "a.nec").runs[0].model


@needs("nec2c")
@pytest.mark.parametrize(
    "geometry",
    [
        "GW 3 6 0 0 0 0.1 0.2 0.5 0\nGC 0 0 1.3 0.001 0.004",
        "GA 2 7 0.3 -20 200 0.001",
        "GH 1 30 0.1 0.25 0.1 0.1 0.1 0.1 0.001",
        "GH 1 30 0.1 0.25 0.1 0.15 0.2 0.3 0.001",
        "GH 1 30 0.1 0.25 0.1 0.15 0.1 0.15 0.001",
        "GH 1 30 0.1 -0.25 0.1 0.15 0.1 0.15 0.001",
        "GH 1 30 0.1 -0.25 0.1 0.15 0.2 0.3 0.001",
        "GH 1 12 1e-300 1e-300 0.1 0.1 0.1 0.1 0.001",
        WIRES + "GM 0 0 10 20 30 0.1 0.2 0.3 0",
        WIRES + "GM 5 0 10 20 30 0.1 0.2 0.3 2",
        WIRES + "GM 10 3 0 15 40 0 0 0.4 2",
        WIRES + "GR 10 5",
        WIRES + "GX 10 111",
        WIRES + "GX 10 010\nGW 0 2 1 1 1 1 1 1.2 0.001\nGX 100 100",
        WIRES + "GS 0 0 0.5\nGW 3 2 1 1 1 1 1 1.2 0.001",
    ],
    ids=lambda geometry: geometry.splitlines()[-1],
)
def test_segments_are_nec2c_s(geometry):
    table = nec2c.printout(deck(geometry)).split("SEGMENTATION DATA")[1].split("DATA CARD")[0]
    rows = np.array([line.split() for line in table.splitlines() if re.match(r"\s*\d", line)], float)
    wires = model(geometry).wires
    ends, owners = segment_ends(wires), [wires[index] for index in wire_indices(wires)]
    up, round_z = np.radians(rows[:, 5:7].T)
    along = np.stack([np.cos(up) * np.cos(round_z), np.cos(up) * np.sin(round_z), np.sin(up)], axis=1)
    assert ends.mean(axis=1) == pytest.approx(rows[:, 1:4], abs=1e-4)
    assert ends[:, 1] - ends[:, 0] == pytest.approx(along * rows[:, 4:5], abs=1e-4)
    assert [wire.radius_m for wire in owners] == pytest.approx(rows[:, 7], abs=1e-4)
    assert [wire.tag for wire in owners] == rows[:, -1].tolist()


def test_a_flat_spiral_is_pynec_s():
    import PyNEC

    sizes = 12, 0, 0.1, 0.1, 0.3, 0.3
    context = PyNEC.nec_context()
    context.get_geometry().helix(1, 30, *map(float, sizes), 0.001)
    context.geometry_complete(0)
    context.ex_card(0, 1, 2, 0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    context.fr_card(0, 1, 299.8, 0.0)
    context.xq_card(0)
    context.rp_card(0, 3, 4, 0, 0, 0, 0, 20.0, 10.0, 50.0, 80.0, 0.0, 0.0)
    theirs = np.array(context.get_radiation_pattern(0).get_e_phi())
    ours = solve(model(f"GH 1 30 {' '.join(map(str, sizes))} 0.001"), 299.8)
    assert ours.grid_field(Grid(20, 50, 3, 10, 80, 4))[:, :, 1].T.ravel() == pytest.approx(theirs, rel=1e-5)


@needs("nec2c")
@pytest.mark.parametrize(
    "patches",
    [
        "SP 0 0 0.15 0.2 0.3 20 30 0.01",
        "SP 0 1 0.2 0.1 0.3 0.2 0.2 0.3\nSC 0 1 0.2 0.2 0.4",
        "SP 0 2 0.2 0.1 0.3 0.2 0.2 0.3\nSC 0 2 0.2 0.2 0.4\nGX 0 100",
        "SP 0 3 0.2 0.1 0.3 0.2 0.2 0.3\nSC 0 3 0.2 0.22 0.4 0.2 0.08 0.4",
        "SM 2 3 0.2 0.1 0.2 0.2 0.3 0.2\nSC 0 0 0.2 0.3 0.5\nGM 1 1 0 10 90 0 0 0.1 0\nGS 0 0 0.9",
        "SP 0 0 0.15 0.2 0.3 20 30 0.01\nGR 1 3\nGX 10 001",
    ],
    ids=["arbitrary", "rectangles", "mirrored triangle", "quadrilaterals", "moved surface", "copies"],
)
def test_patches_load_a_wire_as_in_nec2c(patches):
    ours, bare = (solve(model(text), 299.8) for text in (MAST + patches, MAST))
    theirs = nec2c.run(deck(MAST + patches))[0].impedances_ohms
    assert ours.voltages / ours.currents == pytest.approx(theirs, rel=1e-3)
    assert bare.voltages / bare.currents != pytest.approx(theirs, rel=1e-3)


def test_further_sc_card_starts_from_the_last_patch_s_far_edge():
    first, second = model(MAST + "SP 0 1 0 0 0 1 0 0\nSC 0 1 1 1 0\nSC 0 3 1 2 1 0 3 1").patches
    assert first.points == ((0, 0, 0), (1, 0, 0), (1, 1, 0))
    assert second.points == ((0, 1, 0), (1, 1, 0), (1, 2, 1), (0, 3, 1))


def test_scaling_by_unit_and_by_tag():
    feet = model(WIRES + "GS 0 0 0.3048")
    assert model(WIRES + "GS 0 0 ft") == model(WIRES + "GS 1") == feet
    assert model(WIRES + "GS 2 2 ft").wires == (model(WIRES).wires[0], feet.wires[1])


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("GW 2 0 0 0 0 0 0 1 0.001", "number of segments"),
        ("GW 2 3 0 0 1 0 0 1 0.001", "no length"),
        ("GW 2 2000000000 0 0 0 0 0 1 0.001", "over the limit of 20,000"),
        ("GM 1 1000000000 0 0 0 1 0 0", "over the limit of 20,000"),
        ("SM 50000 50000 0 0 0 1 0 0", "over the limit of 20,000"),
        ("GM 1 1 0 0 0 1 0 0 7", "no wire above has tag 7"),
        ("GC 0 0 1 0.001 0.002", "must follow a GW card"),
        ("GA 2 9 1 0 400 0.001", "longer than 360"),
        ("GS 0 0 0", "scale"),
        ("GX 1 2", "three digits"),
        ("SP 0 1 0 0 0 1 0 0", "an SC card"),
    ],
)
def test_bad_geometry_names_its_line(cards, message):
    with pytest.raises(InputError, match=rf"a\.nec, line 3 \({cards[:2]}\): .*{message}"):
        model(MAST + cards)


@needs("nec2c")
@pytest.mark.parametrize(
    ("geometry", "loads", "is_noted"),
    [
        (MAST + "GX 1 110", "LD 4 1 2 2 50 100", True),
        (MAST + "GR 1 3", "LD 4 2 2 2 50 100", True),
        (MAST + "GR 1 3", "LD 2 0 0 0 50", False),
        (MAST + "GX 1 100\nGX 2 010", "LD 4 2 3 3 50 100", True),
        (MAST + "GR 1 3\nGM 0 0 10 0 0 0 0 1\nGS 0 0 0.9", "LD 4 1 2 2 50 100", True),
        (MAST + "GR 1 3\nGM 0 0 0 0 0 0 0 1 3", "LD 4 1 2 2 50 100", False),
        (MAST + "GR 1 3\nGW 9 3 0 0 0.1 0 0 0.3 0.001", "LD 4 1 2 2 50 100", False),
    ],
    ids=["mirrored", "lost", "everywhere", "twice", "moved whole", "moved in part", "one more wire"],
)
def test_loads_follow_symmetry_for_as_long_as_it_holds(geometry, loads, is_noted):
    text = deck(geometry).replace("EX", f"{loads}\nEX")
    read = parse_deck(text, "a.nec")
    solution = solve(read.runs[0].model, 299.8)
    assert solution.voltages / solution.currents == pytest.approx(
        nec2c.run(text)[0].impedances_ohms, rel=2e-3
    )
    assert bool(read.notes) == is_noted


def test_the_copy_that_carries_the_source_is_the_one_kept():
    backwards = "GW 7 5 0.3 0.2 0.6 0.3 0.2 0.1 0.001\n"
    read = parse_deck(backwards + MAST + "GE\nLD 5 0 0 0 1e4\nEX 0 1 2 0 1\nFR 0 1 0 0 300", "a.nec")
    assert read.runs == parse_deck(MAST + "GE\nLD 5 0 0 0 1e4\nEX 0 1 2 0 1\nFR 0 1 0 0 300", "a.nec").runs
    assert "tag 7 is an exact copy" in read.notes[0]


@needs("nec2c")
def test_a_shallow_overlap_is_solved_with_a_warning():
    text = deck("GW 1 11 0 0 -0.24 0 0 0.24 0.001\nGW 2 11 0.00095 -0.2 0 0.00095 0.2 0 0.0005")
    read = parse_deck(text, "a.nec")
    solution = solve(read.runs[0].model, 299.8)
    assert solution.voltages / solution.currents == pytest.approx(
        nec2c.run(text)[0].impedances_ohms, rel=0.02
    )
    assert "overlap, so the answer is doubtful" in read.notes[0]
