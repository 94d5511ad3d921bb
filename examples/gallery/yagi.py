"""Tune the lengths and gaps of a Yagi for gain, with a direct 50-ohm feed across the 2 m band."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import necopt

deck = Path(__file__).with_name("yagi.nec")
lengths_m = dict.fromkeys(["reflector", "driven", "director"], (0.85, 1.1))
gaps_m = dict.fromkeys(["behind", "ahead"], (0.2, 0.7))
problem = necopt.Problem(
    array={"layout": "deck", "file": deck},
    vary={"symbols": lengths_m | gaps_m},
    pattern={"theta": 90, "beam": 0, "band_mhz": [144, 145, 146]},
    goal={"maximize": "gain", "max_vswr": 1.5, "min_front_to_back_db": 15},
    solve={"generations": 5, "workers": 1},  # Leave this out for a full search.
)
result = necopt.optimize(problem)
drawn = {symbol["name"]: symbol["start"] for symbol in result.details["deck"]["variables"]}

plt.style.use(["seaborn-v0_8-whitegrid", "tableau-colorblind10"])
figure, (wires, gain, match) = plt.subplots(1, 3, figsize=(9, 4), layout="constrained")
for name, size_m, colour in [("As drawn", drawn, "C1"), ("Tuned", result.tuned, "C0")]:
    simulation = necopt.simulate(deck, symbols=size_m)
    halves_m = np.array([size_m[element] / 2 for element in lengths_m])
    wires.vlines(
        [-size_m["behind"], 0, size_m["ahead"]], -halves_m, halves_m, colour, linewidth=3, label=name
    )
    sweep_mhz = [run.frequency_mhz for run in simulation.runs]
    gain.plot(sweep_mhz, [run.beam.gain_dbi for run in simulation.runs], colour)
    match.plot(sweep_mhz, [run.feeds[0].vswr for run in simulation.runs], colour)
wires.set(xlabel="Along the boom (m)", ylabel="Across the boom (m)", xlim=(-0.6, 0.6))
gain.set(xlabel="Frequency (MHz)", ylabel="Gain (dBi)")
match.set(xlabel="Frequency (MHz)", ylabel="VSWR", ylim=(1, None))
gain.axvspan(144, 146, color="C2", alpha=0.25)
match.axvspan(144, 146, color="C2", alpha=0.25, label="The band")
match.hlines(problem.goal.max_vswr, 144, 146, "black", ":", label="VSWR limit")
figure.legend(loc="outside lower center", ncols=4)
figure.suptitle(
    f"Tuning raises the Yagi's lowest gain in the band to {result.metrics['gain_dbi']:.2f} dBi, "
    f"at a VSWR of up to {result.metrics['max_vswr']:.2f}"
)
figure.savefig("yagi.png", dpi=130)
