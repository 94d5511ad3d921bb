"""The search that `auto` makes of sizes: its children, its descents and its checkpoints."""

import shutil
from contextlib import nullcontext

import numpy as np
import pytest
from support import ROOT

import necopt
from necopt.design.generators import seeded
from necopt.mapper import in_process
from necopt.metrics.antenna import vswr
from necopt.nec.engine import solve
from necopt.nec.reader import parse_deck
from necopt.problem.sizes import Variable
from necopt.running.checkpoint import load_checkpoint
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.mutation import Breeder
from necopt.study.tune.task import SizeTask

PAIR = """SY half=0.25, gap=0.25
GW 1 3 0 -0.23 0 0 0.23 0 0.001
GW 2 3 -gap -half 0 -gap half 0 0.001
GE 0
EX 0 1 2 0 1 0
FR 0 1 0 0 300 0
"""


@pytest.fixture(autouse=True)
def solves_in_this_process(monkeypatch):
    monkeypatch.setattr("necopt.running.workers.open_mapper", lambda *_: nullcontext(in_process))


def pair(text=PAIR, gap=(0.05, 0.4), **settings):
    return necopt.Problem(
        array={"layout": "deck", "text": text},
        vary={"symbols": {"half": [0.2, 0.3], "gap": list(gap)}},
        pattern={"theta": 90, "beam": 0},
        goal={"maximize": "gain"},
        solve={"workers": 1, **settings},
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_member_astray_is_brought_into_line_with_its_family(seed):
    variables = [Variable(f"h{n}", 0.1, 0.3, 0.2) for n in range(9)] + [Variable("height", 1, 9, 5)]
    parent = np.r_[np.full(6, 0.6), 0.0, 0.6, 0.6, 0.1]
    with seeded(seed, 0):
        child = Breeder(variables, np.full(10, 0.5), np.full(10, 0.1), None).child(parent[None], 0)
    assert child == pytest.approx([0.6] * 9 + [0.1])


@pytest.mark.parametrize("seed", [0, 1])
def test_descents_leave_the_valley_of_the_deck_as_given(seed):
    """A reflector helps again at each further half wave, but most at its first, close spacing."""
    problem = pair(PAIR.replace("gap=0.25", "gap=0.75"), gap=(0.05, 1.0), seed=seed)
    seen = []
    result = necopt.optimize(problem, progress=seen.append)
    assert result.tuned["gap"] < 0.25 and result.objective.reached > 6.5
    assert {"search", "verification"} <= {each.stage for each in seen}


def test_a_run_that_is_stopped_resumes_exactly(tmp_path):
    problem = pair(generations=3)
    whole = necopt.optimize(problem)
    seen = []
    file = tmp_path / "checkpoint.npz"
    cut = necopt.optimize(
        problem, checkpoint=file, progress=seen.append, stop=lambda: any(each.generation for each in seen)
    )
    assert cut.search.interrupted and cut.search.evaluations < whole.search.evaluations
    resumed = necopt.optimize(problem, checkpoint=file, resume=True)
    assert (resumed.tuned, resumed.search.evaluations) == (whole.tuned, whole.search.evaluations)


def test_a_checkpoint_of_the_first_release_resumes(tmp_path):
    problem = pair(generations=20, seconds=2)
    file = shutil.copy(ROOT / "tests/samples/checkpoint-1-tuned.npz", tmp_path / "checkpoint.npz")
    stored = load_checkpoint(file, problem).steps[0].snapshot
    result = necopt.optimize(problem, checkpoint=file, resume=True)
    assert result.search.history[: len(stored.history)] == stored.history
    assert result.search.history[-1][1] < stored.found.best.objective + 1e-6


def test_a_deck_is_tuned_again_for_what_lies_between_the_first_samples_of_a_band():
    """A short, sharply resonant wire beside the dipole spoils the match between the band's samples."""
    text = """SY half=0.235, gap=0.06
GW 1 3 0 -half 0 0 half 0 0.002
GW 2 3 gap -0.1 0 gap 0.1 0 0.001
GE 0
LD 0 2 2 2 0.5 3.56e-7 0
EX 0 1 2 0 1 0
FR 0 1 0 0 300 0
"""
    sampled, whole = (
        necopt.optimize(
            necopt.Problem(
                array={"layout": "deck", "text": text},
                vary={"symbols": {"gap": [0.05, 0.3]}},
                pattern={"theta": 90, "beam": 180, "band_mhz": band},
                goal={"maximize": "gain", "max_vswr": 2.5},
                solve={"workers": 1, "generations": 1},
            ),
            objective=lambda design: 50 * design.tuned["gap"],
        )
        for band in ([290, 300, 310], {"from": 290, "to": 310})
    )
    assert whole.status == "met"
    assert largest_vswr(whole) <= 2.501 < largest_vswr(sampled)


def largest_vswr(result):
    """By plain solves at steps of 0.1 MHz."""
    model = parse_deck(result.problem.array.text, "deck").runs[0].model
    solutions = [solve(model, mhz) for mhz in np.linspace(290, 310, 201)]
    return max(vswr(each.voltages[0] / each.currents[0]) for each in solutions)


def test_a_descent_does_not_depend_on_those_before_it():
    """Otherwise the result would change with the worker that each start happens to go to."""
    encoding = SizeEncoding(necopt.load(ROOT / "examples/yagis/yagi-6-matched.toml"))
    one, other = encoding.space.start + np.array([[0.02], [-0.02]])
    used, fresh = (Descent(SizeTask(encoding), {}) for _ in range(2))
    used.from_start(other)
    assert np.array_equal(used.from_start(one).genome, fresh.from_start(one).genome)
