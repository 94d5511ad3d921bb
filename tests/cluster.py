"""A real Dask scheduler and worker processes on 127.0.0.1."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]

    def kill_worker(self, index=0):
        """SIGKILL. No nanny brings it back."""
        self.workers[index].kill()
        self.workers[index].wait()


@contextmanager
def cluster(workers=2):
    """Yields a Cluster once all its workers have joined."""
    from distributed import Client

    started = []
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:

        def start(name, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{name}", *arguments, *_LOCAL]
            started.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
            return started[-1]

        try:
            card = Path(folder, "scheduler.json")
            scheduler = start("scheduler", "--port", "0", "--scheduler-file", card)
            deadline = time.monotonic() + 60
            while not (card.exists() and card.read_text().rstrip().endswith("\n}")):
                assert scheduler.poll() is None and time.monotonic() < deadline, Path(log.name).read_text()
                time.sleep(0.05)
            address = json.loads(card.read_text())["address"]
            options = ("--no-nanny", "--nthreads", "1", "--local-directory", folder)
            processes = [start("worker", address, *options) for _ in range(workers)]
            if workers:
                with Client(address, set_as_default=False) as client:
                    client.wait_for_workers(workers, timeout=60)
            yield Cluster(address, scheduler, processes)
        finally:
            for process in started:
                process.kill()
                process.wait()
