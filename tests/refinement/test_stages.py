"""Every stage of a run reports its progress, can be stopped, and is checkpointed."""

import shutil
import time

import numpy as np
import pytest
from support import ROOT

import necopt
from necopt.running import run
from necopt.running.checkpoint import load_checkpoint

LINE = {"layout": "linear", "count": 12, "spacing": 0.5}
STATED = {"phi": 0, "sidelobes_beyond": 14}
NULL = [{"at": 40, "depth_db": -32}]
DECK = """SY half=0.24
GW 1 5 0 -half 0 0 half 0 0.002
GE 0
EX 0 1 3 0 1 0
FR 0 1 0 0 300 0
"""
TABLES = {
    "main lobe": {"pattern": {"phi": 0}, "goal": {"max_beamwidth": 12}},
    "conditions": {"pattern": STATED | {"nulls": NULL, "band_mhz": {"from": 220, "to": 320}}},
    "yield": {
        "pattern": STATED | {"nulls": NULL},
        "tolerance": {"phase_deg": 3.5, "robust": True, "trials": 50},
    },
    "design": {"vary": {"weights": "on_off"}, "goal": {"minimize": "active", "max_sidelobe_db": -11}},
    "point": {"goal": {"trade_off": ["peak_sidelobe", "gain"]}, "solve": {"population": 4}},
    "search": {
        "array": {"layout": "deck", "text": DECK},
        "vary": {"symbols": {"half": [0.2, 0.3]}},
        "pattern": {"theta": 90, "beam": 0},
        "goal": {"minimize": "vswr"},
        "solve": {"generations": 2, "workers": 1},
    },
}


def problem(stage):
    return necopt.Problem(
        **{"array": LINE, "vary": {"weights": "complex"}, "pattern": STATED, **TABLES[stage]}
    )


@pytest.fixture(autouse=True)
def reports_only_at_steps(monkeypatch):
    monkeypatch.setattr(run, "_REPORT_EVERY_S", 1e9)


@pytest.mark.parametrize("stage", TABLES)
def test_a_run_that_is_stopped_in_a_stage_resumes_to_the_same_design(stage, tmp_path):
    seen = []
    whole = necopt.optimize(problem(stage), progress=seen.append)
    within = [number for number, each in enumerate(seen) if stage in each.stage]
    assert len(within) > 1 and "verification" in {each.stage.split(", ")[-1] for each in seen}

    file = tmp_path / "checkpoint.npz"
    seen.clear()
    cut = necopt.optimize(
        problem(stage),
        checkpoint=file,
        progress=seen.append,
        stop=lambda: len(seen) > within[len(within) // 2],
    )
    assert cut.search.interrupted and cut.search.evaluations <= whole.search.evaluations
    assert load_checkpoint(file, problem(stage)).steps[0].is_finished == (stage != "search")

    resumed = necopt.optimize(problem(stage), checkpoint=file, resume=True)
    assert np.array_equal(resumed.weights, whole.weights) and resumed.tuned == whole.tuned
    assert (resumed.search.proof, resumed.search.history) == (whole.search.proof, whole.search.history)


def test_a_finished_step_is_read_and_not_searched_again(tmp_path):
    file = shutil.copy(ROOT / "tests" / "samples" / "checkpoint-2.npz", tmp_path / "checkpoint.npz")
    steps = load_checkpoint(file, problem("main lobe")).steps
    reported = []
    resumed = necopt.optimize(problem("main lobe"), checkpoint=file, resume=True, progress=reported.append)
    assert len(steps) > 2 and "search" not in {each.stage for each in reported}
    assert resumed.objective.reached == pytest.approx(
        necopt.optimize(problem("main lobe")).objective.reached, abs=0.05
    )


@pytest.mark.parametrize("stage", ["main lobe", "conditions", "yield", "design", "search"])
def test_the_history_ends_at_the_result(stage):
    result = necopt.optimize(problem(stage))
    counts, objectives_db, violations = np.array(result.search.history).T
    reached = result.objective.reached
    expected_db = {
        "design": lambda: 20 * np.log10(reached),
        "search": lambda: 20 * np.log10((reached - 1) / (reached + 1)),
    }
    assert objectives_db[-1] == pytest.approx(expected_db.get(stage, lambda: reached)(), abs=0.1)
    assert (violations[-1] == 0) == (result.status == "met") and (np.diff(counts) >= 0).all()


def test_refinements_end_with_the_time(monkeypatch):
    """The clock moves on by a second with each report, so the machine's speed plays no part."""
    seen = []
    monkeypatch.setattr(time, "monotonic", lambda: float(len(seen)))
    whole = necopt.optimize(problem("main lobe"), progress=seen.append)
    steps = sum(each.stage == "main lobe" for each in seen)
    seen.clear()
    cut = necopt.optimize(problem("main lobe").replace(solve={"seconds": 5}), progress=seen.append)
    assert sum(each.stage == "main lobe" for each in seen) < steps
    assert cut.objective.reached > whole.objective.reached and not cut.search.interrupted
