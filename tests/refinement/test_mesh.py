"""Where necopt chose the segments, the limits hold with twice as many too."""

import by_nec2c
import numpy as np
import pytest
from support import ROOT, needs

import necopt

RING = necopt.load(ROOT / "tests" / "faults" / "figures" / "mesh-null.toml")
DIRECTIONS = [(90, 0), (90, 70), (90, 200)]


def worst_null_db(result, segments, mhz=300.0):
    (beam, *nulls), _ = by_nec2c.solve(result, segments, DIRECTIONS, mhz)
    return 20 * np.log10(max(nulls) / beam)


@needs("nec2c")
def test_nulls_hold_on_both_meshes_at_no_cost_in_gain():
    held, alone = (necopt.optimize(RING.replace(solve={"finer_mesh": each})) for each in (None, False))
    assert held.status == "met" and all(each.fine_met for each in held.requirements)
    assert max(worst_null_db(held, 11), worst_null_db(held, 23)) < -59.7 < -57 < worst_null_db(alone, 23)
    assert held.objective.reached > alone.objective.reached - 0.01
    assert held.search.proof == "optimal" and "took both meshes" in held.search.notes[0]


def test_a_stated_mesh_stands_alone_unless_both_are_asked_for():
    stated = RING.replace(element={"segments": 11})
    alone, both = (necopt.optimize(stated.replace(solve={"finer_mesh": each})) for each in (None, True))
    assert alone.status == "met" and not alone.requirements[1].fine_met
    assert np.array_equal(both.weights, necopt.optimize(RING).weights)


@needs("nec2c")
@pytest.mark.parametrize(
    ("tables", "depth_db"),
    [
        ({"vary": {"weights": "phase"}}, -60),
        ({"vary": {"loads": [5]}, "solve": {"generations": 0, "population": 2}}, -60),
        ({"vary": {"position": 0.02}, "solve": {"generations": 0, "population": 2}}, -60),
        ({"pattern": {"band_mhz": {"from": 299, "to": 301}}}, -50),
        ({"solve": {"method": "cmaes", "generations": 400}}, -40),
    ],
)
def test_other_searches_hold_the_finer_mesh(tables, depth_db):
    nulls = [{"at": at, "depth_db": depth_db} for at in (70, 200)]
    result = necopt.optimize(RING.replace(pattern={"nulls": nulls}).replace(**tables))
    frequencies = result.problem.pattern.frequencies_mhz or [300.0]
    assert result.status == "met"
    assert (
        max(worst_null_db(result, count, mhz) for count in (11, 23) for mhz in frequencies) < depth_db + 0.3
    )


def test_a_limit_that_only_the_first_mesh_can_meet_is_unmet():
    """One dipole has nothing to choose, and its VSWR moves with the mesh."""
    single = necopt.Problem(
        array={"layout": "linear", "count": 2, "spacing": 20},
        element={"kind": "dipole", "length": 0.49, "radius": 0.004, "axis": "y"},
        vary={"weights": "amplitude", "symmetric": True},
        pattern={"phi": 0},
        goal={"maximize": "gain", "max_vswr": 9},
    )
    [vswr] = necopt.optimize(single).requirements
    between = (vswr.reached + vswr.fine_reached) / 2
    result = necopt.optimize(single.replace(goal={"max_vswr": between}))
    assert vswr.reached < between and result.status == "unmet"
    assert "finer mesh" in result.requirements[0].where
    assert result.requirements[0].reached == pytest.approx(vswr.fine_reached)
