"""Small antennas and feed networks, and nec2c's view of a result's deck."""

import nec2c
import numpy as np
from support import EXAMPLES

import necopt
from necopt.geometry.directions import unit_vectors
from necopt.report.export.folder import design_deck

FEEDS = EXAMPLES / "feeds"
ANGLES_DEG = np.array([(0.0, 0), (20, 0), (70, 45), (60, 200)])
QUICK = {"generations": 1, "population": 2, "workers": 1}
CROSSED_DECK = """GW 1 5 -0.235 0 0 0.235 0 0 0.002
GW 2 5 0 -0.235 0.02 0 0.235 0.02 0.002
GE 0
EX 0 1 3 0 1 0
EX 0 2 3 0 1 0
FR 0 1 0 0 300 0
"""


def part(name, kind, *between, **values):
    return {"name": name, "kind": kind, "between": list(between), **values}


def line(name, near, far, degrees, ohms=50, **values):
    return part(name, "line", near, far, ohms=ohms, degrees=degrees, **values)


def dipoles(count):
    return {
        "array": {"layout": "linear", "count": count, "spacing": 0.5, "frequency_mhz": 300},
        "element": {"kind": "dipole", "length": 0.47, "radius": 0.002, "axis": "y", "segments": 5},
    }


def verticals(name):
    beam = [70, 45 if name == "four-square" else 0]
    return {
        "array": {"layout": "deck", "file": FEEDS / f"{name}.nec"},
        "pattern": {"phi": None, "sidelobes_beyond": None, "beam": beam},
        "goal": {"maximize": "front_to_back", "max_peak_above_beam_db": 6},
    }


MATCH = [line("stub", "in", 1, 40, ohms=60), part("shunt", "capacitor", "in", "ground", pf=1)]
HYBRID = [
    part("split", "hybrid", "in", 1, 2, "iso", ohms=70, degrees=90),
    part("dump", "resistor", "iso", "ground", ohms=70),
]
FAN = [line(f"line{n}", "in", n, 180 + 10 * n, ohms=75) for n in (1, 2, 3, 4)]
FED = {
    "element": dipoles(4) | {"feed": {"parts": MATCH, "parts_per": "element"}},
    "subarray": dipoles(4) | {"feed": {"parts": FAN[:2], "parts_per": "subarray", "subarrays": 2}},
    "crossed": {
        "array": {"layout": "linear", "count": 3, "spacing": 0.6},
        "element": {"kind": "deck", "text": CROSSED_DECK},
        "feed": {"parts": HYBRID, "parts_per": "element"},
    },
    "array": dipoles(4) | {"feed": {"parts": FAN}},
}
"""An antenna for each way of placing a network."""


def problem(*changes):
    """Each dict of tables adds to those before it. A key of None is left out."""
    tables = {"pattern": {"phi": 0, "beam": 0, "sidelobes_beyond": 35}, "solve": QUICK}
    for change in changes:
        for name, keys in change.items():
            merged = tables.get(name, {}) | keys
            tables[name] = {key: value for key, value in merged.items() if value is not None}
    return necopt.Problem(**tables)


def optimised(*changes):
    return necopt.optimize(problem(*changes))


def assert_nec2c_agrees(result, share=2e-3):
    """The fields, and the impedance of each driven input, which NEC reports in parallel with its source's."""
    answer = nec2c.pattern(design_deck(result), ANGLES_DEG)
    fields = result.radiation().level(unit_vectors(*ANGLES_DEG.T)) ** 0.5
    np.testing.assert_allclose(np.linalg.norm(answer.fields, axis=1), fields, atol=share * fields.max())
    feed = result.problem.feed
    if feed.drive == "voltage" and feed.source_ohms:
        ports = result.radiation().ports
        driven = [each["ports"][0] - 1 for each in result.inputs if each["weight"]]
        ohms = ports.volts[driven] / ports.amperes[driven]
        np.testing.assert_allclose(1 / answer.impedances_ohms, 1 / ohms + 1 / feed.source_ohms, rtol=share)
