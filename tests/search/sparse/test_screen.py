"""The screen's level is the task's own, and its gradients are exact."""

import numpy as np
import pytest

import necopt
from necopt.problem.assembly.setup import build
from necopt.search.sparse.screen import Screen
from necopt.study.candidates.arrays import ArrayDesigns

LINE = {"layout": "linear", "count": 9, "spacing": 0.8, "frequency_mhz": 300}
GRID = {"layout": "planar", "count": [3, 3], "spacing": 0.8}
PROBLEMS = {
    "line": {"array": LINE, "pattern": {"phi": 0, "sidelobes_beyond": 10}},
    "band and scan": {
        "array": LINE,
        "element": {"kind": "short_dipole", "axis": "x"},
        "pattern": {"phi": 0, "beam": 10, "scan": [-20], "band_mhz": [290, 310], "sidelobes_beyond": 12},
    },
    "phases": {
        "array": LINE,
        "start": {"phases_deg": [0, 20, -30, 10, 0, 40, 0, -10, 25]},
        "pattern": {"phi": 0, "sidelobes": [[-90, -30], [12, 50]]},
    },
    "hemisphere": {
        "array": GRID,
        "element": {"kind": "cosine"},
        "pattern": {"beam": [15, 40], "sidelobes_beyond": 30},
    },
    "plane on a cut": {"array": GRID, "pattern": {"phi": 30, "sidelobes_beyond": 25}},
}


def moved(tables):
    """A task, a genome with the elements moved at random, and its points and unsteered weights."""
    task = ArrayDesigns(build(necopt.Problem(**tables, vary={"position": "free"}))).task()
    genome = np.random.default_rng(0).uniform(-0.1, 0.1, task.space.genes)
    controls = task.encoding.controls
    points = controls.aperture.points(controls.positions_wl + task.encoding.decode(genome[None])[1])
    return task, genome, points, controls.start[None]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_level_is_that_of_a_direct_sum(name):
    task, genome, points, weights = moved(PROBLEMS[name])
    [cost], _, _ = Screen(task, task.encoding.aperture, 1).cost(points, weights, 10**5)
    [level_db], _ = task.measure(genome[None])
    assert 20 * np.log10(np.exp(cost)) == pytest.approx(level_db, abs=0.04)


@pytest.mark.parametrize(("name", "null"), [("band and scan", 50), ("hemisphere", [60, 200])])
def test_the_gradients_match_differences(name, null):
    pattern = PROBLEMS[name]["pattern"] | {"nulls": [{"at": null, "depth_db": -25}]}
    task, _, points, weights = moved(PROBLEMS[name] | {"pattern": pattern})
    screen = Screen(task, task.encoding.aperture, 0.5)
    rng = np.random.default_rng(1)
    moves = 5e-4 * rng.normal(size=points.shape)
    changes = 2e-3 * rng.normal(size=weights.shape)
    _, by_points, by_weights = screen.cost(points, weights, 8)
    for move, change in ((moves, 0), (0, changes)):
        ahead, behind = (screen.cost(points + s * move, weights + s * change, 8)[0][0] for s in (1, -1))
        expected = (by_points * move).sum() + (by_weights * change).real.sum()
        assert (ahead - behind) / 2 == pytest.approx(expected, rel=0.02)
