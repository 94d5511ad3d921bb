"""Random problems on which no claim may be false. benchmarks/false_claims.py runs many more."""

import itertools
import tomllib

import pytest

import necopt
from hunt.draws import draw
from hunt.trial import as_toml, run

SEEDS = range(160, 192)
"""A stretch of quick problems."""


@pytest.mark.parametrize("seed", SEEDS)
def test_no_claim_is_false(seed):
    trial = run(seed)
    assert trial.faults == []
    assert "drawn" in trial.claims


@pytest.mark.parametrize("seed", range(4))
def test_a_seed_gives_one_problem_which_can_be_replayed_from_a_file(seed, tmp_path):
    tables, _ = draw(seed)
    path = tmp_path / "problem.toml"
    path.write_text(as_toml(draw(seed)[0]))
    assert tomllib.loads(path.read_text()) == tables
    assert necopt.load(path).vary.weights == tables["vary"]["weights"]


def test_a_run_that_is_stopped_while_its_main_lobe_is_placed_says_so():
    """Else its unmet design would pass for the nearest that the whole search could find."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 8, "spacing": 0.5},
        vary={"weights": "amplitude"},
        pattern={"phi": 0},
        goal={"max_sidelobe_db": -40},
    )
    asked = itertools.count()
    assert necopt.optimize(problem, stop=lambda: next(asked) < 0).status == "met"
    halfway = next(asked) // 2
    asked = itertools.count()
    stopped = necopt.optimize(problem, stop=lambda: next(asked) > halfway)
    assert stopped.status == "unmet"
    assert stopped.search.interrupted
