"""Feed networks on solved wires. Run `python benchmarks/speed.py networks` on an idle machine."""

from functools import partial
from pathlib import Path

import numpy as np
from measure import Row, best_seconds, duration, isolated, megabytes, times
from tuning import command

import necopt
from necopt.nec.engine import solve
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.rows.network import NetworkModel
from necopt.study.tune.task import SizeTask

FEEDS = Path(__file__).parents[2] / "examples" / "feeds"
CANDIDATES = 1000


def candidate() -> Row:
    (many_s, alone_s, engine_s), peak = isolated(_costs)
    each_s = many_s / CANDIDATES
    return Row(
        f"One network on the solved four-square at one frequency, among {CANDIDATES:,}; and alone",
        f"one PyNEC solve ({duration(engine_s)})",
        f"{times(engine_s / each_s)} ({duration(each_s)}); {times(engine_s / alone_s)} ({duration(alone_s)})",
        megabytes(peak),
    )


ROWS = [candidate, *(partial(command, path) for path in sorted(FEEDS.glob("*.toml")))]


def _costs():
    """Each candidate is scored as the search's screening does: the objective and all the limits."""
    problem = necopt.load(FEEDS / "four-square.toml").replace(pattern={"band_mhz": None})
    task = SizeTask(SizeEncoding(problem))
    anchor = task.inspect(task.space.start)
    goal = Descent(task, {})._goal(anchor, {})
    networks = NetworkModel(anchor.judge, task.encoding.variables, goal.probes)
    genes = np.random.default_rng(0).random((CANDIDATES, task.encoding.count))
    work = [
        lambda: goal.judge(networks.of_many(genes)),
        lambda: goal.judge(networks.of_many(genes[:1])),
        partial(solve, anchor.judge.antenna.model(), problem.frequency_mhz),
    ]
    return np.min([[best_seconds(each) for each in work] for _ in range(4)], axis=0)
