import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from antennas import MHZ, dipoles, random_weights, sphere

from necopt.errors import InputError
from necopt.fields.network import port_job
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources import cache, wires
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.geometry import layouts
from necopt.geometry.elements import Plane
from necopt.mapper import in_process
from necopt.nec.guard import GuardedPool
from necopt.nec.ports import PortJob

ANTENNA, ALL = dipoles(layouts.linear(4, 0.5)), np.ones(4, bool)


def levels(folder, antenna=ANTENNA, frequency_mhz=MHZ, of=None):
    probe = Probe("field", OperatingPoint(frequency_mhz), sphere(10))
    of = of or EmbeddedMom(antenna, ALL, True, cache=folder)
    return of.powers([probe], random_weights(2, 4) * [1, 0, 1, 1], None)[probe]


@pytest.fixture
def solves(monkeypatch):
    """The jobs that reach the engine in this process."""
    seen, solve = [], PortJob.solve
    monkeypatch.setattr(PortJob, "solve", lambda job: seen.append(job) or solve(job))
    return seen


@pytest.mark.parametrize("off", ["matched", "removed"])
def test_a_second_run_solves_nothing_and_gets_the_same_bits(tmp_path, solves, off):
    antenna = dipoles(ANTENNA.positions_wl, off=off)
    plain, cold, warm = (levels(folder, antenna) for folder in (None, tmp_path / "new", tmp_path / "new"))
    assert plain.tobytes() == cold.tobytes() == warm.tobytes()
    assert len(solves) == 2


def test_all_that_matters_is_in_the_key(tmp_path, monkeypatch):
    element = ANTENNA.element
    variants = [
        ANTENNA,
        replace(ANTENNA, positions_wl=ANTENNA.positions_wl * (1 + 1e-12)),
        replace(ANTENNA, element=replace(element, radius_wl=0.001)),
        replace(ANTENNA, element=replace(element, segments=9)),
        replace(ANTENNA, plane=Plane(0.5)),
        replace(ANTENNA, plane=Plane(0.5, 13, 0.005)),
        replace(ANTENNA, plane=Plane(0.5, 13, 0.01)),
        dipoles(ANTENNA.positions_wl, off="removed"),
    ]
    for antenna in variants:
        assert np.array_equal(levels(tmp_path, antenna), levels(None, antenna))
    levels(tmp_path, frequency_mhz=301.0)
    monkeypatch.setattr(cache, "engine_version", lambda: "another engine")
    levels(tmp_path)
    assert len(list(tmp_path.iterdir())) == len(variants) + 2


def test_other_feeds_share_the_entry(tmp_path, solves):
    other = dipoles(ANTENNA.positions_wl, source_ohms=75, off="open", drive="current")
    levels(tmp_path)
    assert np.array_equal(levels(tmp_path, other), levels(None, other))
    assert len(solves) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda d: b"", lambda d: d[:-16], lambda d: d + d, lambda d: d[:99] + bytes([d[99] ^ 1]) + d[100:]],
    ids=["empty", "short", "long", "one bit"],
)
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    expected = levels(tmp_path)
    (entry,) = tmp_path.iterdir()
    sound = entry.read_bytes()
    entry.write_bytes(damage(sound))
    assert np.array_equal(levels(tmp_path), expected)
    assert entry.read_bytes() == sound


def test_an_unusable_folder_is_no_error(tmp_path):
    (tmp_path / "file").write_text("")
    assert np.array_equal(levels(tmp_path / "file" / "cache"), levels(None))


def test_the_entry_used_longest_ago_goes_and_other_files_stay(tmp_path, monkeypatch):
    jobs = [port_job(ANTENNA, mhz) for mhz in (290, 300, 310)]
    for job in jobs[:2]:
        cache.store(tmp_path, job, job.solve())
    monkeypatch.setattr(cache, "MAX_BYTES", sum(path.stat().st_size for path in tmp_path.iterdir()))
    notes, draft = tmp_path / "notes.ports", tmp_path / f".{'0' * 64}.ports.abcd.tmp"
    for path in (notes, draft):
        path.write_bytes(bytes(10_000))
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    cache.load(tmp_path, jobs[0])
    cache.store(tmp_path, jobs[2], jobs[2].solve())
    assert [cache.load(tmp_path, job) is not None for job in jobs] == [True, False, True]
    assert (notes.exists(), draft.exists()) == (True, False)


def test_runs_that_store_and_evict_at_once_never_read_a_wrong_entry(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 5000)
    jobs = [port_job(ANTENNA, mhz) for mhz in (290, 300, 310)]
    solved = [job.solve() for job in jobs]

    def churn(n):
        cache.store(tmp_path, jobs[n % 3], solved[n % 3])
        found = cache.load(tmp_path, jobs[n % 3])
        assert found is None or np.array_equal(found.segment_currents, solved[n % 3].segment_currents)
        return found is not None

    with ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(churn, range(60))) > 0


def test_moved_geometry_is_not_kept(tmp_path):
    EmbeddedMom(ANTENNA, ALL, cache=tmp_path).linear(np.full((4, 3), 0.01)).port_matrices(OperatingPoint(MHZ))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("value", "folder"), [("", None), ("off", None), ("OFF", None), ("a/b", Path("a/b"))]
)
def test_the_environment_names_the_folder(monkeypatch, value, folder):
    monkeypatch.setenv("NECOPT_CACHE", value)
    assert cache.default_folder() == folder


def test_the_default_folder_is_the_users(monkeypatch, tmp_path):
    monkeypatch.delenv("NECOPT_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.default_folder() == tmp_path / "necopt"


def test_prepare_sends_only_work_that_pays(tmp_path):
    sent = []

    def mapper(function, items):
        sent.append(len(items))
        return in_process(function, items)

    small = EmbeddedMom(ANTENNA, ALL, mapper=mapper)
    small.prepare([290.0, 300.0, 300.0])
    assert (sent, small.solves) == ([], 2)
    levels(None, of=small)
    assert small.solves == 2
    for _ in range(2):  # the second finds all in the cache
        large = EmbeddedMom(dipoles(layouts.linear(50, 0.5)), np.ones(50, bool), False, mapper, tmp_path)
        large.prepare(np.linspace(290, 310, 9))
        assert (sent, large.solves) == ([9], 9)


def test_prepare_in_workers_gives_the_same_bits_and_errors(monkeypatch):
    monkeypatch.setattr(wires, "WORTH_SENDING_S", 0)
    with GuardedPool(2, 60) as pool:
        prepared = EmbeddedMom(ANTENNA, ALL, True, pool.map)
        prepared.prepare([290.0, MHZ])
        with pytest.raises(InputError, match="above 0 MHz"):
            prepared.prepare([-1.0])
    assert np.array_equal(levels(None, of=prepared), levels(None))
