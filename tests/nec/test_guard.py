"""Workers get `exec` and `eval` with our own snippets: unlike a test's functions, they can be imported."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest
from antennas import DIPOLE, MHZ

from necopt.errors import EngineError, InputError
from necopt.nec.engine import solve
from necopt.nec.guard import GuardedPool, guarded

PID = "__import__('os').getpid()"
CRASH = "__import__('os').kill(__import__('os').getpid(), 9)"
HANG = "__import__('time').sleep(600)"


def gone(pid):
    try:
        for _ in range(200):
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        return True
    return False


def test_results_keep_their_order_and_failures_their_slot():
    with GuardedPool(2, 1.5) as pool:
        results = pool.map(eval, ["1", CRASH, "print('noise') or 3", HANG, "1 / 0", "6", "lambda: 0"])
        assert pool.map(abs, range(0, -50, -1)) == list(range(50))
        assert pool.map(abs, []) == []
    assert [results[n] for n in (0, 2, 5)] == [1, 3, 6]
    for n, words in ((1, "crashed (Killed"), (3, "limit of 1.5 s"), (4, "ZeroDivisionError"), (6, "pickle")):
        assert isinstance(results[n], EngineError)
        assert words in str(results[n])


def test_workers_start_late_are_reused_and_end_with_the_pool():
    before = set(psutil.Process().children())
    with GuardedPool(4, 60) as pool:
        assert set(psutil.Process().children()) <= before
        (pid,) = pool.map(eval, [PID])
        assert len(set(psutil.Process().children()) - before) == 1
        os.kill(pid, signal.SIGINT)
        assert pool.map(eval, [PID]) == [pid]
    assert gone(pid)


def test_a_worker_killed_from_outside_costs_nothing():
    with GuardedPool(1, 60) as pool:
        os.kill(pool.map(eval, [PID])[0], signal.SIGKILL)
        assert pool.map(abs, [-1, -2]) == [1, 2]


def test_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    pools = guarded(eval, "__import__('numpy') and __import__('threadpoolctl').threadpool_info()")
    assert {pool["num_threads"] for pool in pools} == {1}


def test_an_interrupt_ends_the_workers_and_leaves_the_pool_usable():
    with GuardedPool(1, 600) as pool:
        (pid,) = pool.map(eval, [PID])
        threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGALRM]).start()
        before = signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                pool.map(eval, [HANG, HANG])
        finally:
            signal.signal(signal.SIGALRM, before)
        assert gone(pid)
        assert pool.map(abs, [-1]) == [1]


def test_guarded_returns_or_raises():
    assert guarded(solve, DIPOLE, MHZ, timeout_s=60).currents == solve(DIPOLE, MHZ).currents
    with pytest.raises(InputError, match="above 0 MHz"):
        guarded(partial(solve, DIPOLE), -1.0)
    with pytest.raises(EngineError, match="time limit"):
        guarded(time.sleep, 600, timeout_s=0.1)
    with pytest.raises(InputError, match="top of a module"):
        guarded(lambda: 1)


@pytest.mark.parametrize(("workers", "timeout_s"), [(0, 1), (1, 0), (1, float("nan"))])
def test_bad_settings(workers, timeout_s):
    with pytest.raises(InputError, match="must be"):
        GuardedPool(workers, timeout_s)


def test_a_script_needs_no_main_guard_and_no_close(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing\n"
        "from necopt.nec.guard import GuardedPool\n"
        "multiprocessing.set_start_method('spawn')\n"
        "pool = GuardedPool(2, 60)\n"
        "print(pool.map(abs, [-1, -2]))\n"
        "def own(x): return x\n"
        "try: pool.map(own, [1])\n"
        "except ValueError as error: print(error)\n"
        "pool.map(abs, [1])\n"
    )
    done = subprocess.run([sys.executable, "-W", "error", script], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("[1, 2]\na worker cannot import its function")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a busy worker finishes its item first")
def test_a_busy_worker_dies_with_its_parent():
    code = (
        "from necopt.nec.guard import GuardedPool\n"
        "pool = GuardedPool(1, 600)\n"
        f"print(pool.map(eval, [{PID!r}])[0], flush=True)\n"
        f"pool.map(eval, [{HANG!r}])"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        time.sleep(0.2)
        parent.kill()
    assert gone(pid)
