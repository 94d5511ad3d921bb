"""Place equally driven elements freely on a line, so that their spacing does the work of a taper."""

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.Problem(
    array={"layout": "linear", "count": 24, "spacing": 0.8},
    pattern={"phi": 0, "sidelobes_beyond": 4},
)
even = necopt.optimize(problem)  # Nothing varies, so this only verifies the layout.
free = necopt.optimize(
    problem.replace(vary={"position": "free", "min_spacing": 0.5}, solve={"generations": 2})
)

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (places, patterns) = plt.subplots(2, figsize=(9, 5), height_ratios=[1, 4], layout="constrained")
theta_deg = np.linspace(-90, 90, 1801)
for name, result, colour in [("Evenly spaced", even, "C1"), ("Freely placed", free, "C0")]:
    places.plot(result.positions_wl[:, 0], [name] * len(result.weights), "o", color=colour)
    patterns.plot(theta_deg, result.pattern(theta_deg, 0), colour, linewidth=1.2, label=name)
places.set(xlabel="x (wavelengths)", ylim=(1.6, -0.6))
patterns.set(
    xlabel="θ (degrees)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-40, 2), xticks=range(-90, 91, 30)
)
patterns.legend(loc="upper left")
figure.suptitle(
    f"Moving 24 equal elements lowers the peak sidelobe from {even.metrics['peak_sidelobe_db']:.1f} dB "
    f"to {free.metrics['peak_sidelobe_db']:.1f} dB"
)
figure.savefig("sparse.png", dpi=130)
