"""Random problems on which no claim may be false. benchmarks/false_claims.py runs many more."""

import tomllib

import pytest

import necopt
from hunt.draws import draw
from hunt.trial import as_toml, run

SEEDS = range(24)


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
