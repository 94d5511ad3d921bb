"""The speed of a whole GA run. Run `python benchmarks/rows/evolution.py` on an idle machine."""

import os
import time
from pathlib import Path

from measure import Row, duration, isolated, megabytes, table, times

import necopt

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "planar-thin-coupled.toml"
POPULATION, GENERATIONS = 100, 200
SHORT_GENERATIONS = 1


def ga_run() -> Row:
    (ours_s, _, evaluations, ours), ours_bytes = isolated(_run, "mom", GENERATIONS)
    (short_s, each_s, few, direct), _ = isolated(_run, "mom-direct", SHORT_GENERATIONS)
    if abs(ours - direct) > 1e-6 * abs(direct):
        raise AssertionError(f"the two models began differently: {ours} and {direct}")
    # Set-up, the worker's start and verification count once.
    direct_s = short_s + each_s * (evaluations - few)
    return Row(
        f"A GA run of {POPULATION} x {GENERATIONS} on 10 x 5 coupled dipoles, with set-up and verification",
        f"`mom-direct`, scaled from {few} of the {evaluations:,} evaluations ({duration(direct_s)})",
        f"{times(direct_s / ours_s)} ({duration(ours_s)})",
        megabytes(ours_bytes),
    )


ROWS = (ga_run,)


def _run(model: str, generations: int) -> tuple[float, float, int, float]:
    """The run's seconds, those of one later evaluation, their count, and the first population's best."""
    os.environ["NECOPT_CACHE"] = "off"
    optimize = necopt.optimize  # imported before the clock starts
    solve = {
        "model": model,
        "method": "ga",
        "population": POPULATION,
        "generations": generations,
        "workers": 1,
    }
    steps: list[necopt.Progress] = []
    began = time.perf_counter()
    search = optimize(necopt.load(EXAMPLE).replace(solve=solve), progress=steps.append).search
    whole_s = time.perf_counter() - began
    each_s = (steps[-1].seconds - steps[0].seconds) / (steps[-1].evaluations - steps[0].evaluations)
    return whole_s, each_s, search.evaluations, search.history[0][1]


if __name__ == "__main__":
    import evolution  # a fresh process cannot find the functions of a running script

    print(table([row() for row in evolution.ROWS]))
