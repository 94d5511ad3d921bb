"""Design three nulls on the array factor, see coupling fill them, and correct the weights."""

import matplotlib.pyplot as plt
import numpy as np

import necopt

nulls_deg = [-20, 33, 50]
problem = necopt.Problem(
    array={"layout": "linear", "count": 20, "spacing": 0.5},
    element={"kind": "dipole", "length": 0.47, "axis": "y", "segments": 11},
    start={"taper": "chebyshev", "sidelobe_db": -30},
    vary={"weights": "complex"},
    pattern={"phi": 0, "sidelobes_beyond": 10, "nulls": [{"at": at, "depth_db": -80} for at in nulls_deg]},
    solve={"model": "analytic"},
)
comparison = necopt.compare(necopt.optimize(problem), correct=True)
filled_db = comparison.mom.pattern(nulls_deg, 0)
restored_db = comparison.corrected.pattern(nulls_deg, 0)

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
theta_deg = np.linspace(-90, 90, 1801)
axes.plot(
    theta_deg, comparison.analytic.pattern(theta_deg, 0), "C2", linewidth=4, alpha=0.6, label="Array factor"
)
axes.plot(theta_deg, comparison.mom.pattern(theta_deg, 0), "C1", label="Its weights on coupled dipoles")
axes.plot(theta_deg, comparison.corrected.pattern(theta_deg, 0), "C0", linewidth=1, label="Corrected weights")
axes.plot(nulls_deg, filled_db, "oC1", nulls_deg, restored_db, "oC0", markeredgecolor="white", markersize=8)
axes.set(xlabel="θ (degrees)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-90, 3), xticks=range(-90, 91, 30))
axes.legend(loc="upper left")
figure.suptitle(
    f"Coupling fills a null to {filled_db.max():.0f} dB, "
    f"and corrected weights restore all three to {restored_db.max():.0f} dB"
)
figure.savefig("nulls.png", dpi=130)
