"""The papers' fitness functions against values worked out by hand.

Two elements half a wavelength apart, with weights 1 and 1, have the pattern 2 cos(pi/2 sin(theta)).
With 1 and 1/2 its square is 5/4 + cos(pi sin(theta)).
"""

import numpy as np
import pytest

import necopt
from necopt.errors import InputError
from necopt.problem.assembly.setup import build
from necopt.study.candidates.arrays import ArrayDesigns

AT_30 = 0.5**0.5
AT_60 = np.cos(np.pi / 2 * 0.75**0.5)
NULLS = [{"at": 30, "depth_db": -20}, {"at": -60, "depth_db": -40}]
PAIR = necopt.Problem(
    array={"layout": "linear", "count": 2, "spacing": 0.5},
    vary={"weights": "complex"},
    pattern={"phi": 0, "beam": 0, "sidelobes_beyond": 60, "nulls": NULLS},
)
THETA = np.radians(np.linspace(-90, 90, 20_001))


def fitness(name, weights=(1, 1), goal=None, problem=PAIR, **tables):
    task = ArrayDesigns(build(problem.replace(goal={"fitness": name, **(goal or {})}, **tables))).task()
    weights = np.array([weights], complex)
    return task.fitness.function(task.field_model.powers(task.fitness.probes, weights, None), weights, None)[
        0
    ]


def db(ratio):
    return 20 * np.log10(ratio)


def test_mangoud_adds_the_sidelobe_to_the_nulls_only_under_amplitude_control():
    assert fitness("mangoud") == pytest.approx(db(AT_30 + AT_60))
    assert fitness("mangoud", vary={"weights": "on_off"}) == pytest.approx(db(AT_60 + AT_30 + AT_60))


def test_a_sector_counts_by_its_highest_level():
    nulls = [{"from": 30, "to": 50, "depth_db": -20}, NULLS[1]]
    assert fitness("mangoud", pattern={"nulls": nulls}) == pytest.approx(db(AT_30 + AT_60))


def test_abu_al_nadi_is_the_most_by_which_any_part_of_the_template_is_passed():
    assert fitness("abu_al_nadi", goal={"max_sidelobe_db": -30}) == pytest.approx(db(AT_60) + 40)
    assert fitness("abu_al_nadi", goal={"max_sidelobe_db": -50}) == pytest.approx(db(AT_60) + 50)
    # One element radiates evenly, so its beam is furthest above the start's at the main region's edge.
    wide = {"nulls": None, "sidelobes": [[10, 20]], "sidelobes_beyond": None, "range": [-30, 20]}
    assert fitness("abu_al_nadi", (1, 0), {"max_sidelobe_db": -2}, pattern=wide) == pytest.approx(2)
    assert fitness("abu_al_nadi", (1, 1), {"max_sidelobe_db": -0.01}, pattern=wide) == pytest.approx(
        0, abs=1e-9
    )


def test_elkamchouchi_1_is_not_normalised():
    assert fitness("elkamchouchi_1") == pytest.approx(2 * AT_30 + 2 * AT_60 + 1)
    assert fitness("elkamchouchi_1", (0.25, 0.25)) == pytest.approx((AT_30 + AT_60) / 2 + 0.5)


def test_elkamchouchi_2():
    from scipy.special import j0

    mean, misses = j0(np.pi / 2), AT_30 - 0.1 + AT_60 - 0.01
    assert fitness("elkamchouchi_2") == pytest.approx(100 * misses + mean, abs=1e-3)
    assert fitness("elkamchouchi_2", goal={"null_weight": 1}) == pytest.approx(misses + mean, abs=1e-3)
    too_deep = {"nulls": [{"at": 90, "depth_db": -20}]}
    assert fitness("elkamchouchi_2", pattern=too_deep) == pytest.approx(10 + mean, abs=1e-3)


def test_acharya_term_by_term():
    above_all = {"max_sidelobe_db": -1}
    assert fitness("acharya", goal=above_all) == pytest.approx(100 * (AT_30 + AT_60))
    phase = np.pi * np.sin(THETA)
    misfit = 181 * abs(np.sqrt(1.25 + np.cos(phase)) / 1.5 - np.cos(phase / 2)).mean()
    assert fitness("acharya", (1, 0.5), above_all, pattern={"nulls": None}) == pytest.approx(misfit, rel=0.01)
    # One element is 10 and 20 dB above these masks, on the half of the range that they cover.
    half = {"nulls": None, "sidelobes_beyond": None, "sidelobes": [[0.001, 90]]}
    low, high = (fitness("acharya", (1, 0), {"max_sidelobe_db": mask}, pattern=half) for mask in (-20, -10))
    assert low - high == pytest.approx((20**2 - 10**2) / 2, rel=0.02)


def test_acharya_sums_a_sector_over_its_degrees():
    sector = {"nulls": [{"from": 30, "to": 35, "depth_db": -20}]}
    by_degree = np.cos(np.pi / 2 * np.sin(np.radians(np.arange(30, 36)))).sum()
    assert fitness("acharya", goal={"max_sidelobe_db": -1}, pattern=sector) == pytest.approx(
        100 * by_degree, rel=1e-3
    )


def test_noaman():
    assert fitness("noaman", pattern={"nulls": None}) == pytest.approx(AT_60)
    assert fitness("noaman") == pytest.approx(0.45 * AT_60 + 0.55 * (AT_30 - 0.1 + AT_60 - 0.01))
    top = {"nulls": None, "beam": None, "shaped": [{"from": -30, "to": 30}], "sidelobes_beyond": 30}
    assert fitness("noaman", pattern=top) == pytest.approx(1 - AT_30, abs=2e-3)


def test_a_band_counts_by_its_worst_frequency():
    squinted = np.cos(np.pi / 2 * 0.8 * np.array([0.5, 0.75**0.5])).sum()
    assert fitness("mangoud", pattern={"band_mhz": [240, 300]}) == pytest.approx(db(squinted))


@pytest.mark.parametrize(
    "name", ["mangoud", "abu_al_nadi", "elkamchouchi_1", "elkamchouchi_2", "acharya", "noaman"]
)
def test_both_mom_models_agree_over_a_hemisphere(name):
    problem = necopt.Problem(
        array={"layout": "planar", "count": [2, 2], "spacing": 0.6},
        element={"kind": "dipole", "length": 0.45, "axis": "x", "segments": 5},
        vary={"weights": "complex"},
        pattern={"beam": [10, 0], "nulls": [{"at": [40, 90], "depth_db": -30}], "band_mhz": [295, 305]},
        goal={"max_sidelobe_db": -20},
    )
    values = [
        fitness(name, (1, 0.5j, 0.8, 0.3), None, problem, solve={"model": m}) for m in ("mom", "mom-direct")
    ]
    assert values[0] == pytest.approx(values[1], rel=1e-6)


def test_elkamchouchi_1_measures_wires_by_one_elements_field():
    wires = {
        "element": {"kind": "dipole", "length": 0.45, "axis": "y"},
        "pattern": {"nulls": [{"at": 90, "depth_db": -40}]},
    }
    assert fitness("elkamchouchi_1", (0.5, 0.5), **wires) == pytest.approx(0, abs=1e-4)


def test_a_python_objective_comes_before_the_named_fitness():
    problem = PAIR.replace(pattern={"nulls": None}, goal={"fitness": "noaman"}, solve={"generations": 40})
    result = necopt.optimize(
        problem, objective=lambda design: -float(design.pattern(90, 0)) - float(design.pattern(-90, 0))
    )
    assert result.metrics["peak_sidelobe_db"] > -1


@pytest.mark.parametrize(
    ("name", "goal", "pattern", "message"),
    [
        ("mangoud", {}, {"nulls": None}, "Add pattern.nulls"),
        ("elkamchouchi_1", {}, {"nulls": None}, "Add pattern.nulls"),
        ("acharya", {}, {}, "needs a sidelobe level"),
        ("abu_al_nadi", {}, {}, "needs a sidelobe level"),
        ("elkamchouchi_2", {}, {"beam": None, "shaped": [{"from": -5, "to": 5}]}, "needs pattern.beam"),
        ("noaman", {"null_weight": 2}, {}, "less than 1"),
        ("mangoud", {"null_weight": 2}, {}, "goal.null_weight: is for"),
    ],
)
def test_a_problem_that_lacks_what_the_fitness_needs(name, goal, pattern, message):
    with pytest.raises(InputError, match=message):
        fitness(name, goal=goal, pattern=pattern)


@pytest.mark.parametrize("name", ["mangoud", "noaman"])
def test_two_elements_with_no_room_for_a_sidelobe_do_not_win_a_thinning(name):
    problem = necopt.Problem(
        array={"layout": "linear", "count": 20, "spacing": 0.5},
        vary={"weights": "on_off"},
        pattern={"phi": 0, "beam": 0},
    )
    assert fitness(name, [0] * 9 + [1, 1] + [0] * 9, None, problem) > fitness(name, [1] * 20, None, problem)
