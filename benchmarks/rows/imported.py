"""Import 64 ports on a grid of one degree: read them, match them, check them and fit their splines."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import Row, duration, isolated, megabytes, times

SIDE = 8
FREQUENCY_MHZ = 3000.0
SPACING_M = 0.05


def write_export(folder: Path) -> Path:
    """As HFSS writes it, with sixteen digits. Phases refer to each element, so one pattern serves for all."""
    theta, phi = np.radians(np.mgrid[0:181, 0:361])
    shape = 2 * (1 + np.cos(theta)) * np.exp(0.7j * np.cos(theta))
    field = np.stack([shape * np.cos(phi), -shape * np.sin(phi)], axis=-1)
    head = f"0 180 181\n0 360 361\nFrequencies 1\nFrequency {FREQUENCY_MHZ * 1e6}"
    np.savetxt(folder / "field.ffd", field.reshape(-1, 2).view(float), "%.15e", header=head, comments="")
    text = (folder / "field.ffd").read_bytes()
    sources = {}
    for port in range(SIDE**2):
        (folder / f"field_{port}.ffd").write_bytes(text)
        sources[f"port {port + 1}"] = {
            "file_name": f"field_{port}.ffd",
            "location": [SPACING_M * (port % SIDE), SPACING_M * (port // SIDE), 0],
            "incident_power": {FREQUENCY_MHZ * 1e6: 1},
        }
    rows = "\n".join(" ".join(f"{value} 0" for value in row) for row in 0.1 * np.eye(SIDE**2))
    (folder / "array.s64p").write_text(f"# MHz S RI R 50\n{FREQUENCY_MHZ} {rows}\n")
    (folder / "index.json").write_text(
        json.dumps({"element_pattern": sources, "touchstone_file": "array.s64p"})
    )
    return folder / "index.json"


def load(index: Path) -> float:
    """The processor's seconds for all that `necopt check` does with the files."""
    from necopt.problem.assembly.setup import build_checked
    from necopt.problem.problem import Problem

    start = time.process_time()
    problem = Problem(array={"layout": "imported", "patterns": str(index)})
    assert build_checked(problem).warnings == ()
    return time.process_time() - start


def sixty_four_ports() -> Row:
    with tempfile.TemporaryDirectory() as name:
        index = write_export(Path(name))
        start = time.process_time()
        np.loadtxt(index.with_name("field.ffd"), skiprows=4)
        parsing_s = SIDE**2 * (time.process_time() - start)
        seconds, peak_bytes = isolated(load, index)
    return Row(
        "Import and check 64 ports on a 1 degree grid",
        "NumPy's reading of their numbers alone",
        f"{duration(seconds)}, {times(seconds / parsing_s)} as long",
        megabytes(peak_bytes),
    )


ROWS = (sixty_four_ports,)
