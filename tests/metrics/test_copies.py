"""A figure is known by its traits, so a copy under other names gives the same design."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import necopt
from necopt.mapper import in_process
from necopt.metrics.figures import FIGURES

LINE = {"layout": "linear", "count": 10, "spacing": 0.5}
WIRES = {
    "array": {"layout": "linear", "count": 4, "spacing": 0.4},
    "element": {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 5},
}
RING = {
    "array": {"layout": "circular", "count": 4, "radius": 0.4},
    "element": {"kind": "dipole", "length": 0.47, "axis": "tangential", "segments": 5},
}
END_FIRE = {"pattern": {"theta": 90, "beam": 0}, **WIRES}
DIFFERENCE = {"pattern": {"phi": 0, "difference": True, "sidelobes_beyond": 25}}
RECEIVER = {"noise": {"sky_k": 20, "receiver_k": 50, "zenith": [60, 0]}}
DECK = "SY half=0.24\nGW 1 5 0 -half 0 0 half 0 0.002\nGE 0\nEX 0 1 3 0 1 0\nFR 0 1 0 0 300 0\n"
CASES = {
    "peak_sidelobe": ({"goal": {"max_beamwidth": 14}}, -25),
    "mean_level": ({}, 0.14),
    "null_depth": (DIFFERENCE, -50),
    "difference_slope": (DIFFERENCE, 0.18),
    "cross_polar": ({**RING, "pattern": {"phi": 45, "polarisation": "x"}}, -15),
    "vswr": (WIRES, 1.8),
    "taper_efficiency": ({}, 0.85),
    "gain": (WIRES, 7.5),
    "realised_gain": (WIRES, 7),
    "directivity": ({}, 9.3),
    "eirp": ({"feed": {"max_power_w": 1}}, 17),
    "g_over_t": (RECEIVER, -13),
    "antenna_temperature": ({**RECEIVER, "goal": {"min_gain_dbi": 9}}, 210),
    "sinr": (RECEIVER, 3),
    "rdf": ({}, 9.3),
    "front_to_back": (END_FIRE, 25),
    "axial_ratio": ({**RING, "pattern": {"phi": 0, "polarisation": "rhcp"}}, 1),
    "reactance": (WIRES, 40),
    "impedance_error": (WIRES, 45),
    "beamwidth": ({"goal": {"max_sidelobe_db": -25}}, 14),
    "mask_excess": (
        {
            "array": {"layout": "deck", "text": DECK},
            "vary": {"symbols": {"half": [0.2, 0.6]}},
            "pattern": {"theta": 90, "beam": 0, "masks": [{"from": 30, "to": 60, "max_db": -10}]},
            "solve": {"generations": 1, "workers": 1},
        },
        None,
    ),
    "active": ({"vary": {"weights": "on_off"}, "goal": {"max_sidelobe_db": -12}}, None),
}
"""For each figure, the tables of a problem in which it matters, and a limit for it."""
USES = [
    (figure.id, use)
    for figure in FIGURES.values()
    for use, is_possible in (("goal", figure.sense), ("limit", figure.limit_key))
    if is_possible
]


def designed(figure, use, tables, wanted):
    tables = {"array": LINE, "vary": {"weights": "complex"}, "pattern": {"phi": 0}, **tables}
    goal = (
        {**tables.pop("goal", {}), figure.sense: figure.id} if use == "goal" else {figure.limit_key: wanted}
    )
    return necopt.optimize(necopt.Problem(**{**tables, "goal": goal}))


@pytest.mark.parametrize(("name", "use"), USES)
def test_a_copy_of_a_figure_gives_the_same_design(name, use, monkeypatch):
    monkeypatch.setattr("necopt.running.workers.open_mapper", lambda *_: nullcontext(in_process))
    figure = FIGURES[name]
    original = designed(figure, use, *CASES[name])
    copy = replace(
        figure,
        id="copy",
        label="copy",
        single_label=None,
        metric=figure.metric and "copy",
        limit_key=figure.limit_key and "limit_of_copy",
    )
    monkeypatch.setitem(FIGURES, "copy", copy)
    copied = designed(copy, use, *CASES[name])
    assert np.allclose(copied.weights, original.weights, atol=1e-3) and copied.tuned == original.tuned
    assert (copied.status, copied.search.proof) == (original.status, original.search.proof)
    assert copied.objective.reached == pytest.approx(original.objective.reached, abs=0.01)
