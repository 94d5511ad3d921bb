"""Files that another program holds open, as Excel does on Windows. The lock is a mock."""

import errno
import os
from pathlib import Path

import pytest

import necopt
from necopt import files
from necopt.cli import main
from necopt.folders import replacing
from necopt.report.export import folder as export
from necopt.study.running import runner

PROBLEM = """
array = { layout = "linear", count = 4, spacing = 0.5 }
element = { kind = "dipole", length = 0.47, axis = "y", segments = 5 }
pattern = { phi = 0, sidelobes_beyond = 40 }
vary = { weights = "amplitude" }
solve = { model = "analytic", method = "pso", population = 4, generations = 3 }
"""
SAMPLES = Path(__file__).parent.parent / "samples"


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
def problem(tmp_path, monkeypatch):
    """The file of a small problem. Its results are saved without pictures, which take the most time."""
    monkeypatch.setattr(export, "pattern_figure", lambda _: None)
    monkeypatch.setattr(export, "image_bytes", lambda _: b"")
    monkeypatch.setattr(export, "result_page", lambda result: str(result.weights))
    (tmp_path / "p.toml").write_text(PROBLEM)
    return tmp_path / "p.toml"


def status(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["optimize", "p.toml"], "weights.csv"),
        (["optimize", "p.toml"], "checkpoint.npz"),
        (["compare", "p.toml"], "pattern.csv"),
        (["compare", "p.toml"], "corrected/weights.csv"),
        (["codebook", "p.toml", "--beams", "0"], "codebook.csv"),
        (["failures", SAMPLES / "result-1.json"], "failures.csv"),
        (["simulate", Path(__file__).parent / "decks" / "star-fields.nec"], "sweep.csv"),
    ],
)
def test_a_lock_is_found_before_the_work(problem, locks, monkeypatch, capsys, command, name):
    monkeypatch.chdir(problem.parent)
    locked = Path("out", name)
    locked.parent.mkdir(parents=True)
    locked.write_text("old")
    locks[locked] = 99
    assert status(*command, "--out", "out", "--force") == 2
    printed = capsys.readouterr()
    assert f"{locked}: cannot be replaced (in use by another process). Close it" in printed.err
    assert printed.out == ""
    assert [path for path in Path("out").rglob("*") if path.is_file()] == [locked]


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


@pytest.mark.parametrize("failing_move", range(6))
def test_whichever_move_fails_the_folder_keeps_its_earlier_files(tmp_path, monkeypatch, failing_move):
    old = {"marker": b"old", "table": b"old", "stale": b"old", "notes": b"the user's"}
    new = {"marker": b"new", "table": b"new", "extra": b"new"}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    moves = []
    replace = os.replace

    def failing(source, destination):
        if source != destination:
            moves.append(source)
            assert not {b"old", b"new"} <= set(contents(tmp_path).values())
            if len(moves) == failing_move + 1:
                raise OSError(errno.EBUSY, "busy")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(necopt.EngineError, match="busy"), replacing(tmp_path, "marker", ["stale"]) as folder:
        for name, content in new.items():
            (folder / name).write_bytes(content)
    assert contents(tmp_path) == old
    assert contents(tmp_path / "new-result") == new
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["new-result"]


def test_a_result_that_was_set_apart_is_not_overwritten_by_the_next(tmp_path):
    (tmp_path / "new-result").mkdir()
    (tmp_path / "new-result" / "marker").write_text("kept")
    with replacing(tmp_path, "marker") as folder:
        (folder / "marker").write_text("new")
    assert contents(tmp_path / "new-result") == {"marker": b"kept"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["marker", "new-result"]


@pytest.mark.parametrize(("refusals", "warnings"), [(1, 0), (999, 1)])
def test_a_checkpoint_is_tried_again_or_skipped(problem, locks, monkeypatch, caplog, refusals, warnings):
    out = problem.parent / "out"
    monkeypatch.setattr(runner, "CHECKPOINT_EVERY_S", 0.0)
    locks[out / "checkpoint.npz"] = refusals
    assert status("optimize", problem, "--out", out) == 0
    assert locks[out / "checkpoint.npz"] < refusals
    assert (necopt.load_result(out).weights == necopt.optimize(necopt.load(problem)).weights).all()
    assert caplog.text.count("a checkpoint could not be saved") == warnings
    assert not list(out.glob(".*"))


def test_a_checkpoint_that_can_never_be_written_is_refused_before_the_search(problem):
    with pytest.raises(necopt.InputError, match="cannot be written"):
        necopt.optimize(necopt.load(problem), checkpoint=problem.parent / "absent" / "state.npz")
