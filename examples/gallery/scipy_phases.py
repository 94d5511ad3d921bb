"""Cut a wide null by phases alone, with SciPy's differential evolution on coupled dipoles."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import Bounds, differential_evolution

import necopt

problem = necopt.Problem(
    array={"layout": "linear", "count": 16, "spacing": 0.5},
    element={"kind": "dipole", "length": 0.47, "axis": "y"},
    start={"taper": "chebyshev", "sidelobe_db": -30},
    vary={"weights": "phase"},
    pattern={"phi": 0, "sidelobes_beyond": 12, "nulls": [{"from": 30, "to": 40, "depth_db": -45}]},
)
evaluator = necopt.Evaluator(problem)
found = differential_evolution(
    lambda columns: evaluator(columns.T),  # SciPy has a design in each column, and necopt in each row.
    Bounds(evaluator.lower, evaluator.upper),
    x0=evaluator.start,
    popsize=5,
    maxiter=400,
    tol=0,
    vectorized=True,
    updating="deferred",
    polish=False,
    rng=1,
)
start = evaluator.result(evaluator.start)
result = evaluator.result(found.x)
null = next(requirement for requirement in result.requirements if requirement.id == "null")

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
theta_deg = np.linspace(-90, 90, 1801)
axes.plot(theta_deg, start.pattern(theta_deg, 0), "C1", label="Equal phases")
axes.plot(theta_deg, result.pattern(theta_deg, 0), "C0", label="Phases from SciPy")
axes.fill_between([30, 40], null.wanted, 3, color="C2", alpha=0.3, label="To be kept clear")
axes.set(xlabel="θ (degrees)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-65, 3), xticks=range(-90, 91, 30))
axes.legend(loc="upper left")
figure.suptitle(
    f"Phases alone hold a 10° sector at {null.reached:.1f} dB, "
    f"with sidelobes of {result.metrics['peak_sidelobe_db']:.1f} dB"
)
figure.savefig("scipy_phases.png", dpi=130)
