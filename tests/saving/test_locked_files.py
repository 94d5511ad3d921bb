"""Files that another program holds open, as Excel does on Windows. The lock is a mock."""

import errno
import os
from pathlib import Path

import pytest
from commands import contents, status
from support import ROOT

import necopt
from necopt import files
from necopt.running import run as runner

SAMPLES = ROOT / "tests" / "samples"


@pytest.fixture
def locks(monkeypatch):
    """For each path, how many more times it refuses to be renamed, replaced or removed."""
    held = {}

    def guarded(function):
        def call(*paths, **options):
            for path in map(Path, paths):
                if held.get(path):
                    held[path] -= 1
                    raise PermissionError(errno.EACCES, "in use by another process", str(path))
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(files, "_RETRY_WAITS_S", (0, 0))
    return held


@pytest.fixture
def problem(project):
    return project / "p.toml"


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["optimize", "p.toml"], "weights.csv"),
        (["compare", "p.toml"], "pattern.csv"),
        (["compare", "p.toml", "--correct"], "corrected/weights.csv"),
        (["codebook", "codebook.toml", "--beams", "0"], "codebook.csv"),
        (["failures", SAMPLES / "result-1.json", "--set", 1], "failures.csv"),
        (["simulate", "design.nec"], "sweep.csv"),
    ],
)
def test_a_lock_is_found_before_the_work(problem, locks, monkeypatch, capsys, command, name):
    status(*command, "--out", "out")
    capsys.readouterr()
    before = contents(Path("out"))
    locked = Path("out", name)
    locks[locked] = 99
    assert status(*command, "--out", "out", "--force") == 2
    printed = capsys.readouterr()
    assert f"{locked}: cannot be replaced (in use by another process). Close it" in printed.err
    assert printed.out == ""
    assert contents(Path("out")) == before


def test_a_lock_during_the_search_keeps_both_designs_whole_and_apart(problem, locks, monkeypatch, capsys):
    out = problem.parent / "out"
    assert status("optimize", problem, "--out", out) == 0
    before = contents(out)
    evolve = runner.evolve

    def lock_and_evolve(*arguments):
        locks[out / "weights.csv"] = 99
        return evolve(*arguments)

    monkeypatch.setattr(runner, "evolve", lock_and_evolve)
    assert status("optimize", problem, "--out", out, "--force", "--seed", 7) == 1
    assert f"the new ones are saved in {out / 'new-result'}" in capsys.readouterr().err
    assert before.items() <= contents(out).items()
    assert contents(out / "new-result").keys() == before.keys()
    assert necopt.load_result(out / "new-result").problem.solve.seed == 7


@pytest.mark.parametrize(("refusals", "warnings"), [(1, 0), (999, 1)])
def test_a_checkpoint_is_tried_again_or_skipped(problem, locks, monkeypatch, caplog, refusals, warnings):
    out = problem.parent / "out"
    monkeypatch.setattr(runner, "CHECKPOINT_EVERY_S", 0.0)
    locks[out / "checkpoint.npz"] = refusals
    assert status("optimize", problem, "--out", out) == 0
    assert locks[out / "checkpoint.npz"] < refusals
    assert (necopt.load_result(out).weights == necopt.optimize(necopt.load(problem)).weights).all()
    assert caplog.text.count("a checkpoint could not be saved") == warnings
    assert [path.name for path in out.glob(".*")] == [".necopt-files.json"]


def test_a_checkpoint_that_can_never_be_written_is_refused_before_the_search(problem):
    with pytest.raises(necopt.InputError, match="cannot be written"):
        necopt.optimize(necopt.load(problem), checkpoint=problem.parent / "absent" / "state.npz")
