"""Taper a steered hexagon of patch-like elements, for the lowest sidelobes over the whole hemisphere."""

import matplotlib.pyplot as plt

import necopt

problem = necopt.Problem(
    array={"layout": "hexagonal", "count": 61, "spacing": 0.55},
    element={"kind": "cosine", "exponent": 0.5},
    vary={"weights": "amplitude", "symmetric": "quadrant"},
    pattern={"beam": [25, 0], "sidelobes_beyond": 20},
)
result = necopt.optimize(problem)

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (layout, sky) = plt.subplots(1, 2, figsize=(9, 4.1), layout="constrained")
x_wl, y_wl, _ = result.positions_wl.T
dots = layout.scatter(
    x_wl, y_wl, s=420, c=abs(result.weights), marker="h", cmap="Blues", vmin=0, edgecolor="C3"
)
layout.set(title="The taper", xlabel="x (wavelengths)", ylabel="y (wavelengths)", aspect="equal")
layout.set(xlim=(-2.7, 2.7), ylim=(-2.7, 2.7))
layout.grid(False)
figure.colorbar(dots, label="Relative amplitude", shrink=0.85)
necopt.plots.plot_uv(result, sky).set_title("The hemisphere from above")
figure.suptitle(
    f"Steered to 25°, a hexagon of 61 elements "
    f"holds all sidelobes to {result.metrics['peak_sidelobe_db']:.1f} dB"
)
figure.savefig("hexagon.png", dpi=130)
