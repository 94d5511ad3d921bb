"""Run work in other processes, so that an engine that crashes or hangs costs one item and not the run.

Workers are fresh interpreters that never import the caller's `__main__`, so scripts need no guard and
notebooks work. In return, the function must be importable from a module, and all arguments must pickle.
"""

import contextlib
import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import IO, Any, Self, TypeVar, cast

from necopt.errors import EngineError, InputError, NecoptError
from necopt.mapper import Stoppable

T = TypeVar("T")

_START_S = 120.0
"""The time allowed for starting Python and importing the function. It is not charged to any item."""

_WATCH_S = 0.1
_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from necopt.nec.guard import serve; serve()"
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PR_SET_PDEATHSIG = 1
_EXIT_WAIT_S = 5
"""A dying worker is given time to end by itself, so that its own exit status is reported."""
_LOG_TAIL_BYTES = 300
"""Enough of a worker's log to hold its last line."""
_LONGEST_TIMEOUT_S = 1e6
"""The system's timers overflow on an endless wait."""


class GuardedPool:
    """Up to `workers` processes, started when first needed. An item may take `timeout_s`."""

    def __init__(self, workers: int, timeout_s: float) -> None:
        if workers < 1:
            raise InputError(f"workers: must be 1 or more, not {workers}")
        if not timeout_s > 0:
            raise InputError(f"the time limit must be above 0 s, not {timeout_s:g}")
        self.workers = workers
        self.timeout_s = min(timeout_s, _LONGEST_TIMEOUT_S)
        self._lanes: list[_Lane] = []
        self._busy = threading.Lock()
        weakref.finalize(self, _close, self._lanes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers. A later `map` starts new ones."""
        _close(self._lanes)

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """`function` of each item, in order, with a NecoptError where it raised, crashed or hung."""
        job = _pack(function)
        todo = queue.SimpleQueue[tuple[int, bytes]]()
        for n, item in enumerate(items):
            todo.put((n, _pack(item)))
        results: list[Any] = [EngineError("the work was given up")] * len(items)
        with self._busy:
            count = min(self.workers, len(items))
            self._lanes += [_Lane(self.timeout_s) for _ in range(count - len(self._lanes))]
            try:
                futures = [lane.begin(job, todo, results) for lane in self._lanes[:count]]
                while wait(futures, _WATCH_S).not_done:
                    for lane in self._lanes:
                        lane.stop_if_late()
                    if isinstance(function, Stoppable) and function.is_over():
                        finished = results.copy()
                        self.close()
                        return finished
                for future in futures:
                    future.result()
            except BaseException:
                self.close()
                raise
        return results


def guarded(function: Callable[..., T], *args: Any, timeout_s: float = 3600.0) -> T:
    """`function(*args)` in a process of its own. Raises its NecoptError, or EngineError for any other end."""
    with GuardedPool(1, timeout_s) as pool:
        (result,) = pool.map(partial(_spread, function), [args])
    if isinstance(result, NecoptError):
        raise result
    return cast(T, result)


def _spread(function: Callable[..., T], args: Sequence[Any]) -> T:
    return function(*args)


def _pack(value: object) -> bytes:
    try:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"this work cannot be sent to another process ({error}): define functions at the top of a module"
        ) from None


def _close(lanes: list["_Lane"]) -> None:
    while lanes:
        lanes.pop().close()


class _Lost(Exception):
    """The worker ended without an answer."""

    def __init__(self, reason: str, timed_out: bool) -> None:
        self.reason = reason
        self.timed_out = timed_out


class _Lane:
    """A worker, and the thread that feeds it. Linux ends the worker with the thread that made it."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._closed = False
        self._thread = ThreadPoolExecutor(1, "necopt-guard")
        self._worker: _Worker | None = None

    def begin(
        self, job: bytes, todo: queue.SimpleQueue[tuple[int, bytes]], results: list[Any]
    ) -> Future[None]:
        return self._thread.submit(self._drain, job, todo, results)

    def close(self) -> None:
        self._closed = True
        if worker := self._worker:
            worker.process.kill()
        self._thread.shutdown()
        self._retire()

    def stop_if_late(self) -> None:
        if (worker := self._worker) and time.monotonic() > worker.deadline:
            worker.process.kill()

    def _retire(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker.end()

    def _drain(self, job: bytes, todo: queue.SimpleQueue[tuple[int, bytes]], results: list[Any]) -> None:
        with contextlib.suppress(queue.Empty):
            while not self._closed:
                n, item = todo.get_nowait()
                results[n] = self._run(job, item)

    def _run(self, job: bytes, item: bytes, may_retry: bool = True) -> Any:
        worker = self._worker = self._worker or _Worker()
        if self._closed:
            return None
        try:
            if worker.job != job:
                if failure := worker.ask("load", job, _START_S):
                    raise failure
                worker.job = job
            return worker.ask("call", item, self._timeout_s)
        except _Lost as lost:
            self._retire()
            if lost.timed_out:
                return EngineError(f"the solve was stopped at its time limit of {lost.reason}")
            # The item is not to blame if its worker was killed from outside.
            if may_retry and not self._closed:
                return self._run(job, item, may_retry=False)
            return EngineError(f"the solver's process crashed ({lost.reason})")


class _Worker:
    def __init__(self) -> None:
        self.job: bytes | None = None
        self.deadline = math.inf
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115
            self.process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=os.environ | dict.fromkeys(_THREAD_SETTINGS, "1"),
                start_new_session=True,  # Ctrl-C is for the parent, which may want to finish its work
            )
        except OSError as error:
            raise EngineError(f"a worker process cannot be started ({error.strerror})") from None
        self._requests = cast(IO[bytes], self.process.stdin)
        self._answers = cast(IO[bytes], self.process.stdout)

    def ask(self, verb: str, payload: bytes, timeout_s: float) -> Any:
        self.deadline = time.monotonic() + timeout_s
        try:
            pickle.dump((verb, payload, timeout_s), self._requests)
            self._requests.flush()
            answer = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            late = time.monotonic() > self.deadline
            raise _Lost(f"{timeout_s:g} s" if late else self._last_words(), late) from None
        finally:
            self.deadline = math.inf
        try:
            return pickle.loads(answer)
        except Exception as error:
            return _as_error(error)

    def _last_words(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_EXIT_WAIT_S)
        self.process.kill()
        status = self.process.wait()
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES, 0))
        return ": ".join([str(ending), *self._log.read().decode(errors="replace").strip().splitlines()[-1:]])

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for file in (self._requests, self._answers, self._log):
            with contextlib.suppress(OSError):
                file.close()


def _as_error(error: Exception) -> NecoptError:
    if isinstance(error, NecoptError):
        return error
    if isinstance(error, MemoryError):
        return EngineError("a worker ran out of memory: use fewer workers or a smaller model")
    return EngineError(f"a worker failed with {type(error).__name__}: {error}")


def serve() -> None:
    """The worker: load a function or call it, and answer, until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the engine prints must not mix with the answers
    requests = os.fdopen(0, "rb", closefd=False)
    function: Any = None
    while requests.peek(1):
        verb, payload, timeout_s = pickle.load(requests)
        # Ends a hung orphan on any system: this watchdog needs no GIL, which the engine holds.
        faulthandler.dump_traceback_later(2 * timeout_s + 10, exit=True)
        try:
            if verb == "load":
                function = _load(payload)
                answer = pickle.dumps(None)
            else:
                answer = pickle.dumps(function(pickle.loads(payload)), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            answer = pickle.dumps(_as_error(error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()


def _load(job: bytes) -> Any:
    try:
        return pickle.loads(job)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"a worker cannot import its function ({error}): define it in a module, not in the main script"
        ) from None
