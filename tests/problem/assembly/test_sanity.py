"""Patterns that no weights can give are refused, and those that some can are not."""

import numpy as np
import pytest
from support import MODELS

from necopt.errors import InputError
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.feasibility import refuse_impossible
from necopt.problem.load import parse_problem

LINE = {"layout": "linear", "count": 20, "spacing": 0.5}
WIDE = {**LINE, "spacing": 1.25}
GRID = {"layout": "planar", "count": [12, 12], "spacing": 0.5}
RING = {"layout": "circular", "count": 16, "radius": 1.3}
GROUND = {"kind": "perfect", "height": 0.25}
SOIL = {"kind": "real", "height": 0.3, "permittivity": 13, "conductivity": 0.005}


def short(axis):
    return {"kind": "short_dipole", "axis": axis}


def null(at, depth_db=-50):
    ends = {"from": at[0], "to": at[1]} if isinstance(at, tuple) else {"at": at}
    return [{**ends, "depth_db": depth_db}]


def judged(array, pattern, **tables):
    problem = parse_problem(
        {"array": array, "pattern": pattern, "vary": {"weights": "complex"}, **tables}, "p"
    )
    return refuse_impossible(problem, build_antenna(problem))


# fmt: off
IMPOSSIBLE = [
    (LINE, {"phi": 0, "nulls": null(2)}, {}, "pattern.nulls[1]: is inside the main beam at 0. Move it"),
    (LINE, {"phi": 0, "beam": 20, "nulls": null((10, 30))}, {}, "is inside the main beam at 20"),
    (LINE, {"phi": 0, "scan": [30], "nulls": null(31)}, {}, "is inside the main beam at 30"),
    (RING, {"theta": 90, "nulls": null((350, 10))}, {}, "is inside the main beam at 0"),
    (GRID, {"beam": [20, 0], "nulls": null([21, 3])}, {}, "is inside the main beam at [20, 0]"),
    (LINE, {"phi": 0}, {"element": short("z")}, "pattern.beam: 0 (the default) is in the element's own null"),
    (LINE, {"phi": 0, "beam": 90}, {"element": {"kind": "dipole", "length": 0.4, "axis": "x"}}, "own null"),
    (GRID, {}, {"element": short("x"), "ground": {**GROUND, "height": 0.5}}, "or ground.height"),
    (GRID, {"polarisation": "y"}, {"element": short("x")}, "another pattern.polarisation"),
    (LINE, {"phi": 0, "scan": [40, 90]}, {"element": short("x")}, "pattern.scan[2]: 90 is in the element's"),
    (RING, {"theta": 90}, {"element": short("z"), "ground": SOIL}, "is on the horizon"),
    (LINE, {"phi": 0}, {"ground": GROUND}, "an isotropic element is vertical"),
    (RING, {"theta": 120}, {"ground": GROUND}, "points under the ground"),
    ({"layout": "deck", "file": MODELS / "four-square.nec"}, {"phi": 0}, {}, "along every wire"),
    (LINE, {"theta": 90, "beam": 60}, {}, "mirror lobe at 300. It stays at 0 dB whatever the weights. Leave"),
    (LINE, {"theta": 90, "beam": 90, "sidelobes_beyond": 9}, {"element": {"kind": "dipole", "length": 0.47}},
     "mirror lobe at 270"),
    (LINE, {"theta": 90, "beam": 60}, {"vary": {"position": 0.1}}, "mirror lobe"),
    (LINE, {"sidelobes_beyond": 10}, {}, "on a cut along it"),
    (LINE, {"phi": 90, "sidelobes_beyond": 10}, {}, "no width in this cut"),
    (LINE, {"theta": 90, "beam": 60, "sidelobes": [[0, 50]], "nulls": null(300)}, {}, "is on the array"),
    (WIDE, {"phi": 0}, {}, "53.13. It stays at 0 dB whatever the weights. Reduce array.spacing"),
    ({**LINE, "spacing": 0.7}, {"phi": 0, "scan": [10, 45]}, {}, "lobe at -46.18 (for the beam at 45)"),
    ({**LINE, "frequency_mhz": 100}, {"phi": 0, "band_mhz": [100, 250]}, {}, "(for 250 MHz)"),
    ({**GRID, "spacing": 0.8}, {"beam": [40, 90]}, {}, "grating lobe at [37.3"),
    (WIDE, {"phi": 0}, {"element": short("x"), "goal": {"max_sidelobe_db": -20}}, "stays at -4.4 dB"),
    (LINE, {"phi": 0, "sidelobes": [[-90, 90]]}, {}, "pattern.sidelobes: counts the beam at 0 as a sidelobe"),
    (LINE, {"phi": 0, "unit": "u", "sidelobes_beyond": 10}, {}, "leaves no sidelobes. Lower it; it is in u"),
]

SOLUBLE = [
    (LINE, {"phi": 0, "nulls": null(5.74)}, {}),
    (LINE, {"phi": 0, "nulls": null(2, -3)}, {}),
    (LINE, {"phi": 0, "nulls": null(2)}, {"goal": {"max_peak_above_beam_db": 6}}),
    ({**LINE, "count": 2, "spacing": 0.08}, {"theta": 90, "nulls": null(180)}, {}),
    ({**LINE, "count": 2, "spacing": 0.25}, {"phi": 0, "beam": 90, "nulls": null(-90)}, {}),
    ({**LINE, "count": 1}, {"phi": 0}, {}),
    (LINE, {"theta": 90, "beam": 60, "range": [0, 180]}, {}),
    (LINE, {"theta": 90, "beam": 60, "sidelobes": [[0, 50], [70, 180]]}, {}),
    ({**LINE, "spacing": 0.4}, {"theta": 90}, {}),
    ({**LINE, "spacing": 0.95}, {"phi": 0}, {}),
    (WIDE, {"phi": 0, "range": [-40, 40]}, {}),
    ({**LINE, "spacing": 1.0}, {"phi": 0}, {"element": short("x")}),
    (RING, {"theta": 90, "sidelobes": [[30, 330]], "nulls": null((170, 190))}, {}),
    (RING, {"theta": 90, "beam": 180, "nulls": null((350, 10))}, {"element": short("tangential")}),
    (RING, {"theta": 90, "shaped": [{"from": 330, "to": 30}], "nulls": null(180)}, {}),
    (GRID, {"beam": [30, 45]}, {"element": short("x"), "ground": GROUND}),
]
# fmt: on


@pytest.mark.parametrize(("array", "pattern", "tables", "message"), IMPOSSIBLE)
def test_impossible(array, pattern, tables, message):
    with pytest.raises(InputError, match=r"^p: pattern") as caught:
        judged(array, pattern, **tables)
    assert message in str(caught.value)


@pytest.mark.parametrize(("array", "pattern", "tables"), SOLUBLE)
def test_soluble(array, pattern, tables):
    assert judged(array, pattern, **tables) == []


def test_a_grating_lobe_that_the_element_lowers_gets_its_true_level():
    (warning,) = judged(WIDE, {"phi": 0}, element=short("x"))
    assert f"holds it at {20 * np.log10(np.cos(np.arcsin(1 / 1.25))):.1f} dB" in warning


def test_a_grating_lobe_is_only_a_warning_where_it_can_be_lowered_or_is_not_the_goal():
    assert "moving the elements" in judged(WIDE, {"phi": 0}, vary={"position": 0.3})[0]
    assert "grating lobe" in judged(WIDE, {"phi": 0}, goal={"maximize": "gain"})[0]


def test_an_element_with_a_reflector_may_have_its_mirror_lobe_in_view():
    column = {"layout": "positions", "positions": [[0, 0.7 * n] for n in range(6)]}
    yagi = {"kind": "deck", "file": MODELS / "yagi.nec"}
    assert all("mirror" in warning for warning in judged(column, {"theta": 90}, element=yagi))


def test_a_line_judged_over_the_hemisphere_gets_a_warning():
    assert "Add a cut" in judged(LINE, {})[-1]


def test_a_weak_beam_direction_gets_a_warning():
    (warning,) = judged(LINE, {"phi": 0, "beam": 3}, element=short("z"))[:1]
    assert "the element is 26 dB down" in warning
