"""The papers' methods and CMA-ES: on every kind of genome, resumed, and against known optima."""

import itertools

import numpy as np
import pytest
from support import EXAMPLES

import necopt
from necopt.design.space import Space
from necopt.errors import InputError
from necopt.running.checkpoint import Step, Stored, load_checkpoint, save_checkpoint
from necopt.search.auto import choose_method
from necopt.search.evolutionary.hybrid import sqp_by_differences
from necopt.search.loop import Settings, evolve
from necopt.search.task import Task

METHODS = ["ga", "aggregation", "pso", "hybrid", "cmaes"]


def space_of(lower, upper, discrete, periodic=False, active=None):
    lower, upper = np.array(lower, float), np.array(upper, float)
    flags = (np.broadcast_to(each, len(lower)).astype(bool) for each in (discrete, periodic))
    start = (np.arange(len(lower)) < active[0]) * 1.0 if active else lower
    return Space(lower, upper, start, *flags, np.full(len(lower), float(bool(active))), active or (0, 0))


GENOMES = {
    "binary": (space_of([0] * 8, [1] * 8, True, active=(3, 5)), [0, 1, 0, 0, 1, 1, 0, 1]),
    "integer": (space_of([-4] * 3, [3] * 3, True, [True, True, False]), [2, -1, 0]),
    "real": (space_of([-1, -1, 0], [1, 1, 6], False, [False, False, True]), [-0.3, 1, 1.5]),
    "mixed": (space_of([0, -2, -1], [1, 2, 1], [True, True, False]), [1, 0, -0.4]),
    "single": (space_of([0], [1], False), [0.3]),
}


class Bowl(Task):
    """The squared distance from a target. It refuses any genome outside its space."""

    def __init__(self, kind):
        space, self.target = GENOMES[kind]
        super().__init__(space)
        self.calls = []

    def measure(self, genomes):
        assert np.array_equal(self.space.repair(genomes), genomes)
        self.calls.append(genomes.copy())
        return ((genomes - self.target) ** 2).sum(axis=1), np.zeros(len(genomes))


def search(name, task, watch=lambda snapshot: None, resume=None, **settings):
    return evolve(choose_method(name, task, Settings(**settings)), watch, resume=resume)


@pytest.mark.parametrize("kind", GENOMES)
@pytest.mark.parametrize("name", METHODS)
def test_each_method_finds_the_optimum_of_each_kind_of_genome(name, kind):
    task = Bowl(kind)
    options = {"increment": 0.15} if name == "aggregation" else {}  # these optima are far from the start
    last = search(name, task, population=30, generations=160, options=options)
    assert last.generation == 160
    assert last.found.best.genome == pytest.approx(task.target, abs=0.03)
    if name != "hybrid":
        assert len(task.calls) <= 2 + 160 + 7, "one call for a generation, and one for each new short run"


@pytest.mark.parametrize("kind", ["binary", "real", "mixed"])
@pytest.mark.parametrize("name", METHODS)
def test_a_run_resumed_from_any_generation_equals_the_whole_one(name, kind, tmp_path):
    problem = necopt.load(EXAMPLES / "cases" / "thin-20.toml")
    # So that a new short run, and a restart, fall within these few generations.
    options = {"aggregation": {"iterations": 3}, "cmaes": {"tolerance": 0.2}, "hybrid": {"sqp_iterations": 5}}
    settings = {"seed": 3, "population": 8, "generations": 7, "options": options.get(name, {})}

    def save(snapshot):
        stored = Stored([Step("search 1", snapshot, False, None)], snapshot.seconds)
        save_checkpoint(tmp_path / f"{snapshot.generation}.npz", problem, stored)

    whole = search(name, Bowl(kind), save, **settings)
    for generation in range(8):
        stored = load_checkpoint(tmp_path / f"{generation}.npz", problem).steps[0].snapshot
        resumed = search(name, Bowl(kind), resume=stored, **settings)
        np.testing.assert_equal(resumed.state, whole.state)
        np.testing.assert_equal(resumed.found.best.genome, whole.found.best.genome)
        assert (resumed.evaluations, resumed.history) == (whole.evaluations, whole.history)


@pytest.mark.parametrize("kind", ["binary", "single"])
@pytest.mark.parametrize("name", METHODS)
def test_the_smallest_runs(name, kind):
    for generations in (0, 1, 3):
        assert search(name, Bowl(kind), population=2, generations=generations).generation == generations


def test_a_short_run_of_aggregation_moves_by_one_increment_at_most_and_the_sum_goes_further():
    options = {"iterations": 10, "increment": 0.05}
    reached = [
        search("aggregation", Bowl("single"), generations=g, options=options).found.best.genome[0]
        for g in (10, 40)
    ]
    assert reached == pytest.approx([0.05, 0.2], abs=0.002)
    assert reached[0] <= 0.05


def test_a_particle_keeps_to_its_speed_limit():
    places = []
    search(
        "pso",
        Bowl("single"),
        lambda s: places.append(s.state["places"]),
        generations=30,
        options={"max_speed": 0.05},
    )
    assert abs(np.diff(places, axis=0)).max() == pytest.approx(0.05)


def test_the_hybrids_mutation_rises_while_it_stalls_and_a_long_stall_ends_it():
    task = Bowl("integer")
    method = choose_method("hybrid", task, Settings(options={"stall": 30}))
    seen = []
    evolve(
        method, lambda snapshot: seen.append((snapshot.found.best.objective, int(snapshot.state["stalled"])))
    )
    for (before, stalled), (after, following) in itertools.pairwise(seen):
        assert following == (0 if after < before else stalled + 1)
    assert seen[-1][1] == 30
    assert [method.mutation_rate(k) for k in (0, 1, 10**6)] == pytest.approx([0.09, 0.099, 0.5])


def test_the_hybrid_without_its_additions_is_the_standard_ga():
    plain = search("hybrid", Bowl("real"), generations=20, options={"growth": 1, "sqp_iterations": 0})
    options = {"heuristic": 0.5, "mutation_rate": 0.09}
    standard = search("ga", Bowl("real"), population=100, generations=20, options=options)
    np.testing.assert_equal(plain.state["genomes"], standard.state["genomes"])


def test_sqp_by_differences_reaches_a_bound_and_leaves_discrete_genes():
    task = Bowl("real")
    sqp_by_differences(task, np.array([0.9, 0, 3]), 100)
    assert task.best.genome == pytest.approx(task.target, abs=1e-4)
    task = Bowl("mixed")
    sqp_by_differences(task, np.array([0.0, 2, 1]), 100)
    assert task.best.genome == pytest.approx([0, 2, -0.4], abs=1e-4)


def test_cmaes_solves_rosenbrocks_valley_and_stops_by_itself():
    class Valley(Task):
        def measure(self, g):
            return (100 * (g[:, 1:] - g[:, :-1] ** 2) ** 2 + (1 - g[:, :-1]) ** 2).sum(axis=1), 0 * g[:, 0]

    last = search(
        "cmaes", Valley(Space.box(np.full(3, -2.0), np.full(3, 2.0), np.zeros(3))), options={"restarts": 0}
    )
    assert last.found.best.genome == pytest.approx(1, abs=1e-4)
    assert last.generation < 250


def test_the_hybrid_reaches_dolphs_optimum_by_exact_gradients():
    edge = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10**1.5) / 7))))
    problem = necopt.Problem(
        array={"layout": "linear", "count": 8, "spacing": 0.5},
        vary={"weights": "complex"},
        pattern={"phi": 0, "beam": 0, "sidelobes_beyond": float(edge)},
        solve={"method": "hybrid", "generations": 5},
    )
    assert necopt.optimize(problem).metrics["peak_sidelobe_db"] == pytest.approx(-30, abs=0.05)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("model", "vary"),
    [
        ("analytic", {"weights": "complex", "phase_bits": 4, "position": 0.05}),
        ("mom", {"weights": "complex"}),
        ("mom", {"weights": "on_off", "active": [2, 3]}),
        ("mom-direct", {"weights": "phase", "phase_bits": 3}),
    ],
)
def test_each_method_runs_on_wires_and_does_not_lose_the_start(name, model, vary):
    problem = necopt.Problem(
        array={"layout": "circular", "count": 4, "radius": 0.4},
        element={"kind": "dipole", "length": 0.45, "segments": 5},
        vary=vary,
        pattern={"theta": 90, "beam": 20, "sidelobes_beyond": 60},
        goal={"max_peak_above_beam_db": 40},
        solve={"method": name, "model": model, "population": 6, "generations": 3, "workers": 1},
    )
    result = necopt.optimize(problem)
    assert (result.search.method, result.search.generations) == (name, 3)
    assert result.metrics["peak_sidelobe_db"] <= result.search.history[0][1] + 0.2


@pytest.mark.parametrize(
    ("name", "kind", "options", "message"),
    [
        ("ga", "real", {"crossover": 1.5}, "crossover: is 1.5. Give a number from 0 to 1"),
        ("ga", "real", {"elites": 1.5}, "Give a whole number of 0 or more"),
        ("ga", "real", {"polar": 2}, "Give true or false"),
        ("ga", "real", {"flips": 2}, "is for the binary GA"),
        ("ga", "binary", {"scale": 0.2}, "is for the real GA"),
        ("pso", "real", {"social": True}, "is true. Give a number"),
        ("aggregation", "real", {"iterations": 0}, "of 1 or more"),
        ("cmaes", "real", {"restart": 1}, "Did you mean restarts"),
    ],
)
def test_bad_options(name, kind, options, message):
    with pytest.raises(InputError, match=message):
        search(name, Bowl(kind), options=options)


@pytest.mark.parametrize("name", METHODS)
def test_an_interrupted_array_run_resumes_to_the_same_weights(name, tmp_path):
    problem = necopt.load(EXAMPLES / "cases" / "phase-6-bit.toml")
    problem = problem.replace(solve={"method": name, "population": 10, "generations": 12})
    seen, path = [], tmp_path / "run.npz"
    cut = necopt.optimize(problem, progress=seen.append, stop=lambda: len(seen) > 3, checkpoint=path)
    resumed, whole = necopt.optimize(problem, checkpoint=path, resume=True), necopt.optimize(problem)
    assert cut.search.generations < 12
    assert resumed.search.history == whole.search.history
    np.testing.assert_equal(resumed.weights, whole.weights)
