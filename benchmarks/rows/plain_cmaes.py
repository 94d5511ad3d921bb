"""The baseline for tuning: a page of DEAP's CMA-ES around PyNEC, with no part of necopt.

    python benchmarks/rows/plain_cmaes.py ELEMENTS CANDIDATES [MAX_VSWR]

It solves the problems of examples/yagis, and it knows what necopt must find out: that the lengths start
near resonance and need smaller steps than the spacings.
"""

import sys
import time

import numpy as np
import PyNEC
from deap import cma

POPULATION = 24
LENGTH_STEP_M = 0.01
SPACING_STEP_M = 0.07
PENALTY_DB = 2.0
"""For each unit of VSWR beyond the limit."""
SETTLED_DB = 0.003
"""A run starts again once the scores of a generation are this alike."""


def engine_call(sizes_m):
    """The forward gain in dBi and the impedance, from N half lengths followed by N - 1 spacings."""
    count = (len(sizes_m) + 1) // 2
    context = PyNEC.nec_context()
    geometry = context.get_geometry()
    x = 0.0
    for tag, (half, spacing) in enumerate(zip(sizes_m[:count], [0.0, *sizes_m[count:]]), 1):
        x += spacing
        geometry.wire(tag, 7, x, -half, 0, x, half, 0, 0.003369, 1.0, 1.0)
    context.geometry_complete(0)
    context.ex_card(0, 2, 4, 0, 1.0, 0, 0, 0, 0, 0)
    context.fr_card(0, 1, 299.8, 0)
    context.rp_card(0, 1, 1, 0, 0, 0, 0, 90.0, 0, 0, 0, 0, 0)
    gain_dbi = float(context.get_radiation_pattern(0).get_gain()[0, 0])
    return gain_dbi, complex(context.get_input_parameters(0).get_impedance()[0])


class Individual(list):
    fitness = 0.0


def search(elements, candidates, max_vswr=None, seed=0):
    """The seconds and the gain at each improvement among the designs that meet the limit."""
    began = time.perf_counter()
    np.random.seed(seed)
    counts = [elements, elements - 1]
    low = np.repeat([0.15, 0.1], counts)
    high = np.repeat([0.35, 0.45], counts)
    start = np.r_[0.245, 0.235, [0.215] * (elements - 2), [0.25] * (elements - 1)]
    steps = np.repeat([LENGTH_STEP_M, SPACING_STEP_M], counts)
    history = [(0.0, -np.inf)]
    strategy = None
    for _ in range(candidates // POPULATION):
        strategy = strategy or cma.Strategy(start / steps, 1.0, lambda_=POPULATION)
        population = strategy.generate(Individual)
        for individual in population:
            drawn = steps * individual
            sizes_m = np.clip(drawn, low, high)
            gain_dbi, ohms = engine_call(sizes_m.tolist())
            reflection = min(abs((ohms - 50) / (ohms + 50)), 0.999)
            excess = max((1 + reflection) / (1 - reflection) - (max_vswr or np.inf), 0)
            individual.fitness = gain_dbi - PENALTY_DB * excess - np.sum(((drawn - sizes_m) / steps) ** 2)
            if not excess and gain_dbi > history[-1][1]:
                history.append((time.perf_counter() - began, gain_dbi))
        strategy.update(population)
        if np.ptp([individual.fitness for individual in population]) < SETTLED_DB:
            strategy = None
    return history


if __name__ == "__main__":
    seconds, gain_dbi = search(int(sys.argv[1]), int(sys.argv[2]), *map(float, sys.argv[3:4]))[-1]
    print(f"{gain_dbi:.2f} dBi after {seconds:.1f} s")
