"""Choose the codes of coarse phase shifters for each beam of a scan, and compare them with rounding."""

import matplotlib.pyplot as plt
import numpy as np

import necopt

problem = necopt.Problem(
    array={"layout": "linear", "count": 8, "spacing": 0.5},
    element={"kind": "dipole", "length": 0.47, "axis": "y"},
    start={"taper": "chebyshev", "sidelobe_db": -22},
    vary={"weights": "phase", "phase_bits": 3},
    pattern={"phi": 0, "sidelobes_beyond": 22},
    solve={"generations": 1, "population": 4},  # Leave this out for a full search.
)
book = necopt.codebook(problem, [-35, -5, 25])
rounded_db = max(row.rounded.result.metrics["peak_sidelobe_db"] for row in book.rows)
searched_db = max(row.result.metrics["peak_sidelobe_db"] for row in book.rows)

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, panels = plt.subplots(1, len(book.rows), figsize=(9, 4), sharey=True, layout="constrained")
theta_deg = np.linspace(-90, 90, 721)
for axes, row in zip(panels, book.rows):
    axes.plot(theta_deg, row.rounded.result.pattern(theta_deg, 0), "C1", label="Rounded steering phases")
    axes.plot(theta_deg, row.result.pattern(theta_deg, 0), "C0", label="Searched codes")
    axes.set_title(f"Beam at {row.beam:.0f}°\ncodes {row.phase_codes}", fontsize="medium")
    axes.set(xlabel="θ (degrees)", xlim=(-90, 90), ylim=(-35, 2), xticks=range(-60, 61, 30))
panels[0].set_ylabel("Level (dB)")
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
figure.suptitle(
    f"Searching the 3-bit codes lowers the worst sidelobe from {rounded_db:.1f} dB to {searched_db:.1f} dB"
)
figure.savefig("codebook.png", dpi=130)
