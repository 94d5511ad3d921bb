"""Thin a planar array of coupled dipoles with DEAP's own genetic algorithm."""

import random

import matplotlib.pyplot as plt
from deap import algorithms, tools

import necopt

problem = necopt.Problem(
    array={"layout": "planar", "count": [8, 8], "spacing": 0.5},
    element={"kind": "dipole", "length": 0.45, "axis": "x", "segments": 7},
    ground={"kind": "perfect", "height": 0.25},
    vary={"weights": "on_off", "active": [36, 56]},
    pattern={"sidelobes_beyond": 20},
)
evaluator = necopt.Evaluator(problem)
toolbox = evaluator.toolbox()

random.seed(1)
best = tools.HallOfFame(1)
scores = tools.Statistics(lambda individual: individual.fitness.values[0])
scores.register("best", min)
_, log = algorithms.eaSimple(
    toolbox.population(150),
    toolbox,
    cxpb=0.7,
    mutpb=0.3,
    ngen=40,
    stats=scores,
    halloffame=best,
    verbose=False,
)
result = evaluator.result(best[0])
sidelobe_db = result.metrics["peak_sidelobe_db"]

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (history, layout) = plt.subplots(1, 2, figsize=(9, 4.3), width_ratios=[3, 2], layout="constrained")
history.plot(log.select("gen"), log.select("best"), label="Best of the generation, as scored")
history.axhline(sidelobe_db, color="black", linestyle=":", label="Best design, verified")
history.set(xlabel="Generation", ylabel="Peak sidelobe (dB)")
history.legend(loc="upper right")
necopt.plots.plot_layout(result, layout)
figure.suptitle(
    f"DEAP's eaSimple reaches {sidelobe_db:.1f} dB sidelobes "
    f"after scoring {evaluator.evaluations:,} coupled designs"
)
figure.savefig("deap_thinning.png", dpi=130)
