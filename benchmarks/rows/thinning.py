"""The speed of thinning. Run `python benchmarks/rows/thinning.py` on an idle machine.

Each side runs in a fresh process. Every 200-element design, ours or the peer's, is measured by `_level_db`.
"""

import time
from importlib import metadata

import numpy as np
from measure import Row, duration, isolated, megabytes, table, times

import necopt
from necopt.problem.assembly.setup import build
from necopt.problem.load import parse_problem
from necopt.search.auto import choose_method
from necopt.search.loop import Settings, evolve
from necopt.study.candidates.arrays import ArrayDesigns

COUNT, ACTIVE = 200, 154
X_WL = 0.5 * (np.arange(COUNT) - (COUNT - 1) / 2)
BEYOND_DEG = 0.725
PEER_DIRECTIONS = 801
"""Eight to a lobe. Our walks use four, and their finds are scored again on sixteen."""
LINE = {
    "array": {"layout": "linear", "count": COUNT, "spacing": 0.5},
    "vary": {"weights": "on_off", "active": [ACTIVE, ACTIVE]},
    "pattern": {"phi": 0, "beam": 0, "sidelobes_beyond": BEYOND_DEG},
}
SHEET = {
    "array": {"layout": "planar", "count": [64, 64], "spacing": 0.5},
    "vary": {"weights": "on_off"},
    "pattern": {"beam": [0, 0], "sidelobes_beyond": 2.8},
}


def line() -> Row:
    work = f"Thinning {COUNT} elements to {ACTIVE}, sidelobes beyond {BEYOND_DEG} degrees"
    try:
        peer = f"phased-array-modeling {metadata.version('phased-array-modeling')}"
    except metadata.PackageNotFoundError:
        return Row(work, "phased-array-modeling", "not run: the peer is not installed", "")
    (theirs_s, theirs_db), theirs_bytes = isolated(_by_peer)
    found, ours_bytes = isolated(_by_auto, theirs_s)
    first_s = next((seconds for seconds, level_db in found if level_db <= theirs_db), None)
    sooner = f"{times(theirs_s / first_s)} sooner ({duration(first_s)})" if first_s else "level not reached"
    ours_db = found[-1][1]
    return Row(
        work,
        f"{peer} `thin_array_genetic_algorithm`, 50 x 100, on {PEER_DIRECTIONS:,} directions "
        f"({theirs_db:.1f} dB in {duration(theirs_s)}, {megabytes(theirs_bytes)})",
        f"{sooner}; {theirs_db - ours_db:.1f} dB lower in equal time ({ours_db:.1f} dB)",
        megabytes(ours_bytes),
    )


def sheet() -> Row:
    (seconds, level_db, active), peak_bytes = isolated(_sheet)
    return Row(
        "Thinning 64 x 64 elements, sidelobes over the hemisphere, verification included",
        "",
        f"{duration(seconds)} ({level_db:.1f} dB with {active:,} on)",
        megabytes(peak_bytes),
    )


ROWS = (line, sheet)


def _level_db(x_wl) -> float:
    """The peak sidelobe of equal weights at these positions, whose pattern is even in u."""
    u = np.linspace(np.sin(np.radians(BEYOND_DEG)), 1, 10_001)
    return float(20 * np.log10(abs(np.exp(2j * np.pi * np.outer(u, x_wl)).mean(axis=1)).max()))


def _by_peer():
    """The peer takes its objective from the user. This one uses the peer's own array factor."""
    from phased_array import array_factor_vectorized, create_rectangular_array, thin_array_genetic_algorithm

    theta = np.arcsin(np.linspace(np.sin(np.radians(BEYOND_DEG)), 1, PEER_DIRECTIONS))

    def peak(geometry) -> float:
        weights = np.ones(len(geometry.x), complex)
        return abs(
            array_factor_vectorized(theta, 0 * theta, geometry.x, geometry.y, weights, 2 * np.pi)
        ).max()

    began = time.perf_counter()
    thinned = thin_array_genetic_algorithm(
        create_rectangular_array(COUNT, 1, 0.5, 0.5), ACTIVE, peak, 50, 100, seed=0
    )
    return time.perf_counter() - began, _level_db(thinned.x)


def _by_auto(seconds: float):
    """The time, set-up included, and the level of the best design after each generation within `seconds`."""
    began, seen = time.perf_counter(), []
    task = ArrayDesigns(build(parse_problem(LINE))).task()
    method = choose_method("auto", task, Settings(seconds=seconds))
    evolve(method, lambda snapshot: seen.append((time.perf_counter() - began, snapshot.found.best.genome)))
    if any(genome.sum() != ACTIVE for _, genome in seen):
        raise RuntimeError("a design has the wrong number of elements on")
    return [(at, _level_db(X_WL[genome > 0])) for at, genome in seen if at <= seconds]


def _sheet():
    began = time.perf_counter()
    result = necopt.optimize(parse_problem(SHEET))
    return time.perf_counter() - began, result.objective.reached, int(np.count_nonzero(result.weights))


if __name__ == "__main__":
    import thinning  # the workers need the functions under an importable name

    print(table([row() for row in thinning.ROWS]))
