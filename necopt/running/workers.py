"""Where independent solves run: in local processes, or on a Dask cluster.

Either way each item runs in a guarded process with one BLAS thread, so the results are the same.
"""

import contextlib
import math
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from necopt._version import __version__
from necopt.errors import EngineError, InputError, NecoptError
from necopt.host import one_blas_thread
from necopt.mapper import Mapper
from necopt.nec.guard import GuardedPool
from necopt.problem.problem import Problem
from necopt.running.hooks import Hooks

CONNECT_S = 10.0
"""How long to try to reach a scheduler."""

NO_WORKERS_S = 60.0
"""How long a cluster may be without any worker."""

_on_dask_thread = threading.local()


def available_cores() -> int:
    """The cores that this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return max(cores, 1)


@contextlib.contextmanager
def open_mapper(workers: int | None, scheduler: str | None, timeout_s: float) -> Iterator[Mapper]:
    """`workers` local processes (None for one a core), or all the workers of the `scheduler` at an address.

    `timeout_s` is the limit for one item. Local processes start only when there is work for them.
    """
    if scheduler is None:
        with GuardedPool(available_cores() if workers is None else workers, timeout_s) as pool:
            yield pool.map
        return
    client = _connect(scheduler)
    try:
        yield partial(_map_on_cluster, client, scheduler, timeout_s)
    finally:
        client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'necopt[cluster]'") from None
    example = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not address.strip():
        raise InputError(f"--scheduler: the address is empty. {example}")
    try:
        return _started(Client, address)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: cannot be used ({error}). {example}") from None
    except (OSError, RuntimeError):
        raise EngineError(f"no Dask scheduler answered at {address} in {CONNECT_S:g} s. {example}") from None


def _started(kind: Any, address: str) -> Any:
    """Dask leaves a client open that failed to start, and it would then stall the program's exit."""
    client = kind.__new__(kind)
    try:
        client.__init__(address, timeout=CONNECT_S, set_as_default=False)
    except BaseException:
        with contextlib.suppress(Exception):
            client.close()
        raise
    return client


def _map_on_cluster(
    client: Any, address: str, timeout_s: float, function: Callable[[Any], Any], items: Sequence[Any]
) -> list[Any]:
    # As bytes, the work is not searched by Dask for tasks, nor unpacked by the scheduler.
    task = partial(_run_on_worker, __version__, timeout_s, pickle.dumps(function))
    try:
        futures = client.map(task, [pickle.dumps(item) for item in items], key="necopt", pure=False)
        return [_result(client, address, future) for future in futures]
    except NecoptError:
        raise
    except Exception as error:
        raise EngineError(
            f"the Dask cluster at {address} failed ({type(error).__name__}: {error}). Check that the "
            f"scheduler is running, and that it and all workers have necopt {__version__}"
        ) from None


def _result(client: Any, address: str, future: Any) -> Any:
    """Dask repeats the work of a worker that died, but it would wait for ever for one to join."""
    from distributed import KilledWorker

    staffed_at = time.monotonic()
    while True:
        try:
            return pickle.loads(future.result(timeout=1))
        except KilledWorker:
            return EngineError("every Dask worker that tried this solve died")
        except TimeoutError:
            if client.nthreads():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > NO_WORKERS_S:
                raise EngineError(
                    f"the scheduler at {address} has had no worker for {NO_WORKERS_S:g} s: "
                    f"start one with `dask worker {address}`"
                ) from None


def _run_on_worker(version: str, timeout_s: float, function: bytes, item: bytes) -> bytes:
    """The engine holds the GIL, so in Dask's own process it would stall the worker's other threads."""
    if version != __version__:
        raise EngineError(f"a Dask worker has necopt {__version__}: install {version} on all of them")
    pool = getattr(_on_dask_thread, "pool", None)
    if pool is None or _on_dask_thread.timeout_s != timeout_s:
        pool = _on_dask_thread.pool = GuardedPool(1, timeout_s)
        _on_dask_thread.timeout_s = timeout_s
    return pickle.dumps(pool.map(pickle.loads(function), [pickle.loads(item)])[0])


@contextlib.contextmanager
def worker_pool(problem: Problem, hooks: Hooks, solve_s: float) -> Iterator[Mapper]:
    """Workers for solves of about `solve_s`, and one BLAS thread, so that sums ignore the core count."""
    with (
        one_blas_thread(),
        open_mapper(problem.solve.workers, hooks.scheduler, time_limit_s(solve_s)) as mapper,
    ):
        yield mapper


def time_limit_s(solve_s: float) -> float:
    """How long a solve with this estimate may take. Only one that hangs is to be stopped."""
    return 60 + 100 * solve_s
