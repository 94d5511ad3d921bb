"""The discrete searches against the task's own scores and against trying every design."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import necopt
from necopt.design.generators import seeded
from necopt.fields.probes import Probe
from necopt.metrics.terms import Goal, Quantity
from necopt.problem.assembly.setup import build
from necopt.problem.load import parse_problem
from necopt.search.discrete.alternation import Alternation
from necopt.search.discrete.choice import discrete_method
from necopt.search.discrete.delta_tables import DeltaTables
from necopt.search.discrete.exhaustive import Exhaustive
from necopt.search.discrete.fixed_geometry import FixedGeometry
from necopt.search.discrete.gradient_thinning import GradientThinning
from necopt.search.discrete.tabu_evolution import TabuEvolution
from necopt.search.discrete.tabu_walk import Walkers
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.loop import Settings, evolve
from necopt.search.ranking import merits_of
from necopt.study.candidates.arrays import ArrayDesigns

ON_OFF = {"weights": "on_off"}
CUT = {"phi": 0, "beam": 0, "sidelobes_beyond": 12}
NULL = {**CUT, "nulls": [{"at": 40, "depth_db": -35}]}
DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "axis": "y", "segments": 5}


def line(count, vary=ON_OFF, pattern=CUT, **tables):
    array = {"layout": "linear", "count": count, "spacing": 0.5, "frequency_mhz": 300}
    return {"array": array, "vary": vary, "pattern": pattern, **tables}


def wires(count=11, **tables):
    return line(count, element=DIPOLE, **tables)


def table_merits(tables, codes):
    return tables.merit(tables.levels(tables.fields(codes), tables.on(codes)))


def task_of(data):
    return ArrayDesigns(build(parse_problem(data))).task()


def brute_force(task):
    space = task.space
    genomes = np.array(list(itertools.product(*map(np.arange, space.lower, space.upper + 1))))
    if space.sizes.any():
        counts = genomes @ space.sizes
        genomes = genomes[(counts >= space.active[0]) & (counts <= space.active[1])]
    return merits_of(*task.measure(genomes)).min()


SMALL = {
    "first minima": line(13, pattern={"phi": 0, "beam": 20}),
    "null": line(13, pattern=NULL),
    "exact count": line(13, {**ON_OFF, "active": [8, 8]}),
    "odd ties": line(23, {**ON_OFF, "symmetric": True, "active": [15, 15]}),
    "failed": {**line(13), "array": {"layout": "linear", "count": 13, "spacing": 0.5, "failed": [4]}},
    "mean": line(12, goal={"minimize": "mean_level", "min_taper_efficiency": 0.6}),
    "mask": line(12, pattern={**CUT, "masks": [{"from": 30, "to": 60, "max_db": [-15, -20]}]}),
    "views": line(11, pattern={**CUT, "scan": [15], "band_mhz": [290, 310]}),
    "flat top": line(
        6,
        {"weights": "phase", "phase_bits": 2},
        {"phi": 0, "shaped": [{"from": -12, "to": 12, "ripple_db": 3}], "sidelobes_beyond": 20},
    ),
    "tied phases": line(9, {"weights": "phase", "phase_bits": 3, "symmetric": True}, {**NULL, "beam": 5}),
    "low bits": line(
        6, {"weights": "phase", "phase_bits": 5, "free_bits": 2}, {**NULL, "sidelobes_beyond": 22}
    ),
    "attenuators": line(6, {"weights": "amplitude", "amplitude_step_db": 2, "dynamic_range_db": 6}),
    "both steps": line(
        7,
        {
            "weights": "complex",
            "phase_bits": 2,
            "amplitude_step_db": 3,
            "dynamic_range_db": 6,
            "symmetric": True,
        },
        {**CUT, "beam": 10, "sidelobes_beyond": 20},
    ),
    "ring": {
        "array": {"layout": "circular", "count": 12, "radius": 0.9},
        "vary": ON_OFF,
        "pattern": {"theta": 90, "beam": 40, "sidelobes_beyond": 30},
    },
    "hemisphere": {
        "array": {"layout": "planar", "count": [4, 3], "spacing": 0.5},
        "vary": ON_OFF,
        "pattern": {"beam": [10, 30], "sidelobes_beyond": 40},
    },
    "gain": wires(goal={"maximize": "gain", "max_sidelobe_db": -14}),
    "vswr limit": wires(goal={"max_vswr": 1.9, "min_realised_gain_dbi": 8}),
    "vswr": wires(vary={**ON_OFF, "active": [6, 9]}, goal={"minimize": "vswr"}),
    "open": wires(feed={"off": "open"}, pattern=NULL),
    "short": wires(feed={"off": "short"}, goal={"max_vswr": 2.5}),
    "removed": wires(10, feed={"off": "removed"}, goal={"min_gain_dbi": 10}),
    "current": wires(feed={"drive": "current"}),
}


@pytest.mark.parametrize("name", SMALL)
def test_tables_score_designs_and_moves_as_the_task_does(name):
    task = task_of(SMALL[name])
    sites = TiedGroups(task.encoding, task.space.start)
    tables = DeltaTables(FixedGeometry(task, None), sites, task.goal)
    with seeded(0, 0):
        genomes = task.space.random(12)
        walkers = Walkers(tables, sites.codes(genomes), np.ones(12), 3)
        seen, merits = [walkers.step(number) for number in range(5)][-1]
    assert table_merits(tables, sites.codes(genomes)) == pytest.approx(
        merits_of(*task.measure(genomes)), abs=0.02
    )
    allowed = np.isfinite(merits)
    assert merits[allowed] == pytest.approx(merits_of(*task.measure(sites.genomes(seen)))[allowed], abs=0.02)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("method", [TabuEvolution, Exhaustive])
def test_the_best_of_all_designs_is_found(name, method):
    task = task_of(SMALL[name])
    proof = evolve(method(task, Settings(generations=4))).found.proof
    assert task.best.merit == pytest.approx(brute_force(task), abs=0.01)
    assert (proof.kind == "exhaustive") == (method is Exhaustive)
    assert proof.bound is None or task.best.violation > 0 or proof.bound <= task.best.objective + 0.01


@pytest.mark.parametrize(("count", "level_db"), [(20, -15.53), (40, -17.94)])
def test_symmetric_thinning_reaches_the_known_optimum_and_keeps_a_beam(count, level_db):
    data = line(count, {**ON_OFF, "symmetric": True}, {"phi": 0, "beam": 0}, solve={"generations": 3})
    result = necopt.optimize(parse_problem(data))
    assert result.objective.reached == pytest.approx(level_db, abs=0.01)


def test_tables_add_random_errors_as_the_task_does():
    task = task_of(line(13))
    genomes = np.tri(13)
    nominal = merits_of(*task.measure(genomes))
    first, *others = task.goal.terms
    norm = Quantity(Probe("weights", first.top.probe.point), "norm")
    task.goal = Goal((replace(first, noise=0.3, norm=norm), *others))
    sites = TiedGroups(task.encoding, task.space.start)
    merits = table_merits(DeltaTables(FixedGeometry(task, None), sites, task.goal), sites.codes(genomes))
    assert merits == pytest.approx(merits_of(*task.measure(genomes)), abs=1e-3)
    assert (merits > nominal + 1).all()


def test_direct_solves_are_spent_only_on_improvements():
    coupled, direct = (task_of(wires(18, solve={"model": model})) for model in ("mom", "mom-direct"))
    for task in (coupled, direct):
        evolve(discrete_method(task, Settings(population=8, generations=2)))
    assert direct.best.objective == pytest.approx(coupled.best.objective, abs=0.01)
    assert direct.field_model.solves <= 5


RUNS = {
    TabuEvolution: line(40, pattern={**NULL, "sidelobes_beyond": 4}),
    GradientThinning: line(40, {**ON_OFF, "active": [28, 29]}, {"phi": 0, "beam": 10}),
    Alternation: line(10, {**ON_OFF, "position": 0.1}),
}


@pytest.mark.parametrize("method", RUNS)
def test_a_resumed_run_equals_the_uninterrupted_one(method, monkeypatch):
    monkeypatch.setattr("necopt.search.discrete.slopes.GENERATION_WORK", 2e8)
    settings, snapshots = Settings(seed=3, population=8, generations=5), []
    whole = evolve(method(task_of(RUNS[method]), settings), snapshots.append)
    resumed = evolve(method(task_of(RUNS[method]), settings), resume=snapshots[3])
    assert whole.generation == resumed.generation == 5
    assert np.array_equal(whole.found.best.genome, resumed.found.best.genome)
    assert whole.evaluations == resumed.evaluations
    assert all(np.array_equal(whole.state[key], resumed.state[key]) for key in whole.state)


@pytest.mark.parametrize(
    "name", ["first minima", "exact count", "odd ties", "attenuators", "hemisphere", "current"]
)
def test_the_search_by_gradients_comes_near_the_best_of_all_designs(name, monkeypatch):
    monkeypatch.setattr("necopt.search.discrete.slopes.GENERATION_WORK", 3e8)
    task = task_of(SMALL[name])
    evolve(GradientThinning(task, Settings(generations=3)))
    assert np.array_equal(task.space.repair(task.best.genome[None])[0], task.best.genome)
    assert task.best.merit < brute_force(task) + 1.5


def test_a_large_array_is_thinned_far_below_a_random_taper(monkeypatch):
    monkeypatch.setattr("necopt.search.discrete.slopes.GENERATION_WORK", 2e9)
    array = {"layout": "planar", "count": [20, 20], "spacing": 0.5}
    task = task_of({"array": array, "vary": ON_OFF, "pattern": {"beam": [0, 0], "sidelobes_beyond": 9}})
    method = discrete_method(task, Settings(generations=2))
    evolve(method)
    density = np.cos(np.linalg.norm(task.field_model.antenna.positions_wl, axis=1) / 4.5).clip(0)
    drawn = np.random.default_rng(0).random((100, 400)) < density
    assert isinstance(method, GradientThinning)
    assert task.best.objective < task.measure(drawn * 1.0)[0].min() - 3


def test_moves_improve_on_the_best_thinning_without_them():
    task = task_of(line(12, {**ON_OFF, "position": 0.15}))
    evolve(discrete_method(task, Settings(generations=2)))
    assert task.best.objective < brute_force(task_of(line(12))) - 1


def test_stepped_phases_with_free_amplitudes_stay_on_their_steps_and_hold_a_null():
    pattern = {"phi": 0, "beam": 17, "sidelobes_beyond": 12, "nulls": [{"at": -20, "depth_db": -60}]}
    data = line(14, {"weights": "complex", "phase_bits": 4}, pattern, solve={"generations": 2})
    result = necopt.optimize(parse_problem(data))
    steps = np.angle(result.weights) / (2 * np.pi / 16)
    assert result.status == "met"
    assert steps == pytest.approx(steps.round(), abs=1e-9)
    assert result.objective.reached < -20
    assert result.objective.bound is None or result.objective.bound <= result.objective.reached
