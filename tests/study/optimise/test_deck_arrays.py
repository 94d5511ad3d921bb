"""A whole deck as an array, and a deck as an array's element, against nec2c."""

import csv
import io

import nec2c
import numpy as np
import pytest
from support import EXAMPLES, MODELS, needs

import necopt
from necopt.nec.engine import solve
from necopt.nec.reader import parse_deck
from necopt.problem.assembly.setup import build
from necopt.report.export.folder import design_deck, weights_csv
from necopt.report.feeds import feed_rows

ANGLES_DEG = np.array([(70, 0), (60, 135), (30, 250), (80, 60.0)])
FED = "EX 0 1 {} 0 1\nFR 0 1 0 0 300\n"
MONOPOLE = "GW 1 7 0 0 0 0 0 .24 .002\nGE 1\nGN 1\n" + FED.format(1)
LOOP = "GA 1 12 .17 0 360 .002\nGE 0\n" + FED.format(1)
LINKED = (
    "GW 1 7 0 0 -.24 0 0 .24 .002\nGW 2 7 .15 0 -.22 .15 0 .22 .002\nGE 0\nTL 1 4 2 4 -200\n" + FED.format(4)
)
SLOPE = "GW 1 7 0 0 -.24 0 0 .24 .002\nGE 0\nEX 5 1 4 0 1\nFR 0 1 0 0 300\n"


def assert_nec2c_agrees(result):
    theirs = nec2c.field(design_deck(result), ANGLES_DEG)
    assert np.linalg.norm(result.field(*ANGLES_DEG.T), axis=1) == pytest.approx(
        theirs, abs=1e-3 * theirs.max()
    )


@pytest.fixture(scope="module")
def four_square():
    return necopt.optimize(necopt.load(EXAMPLES / "decks/four-square.toml"))


@needs("nec2c")
def test_the_four_square_places_its_null(four_square):
    beam, null = nec2c.field(design_deck(four_square), [(70, 0), (70, 135)])
    assert four_square.status == "met" and 20 * np.log10(null / beam) < -39.8


@needs("nec2c")
def test_the_listed_voltages_produce_the_listed_currents(four_square):
    rows = list(csv.DictReader(io.StringIO(weights_csv(four_square))))
    volts = [
        float(row["source_volts"]) * np.exp(1j * np.radians(float(row["source_phase_deg"]))) for row in rows
    ]
    wires = [line for line in design_deck(four_square).splitlines() if line[:2] in ("CE", "GW", "GE", "GN")]
    sources = [f"EX 0 {n} 1 0 {v.real:.8f} {v.imag:.8f}" for n, v in enumerate(volts, 1)]
    (answer,) = nec2c.run("\n".join([*wires, *sources, "FR 0 1 0 0 7.1 0", "XQ", "EN", ""]))
    assert answer.currents == pytest.approx(
        [complex(float(r["real"]), float(r["imag"])) for r in rows], abs=1e-3
    )
    assert [row[2].split(" V")[0] for row in feed_rows(four_square)] == [f"{abs(v):.4g}" for v in volts]


@needs("nec2c")
@pytest.mark.parametrize(
    "tables",
    [
        {"vary": {"weights": "amplitude"}},
        {"feed": {"drive": "voltage", "source_ohms": 50, "match": True}},
        {"array": {"failed": [2]}, "feed": {"off": "open"}},
    ],
)
def test_a_decks_ports_under_other_controls(tables):
    problem = necopt.load(EXAMPLES / "decks/four-square.toml").replace(pattern={"nulls": []})
    assert_nec2c_agrees(necopt.optimize(problem.replace(**tables)))


@needs("nec2c")
@pytest.mark.parametrize(
    ("element", "feed"),
    [
        ({"text": MONOPOLE}, {}),
        ({"text": LOOP, "axis": "tangential"}, {"drive": "current"}),
        ({"text": LINKED, "axis": "radial"}, {"off": "open"}),
        ({"text": SLOPE}, {}),
    ],
)
def test_a_ring_of_deck_elements(element, feed):
    problem = necopt.Problem(
        array={"layout": "circular", "count": 4, "radius": 0.6, "failed": [3]},
        element={"kind": "deck", **element},
        feed=feed,
        vary={"weights": "complex"},
        pattern={"theta": 80, "beam": 0},
        goal={"maximize": "gain"},
    )
    assert_nec2c_agrees(necopt.optimize(problem))


def test_a_slope_source_keeps_its_impedance_as_a_port():
    solution = solve(parse_deck(SLOPE, "deck").runs[0].model, 300)
    problem = necopt.Problem(array={"layout": "deck", "text": SLOPE}, pattern={"theta": 90})
    assert necopt.optimize(problem).impedances_ohms == pytest.approx(solution.voltages / solution.currents)


def test_free_weights_find_a_beam_away_from_the_decks_own():
    problem = necopt.Problem(
        array={"layout": "deck", "file": str(MODELS / "circular-array.nec")},
        vary={"weights": "complex"},
        pattern={"theta": 90, "beam": 0},
    )
    ahead, aside = (necopt.optimize(problem.replace(pattern={"beam": beam})) for beam in (0, 90))
    # The ring is the same after a quarter turn.
    assert aside.objective.reached == pytest.approx(ahead.objective.reached, abs=0.1)


def test_every_model_has_an_example_that_builds():
    problems = [necopt.load(path) for path in (EXAMPLES / "decks").glob("*.toml")]
    assert all(build(problem).conditions for problem in problems)
    used = {problem.array.file.rpartition("/")[2] for problem in problems if problem.array.file}
    assert used == {path.name for path in MODELS.glob("*.nec")}
