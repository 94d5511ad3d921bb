"""Patterns with no sidelobes or no beam, arrays that are only evaluated, and a match out of reach."""

import pytest

import necopt
from necopt.errors import InputError
from necopt.problem.load import parse_problem
from necopt.report.summary import figure_rows

RING = {"layout": "circular", "count": 8, "radius": 0.25}
OMNI = {"theta": 90, "shaped": [{"from": 0, "to": 360}]}


def line(count, spacing=0.5):
    return {"layout": "linear", "count": count, "spacing": spacing}


def solved(array, pattern, **tables):
    return necopt.optimize(parse_problem({"array": array, "pattern": pattern, **tables}))


@pytest.mark.parametrize(
    ("array", "pattern", "tables", "width_deg"),
    [
        (line(1), {"phi": 0}, {}, None),
        (line(1), {}, {"element": {"kind": "short_dipole", "axis": "x"}}, None),
        (line(2), {"phi": 0}, {}, 60),
        (line(3), {"phi": 0}, {"start": {"amplitudes": [1, 2, 1]}}, 42.7),
        ({"layout": "planar", "count": [2, 2], "spacing": 0.5}, {}, {}, 62),
        (RING, OMNI, {"start": {"steer": False}}, None),
    ],
)
def test_a_pattern_without_sidelobes_shows_none(array, pattern, tables, width_deg):
    result = solved(array, pattern, **tables)
    assert result.metrics["peak_sidelobe_db"] is None
    assert figure_rows(result)[0] == ("peak sidelobe", "objective", "no sidelobes", "")
    assert result.metrics["half_power_beamwidth_deg"] == pytest.approx(width_deg, abs=0.1)


def test_a_sidelobe_at_the_end_of_the_range_counts():
    assert solved(line(3), {"phi": 0}).metrics["peak_sidelobe_db"] == pytest.approx(-9.54, abs=0.01)


def test_an_omnidirectional_design_needs_a_goal_other_than_sidelobes():
    with pytest.raises(InputError, match="no sidelobes to lower"):
        solved(RING, OMNI, vary={"weights": "complex"})


def test_an_array_with_a_grating_lobe_can_be_evaluated():
    result = solved(line(8, 1.2), {"phi": 0})
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(0, abs=1e-3)
    assert "grating lobe" in result.warnings[0]


def test_a_match_out_of_reach_comes_nearer_than_one_within_reach():
    def matched(limit):
        return solved(
            line(5),
            {"phi": 0, "beam": 20, "sidelobes_beyond": 30},
            element={"kind": "dipole", "length": 0.47, "axis": "y", "segments": 5},
            vary={"weights": "complex"},
            goal={"max_vswr": limit, "max_sidelobe_db": -10},
        )

    nearest = matched(1.05)
    assert [each.name for each in nearest.requirements if not each.met] == ["active VSWR"]
    assert matched(nearest.metrics["max_vswr"] - 0.02).status == "unmet"
    assert matched(nearest.metrics["max_vswr"] + 0.02).status == "met"


def test_given_weights_that_point_elsewhere_are_told_where():
    result = solved(line(8), {"phi": 0}, start={"phases_deg": [-90 * n for n in range(8)]})
    assert result.status == "unmet" and "The pattern peaks at 30.0," in result.warnings[0]
