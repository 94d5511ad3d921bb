"""Hold the moment kernel to PyNEC, and its slopes to central differences, on any folder of decks.

    python benchmarks/kernel_on_decks.py FOLDER

The slopes are those of the first source's admittance, as all wires are stretched, sheared and thickened.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from necopt.errors import NecoptError
from necopt.fields.adjoint.hardware import Wiring, segment_table
from necopt.fields.adjoint.solution import SolvedWires
from necopt.fields.probes import OperatingPoint
from necopt.host import one_blas_thread
from necopt.nec.circuit import load_impedance
from necopt.nec.farfield import has_closed_form
from necopt.nec.reader import read_deck

MOST_SEGMENTS = 1000
STEP = 1e-5
STRAIN = np.array([[1.0, 0.3, 0.0], [-0.2, 0.6, 0.0], [0.0, 0.0, 0.8]])


def strained(model, share):
    def moved(point):
        return tuple(point + share * STRAIN @ point)

    wires = (
        replace(
            each, start_m=moved(each.start_m), end_m=moved(each.end_m), radius_m=each.radius_m * (1 + share)
        )
        for each in model.wires
    )
    return replace(model, wires=tuple(wires))


def errors(model, frequency_mhz):
    """Of the currents and of the slope, each as a share."""
    point, wiring = OperatingPoint(frequency_mhz), Wiring(model)
    tables = [segment_table(strained(model, share), frequency_mhz) for share in (0, -STEP, STEP)]

    def solved(table, calibration=None):
        hardware = {("segments", False): table, ("loads", point): load_impedance(model, frequency_mhz)}
        return SolvedWires(hardware, point, wiring, frequency_mhz, calibration)

    here = solved(tables[0])
    calibration = here.calibration()
    port = wiring.terminals[0]
    below, above = (solved(each, calibration._replace(ohms=0)).currents[port, 0] for each in tables[1:])
    adjoint = here.adjoints(np.eye(1, len(tables[0]), port, dtype=complex))
    (slopes,) = here.matrix.slopes([here.currents[:, 0]], [adjoint])
    return calibration.error, abs((slopes * (tables[2] - tables[1])).sum() / (below - above) - 1)


def verdict(path):
    try:
        run = read_deck(path).runs[0]
        model = run.model
        if not has_closed_form(model):
            return "takes finite differences", ""
        if model.segment_count > MOST_SEGMENTS:
            return f"over {MOST_SEGMENTS:,} segments", ""
        found = errors(model, run.frequencies_mhz[0])
    except NecoptError:
        return "not read or not solved", ""
    is_real = model.ground and model.ground.kind in ("reflection", "sommerfeld")
    kind = "real ground or EK" if is_real or model.extended_kernel else "exact"
    bins = (
        next((f"within {limit:g}" for limit in (1e-3, 1e-2, 1e-1) if each < limit), "further")
        for each in found
    )
    return tuple(f"{kind}: {name} {each}" for name, each in zip(("currents", "slope"), bins))


if __name__ == "__main__":
    counts = Counter()
    with one_blas_thread():
        for path in sorted(
            each for each in Path(sys.argv[1]).rglob("*") if each.suffix.lower() in (".nec", ".maa")
        ):
            found = verdict(path)
            counts.update(filter(None, found))
            print(path.name, *found, sep=" | ", flush=True)
    for name, count in sorted(counts.items()):
        print(f"{count:4} {name}")
