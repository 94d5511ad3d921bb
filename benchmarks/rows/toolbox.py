"""DEAP's own `eaSimple` on an `Evaluator`. Run `python benchmarks/rows/toolbox.py`.

The other side is what one would write without necopt: PyNEC called directly for each candidate, with the
pattern on the cut. Both sides are timed in CPU seconds, and their patterns are compared first.
"""

import gc
import random
import time
from pathlib import Path

import numpy as np
from deap import algorithms, tools
from measure import Row, duration, isolated, megabytes, table, times
from PyNEC import nec_context

import necopt

PROBLEM = Path(__file__).parents[2] / "examples" / "planar-thin-coupled.toml"
POPULATION = 200
GENERATIONS = 60
SOLVES = 20
CUT_DEG = np.linspace(-90, 90, 181)


def ea_simple() -> Row:
    (ours_s, weights, levels_db), ours_bytes = isolated(_evolved)
    (theirs_s, expected_db), theirs_bytes = isolated(_solved_each, weights)
    if abs(10 ** (levels_db / 20) - 10 ** (expected_db / 20)).max() > 1e-4:
        raise RuntimeError("the two sides of the benchmark give different answers")
    return Row(
        "One candidate of DEAP's `eaSimple` thinning 10 x 5 coupled dipoles, breeding and set-up included",
        f"one PyNEC solve ({duration(theirs_s)}, {megabytes(theirs_bytes)})",
        f"{times(theirs_s / ours_s)} ({duration(ours_s)})",
        megabytes(ours_bytes),
    )


ROWS = (ea_simple,)


def _evolved():
    """Seconds for each candidate that was scored, and the best one's weights and verified pattern."""
    problem = necopt.load(PROBLEM)
    make = necopt.Evaluator  # Importing it is not charged.
    random.seed(1)
    gc.collect()  # Nor is the first sweep of all that the imports made.
    start = time.process_time()
    evaluator = make(problem)
    toolbox = evaluator.toolbox()
    best = tools.HallOfFame(1)
    population = toolbox.population(POPULATION)
    algorithms.eaSimple(population, toolbox, 0.7, 0.3, GENERATIONS, halloffame=best, verbose=False)
    seconds = (time.process_time() - start) / evaluator.evaluations
    result = evaluator.result(best[0])
    if result.status != "met":
        raise RuntimeError("the design that eaSimple found does not meet its requirements")
    return seconds, result.weights, result.pattern(CUT_DEG, 0)


def _solved_each(weights):
    text = necopt.AntennaModel(necopt.load(PROBLEM)).deck(weights)
    cards = [(line[:2], line.split()[1:]) for line in text.splitlines()]
    levels_db = _by_pynec(cards)
    start = time.process_time()
    for _ in range(SOLVES):
        _by_pynec(cards)
    return (time.process_time() - start) / SOLVES, levels_db


def _by_pynec(cards):
    def each(name):
        return [fields for card, fields in cards if card == name]

    context = nec_context()
    for tag, segments, *sizes in each("GW"):
        context.get_geometry().wire(int(tag), int(segments), *map(float, sizes), 1, 1)
    context.geometry_complete(0)
    for fields in each("LD"):
        context.ld_card(*map(int, fields[:4]), *map(float, fields[4:]))
    [(*_, frequency_mhz, _)] = each("FR")
    context.fr_card(0, 1, float(frequency_mhz), 0)
    for fields in each("EX"):
        context.ex_card(*map(int, fields[:4]), *map(float, fields[4:]), 0, 0, 0, 0)
    context.rp_card(0, len(CUT_DEG), 1, 0, 0, 0, 0, CUT_DEG[0], 0, CUT_DEG[1] - CUT_DEG[0], 0, 0, 0)
    gains_db = np.ravel(context.get_radiation_pattern(0).get_gain())
    return gains_db - gains_db[len(CUT_DEG) // 2]


if __name__ == "__main__":
    import os

    import toolbox  # the workers need the functions under an importable name

    os.environ["NECOPT_CACHE"] = "off"
    print(table([row() for row in toolbox.ROWS]))
