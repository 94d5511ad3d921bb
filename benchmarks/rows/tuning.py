"""Tuning a deck against plain_cmaes.py. Run `python benchmarks/rows/tuning.py` on an idle machine.

A candidate's cost is for one worker. In the races necopt has its default, one worker a core, and its times
include starting them. The script uses one core.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
import plain_cmaes
from measure import Row, duration, isolated, megabytes, table, times

import necopt
from necopt.nec.guard import GuardedPool
from necopt.study.tune.task import DeckTask

YAGIS = Path(__file__).parents[2] / "examples" / "yagis"
SCRIPT_CANDIDATES = {"yagi-6-gain": 4_000, "yagi-6-matched": 8_000, "yagi-15-matched": 24_000}
SAME_GAIN_DB = 0.01
PATIENCE = 2
"""necopt is stopped at this many times the script's time."""
GENERATION = 24
REPEATS = 40


def candidate_cost(name) -> Row:
    (ours_s, bare_s), peak = isolated(_costs, name)
    return Row(
        f"A candidate of {name}, sent to a guarded worker in a generation of {GENERATION}",
        "The bare PyNEC call",
        f"{times(ours_s / bare_s)} ({duration(ours_s)} against {duration(bare_s)})",
        f"{megabytes(peak)} in the main process",
    )


def race(name) -> Row:
    (gain_dbi, ours_s, script_s), peak = isolated(_race, name)
    measured = f"Not reached in {duration(PATIENCE * script_s)}"
    if ours_s is not None:
        measured = f"{times(script_s / ours_s)} ({duration(ours_s)} against {duration(script_s)})"
    return Row(
        f"Tuning {name} on all cores, to within {SAME_GAIN_DB} dB of the script's {gain_dbi:.2f} dBi",
        f"`plain_cmaes.py`, given {SCRIPT_CANDIDATES[name]:,} candidates",
        measured,
        f"{megabytes(peak)} in the main process",
    )


ROWS = [
    *(partial(candidate_cost, name) for name in ("yagi-6-matched", "yagi-15-matched")),
    *(partial(race, name) for name in SCRIPT_CANDIDATES),
]


def _problem(name):
    return necopt.load(YAGIS / f"{name}.toml")


def _costs(name):
    """Both sides take the same designs by turns, so that they meet the same disturbances."""
    with GuardedPool(1, 60) as pool:
        task = DeckTask(_problem(name).replace(solve={"workers": 1}), pool.map)
        genomes = task.space.start + np.random.default_rng(0).normal(0, 0.03, (GENERATION, task.space.genes))
        designs = [list(task.values(genome).values()) for genome in genomes]
        task.judge(genomes)
        rounds = []
        for _ in range(REPEATS):
            began = time.perf_counter()
            task.judge(genomes)
            between = time.perf_counter()
            for sizes_m in designs:
                plain_cmaes.engine_call(sizes_m)
            rounds.append((between - began, time.perf_counter() - between))
    return np.min(rounds, axis=0) / GENERATION


def _race(name, seed=0):
    """The script's best gain, and when necopt and the script itself first came that near to it."""
    problem = _problem(name)
    elements = (len(problem.vary.symbols) + 1) // 2
    history = plain_cmaes.search(elements, SCRIPT_CANDIDATES[name], problem.goal.max_vswr, seed)
    best_dbi = history[-1][1]
    script_s = next(seconds for seconds, gain_dbi in history if gain_dbi >= best_dbi - SAME_GAIN_DB)

    optimize = necopt.optimize
    began = time.perf_counter()
    clock = []
    result = optimize(
        problem,
        seed=seed,
        progress=lambda progress: clock.append((progress.evaluations, time.perf_counter() - began)),
        stop=lambda: time.perf_counter() - began > PATIENCE * script_s,
    )
    clock.append((np.inf, time.perf_counter() - began))
    # The history's objective is the negative of the gain, but for a constant.
    offset_db = result.objective.reached + result.search.history[-1][1]
    for designs, objective, violation in result.search.history:
        if violation == 0 and offset_db - objective >= best_dbi - SAME_GAIN_DB:
            return best_dbi, next(seconds for count, seconds in clock if count >= designs), script_s
    return best_dbi, None, script_s


if __name__ == "__main__":
    import tuning  # the fresh processes need the functions under an importable name

    print(table([]), flush=True)
    for row in tuning.ROWS:
        print(table([row()]).splitlines()[-1], flush=True)
