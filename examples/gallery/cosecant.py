"""Make the beam of 16 coupled dipoles follow a cosecant-squared contour."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.load(Path(__file__).parents[1] / "specifications" / "cosecant.toml")
result = necopt.optimize(problem)
(contour,) = problem.pattern.shaped

# The contour's level is free, so it is drawn midway between the pattern's crests and troughs.
within_deg = np.linspace(contour.from_, contour.to, 401)
cosecant_db = -20 * np.log10(np.sin(np.radians(within_deg)))
departure_db = result.pattern(within_deg, 0) - cosecant_db
wanted_db = cosecant_db + (departure_db.max() + departure_db.min()) / 2

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
theta_deg = np.linspace(-90, 90, 1801)
axes.plot(theta_deg, result.pattern(theta_deg, 0), label="Pattern")
half_db = contour.ripple_db / 2
axes.fill_between(within_deg, wanted_db - half_db, wanted_db + half_db, color="C1", label="Contour")
axes.set(xlabel="θ (degrees)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-45, 3), xticks=range(-90, 91, 30))
axes.legend(loc="upper left")
figure.suptitle(
    f"The ripple about the contour is {np.ptp(departure_db):.1f} dB, "
    f"and the sidelobes are {result.metrics['peak_sidelobe_db']:.1f} dB"
)
figure.savefig("cosecant.png", dpi=130)
