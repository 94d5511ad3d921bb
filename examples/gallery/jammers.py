"""Find the weights of a receiving ring that give the best SINR against two jammers."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.load(Path(__file__).parents[1] / "specifications" / "jammers.toml")
result = necopt.optimize(problem)
steered = necopt.optimize(problem.replace(vary=None))

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, panels = plt.subplots(1, 2, figsize=(9, 4.5), sharey=True, layout="constrained")
phi_deg = np.linspace(-180, 180, 1441)
for axes, jammer in zip(panels, problem.noise.interferers):
    theta, phi = jammer.at
    for name, design, colour in [("Steered only", steered, "C1"), ("Best SINR", result, "C0")]:
        axes.plot(phi_deg, design.gain_dbi(theta, phi_deg), colour, label=name)
    axes.axvline(phi, color="black", linestyle=":", label="Jammer")
    axes.set(title=f"{jammer.inr_db:.0f} dB over the noise, at θ = {theta:.0f}°", xlabel="φ (degrees)")
    axes.set(xlim=(-180, 180), ylim=(-45, 15), xticks=range(-180, 181, 90))
panels[0].set_ylabel("Gain (dBi)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.suptitle(
    f"The weights raise the SINR from {steered.metrics['sinr_db']:.1f} dB "
    f"to {result.metrics['sinr_db']:.1f} dB"
)
figure.savefig("jammers.png", dpi=130)
