"""Sizes by slopes, against PyNEC and plain_cmaes.py.

Run `python benchmarks/speed.py tuning` on an idle machine. In the races necopt has its default, one worker a
core, and its times include starting them. The script uses one core. Both have imported their libraries before
the clock starts.
"""

import re
import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import plain_cmaes
import scipy.optimize
import scipy.sparse.linalg
import scipy.spatial  # noqa: F401
from measure import Row, best_seconds, duration, isolated, megabytes, times, whole_command

import necopt
from necopt.nec.engine import solve
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.task import SizeTask

SIZES = Path(__file__).parents[2] / "examples" / "sizes"
YAGIS = Path(__file__).parents[2] / "examples" / "yagis"
SCRIPT_CANDIDATES = {"yagi-6-gain": 4_000, "yagi-6-matched": 8_000, "yagi-15-matched": 24_000}
SAME_GAIN_DB = 0.01
PATIENCE = 2
"""necopt is stopped at this many times the script's time."""


def slopes() -> Row:
    (few_s, many_s, engine_s), peak = isolated(_slope_costs)
    return Row(
        "The gain of the 20-element Yagi with all 39 slopes; and with 390, on the same wires",
        f"one PyNEC solve ({duration(engine_s)})",
        f"{times(few_s / engine_s)} its time ({duration(few_s)}); {times(many_s / few_s)} that",
        megabytes(peak),
    )


def command(path) -> Row:
    (seconds, result, peak), _ = isolated(whole_command, path)
    objective = result["objective"]
    reached = f"{objective['name']} {objective['reached']:.2f} {objective['unit']}".strip()
    return Row(f"`{path.name}`, whole command", "", f"{duration(seconds)} ({reached})", megabytes(peak))


def wide_scan_16() -> Row:
    text = (SIZES / "wide-scan.toml").read_text().replace("count = [4, 4]", "count = [16, 16]")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide-scan.toml")
        path.write_text(text)
        return command(path)._replace(work="`wide-scan.toml` on 16 x 16 dipoles, whole command")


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
    slopes,
    *(partial(race, name) for name in SCRIPT_CANDIDATES),
    *(partial(command, path) for path in (YAGIS / "yagi-15-matched.toml", *sorted(SIZES.glob("*.toml")))),
    wide_scan_16,
]


def _problem(name):
    return necopt.load(YAGIS / f"{name}.toml")


def _in_ten_parts(problem):
    """Each variable becomes the mean of ten."""
    text, bounds = problem.array.text, {}
    for name, ends in problem.vary.symbols.items():
        parts = [f"{name}_{n}" for n in range(10)]
        cards = "".join(rf"SY {part}=\1\n" for part in parts) + f"SY {name}=({'+'.join(parts)})/10"
        text = re.sub(rf"SY {name}=(.*)", cards, text)
        bounds |= dict.fromkeys(parts, ends)
    return problem.replace(array={"text": text}, vary={"symbols": bounds})


def _step(problem):
    """A function that finds the rows of a descent, and their slopes, at a new design each time."""
    task = SizeTask(SizeEncoding(problem))
    rows = Descent(task, {}).rows(task.inspect(task.space.start), {})
    calls = count(1)

    def step():
        genes = task.space.start + 1e-5 * next(calls)
        return rows.values(genes), rows.slopes(genes)

    return step


def _slope_costs():
    limits = dict.fromkeys(["max_vswr", "min_front_to_back_db", "symbols"])
    problem = necopt.load(SIZES / "yagi-20-band.toml").replace(pattern={"band_mhz": None}, goal=limits)
    model = SizeEncoding(problem).setup(SizeEncoding(problem).sizes(np.full(39, 0.5))).antenna.model()
    work = [_step(problem), _step(_in_ten_parts(problem)), partial(solve, model, problem.frequency_mhz)]
    return np.min([[best_seconds(each) for each in work] for _ in range(4)], axis=0)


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
