"""Design the sum and difference beams of a monopulse radar on coupled dipoles."""

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.Problem(
    array={"layout": "linear", "count": 16, "spacing": 0.5},
    element={"kind": "dipole", "length": 0.46, "axis": "y"},
    ground={"kind": "perfect", "height": 0.25},
    vary={"weights": "complex"},
    pattern={"phi": 0, "sidelobes_beyond": 11},
)
sum_beam = necopt.optimize(problem)
difference_beam = necopt.optimize(problem.replace(pattern={"difference": True, "sidelobes_beyond": 15}))

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (patterns, weights) = plt.subplots(1, 2, figsize=(9, 4.5), width_ratios=[2, 1], layout="constrained")
theta_deg = np.linspace(-89, 89, 1781)
for name, result in [("Sum", sum_beam), ("Difference", difference_beam)]:
    patterns.plot(theta_deg, result.gain_dbi(theta_deg, 0), label=name)
    weights.plot(result.positions_wl[:, 0], abs(result.weights), "o-")
patterns.set(
    xlabel="θ (degrees)", ylabel="Gain (dBi)", xlim=(-90, 90), ylim=(-35, 20), xticks=range(-90, 91, 30)
)
patterns.legend(loc="upper left")
weights.set(xlabel="x (wavelengths)", ylabel="Source amplitude (V)", ylim=(0, 1.05))
figure.suptitle(
    f"Sidelobes are {sum_beam.metrics['peak_sidelobe_db']:.1f} dB in the sum beam, "
    f"and {difference_beam.metrics['peak_sidelobe_db']:.1f} dB in the difference beam"
)
figure.savefig("monopulse.png", dpi=130)
