"""Runs that overlap, are interrupted or are killed."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import pytest
from commands import contents, status
from support import ROOT

import necopt

CODEBOOK = ["codebook", "codebook.toml", "--model", "analytic", "--out", "out", "--beams"]


def interrupt(patch, command, when):
    patch.setattr(f"necopt.cli.{command}.interruptible", lambda: nullcontext(when))


def has_rows(path, count=1):
    return path.exists() and path.read_bytes().count(b"\n") > count


@pytest.mark.parametrize(
    "command",
    [
        ["optimize", "other.toml", "--out", "out"],
        [*CODEBOOK, "0:10:10"],
        ["failures", "design", "--out", "out"],
    ],
    ids=lambda each: each[0],
)
def test_an_interrupted_run_never_replaces_a_finished_one(project, monkeypatch, capsys, command):
    assert status("optimize", "p.toml", "--out", "design") == 0
    assert status(*command) in (0, 3)
    before = contents(project / "out")
    for _ in range(2):
        with monkeypatch.context() as patch:
            interrupt(patch, command[0], lambda: any(Path("out").glob("checkpoint.*")))
            status(*command, "--force")
    assert before.items() <= contents(project / "out").items()
    assert "interrupted" in capsys.readouterr().out.splitlines()[-1]
    assert (project / "out" / "interrupted" / "report.html").exists()
    assert status(*command, "--resume") in (0, 3)
    assert contents(project / "out").keys() == before.keys()


def test_a_killed_run_holds_its_folder_no_longer_and_keeps_its_rows(project, capsys):
    command = [*CODEBOOK, "-40:40:1"]
    checkpoint = project / "out" / "checkpoint.jsonl"
    with subprocess.Popen([sys.executable, "-m", "necopt", *command]) as process:
        while not has_rows(checkpoint) and process.poll() is None:
            time.sleep(0.02)
        second = status("optimize", "p.toml", "--out", "out", "--force")
        process.kill()
    assert second == 2
    assert "is in use by another run" in capsys.readouterr().err
    _, row = json.loads(checkpoint.read_text().splitlines()[1])
    assert status(*CODEBOOK, -40) == 2
    assert status(*CODEBOOK, -40, "--resume") in (0, 3)
    [beam] = json.loads(Path("out/codebook.json").read_text())["beams"]
    assert beam["optimised"]["metrics"] == row["results"][0]["metrics"]
    assert {path.name for path in Path("out").glob(".*")} == {".necopt-files.json"}


@pytest.mark.parametrize("table", ["codebook", "failures"])
def test_a_resumed_table_is_the_uninterrupted_one_and_repeats_no_row(project, monkeypatch, table):
    assert status("optimize", "p.toml", "--out", "design") == 0
    command = [*CODEBOOK, "0:20:10"] if table == "codebook" else ["failures", "design", "--out", "out"]
    status(*command)
    whole = contents(project / "out")
    shutil.rmtree("out")
    checkpoint = project / "out" / "checkpoint.jsonl"
    with monkeypatch.context() as patch:
        interrupt(patch, table, lambda: has_rows(checkpoint, 2))
        assert status(*command) == 3
    with checkpoint.open("a") as file:
        file.write('["a row that was cut sh')
    added = []
    monkeypatch.setattr("necopt.running.rows.RowCheckpoint.add", lambda _, key, row: added.append(key))
    status(*command, "--resume")
    assert contents(project / "out") == whole
    assert added == (["20.0"] if table == "codebook" else ["(3,)", "(4,)"])


def test_the_rows_of_another_design_are_refused(project):
    first, second = (necopt.optimize(necopt.load("p.toml"), seed=seed) for seed in (1, 2))
    necopt.failures(first, [[1]], checkpoint="rows.jsonl")
    with pytest.raises(necopt.InputError, match="another design"):
        necopt.failures(second, [[1]], checkpoint="rows.jsonl", resume=True)


def test_the_stored_rows_resume(project, monkeypatch):
    shutil.copy(ROOT / "tests" / "samples" / "checkpoint-1.jsonl", "rows.jsonl")
    monkeypatch.delattr("necopt.study.codebook.design.Designer.design")
    book = necopt.codebook(necopt.load("codebook.toml"), [10], checkpoint="rows.jsonl", resume=True)
    assert book.status == "met"


@pytest.mark.parametrize("size", [0, 10, 200])
def test_the_advice_on_a_truncated_checkpoint_works(project, monkeypatch, capsys, size):
    command = ["optimize", "p.toml", "--out", "out"]
    with monkeypatch.context() as patch:
        interrupt(patch, "optimize", Path("out/checkpoint.npz").exists)
        status(*command)
    checkpoint = project / "out" / "checkpoint.npz"
    checkpoint.write_bytes(checkpoint.read_bytes()[:size])
    assert status(*command, "--resume") == 2
    assert "--force in place of --resume" in capsys.readouterr().err
    assert status(*command, "--force") == 0
