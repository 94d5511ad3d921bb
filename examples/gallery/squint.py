"""Steer a wide band with phase shifters alone, and with a true time delay at each subarray."""

import matplotlib.pyplot as plt
import numpy as np

import necopt

band_mhz = [900, 1000, 1100]
problem = necopt.Problem(
    array={"layout": "linear", "count": 32, "spacing": 0.5, "frequency_mhz": 1000},
    feed={"subarrays": 4, "steer": "element"},
    start={"taper": "taylor", "sidelobe_db": -25},
    pattern={"phi": 0, "beam": 30, "band_mhz": band_mhz},
)
shifted = necopt.optimize(problem)
delayed = necopt.optimize(problem.replace(feed={"delay": "subarray"}))


def squint_deg(result):
    return max(row["squint_deg"] for row in result.details["squint"])


plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.5), sharey=True, layout="constrained")
theta_deg = np.linspace(15, 45, 601)
for axes, result, title in [
    (left, shifted, "Phase shifters alone"),
    (right, delayed, "With a delay for every four elements"),
]:
    for frequency_mhz, colour in zip(band_mhz, ["C1", "C3", "C0"]):
        axes.plot(
            theta_deg, result.gain_dbi(theta_deg, 0, frequency_mhz), colour, label=f"{frequency_mhz} MHz"
        )
    axes.axvline(problem.pattern.beam, color="black", linestyle=":", label="Wanted direction")
    axes.set(title=title, xlabel="θ (degrees)", xlim=(15, 45), ylim=(-20, 17))
left.set_ylabel("Gain (dBi)")
figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.suptitle(
    f"Eight delays cut the squint of 32 elements "
    f"from {squint_deg(shifted):.1f}° to {squint_deg(delayed):.2f}°"
)
figure.savefig("squint.png", dpi=130)
