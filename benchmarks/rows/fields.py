"""The speed of the field models. Run `python benchmarks/rows/fields.py` on an idle machine.

Each side of a ratio runs in a fresh process, and both sides' answers are compared before it is reported.
"""

import time
from importlib import metadata

import numpy as np
from measure import Row, best_seconds, duration, isolated, megabytes, table, times

from necopt.fields.antenna import Antenna, Feed
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.registry import SOURCES
from necopt.geometry import layouts
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Element
from necopt.nec.engine import Drive, Engine
from necopt.nec.model import Grid

POINT = OperatingPoint(300.0)
CUT = unit_vectors(np.linspace(-90, 90, 361), 0)


def candidate() -> Row:
    return _speed_up(
        "One candidate of 10 x 5 coupled dipoles on 361 directions, in a population of 100",
        "`mom-direct`",
        isolated(_population, "mom", 100),
        isolated(_population, "mom-direct", 5),
    )


def embedded_fields() -> Row:
    return _speed_up(
        "Embedded fields of 50 ports on 6,552 directions, solves included",
        "one `rp_card` for each port",
        isolated(_fields_in_closed_form),
        isolated(_fields_by_rp_card),
    )


def embedded_model() -> Row:
    (ours_s, ours), ours_bytes = isolated(_large_array, "mom")
    (direct_s, direct), direct_bytes = isolated(_large_array, "mom-direct")
    _check(ours, direct)
    return Row(
        "Embedded model of 20 x 20 dipoles, 7 segments each",
        f"one direct solve ({duration(direct_s)}, {megabytes(direct_bytes)})",
        f"{times(ours_s / direct_s)} its time ({duration(ours_s)})",
        megabytes(ours_bytes),
    )


def array_factor() -> Row:
    work = "Array factor of 32 x 32 on a 91 x 361 grid, set-up included"
    try:
        peer = f"phased-array-modeling {metadata.version('phased-array-modeling')} `array_factor_vectorized`"
    except metadata.PackageNotFoundError:
        return Row(work, "phased-array-modeling", "not run: the peer is not installed", "")
    return _speed_up(work, peer, isolated(_array_factor, False), isolated(_array_factor, True))


ROWS = (candidate, embedded_fields, embedded_model, array_factor)


def _speed_up(work, against, ours, theirs) -> Row:
    ((ours_s, answer), ours_bytes), ((theirs_s, expected), theirs_bytes) = ours, theirs
    _check(answer, expected)
    against = f"{against} ({duration(theirs_s)}, {megabytes(theirs_bytes)})"
    return Row(work, against, f"{times(theirs_s / ours_s)} ({duration(ours_s)})", megabytes(ours_bytes))


def _check(answer, expected):
    if not abs(answer - expected).max() < 1e-8 * abs(expected).max():
        raise RuntimeError("the two sides of the benchmark give different answers")


def _scene(counts, model, source_ohms=50.0):
    positions_wl, element = layouts.planar(counts, (0.5, 0.5)), Element("dipole", (1, 0, 0), 0.2, 0.001, 7)
    antenna = Antenna(
        positions_wl, np.zeros(len(positions_wl)), element, POINT.frequency_mhz, Feed(source_ohms)
    )
    return SOURCES[model](antenna, np.ones(antenna.count, bool), switched=True)


def _population(model, size):
    field_model, probe = _scene((10, 5), model), Probe("field", POINT, CUT)
    weights = (np.random.default_rng(1).random((size, 50)) < 0.8).astype(complex)
    levels = field_model.powers([probe], weights, None)[probe]
    seconds = best_seconds(lambda: field_model.powers([probe], weights, None), 200 if model == "mom" else 3)
    return seconds / size, levels[:5]


def _fields_in_closed_form():
    directions = unit_vectors(np.arange(91)[:, None], np.arange(72) * 5).reshape(-1, 3)
    _warm_up()
    start = time.perf_counter()
    fields = _scene((10, 5), "mom", source_ohms=0).linear().embedded_fields(POINT, directions)
    # At the pole a unit vector has no phi, and so no components to compare with an RP card's.
    return time.perf_counter() - start, fields.reshape(91, 72, 2, 50)[1:, ::7]


def _fields_by_rp_card():
    model, grid = _scene((10, 5), "mom").antenna.model(), Grid(0, 1, 91, 0, 5, 72)
    _warm_up()
    start = time.perf_counter()
    engine = Engine(model, POINT.frequency_mhz)
    fields = np.stack(
        [engine.grid_field(Drive({source.segment: 1}), grid) for source in model.sources], axis=-1
    )
    return time.perf_counter() - start, fields[1:, ::7]


def _large_array(model):
    field_model, probe = _scene((20, 20), model), Probe("field", POINT, CUT)
    _warm_up()
    start = time.perf_counter()
    levels = field_model.powers([probe], np.ones((1, 400), complex), None)[probe]
    return time.perf_counter() - start, levels


def _warm_up():
    """Import the libraries, so that neither side is charged for that."""
    _scene((2, 1), "mom").linear().embedded_fields(OperatingPoint(100.0), CUT)


def _array_factor(by_peer):
    positions_wl = layouts.planar((32, 32), (0.5, 0.5))
    weights = np.random.default_rng(1).normal(size=(1024, 2)) @ [1, 1j]
    theta_deg, phi_deg = np.meshgrid(np.arange(91.0), np.arange(361.0), indexing="ij")

    def ours():
        return ArrayFactor(positions_wl, unit_vectors(theta_deg, phi_deg).reshape(-1, 3)).apply(weights[None])

    def peers():
        from phased_array import array_factor_vectorized

        angles = np.radians(theta_deg), np.radians(phi_deg)
        return array_factor_vectorized(*angles, *positions_wl.T[:2], weights, 2 * np.pi)

    run = peers if by_peer else ours
    values = run().ravel()
    return best_seconds(run, 3), values


if __name__ == "__main__":
    import fields  # the workers need the functions under an importable name

    print(table([row() for row in fields.ROWS]))
