"""Optimise an antenna that is known only by its exported patterns and S-parameters."""

import subprocess
import sys
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import necopt

with TemporaryDirectory() as folder:
    # Sample files in CST's format stand in for your own export.
    subprocess.run(
        [sys.executable, "-m", "necopt", "init", "imported", "--out", folder],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    problem = necopt.Problem(
        array={
            "layout": "imported",
            "patterns": f"{folder}/imported-files/*.ffs",
            "network": f"{folder}/imported-files/array.s8p",
            "positions": f"{folder}/imported-files/positions.csv",
        },
        pattern={"phi": 0, "beam": 10, "sidelobes_beyond": 20, "nulls": [{"at": -32, "depth_db": -55}]},
        goal={"max_vswr": 1.45},
    )
uniform = necopt.optimize(problem)  # Nothing varies, so this only verifies equal, steered weights.
result = necopt.optimize(problem.replace(vary={"weights": "complex"}))

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (patterns, ports) = plt.subplots(1, 2, figsize=(9, 4.5), width_ratios=[2, 1], layout="constrained")
theta_deg = np.linspace(-90, 90, 901)
port_numbers = range(1, 9)
for name, design, colour in [("Equal weights", uniform, "C1"), ("Optimised", result, "C0")]:
    patterns.plot(theta_deg, design.pattern(theta_deg, 0), colour, label=name)
    ports.plot(port_numbers, design.vswr, "o-", color=colour)
patterns.plot(-32, -55, "vk", label="Null wanted")
patterns.set(
    xlabel="θ (degrees)", ylabel="Level (dB)", xlim=(-90, 90), ylim=(-60, 3), xticks=range(-90, 91, 30)
)
ports.axhline(problem.goal.max_vswr, color="black", linestyle=":", label="VSWR limit")
ports.set(xlabel="Port", ylabel="Active VSWR", xticks=port_numbers, ylim=(1, 1.6))
figure.legend(loc="outside lower center", ncols=4)
figure.suptitle(
    f"Eight imported ports give {result.metrics['peak_sidelobe_db']:.1f} dB sidelobes and a "
    f"{result.pattern(-32, 0):.0f} dB null, with a VSWR of at most {result.metrics['max_vswr']:.2f}"
)
figure.savefig("imported.png", dpi=130)
