"""The efficiency of small loops, whose input power is off by more than they radiate."""

import math

import nec2c
import pytest
from support import needs

import necopt
from necopt.nec.reader import parse_deck
from necopt.study.simulate.operate import Batch, operate
from necopt.verification.checks.finer_mesh import with_model_checks

SIDES = ("0 0 2 1 0 2", "1 0 2 1 0 3", "1 0 3 0 0 3", "0 0 3 0 0 2")
LOOP = "CE\n" + "".join(f"GW {tag} 3 {ends} .001\n" for tag, ends in enumerate(SIDES, 1))
COPPER = "LD 5 0 0 0 5.8e7\n"
FED = "EX 0 1 2 0 1\nFR 0 1 0 0 3.6\nXQ\nEN\n"


def operated(text):
    return operate(Batch(1, parse_deck(text, "a.nec").runs[0].model, (3.6,), (), 50.0))[0]


@pytest.mark.parametrize("loss", ["LD 4 3 2 2 2\n", "NT 3 2 3 2 0.5\n"], ids=["load", "network"])
def test_a_resistor_in_a_loop_leaves_the_radiation_resistance_its_share(loss):
    run, doubts = operated(f"{LOOP}GE 0\n{loss}{FED}")
    radiation_ohms = 320 * math.pi**4 * (3.6 / 299.8) ** 4
    assert (run.efficiency, doubts) == (pytest.approx(radiation_ohms / (radiation_ohms + 2), rel=0.03), {})


@needs("nec2c")
@pytest.mark.parametrize(
    ("ground", "plain"), [("GN 1", "GN 1"), ("GN 3 0 0 0 13 .005", "GN 1"), ("GN 2 0 0 0 13 .005",) * 2]
)
def test_over_ground_it_is_the_share_of_the_resistance_that_is_left_without_copper(ground, plain):
    run, doubts = operated(f"{LOOP}GE 1\n{ground}\n{COPPER}{FED}")
    bare, lossy = (
        nec2c.run(f"{LOOP}GE 1\n{plain}\n{loss}{FED}")[0].impedances_ohms[0] for loss in ("", COPPER)
    )
    assert (run.efficiency, doubts) == (pytest.approx(bare.real / lossy.real, rel=0.02), {})


def test_an_array_of_small_loops_passes_the_average_gain_test():
    problem = necopt.Problem(
        array={"layout": "linear", "count": 2, "spacing": 0.5},
        element={"kind": "deck", "text": f"{LOOP}GE 0\n{COPPER}{FED}".replace("3.6", "6.8")},
    )
    trust = with_model_checks(necopt.optimize(problem)).details["trust"]
    assert trust["average_gain"] == pytest.approx(1, abs=0.03)
