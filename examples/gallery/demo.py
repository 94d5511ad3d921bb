"""Thin 12 x 12 coupled dipoles over ground, and set the array factor's design beside the result."""

from pathlib import Path

import matplotlib.pyplot as plt

import necopt

result = necopt.optimize(necopt.load(Path(__file__).parent.parent / "demo.toml"))
coupled_db = result.metrics["peak_sidelobe_db"]
textbook_db = result.details["analytic_design"]["metrics"]["peak_sidelobe_db"]

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (layout, envelope) = plt.subplots(1, 2, figsize=(9, 4.2), width_ratios=[3, 5], layout="constrained")
above = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
    "ncols": 4,
    "columnspacing": 0.8,
    "handlelength": 1.2,
}
x_wl, y_wl, _ = result.positions_wl.T
on = result.weights != 0
layout.plot(x_wl[on], y_wl[on], "o", color="C0", markersize=10, label=f"on ({on.sum()})")
layout.plot(
    x_wl[~on], y_wl[~on], "o", color="C2", markersize=10, fillstyle="none", label=f"off ({(~on).sum()})"
)
layout.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)", aspect="equal")
layout.grid(False)
layout.legend(**above)
necopt.plots.plot_envelope(result, envelope)
envelope.axhline(coupled_db, color="C0", linestyle=":")
envelope.legend(**above)
figure.suptitle(
    f"Thinning 144 dipoles on the coupled antenna gives sidelobes of {coupled_db:.1f} dB.\n"
    f"The array factor's design gives {textbook_db:.1f} dB on the same antenna."
)
figure.savefig("demo.png", dpi=130)
