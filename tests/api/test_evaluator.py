"""`Evaluator`: a score is that of the verified design, whatever an outside optimiser passes."""

import gc
import itertools
import pickle
import random

import nec2c
import numpy as np
import pattern_files
import psutil
import pytest
from support import EXAMPLES, MODELS, needs

import necopt

LINE = {"layout": "linear", "count": 6, "spacing": 0.5}
DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 5}
CUT = {"phi": 0, "sidelobes_beyond": 30}
MOM = {"element": DIPOLE, "solve": {"model": "mom", "workers": 1}}
AMPLITUDES = {"weights": "amplitude"}


def problem_of(**tables):
    return necopt.Problem(**{"array": LINE, "pattern": CUT, "vary": AMPLITUDES} | tables)


def wild_genomes(evaluator, count):
    """Not rounded, and often out of bounds."""
    beyond = 0.2 * (evaluator.upper - evaluator.lower)
    shape = count, len(beyond)
    return np.random.default_rng(3).uniform(evaluator.lower - beyond, evaluator.upper + beyond, shape)


def assert_scored_as_verified(problem, within_db=0.15):
    with necopt.Evaluator(problem) as evaluator:
        genomes = wild_genomes(evaluator, 3)
        objectives, _ = evaluator.judge(genomes)
        repaired = evaluator.repair(genomes)
        assert np.array_equal(evaluator.repair(repaired), repaired)
        assert ((evaluator.lower <= repaired) & (repaired <= evaluator.upper)).all()
        assert not (repaired[:, evaluator.integer] % 1).any()
        best = objectives.argmin()
        assert evaluator.judge(genomes[best])[0] == pytest.approx(objectives[best], abs=1e-3)
        result = evaluator.result(genomes[best])
    sign = -1 if result.objective.unit == "dBi" else 1
    assert sign * result.objective.reached == pytest.approx(objectives[best], abs=within_db)
    assert (result.search.proof, result.objective.bound) == (None, None)
    return result


KINDS = {
    "complex, scanned": {"vary": {"weights": "complex"}, "pattern": CUT | {"scan": [-10, 15]}},
    "stepped, in a band": {
        "vary": {"weights": "complex", "phase_bits": 3, "amplitude_step_db": 2, "dynamic_range_db": 10},
        "pattern": CUT | {"band_mhz": [290, 310]},
    },
    "subarrays": {"feed": {"subarrays": 2}, "vary": {"weights": "phase"}},
    "coupled switches, open": MOM
    | {"feed": {"off": "open"}, "vary": {"weights": "on_off", "active": [5, 5]}},
    "coupled moves": MOM | {"vary": {"position": 0.1}},
    "direct": MOM | {"solve": {"model": "mom-direct", "workers": 1}},
    "loads": MOM | {"vary": {"loads": [1, 6], "load_ohms": [-99, 99]}, "goal": {"maximize": "realised_gain"}},
    "free on a line": {"vary": {"position": "free", "min_spacing": 0.4, "symmetric": True}},
    "free in a disc": {
        "array": {"layout": "sunflower", "count": 7, "radius": 0.9},
        "vary": {"position": "free", "min_spacing": 0.5},
        "pattern": {"beam": [0, 0], "sidelobes_beyond": 35},
    },
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_genome_is_verified_as_it_was_scored(kind):
    result = assert_scored_as_verified(problem_of(**KINDS[kind]))
    assert all(each.met for each in result.requirements if each.id == "min_spacing")


def test_so_it_is_under_the_structured_solver(monkeypatch):
    monkeypatch.setattr("necopt.fields.sources.registry.is_better_structured", lambda antenna: True)
    result = assert_scored_as_verified(problem_of(**MOM))
    assert result.field_model.has.approximates


@needs("nec2c")
def test_so_it_is_with_imported_patterns(tmp_path):
    assert_scored_as_verified(problem_of(array=pattern_files.write_set(tmp_path, "cut")))


def test_scores_are_those_of_the_array_factor():
    amplitudes = np.random.default_rng(1).uniform(0.2, 1, (5, 6))
    sines = np.linspace(0.5, 1, 2001)
    levels = abs(amplitudes @ np.exp(1j * np.pi * np.outer(np.arange(6), sines))).max(axis=1)
    expected = 20 * np.log10(levels / amplitudes.sum(axis=1))
    assert necopt.Evaluator(problem_of())(amplitudes) == pytest.approx(expected, abs=0.05)


def test_the_lowest_score_is_the_optimum_that_optimize_proves():
    pattern = {"phi": 0, "sidelobes_beyond": 15, "nulls": [{"at": 40, "depth_db": -24}]}
    problem = problem_of(array=LINE | {"count": 10}, pattern=pattern, vary={"weights": "on_off"})
    evaluator = necopt.Evaluator(problem)
    genomes = np.array(list(itertools.product([0, 1], repeat=10)))
    scores = evaluator(genomes)
    is_met = evaluator.judge(genomes)[1] == 0
    assert scores[is_met].max() < scores[~is_met].min() and np.isfinite(scores).all()
    result = evaluator.result(genomes[scores.argmin()])
    proved = necopt.optimize(problem)
    assert (result.status, proved.search.proof) == ("met", "exhaustive")
    assert result.objective.reached == pytest.approx(proved.objective.reached, abs=0.01)


def test_the_fewest_elements_are_counted():
    goal = {"minimize": "active", "min_directivity_dbi": 5.5}
    evaluator = necopt.Evaluator(problem_of(vary={"weights": "on_off"}, goal=goal))
    genomes = np.array(list(itertools.product([0, 1], repeat=6)))
    best = genomes[evaluator(genomes).argmin()]
    # Half a wavelength apart, N elements have a directivity of N.
    assert evaluator.result(best).objective.reached == 4


def test_a_count_is_mended_alike_in_any_company_and_without_the_global_generators():
    grid = {"layout": "planar", "count": [3, 3], "spacing": 0.5}
    vary = {"weights": "on_off", "active": [5, 5], "symmetric": "quadrant"}
    evaluator = necopt.Evaluator(problem_of(array=grid, vary=vary))
    genomes = np.array(list(itertools.product([0, 0.4, 1], repeat=4)))
    states = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]
    repaired = evaluator.repair(genomes)
    assert np.array_equal(repaired, [evaluator.repair(genome) for genome in genomes[::-1]][::-1])
    assert np.array_equal(evaluator(genomes), evaluator(repaired))
    assert set(repaired @ [4, 2, 2, 1]) == {5}
    assert np.count_nonzero(evaluator.result(genomes[0]).weights) == 5
    assert states == (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2])


def test_a_clipped_gene_costs_a_little_and_a_wrapped_phase_nothing():
    evaluator = necopt.Evaluator(problem_of(vary={"weights": "complex", "dynamic_range_db": 20}))
    start = evaluator.start
    assert evaluator(start + np.repeat([0, 4 * np.pi], 6)) == pytest.approx(evaluator(start))
    assert evaluator(start + 0.45 * np.eye(12)[0]) == pytest.approx(evaluator(start) + 10 * 0.5**2)
    assert evaluator(np.full(12, 1e308)) == 1e12


def test_any_container_serves_and_is_left_alone():
    evaluator = necopt.Evaluator(problem_of(vary={"weights": "on_off"}))
    genome = np.array([7.0, 0.6, 1, 0.2, 1, -3])
    score = evaluator(genome)
    assert type(score) is float and genome[0] == 7
    for same in ([1, 1, 1, 0, 1, 0], (True, True, True, False, True, False), genome.astype(object)):
        assert evaluator(same) == score
    assert evaluator([genome]).shape == (1,)
    assert evaluator([]).shape == evaluator(np.zeros((0, 6))).shape == (0,)
    evaluator.lower[:] = 5
    assert evaluator(genome) == score


@pytest.mark.parametrize(
    ("genomes", "words"),
    [
        (np.ones(5), r"shape \(5,\). Give 6 real numbers"),
        (np.ones((6, 4)), "transpose"),
        (np.ones((2, 2, 6)), "shape"),
        (1.0, "shape"),
        ([[1] * 6, [1] * 5], "differ in length"),
        ([[1] * 6, [1, 1, np.nan, 1, 1, 1]], r"genomes\[1, 2\]: is nan"),
        ([np.inf] * 6, "finite"),
        (np.ones(6, complex), "no real number"),
        (["1"] * 6, "no real number"),
    ],
)
def test_bad_genomes_are_refused(genomes, words):
    with pytest.raises(necopt.InputError, match=words):
        necopt.Evaluator(problem_of())(genomes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: necopt.Evaluator("problem.toml"), "needs a Problem"),
        (lambda: necopt.Evaluator(problem_of(vary={})), "vary: nothing may change"),
        (lambda: necopt.Evaluator(problem_of(), margin_db=-1), "margin_db"),
        (lambda: necopt.Evaluator(problem_of()).result(np.ones((2, 6))), "one row"),
        (lambda: necopt.Evaluator(necopt.load(EXAMPLES / "hardware/front-thinning.toml")), "goal.trade_off"),
        (
            lambda: necopt.Evaluator(problem_of(goal={"minimize": "active", "max_sidelobe_db": -15})),
            "goal.minimize.*on_off",
        ),
    ],
)
def test_what_cannot_be_scored_is_refused_by_name(make, words):
    with pytest.raises(necopt.InputError, match=words):
        make()


def test_the_margin_keeps_a_design_off_its_limit():
    genome = [0.5, 0.8, 1, 1, 0.8, 0.5]
    level_db = necopt.Evaluator(problem_of())(genome)
    problem = problem_of(goal={"max_sidelobe_db": level_db + 0.02})
    assert necopt.Evaluator(problem)(genome) > 50
    assert necopt.Evaluator(problem, margin_db=0)(genome) == level_db


def test_a_score_that_hid_a_lobe_is_warned_of():
    problem = problem_of(array=LINE | {"count": 12}, pattern={"phi": 0})
    assert not any("scored" in each for each in necopt.Evaluator(problem).result([1] * 12).warnings)
    # This limit needs a main lobe so wide that the uniform array's first sidelobe lies within it.
    evaluator = necopt.Evaluator(problem.replace(goal={"max_sidelobe_db": -45}))
    result = evaluator.result([1] * 12)
    assert result.objective.reached > evaluator.judge([1] * 12)[0] + 0.5
    assert any("State pattern.sidelobes_beyond" in each for each in result.warnings)


def test_a_result_saves_and_opens_with_the_problem_as_stated(tmp_path):
    problem = problem_of(solve={"method": "convex"})
    result = pickle.loads(pickle.dumps(necopt.Evaluator(problem))).result([0.5, 0.8, 1, 1, 0.8, 0.4])
    result.save(tmp_path)
    again = necopt.load_result(tmp_path)
    assert again.weights == pytest.approx([0.5, 0.8, 1, 1, 0.8, 0.4])
    assert (again.problem.solve.method, again.search.method) == ("convex", "evaluator")


def tuning(**tables):
    array = {"layout": "deck", "file": str(MODELS / "dipole.nec")}
    usual = {"array": array, "goal": {"minimize": "vswr"}, "solve": {"workers": 1}}
    return necopt.Problem(**usual | {"vary": {"symbols": {"length": [0.8, 1.2]}}} | tables)


def workers():
    return {child.pid for child in psutil.Process().children()}


@needs("nec2c")
def test_a_tuned_deck_has_the_reflection_that_nec2c_finds():
    before = workers()
    with necopt.Evaluator(tuning(pattern={"band_mhz": [144, 146]})) as evaluator:
        scores = evaluator([[0.1], [0.45], [7]])
        result = evaluator.result([0.45])
        assert len(workers() - before) == 1
    assert workers() == before
    assert result.tuned == {"length": 0.98} and scores.argmin() == 1
    wire = "CE\nGW 1 21 0 0 -0.49 0 0 0.49 0.001\nGE 0\nEX 0 1 11 0 1 0\nFR 0 2 0 0 144 2\nXQ\nEN\n"
    ohms = np.array([answer.impedances_ohms[0] for answer in nec2c.run(wire)])
    reflection = abs((ohms - 50) / (ohms + 50)).max()
    assert scores[1] == pytest.approx(20 * np.log10(reflection + 0.01), abs=0.05)


def test_an_unsolvable_deck_scores_finitely_and_workers_end_with_their_evaluator():
    text = "CE\nSY h=1\nGW 1 9 0 -0.24 h 0 0.24 h 0.001\nGE 1\nGN 1\nEX 0 1 5 0 1 0\nFR 0 1 0 0 300 0\nEN\n"
    before = workers()
    evaluator = necopt.Evaluator(
        tuning(array={"layout": "deck", "text": text}, vary={"symbols": {"h": [-1, 1]}})
    )
    buried, sound = evaluator([[0.2], [0.7]])
    assert buried == 1e12 and sound < 0
    with pytest.raises(necopt.InputError, match=r"h = -0\.6.*under the ground"):
        evaluator.result([0.2])
    for pid in workers() - before:
        psutil.Process(pid).kill()
    assert evaluator([0.7]) == sound
    del evaluator
    gc.collect()
    assert workers() == before
