"""The fewest elements and their bound, against linear programs on every smaller set."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import necopt
from necopt.design.generators import seeded
from necopt.problem.assembly.setup import build
from necopt.search.continuous.convex import Convex
from necopt.search.loop import Settings, evolve
from necopt.search.sparse.subsets import small_subsets
from necopt.study.candidates.arrays import ArrayDesigns

DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "axis": "y", "segments": 5}


def line(count=8, weights="complex", beyond=27, level_db=-18):
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.35, "frequency_mhz": 300},
        vary={"weights": weights},
        pattern={"phi": 0, "sidelobes_beyond": beyond},
        goal={"minimize": "active", "max_sidelobe_db": level_db},
    )


def task_of(problem):
    task = ArrayDesigns(build(problem)).task()
    if task.encoding.is_linear:
        evolve(Convex(task, Settings()))
    else:
        task.judge(task.space.start[None])
    return task


def subsets(task):
    with seeded(0, 0):
        return small_subsets(task)


def worst_share(task, elements):
    """The least share of the limits that these elements need, with each disc as a polygon around it."""
    linear = task.field_model.linear(None, task.field_model.driven)
    limits = [term for term in task.goal.terms if term.limit]
    is_complex = task.encoding.controls.kind == "complex"
    basis = np.eye(task.field_model.antenna.count)[:, elements]
    basis = np.hstack([basis, 1j * basis]) if is_complex else basis

    def fields(quantity):
        matrix = linear.operator(quantity.probe).matrix()
        return matrix[:, abs(matrix).sum(axis=(0, 2)).argmax()] @ basis

    tops = np.vstack([fields(term.top)[::3] / term.limit for term in limits])
    sides = np.vstack([(tops * 1j ** (side / 3)).real for side in range(12)])
    [beam] = fields(limits[0].bottom)
    result = linprog(
        np.eye(len(beam) + 1)[-1],
        np.column_stack([sides, -np.ones(len(sides))]),
        np.zeros(len(sides)),
        [[*(beam.real if is_complex else abs(beam)), 0]],
        [1],
        bounds=(None if is_complex else 0, None),
    )
    return result.fun


@pytest.mark.parametrize(
    "problem",
    [
        line(),
        line(weights="amplitude"),
        line().replace(element=DIPOLE),
        line(level_db=-8).replace(
            array={"layout": "circular", "count": 7, "spacing": None, "radius": 0.45},
            pattern={"phi": None, "theta": 90, "beam": 0, "sidelobes_beyond": 60},
        ),
        line(weights="amplitude", level_db=-8).replace(
            array={"layout": "planar", "count": [3, 2], "spacing": 0.45},
            pattern={"phi": None, "sidelobes_beyond": 65},
        ),
    ],
    ids=["complex", "amplitude", "coupled", "ring", "grid"],
)
def test_the_proved_count_is_that_of_an_exhaustive_search(problem):
    task = task_of(problem)
    candidates, least = subsets(task)
    assert candidates[0].sum() == least
    assert worst_share(task, candidates[0]) <= 1
    smaller = combinations(range(len(candidates[0])), least - 1)
    assert min(worst_share(task, list(each)) for each in smaller) > 1


def test_a_long_line_needs_no_more_than_dolphs_taper_on_every_second_element():
    candidates, least = subsets(task_of(line(25, beyond=10, level_db=-25)))
    assert 1 < least <= candidates[0].sum() <= 11


def test_tied_elements_join_together_and_a_failed_one_never():
    problem = line(10, level_db=-12).replace(vary={"symmetric": True}, array={"failed": [1, 10]})
    candidates, least = subsets(task_of(problem))
    assert candidates[0].sum() == least
    assert all((each == each[::-1]).all() and not each[0] for each in candidates)


def test_nothing_is_proved_where_an_open_port_changes_the_others():
    candidates, least = subsets(task_of(line().replace(element=DIPOLE, feed={"off": "open"})))
    assert least == 1 and candidates[0].sum() < 8


def test_a_shaped_beam_is_thinned_without_a_proof():
    pattern = {
        "sidelobes_beyond": None,
        "shaped": [{"from": -15, "to": 15, "ripple_db": 3}],
        "sidelobes": [[-90, -50], [50, 90]],
    }
    candidates, least = subsets(task_of(line(6, level_db=-12).replace(pattern=pattern)))
    assert least == 1 and candidates[0].sum() <= 4


def test_an_expired_task_claims_nothing():
    task = task_of(line())
    with task.until(lambda: True):
        assert subsets(task) == ([], 1)
