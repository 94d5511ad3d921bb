import socket
import subprocess
import sys

import numpy as np
import pytest
from antennas import MHZ, dipoles, random_weights, sphere
from cluster import cluster

from necopt.errors import EngineError, InputError
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.geometry import layouts
from necopt.running import workers
from necopt.running.workers import available_cores, open_mapper


def levels(mapper):
    probe = Probe("field", OperatingPoint(MHZ), sphere(10))
    field_model = EmbeddedMom(dipoles(layouts.linear(5, 0.5)), np.ones(5, bool), mapper=mapper)
    offsets_wl = np.random.default_rng(0).uniform(-0.1, 0.1, (12, 5, 3))
    return field_model.powers([probe], random_weights(12, 5), offsets_wl)[probe]


@pytest.fixture(scope="module")
def expected():
    with open_mapper(1, None, 60) as mapper:
        return levels(mapper)


def test_local_results_do_not_depend_on_the_workers(expected):
    with open_mapper(3, None, 60) as mapper:
        assert np.array_equal(levels(mapper), expected)


def test_the_default_is_a_worker_for_each_core(monkeypatch):
    assert available_cores() >= 1
    monkeypatch.setattr(workers, "available_cores", lambda: 3)
    with open_mapper(None, None, 60) as mapper:
        assert mapper.__self__.workers == 3


def test_a_cluster_gives_the_local_results_whatever_dies(expected, monkeypatch):
    monkeypatch.setattr(workers, "NO_WORKERS_S", 0.1)
    with cluster() as running, open_mapper(None, running.address, 60) as mapper:
        assert np.array_equal(levels(mapper), expected)
        assert mapper(abs, []) == []
        with open_mapper(None, running.address, 1) as hasty:
            crashed, hung, sound = hasty(
                eval, ["__import__('os')._exit(1)", "__import__('time').sleep(99)", "3"]
            )
        assert ("crashed" in str(crashed), "time limit" in str(hung), sound) == (True, True, 3)

        # The items that reach the first worker kill it, so it is certain to die with work in hand.
        victim = running.workers[0].pid
        fatal = f"(os := __import__('os')).getppid() == {victim} and os.kill({victim}, 9) or "
        assert mapper(eval, [fatal + str(n) for n in range(20)]) == list(range(20))
        assert running.workers[0].wait(10) == -9
        assert np.array_equal(levels(mapper), expected)

        monkeypatch.setattr(workers, "__version__", "0.0.0.other")
        with pytest.raises(EngineError, match=r"install 0\.0\.0\.other"):
            mapper(abs, [1])
        running.kill_worker(1)
        with pytest.raises(EngineError, match="no worker"):
            mapper(abs, [1])
        running.scheduler.kill()
        with pytest.raises(EngineError, match="scheduler is running"):
            mapper(abs, [1])


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(EngineError, match="no Dask scheduler answered"), open_mapper(None, address, 1):
            pass


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address(address):
    with pytest.raises(InputError, match="tcp://HOST:8786"), open_mapper(None, address, 1):
        pass


def test_a_refused_address_leaves_nothing_to_fail_at_exit():
    code = (
        "from necopt.running.workers import open_mapper\n"
        "try: open_mapper(None, 'tcp://127.0.0.1:port', 1).__enter__()\n"
        "except ValueError: print('refused')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("refused\n", "")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"necopt\[cluster\]"), open_mapper(None, "unused", 1):
        pass
