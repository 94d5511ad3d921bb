"""A tuned deck under tolerances, scans, fronts and the finer mesh, against nec2c."""

from contextlib import nullcontext

import nec2c
import numpy as np
import pytest
from support import needs

import necopt
from necopt.mapper import in_process

pytestmark = needs("nec2c")

YAGI = """SY back=0.25, gap=0.2
GW 1 {count} 0 -0.232 0 0 0.232 0 0.002
GW 2 {count} -gap -back 0 -gap back 0 0.002
GE 0
EX 0 1 {middle} 0 1 0
FR 0 1 0 0 300 0
"""
PAIR = """SY gap=0.5
GW 1 5 0 -0.235 0 0 0.235 0 0.002
GW 2 5 gap -0.235 0 gap 0.235 0 0.002
GE 0
EX 0 1 3 0 1 0
EX 0 2 3 0 1 0
FR 0 1 0 0 300 0
"""


@pytest.fixture(autouse=True)
def solves_in_this_process(monkeypatch):
    monkeypatch.setattr("necopt.running.workers.open_mapper", lambda *_: nullcontext(in_process))


def yagi(goal, solve=(), **tables):
    return necopt.Problem(
        array={"layout": "deck", "text": YAGI.format(count=5, middle=3)},
        vary={"symbols": {"back": [0.22, 0.3], "gap": [0.08, 0.3]}},
        pattern={"theta": 90, "beam": 0},
        goal=goal,
        solve={"workers": 1, "generations": 2, **dict(solve)},
        **tables,
    )


def vswr(impedances_ohms):
    reflection = abs((impedances_ohms - 50) / (impedances_ohms + 50)).max()
    return (1 + reflection) / (1 - reflection)


def by_nec2c(back, gap, count=5):
    """The gain, the front-to-back ratio and the VSWR."""
    text = YAGI.format(count=count, middle=(count + 1) // 2).split("\n", 1)[1]
    text = text.replace("back", f"{back:.7f}").replace("gap", f"{gap:.7f}")
    answer = nec2c.pattern(f"CE\n{text}", [(90, 0), (90, 180)])
    front, behind = np.linalg.norm(answer.fields, axis=1)
    return answer.gains_dbi[0], 20 * np.log10(front / behind), vswr(answer.impedances_ohms)


def test_a_front_trades_gain_against_front_to_back():
    result = necopt.optimize(yagi({"trade_off": ["gain", "front_to_back"]}, {"population": 5}))
    found = np.array(
        [[point.metrics[key] for key in ("gain_dbi", "front_to_back_db")] for point in result.front]
    )
    assert len(found) >= 4 and (np.diff(found[:, 0]) * np.diff(found[:, 1]) < 0).all()
    assert np.allclose([by_nec2c(**point.tuned)[:2] for point in result.front], found, atol=0.02)
    grid = np.array(
        [by_nec2c(back, gap)[:2] for back in np.linspace(0.22, 0.3, 9) for gap in (0.08, 0.12, 0.2)]
    )
    assert not (grid[:, None] > found + 0.02).all(axis=2).any()
    start = result.details["deck"]["start"]
    assert result.objective.id == "gain" and start["objective"] == start["metrics"]["gain_dbi"]


def test_a_robust_deck_meets_its_limit_in_most_builds():
    errors = {"symbols": {"back": 0.002, "gap": 0.003}, "trials": 200}
    goal = {"maximize": "gain", "max_vswr": 1.5}
    nominal, robust = (
        necopt.optimize(yagi(goal, tolerance=errors | {"robust": each})) for each in (False, True)
    )
    assert nominal.details["tolerance"]["yield"] < 0.7 < 0.92 < robust.details["tolerance"]["yield"]
    builds = np.random.default_rng(5).normal(list(robust.tuned.values()), [0.002, 0.003], (100, 2))
    assert np.mean([by_nec2c(*each)[2] <= 1.5 for each in builds]) > 0.9
    assert robust.tolerance(symbols={"back": 0.01}, trials=50)["yield"] < 0.9


def test_a_deck_holds_its_limit_on_the_finer_mesh_if_asked():
    goal = {"maximize": "gain", "max_vswr": 1.5}
    alone, both = (necopt.optimize(yagi(goal, {"finer_mesh": each})) for each in (None, True))
    assert alone.status == both.status == "met"
    worst = [max(by_nec2c(**each.tuned, count=count)[2] for count in (5, 11)) for each in (alone, both)]
    assert worst[1] < 1.502 < worst[0]


def test_the_spacing_of_a_scanned_pair_is_the_best_of_a_fine_grid():
    result = necopt.optimize(
        necopt.Problem(
            array={"layout": "deck", "text": PAIR},
            vary={"symbols": {"gap": [0.3, 0.7]}},
            pattern={"phi": 0, "beam": 0, "scan": {"from": -50, "to": 50}},
            goal={"minimize": "vswr"},
            solve={"workers": 1, "generations": 2},
        )
    )

    def worst_vswr(gap):
        wires = PAIR.split("\n", 1)[1].replace("gap", f"{gap:.7f}")
        volts = np.exp(-2j * np.pi * gap * 300 / 299.8 * np.sin(np.radians(np.linspace(0, 50, 11))))
        decks = (
            wires.replace("EX 0 2 3 0 1 0", f"EX 0 2 3 0 {each.real:.7f} {each.imag:.7f}") for each in volts
        )
        return max(vswr(nec2c.pattern(f"CE\n{deck}", [(0, 0)]).impedances_ohms) for deck in decks)

    assert result.objective.reached == pytest.approx(worst_vswr(result.tuned["gap"]), abs=0.005)
    assert result.objective.reached < min(map(worst_vswr, np.linspace(0.3, 0.7, 9))) + 0.005
