"""Keep crossed dipoles circularly polarised in a beam that is steered far from broadside."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.load(Path(__file__).parents[1] / "specifications" / "circular-polarisation.toml")
result = necopt.optimize(problem)
quadrature = necopt.optimize(problem.replace(vary=None))
theta_deg = np.linspace(-89, 89, 713)
beam_deg = problem.pattern.beam[0]

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.5), sharey=True, layout="constrained")
for axes, design, title in [(left, quadrature, "Each pair in quadrature"), (right, result, "Optimised")]:
    field = design.field(theta_deg, 0)
    total_dbi = design.gain_dbi(theta_deg, 0)
    for hand, sign in [("Right hand", 1), ("Left hand", -1)]:
        share = abs(field @ [1, sign * 1j]) ** 2 / 2 / (abs(field) ** 2).sum(axis=1)
        axes.plot(theta_deg, total_dbi + 10 * np.log10(share), label=hand)
    axes.axvline(beam_deg, color="black", linestyle=":", label="Beam")
    axes.set(title=title, xlabel="θ (degrees)", xlim=(-90, 90), ylim=(-25, 20), xticks=range(-90, 91, 30))
left.set_ylabel("Gain (dBi)")
figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.suptitle(
    f"The axial ratio at {beam_deg:.0f}° falls from {quadrature.metrics['axial_ratio_db']:.1f} dB "
    f"to {result.metrics['axial_ratio_db']:.1f} dB"
)
figure.savefig("circular.png", dpi=130)
