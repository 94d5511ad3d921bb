"""Position control under MoM, large arrays, and growth with size: `python benchmarks/speed.py scale`."""

import time

import numpy as np
from measure import Row, duration, isolated, megabytes, times
from scipy.optimize import brentq

import necopt

DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 7}
MOVES = {
    "array": {"layout": "linear", "count": 12, "spacing": 0.5},
    "element": DIPOLE,
    "vary": {"position": 0.1},
    "pattern": {"phi": 0, "beam": 0, "sidelobes_beyond": 10, "nulls": [{"at": 40, "depth_db": -50}]},
}
SAME_DB = 0.1


def positions() -> Row:
    (solves, level_db, needed, theirs_db), peak_bytes = isolated(_positions)
    more = "" if theirs_db <= level_db + SAME_DB else "over "
    return Row(
        "Position control of 12 dipoles under `mom`, with a null",
        f"CMA-ES with a solve for each candidate ({theirs_db:.2f} dB after {needed:,} solves)",
        f"{more}{times(needed / solves)} fewer ({level_db:.2f} dB after {solves})",
        megabytes(peak_bytes),
    )


def large_weights() -> Row:
    (seconds, metrics), peak_bytes = isolated(_solved, _grid(32, "complex"))
    taylor_db = isolated(_taylor_db, 32, metrics["half_power_beamwidth_deg"])[0]
    return Row(
        "Complex weights on 32 x 32 elements, sidelobes over the hemisphere, verification included",
        f"a Taylor taper of the same half-power beamwidth ({taylor_db:.1f} dB)",
        f"{duration(seconds)} ({metrics['peak_sidelobe_db']:.1f} dB)",
        megabytes(peak_bytes),
    )


def _growth(work: str, small: dict, large: dict) -> Row:
    ((small_s, _), small_bytes), ((large_s, _), large_bytes) = (
        isolated(_solved, each) for each in (small, large)
    )
    return Row(
        f"Ten times the elements: {work}",
        f"the smaller array ({duration(small_s)}, {megabytes(small_bytes)})",
        f"{times(large_s / small_s)} the time ({duration(large_s)})",
        megabytes(large_bytes),
    )


def growth_of_weights() -> Row:
    return _growth("complex weights, 16 x 16 to 51 x 51", _grid(16, "complex"), _grid(51, "complex"))


def growth_of_thinning() -> Row:
    return _growth("thinning, 20 x 20 to 64 x 64", _grid(20, "on_off"), _grid(64, "on_off"))


def growth_of_dipoles() -> Row:
    def line(count: int) -> dict:
        pattern = {
            "phi": 0,
            "beam": 0,
            "sidelobes_beyond": 200 / count,
            "nulls": [{"at": 30, "depth_db": -70}],
        }
        array = {"layout": "linear", "count": count, "spacing": 0.5}
        return {"array": array, "element": DIPOLE, "vary": {"weights": "complex"}, "pattern": pattern}

    return _growth("complex weights under `mom`, a line of 40 to 400 dipoles", line(40), line(400))


ROWS = (positions, large_weights, growth_of_weights, growth_of_thinning, growth_of_dipoles)


def _grid(side: int, weights: str) -> dict:
    return {
        "array": {"layout": "planar", "count": [side, side], "spacing": 0.5},
        "vary": {"weights": weights},
        "pattern": {"beam": [0, 0], "sidelobes_beyond": np.degrees(np.arcsin(3.1 / side))},
    }


def _solved(tables: dict):
    optimize, began = necopt.optimize, time.perf_counter()
    result = optimize(necopt.Problem(**tables))
    assert result.status == "met"
    return time.perf_counter() - began, dict(result.metrics)


def _taylor_db(side: int, beamwidth_deg: float) -> float:
    def metrics(level_db: float):
        start = {"taper": "taylor", "sidelobe_db": level_db}
        return necopt.optimize(necopt.Problem(array=_grid(side, "none")["array"], start=start)).metrics

    level_db = brentq(lambda db: metrics(db)["half_power_beamwidth_deg"] - beamwidth_deg, -60, -15, xtol=0.02)
    return metrics(level_db)["peak_sidelobe_db"]


def _positions():
    problem = necopt.Problem(**MOVES)
    ours = necopt.optimize(problem)
    assert ours.status == "met"
    search = necopt.optimize(
        problem.replace(solve={"method": "cmaes", "generations": 500, "workers": 1})
    ).search
    met = [(count, level_db) for count, level_db, violation in search.history if violation == 0]
    matched = [entry for entry in met if entry[1] <= ours.objective.reached + SAME_DB]
    return (
        ours.search.solves,
        ours.objective.reached,
        *(matched[0] if matched else (search.evaluations, met[-1][1])),
    )
