import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from cluster import cluster
from support import EXAMPLES

import necopt
from necopt.cli import main
from necopt.cli.init import Use

PROBLEM = """
title = "Eight dipoles"
[array]
layout = "linear"
count = 8
spacing = 0.5
[element]
kind = "dipole"
length = 0.47
axis = "y"
segments = 5
[vary]
weights = "{weights}"
[pattern]
phi = 0
beam = 0
sidelobes_beyond = 20
nulls = [{{ at = 42, depth_db = -50 }}]
"""
SWARM = ["--method", "pso", "--population", "8", "--generations", "60"]
SIGNALLED = """
import os, sys
from necopt.cli import main
from necopt.running import run as runner

def evolve(method, watch, *rest, evolve=runner.evolve):
    def watch_and_signal(snapshot):
        watch(snapshot)
        if snapshot.generation == 20:
            os.kill(os.getpid(), int(sys.argv[1]))
    return evolve(method, watch_and_signal, *rest)

runner.evolve, runner.CHECKPOINT_EVERY_S = evolve, 0.0
main(sys.argv[2:])
"""


def written(folder, weights="complex"):
    path = folder / f"{weights}.toml"
    path.write_text(PROBLEM.format(weights=weights))
    return path


def status(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["optimize", *map(str, arguments)])
    return ended.value.code


def weights_in(folder):
    return [element["weight"] for element in json.loads((folder / "result.json").read_text())["elements"]]


def signalled(problem, out, number):
    """The exit status of a run in another process, which gets this signal in its 20th generation."""
    command = [sys.executable, "-c", SIGNALLED, str(int(number)), "optimize", problem, "--out", out, *SWARM]
    return subprocess.run(command, stdout=subprocess.DEVNULL).returncode


def test_a_met_problem_prints_its_table_and_fills_its_folder(tmp_path, capsys):
    assert status(written(tmp_path), "--out", tmp_path / "out") == 0
    printed = capsys.readouterr().out
    assert (
        "at most -50 dB" in printed and "This is the optimum" in printed and str(tmp_path / "out") in printed
    )
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names >= {"result.json", "design.nec", "weights.csv", "pattern.csv", "pattern.png", "report.html"}
    assert "checkpoint.npz" not in names

    before = (tmp_path / "out" / "result.json").read_bytes()
    assert status(written(tmp_path, "none"), "--out", tmp_path / "out") == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "out" / "result.json").read_bytes() == before

    assert status(written(tmp_path, "none"), "--out", tmp_path / "out", "--force") == 3
    assert "null at 42 is unmet by" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "pos"], "pso"),
        (["--seed", "-1"], "seed"),
        (["--resume"], "no checkpoint"),
        (["--out", "complex.toml/out"], "cannot be written"),
    ],
)
def test_bad_flags_are_refused_before_the_run(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert status(written(tmp_path), *flags) == 2
    assert message in capsys.readouterr().err


def test_an_impossible_pattern_is_refused_with_file_and_key(tmp_path, capsys):
    problem = written(tmp_path)
    problem.write_text(problem.read_text().replace("at = 42", "at = 1"))
    assert status(problem, "--out", tmp_path / "out") == 2
    assert capsys.readouterr().err.startswith(f"error: {problem}: pattern.nulls[1]: is inside the main beam")


def test_a_killed_run_resumes_to_the_same_weights(tmp_path, capsys):
    problem, out = written(tmp_path), tmp_path / "killed"
    assert signalled(problem, out, signal.SIGKILL) == -signal.SIGKILL and not (out / "result.json").exists()

    assert status(problem, "--out", out, *SWARM) == 2
    assert "--resume" in capsys.readouterr().err
    assert status(written(tmp_path, "phase"), "--out", out, *SWARM, "--resume") == 2
    assert "another problem" in capsys.readouterr().err

    status(problem, "--out", out, *SWARM, "--resume")
    whole = necopt.load(problem).replace(solve={"method": "pso", "population": 8, "generations": 60})
    assert weights_in(out) == [[w.real, w.imag] for w in necopt.optimize(whole).weights]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_design_so_far(tmp_path, number):
    assert signalled(written(tmp_path), tmp_path / "out", number) in (0, 3)
    search = necopt.load_result(tmp_path / "out").search
    assert search.interrupted and 20 <= search.generations <= 21
    assert (tmp_path / "out" / "checkpoint.npz").exists()


@pytest.mark.parametrize("tables", [{"weights": "phase"}, {"position": 0.1}, {"weights": "on_off"}])
def test_auto_resumes_from_mid_run_to_the_same_weights(tmp_path, tables):
    problem = necopt.load(written(tmp_path, "none")).replace(
        vary=tables, solve={"generations": 3, "population": 3}
    )
    problem = problem.replace(array={"count": 24}) if tables.get("weights") == "on_off" else problem
    seen, checkpoint = [], tmp_path / "state.npz"
    necopt.optimize(problem, checkpoint=checkpoint, progress=seen.append, stop=lambda: len(seen) > 1)
    resumed = necopt.optimize(problem, checkpoint=checkpoint, resume=True)
    assert (resumed.weights == necopt.optimize(problem).weights).all()


def test_a_damaged_checkpoint_is_refused(tmp_path, capsys):
    (tmp_path / "checkpoint.npz").write_bytes(b"PK\x03\x04 cut short")
    assert status(written(tmp_path), "--out", tmp_path, "--resume") == 2
    assert "is damaged" in capsys.readouterr().err


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path):
    solve = {"model": "mom-direct", "method": "ga", "population": 6, "generations": 4, "workers": 1}
    problem = necopt.load(written(tmp_path)).replace(solve=solve)
    with cluster() as machines:

        def kill_in_mid_run(progress):
            if progress.generation == 2:
                machines.kill_worker()

        remote = necopt.optimize(problem, scheduler=machines.address, progress=kill_in_mid_run)
        assert machines.workers[0].poll() == -signal.SIGKILL
    assert (remote.weights == necopt.optimize(problem).weights).all()
    assert (remote.weights == necopt.optimize(problem.replace(solve={"workers": 2})).weights).all()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "necopt", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and "optimize" in done.stdout
    assert not imported & {"numpy", "scipy", "matplotlib", "cvxpy", "PyNEC", "deap", "pydantic"}


RUN_EACH = """
import json, sys
from necopt.cli import main

for words in json.loads(sys.argv[1]):
    try:
        main(words)
    except SystemExit as ended:
        assert ended.code == 0, words
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_runs_every_starter_outside_the_checkout(tmp_path, source):
    root, site = EXAMPLES.parent, tmp_path / "site"
    if source == "git" and not (root / ".git").exists():
        pytest.skip("this copy is not a git repository")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    wanted = f"git+{root.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, root], check=True)
        wanted = next(tmp_path.glob("*.whl"))
    subprocess.run([*pip, "install", *offline, "--target", site, wanted], check=True)

    def run(*command):
        env = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.run(
            command, cwd=tmp_path, env=env, check=True, capture_output=True, text=True
        ).stdout

    assert run(sys.executable, "-c", "import necopt; print(necopt.__file__)").startswith(str(site))
    # Both sources build the same wheel, so from git the starters are checked, and only one is searched.
    searched = list(Use) if source == "wheel" else [Use.IMPORTED]
    commands = []
    for use in Use:
        printed = run(site / "bin" / "necopt", "init", use).splitlines()
        check, solve = (shlex.split(line)[1:] for line in printed if line.startswith("  necopt "))
        commands.append(check)
        if use in searched:
            commands.append([*solve, "--generations", "1"] if solve[0] == "optimize" else solve)
    # One process for all spares seconds of imports.
    run(sys.executable, "-c", RUN_EACH, json.dumps(commands))
    assert [use for use in Use if (tmp_path / f"{use}-result" / "report.html").exists()] == searched
