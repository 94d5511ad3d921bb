"""What a second worker gains. Run `python benchmarks/rows/workers.py` with two or more idle cores.

Both sides are whole runs in a fresh process: starting the workers and verifying the result are included.
"""

import time
from pathlib import Path

import numpy as np
from measure import Row, duration, isolated, megabytes, table, times

import necopt

PROBLEM = Path(__file__).parents[2] / "examples" / "planar-thin-coupled.toml"
POPULATION, GENERATIONS = 50, 20


def two_workers() -> Row:
    (one_s, one, designs), _ = isolated(_run, 1)
    (two_s, two, _), peak = isolated(_run, 2)
    assert np.array_equal(one, two), "the result depends on the workers"
    return Row(
        f"Per-candidate MoM with 2 workers: `mom-direct` on {designs:,} designs of planar-thin-coupled",
        "1 worker",
        f"{times(one_s / two_s)} ({duration(two_s)} against {duration(one_s)})",
        f"{megabytes(peak)} in the main process",
    )


ROWS = [two_workers]


def _run(workers):
    optimize, settings = necopt.optimize, {"population": POPULATION, "generations": GENERATIONS}
    problem = necopt.load(PROBLEM).replace(
        solve={"model": "mom-direct", "method": "ga", "workers": workers, "seconds": None, **settings}
    )
    start = time.perf_counter()
    result = optimize(problem, seed=1)
    return time.perf_counter() - start, result.weights, result.search.evaluations


if __name__ == "__main__":
    import workers  # the fresh processes need the functions under an importable name

    print(table([row() for row in workers.ROWS]))
