"""necopt as a guest in another program: its clock, signals, threads, plot settings and memory."""

import itertools
import os
import random
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from deap import tools
from support import EXAMPLES
from threadpoolctl import threadpool_info, threadpool_limits

import necopt
from necopt.design import generators
from necopt.host import ignoring_warnings, one_blas_thread
from necopt.nec import limits
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.cost.estimate import estimate
from necopt.problem.io.csv_files import read_positions, read_weights
from necopt.search.continuous import clarabel_driver

RUNNING = Path(__file__).parent / "running"
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def line(count=8, **tables):
    array = {"layout": "linear", "count": count, "spacing": 0.5}
    usual = {"pattern": {"phi": 0, "sidelobes_beyond": 20}, "vary": {"weights": "amplitude"}}
    return necopt.Problem(array=array, **usual | tables)


# The clock and signals


def test_the_time_limit_ends_a_cone_program_between_its_iterations(monkeypatch):
    """The clock counts a second for each of Clarabel's iterations, whatever the machine's speed."""
    iterations = []
    watch = clarabel_driver._watch

    def counting(expired, raised):
        return watch(lambda: iterations.append(None) or expired(), raised)

    monkeypatch.setattr(clarabel_driver, "_watch", counting)
    monkeypatch.setattr(time, "monotonic", lambda: float(len(iterations)))
    problem = necopt.load(RUNNING / "seconds.toml").replace(array={"count": [6, 6]}, solve={"seconds": 6})
    result = necopt.optimize(problem.replace(pattern={"sidelobes_beyond": 28}))
    assert 6 <= len(iterations) <= 8
    assert result.search.proof != "optimal"


@posix
def test_a_keyboard_interrupt_that_arrives_inside_clarabel_is_not_swallowed():
    import cvxpy as cp

    x = cp.Variable(100)
    rows = np.random.default_rng(0).normal(size=(600, 100))
    program = cp.Problem(cp.Minimize(cp.norm_inf(rows @ x - rows[:, 0] ** 2)))
    calls = itertools.count()

    def expired():
        if next(calls) == 1:  # Clarabel's first call: the signal then comes in its first iteration
            signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3)
        return False

    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            clarabel_driver.run_clarabel(program, expired)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


WAITING = """
import itertools, sys, time
from necopt.cli.terminal import interruptible

with interruptible() as stop:
    print(flush=True)
    if sys.argv[1] == "compiled":
        sum(itertools.repeat(0))  # as a solve does, this keeps Python's handlers from running
    sys.stdin.readline()
    print(stop())
"""


def waiting(where):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen([sys.executable, "-c", WAITING, where], text=True, **pipes)
    process.stdout.readline()
    return process


@posix
@pytest.mark.parametrize(("where", "endings"), [("python", (2, 9)), ("compiled", (9,))])
def test_another_ctrl_c_ends_the_process_wherever_it_is(where, endings):
    with waiting(where) as process:
        try:
            for _ in range(100):
                time.sleep(0.2)
                process.send_signal(signal.SIGINT)
                if process.poll() is not None:
                    break
            assert process.returncode in [-number for number in endings]
        finally:
            process.kill()


@posix
def test_a_signal_and_its_echo_are_one_request(monkeypatch):
    from necopt.cli import signals

    monkeypatch.setattr(signals, "_ECHO_S", 60)
    monkeypatch.setattr(signals, "_counter", ExitStack)
    announced = []
    before = signal.getsignal(signal.SIGTERM)
    with signals.stopping(lambda: announced.append(None)) as stop:
        assert not stop()
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        assert stop()
    assert len(announced) == 1
    assert signal.getsignal(signal.SIGTERM) == before


# Matplotlib


@pytest.mark.parametrize(("backend", "kept"), [("no-such-backend", None), ("pdf", "pdf")])
def test_the_caller_s_backend_is_kept_if_it_exists(backend, kept):
    script = """
import os
from necopt.report.plot_settings import load_matplotlib
load_matplotlib()
import matplotlib
backend = dict.__getitem__(matplotlib.rcParams, "backend")
print(os.environ["MPLBACKEND"], backend if isinstance(backend, str) else None)
"""
    environment = os.environ | {"MPLBACKEND": backend}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [backend, str(kept)], done.stderr


def test_the_command_writes_its_report_under_jupyter_s_backend_and_a_matplotlibrc(tmp_path):
    (tmp_path / "p.toml").write_text('array = {layout = "linear", count = 4, spacing = 0.5}\npattern.phi = 0')
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    # Whether or not it is installed here, the command's environment lacks Jupyter's backend.
    script = """
import importlib.metadata, sys
importlib.metadata.entry_points = lambda **_: []
sys.modules["matplotlib_inline"] = None
from necopt.cli import main
main(["optimize", "p.toml", "--out", "out"])
"""
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "data:image" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_saved_files_depend_neither_on_the_caller_s_settings_nor_on_the_thread(tmp_path):
    result = necopt.optimize(line(4, vary={}))
    result.save(tmp_path / "plain")
    theirs = {"text.usetex": True, "font.size": 30, "figure.facecolor": "black", "svg.fonttype": "none"}
    with matplotlib.rc_context(theirs), ThreadPoolExecutor(1) as pool:
        pool.submit(result.save, tmp_path / "styled").result()
        assert {key: matplotlib.rcParams[key] for key in theirs} == theirs
        assert matplotlib.rcParams["svg.hashsalt"] is None
    for name in ("pattern.png", "report.html"):
        assert (tmp_path / "styled" / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()


# Threads

BRIEF = {"generations": 2, "population": 8, "seed": 1}
SEARCHES = {
    **{
        name: line(solve=BRIEF | {"method": name}) for name in ("ga", "aggregation", "pso", "hybrid", "cmaes")
    },
    "memetic": line(vary={"weights": "phase"}, solve=BRIEF | {"population": 2}),
    "tabu": line(24, vary={"weights": "on_off"}, solve=BRIEF),
    "nsga2": line(goal={"trade_off": ["peak_sidelobe", "gain"]}, solve=BRIEF | {"method": "nsga2"}),
    "deck": necopt.load(EXAMPLES / "decks" / "dipole-resonance.toml").replace(solve=BRIEF | {"workers": 1}),
}


def global_states():
    _, key, position, *_ = np.random.get_state()
    return random.getstate(), key.tolist(), position


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_never_touches_the_global_generators(name):
    before = global_states()
    seen = []
    necopt.optimize(SEARCHES[name], stop=lambda: seen.append(global_states() == before))
    assert seen and all(seen)
    assert global_states() == before


def test_searches_in_threads_repeat_beside_a_thread_that_draws():
    problems = [SEARCHES[name] for name in ("ga", "cmaes", "nsga2")]
    alone = [necopt.optimize(problem).weights.tolist() for problem in problems]
    np.random.seed(5)
    random.seed(5)
    drawn = []
    with ThreadPoolExecutor(len(problems)) as pool:
        runs = [pool.submit(necopt.optimize, problem) for problem in problems]
        while not drawn or not all(run.done() for run in runs):
            drawn.append((np.random.random(), random.random()))
            time.sleep(1e-4)
    assert [run.result().weights.tolist() for run in runs] == alone
    numpy_s = np.random.RandomState(5)
    python_s = random.Random(5)
    assert drawn == [(numpy_s.random(), python_s.random()) for _ in drawn]


def test_the_private_operators_are_deap_s_own_and_leave_the_public_ones_alone():
    with generators.seeded(0, 0):
        random.setstate(generators.python_rng().getstate())
        private = generators.mutation.mutGaussian([0.0] * 9, 0, 1, 0.5)
        assert private == tools.mutGaussian([0.0] * 9, 0, 1, 0.5)
    assert tools.mutation.random is random


def test_a_stage_within_a_stage_leaves_the_outer_draws_as_they_were():
    with generators.seeded(1, 0):
        expected = generators.rng().random(2).tolist()
    with generators.seeded(1, 0):
        first = generators.rng().random()
        with generators.seeded(2, 0):
            generators.rng().random()
        assert [first, generators.rng().random()] == expected


def overlapping(make_context):
    """Two uses of which the first ends first, as in two threads. Yields while only the second holds."""
    with ExitStack() as second:
        with make_context():
            second.enter_context(make_context())
        yield


def test_overlapping_runs_leave_the_caller_s_blas_threads_and_warning_filters():
    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        for _ in overlapping(one_blas_thread):
            assert threads() <= {1}
        assert threads() == before
    filters = list(warnings.filters)
    for _ in overlapping(lambda: ignoring_warnings("spurious")):
        warnings.warn("spurious, and an error in these tests if it were not ignored", stacklevel=1)
    assert warnings.filters == filters


# Memory. tests/faults/test_decks.py has the deck under a cap on address space.


def test_the_estimate_counts_the_population(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**12)
    problem = necopt.load(RUNNING / "large-population.toml")
    one_copy_bytes = 100_000 * 4000 * 8
    assert estimate(problem, build_antenna(problem)).memory_bytes > 2 * one_copy_bytes
    monkeypatch.setattr(limits, "memory_bytes", lambda: 3 * 10**9)
    with pytest.raises(necopt.InputError, match=r"solve.population: the run needs .* smaller population"):
        necopt.optimize(problem)


def test_windows_is_asked_for_its_memory(monkeypatch):
    def four_gigabytes(kilobytes):
        kilobytes._obj.value = 4_000_000_000 // 1024

    kernel = SimpleNamespace(GetPhysicallyInstalledSystemMemory=four_gigabytes)
    monkeypatch.setattr(limits.ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(necopt.InputError, match=r"need about 4\.6 GB, and this machine has 4\.0 GB"):
        necopt.simulate(RUNNING / "memory-cap.nec")


@posix
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": 10**8}),
        ("0::/jobs/7/step", {"jobs/7/memory.max": 10**8, "jobs/7/step/memory.max": "max"}),
        ("3:cpu:/\n2:memory:/jobs/7", {"memory/jobs/7/memory.limit_in_bytes": 10**8}),
    ],
)
def test_the_memory_of_a_container_or_batch_job_counts(tmp_path, monkeypatch, membership, files):
    for name, text in {"own": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    assert limits.memory_bytes() == 10**8


# CSV files


def csv(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize("name", ["note-with-line-break.csv", "units-twice.csv"])
def test_four_elements_in_millimetres(name):
    rows = [(-1250.5, 0.0, 0.0), (-410.25, 12.5, 0.0), (410.25, -12.5, 0.0), (1250.5, 0.0, 5.5)]
    assert read_positions(RUNNING / name) == tuple(tuple(f"{value} mm" for value in row) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        '"x\n(mm)";note\n1,5;"a; b\r\n\r\n# ""c""\n7;8"\n2,5;',
        '"A title\nin x, y"\nnote\tx_mm\n"one\n"\t1.5\n12" mast\t2.5',
        "#,x\n#,mm\n1,1.5\n2,2.5",
        "# x y\n# mm mm\n1.5 0\n2.5 0",
        "x_mm [mm]\n1.5\n2.5",
        "x (mm),name\n[Millimetres],-\n1.5,a\n2.5,b",
    ],
)
def test_other_cells_on_several_lines_and_other_units_twice(tmp_path, text):
    assert [x for x, _, _ in read_positions(csv(tmp_path, text))] == ["1.5 mm", "2.5 mm"]


def test_weights_with_units_twice_and_a_note_on_two_lines(tmp_path):
    text = 'amplitude_db,phase_deg,note\ndB,\u00b0,\n0,0,"first\nsecond"\n-20,90,\n'
    assert read_weights(csv(tmp_path, text), 2) == pytest.approx([1, 0.1j])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_mm,y_mm\ncm,mm\n1,2", "two different units"),
        ('note,x\n"a\nb\nc",1\nd,oops', "line 5: x is"),
        ('x,note,y,z\n1,",0,0\n2,",0,0', "line 2: y is empty"),
        ('x,note,y\n1,"never closed,0\n2,b,0', "line 2: y is empty"),
    ],
)
def test_what_is_ambiguous_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(necopt.InputError, match=message):
        read_positions(csv(tmp_path, text))


def test_what_a_quick_search_leaves_of_its_seconds_goes_to_finishing_the_design(monkeypatch):
    """Each cone program takes a second by this clock. The search needs few, and the null's ripples more."""
    programs = []
    attempt = clarabel_driver._attempt
    monkeypatch.setattr(clarabel_driver, "_attempt", lambda *given: programs.append(None) or attempt(*given))
    monkeypatch.setattr(time, "monotonic", lambda: float(len(programs)))
    problem = necopt.Problem(
        array={"layout": "hexagonal", "count": 7, "spacing": 0.6},
        element={"kind": "isotropic"},
        vary={"weights": "complex"},
        pattern={"sidelobes_beyond": 55, "nulls": [{"from": [57, 170], "to": [65, 200], "depth_db": -50}]},
    )
    unlimited = necopt.optimize(problem)
    limited = necopt.optimize(problem.replace(solve={"seconds": len(programs)}))
    assert limited.status == "met"
    assert limited.objective == unlimited.objective
