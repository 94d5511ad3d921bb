"""DEAP's own algorithms run on `Evaluator.toolbox`."""

import copy
import pickle
import random

import nec2c
import numpy as np
import pytest
from deap import algorithms, cma, creator, tools
from support import EXAMPLES, needs

import necopt

LINE = {"layout": "linear", "count": 8, "spacing": 0.5}
CUT = {"phi": 0, "sidelobes_beyond": 20}
CHEBYSHEV_DB = -20 * np.log10(np.cosh(7 * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.radians(20))))))


def evaluator_of(count=8, **vary):
    return necopt.Evaluator(necopt.Problem(array=LINE | {"count": count}, pattern=CUT, vary=vary))


@needs("nec2c")
def test_ea_simple_thins_a_coupled_array_as_nec2c_confirms():
    evaluator = necopt.Evaluator(necopt.load(EXAMPLES / "planar-thin-coupled.toml"))
    toolbox = evaluator.toolbox()
    best = tools.HallOfFame(1)
    statistics = tools.Statistics(lambda individual: individual.fitness.values)
    statistics.register("least", np.min)
    random.seed(1)
    _, log = algorithms.eaSimple(toolbox.population(200), toolbox, 0.7, 0.3, 40, statistics, best, False)
    assert evaluator.evaluations == sum(log.select("nevals"))
    assert best[0].fitness.values == (min(log.select("least")),)

    result = evaluator.result(best[0])
    assert result.status == "met" and (result.weights != 0).tolist() == best[0]
    theta_deg = np.r_[0, 48, -90:-14.9:0.5, 15:90.1:0.5]
    field = nec2c.field(necopt.AntennaModel(result).deck(), np.c_[theta_deg, 0 * theta_deg])
    levels_db = 20 * np.log10(field[1:] / field[0] + 1e-12)
    assert levels_db[0] < -49 and levels_db.max() < -16
    assert levels_db.max() == pytest.approx(best[0].fitness.values[0], abs=0.1)


def test_ea_mu_plus_lambda_nears_chebyshevs_taper():
    toolbox = evaluator_of(weights="amplitude", symmetric=True).toolbox()
    best = tools.HallOfFame(1)
    random.seed(1)
    algorithms.eaMuPlusLambda(toolbox.population(40), toolbox, 40, 60, 0.6, 0.4, 40, None, best, False)
    assert best[0].fitness.values[0] == pytest.approx(CHEBYSHEV_DB, abs=0.5)


def test_cma_es_reaches_it_from_a_corner_of_the_bounds():
    evaluator = evaluator_of(weights="amplitude", symmetric=True)
    strategy = cma.Strategy(evaluator.start, 0.3, lambda_=20)
    toolbox = evaluator.toolbox()
    toolbox.register("generate", strategy.generate, necopt.Individual)
    toolbox.register("update", strategy.update)
    best = tools.HallOfFame(1)
    np.random.seed(1)
    algorithms.eaGenerateUpdate(toolbox, 100, best, verbose=False)
    assert evaluator.result(best[0]).objective.reached == pytest.approx(CHEBYSHEV_DB, abs=0.1)


@pytest.mark.parametrize(
    "vary",
    [
        {"weights": "on_off", "active": [5, 5]},
        {"weights": "on_off", "active": [4, 6], "position": 0.1},
        {"weights": "phase", "phase_bits": 2},
        {"weights": "phase", "phase_bits": 2, "symmetric": True, "count": 2},
        {"weights": "complex", "dynamic_range_db": 10},
        {"position": "free", "min_spacing": 0.4},
    ],
    ids=str,
)
def test_operators_breed_allowed_genomes_and_follow_the_seed_of_random(vary):
    evaluator = evaluator_of(**vary)
    toolbox = evaluator.toolbox()

    def bred():
        random.seed(2)
        parents = [*toolbox.population(n=9), toolbox.individual()]
        return parents, algorithms.varAnd(parents, toolbox, 0.8, 0.8)

    parents, children = bred()
    assert parents[0] == evaluator.start.tolist() and children != parents
    assert evaluator.repair(parents + children).tolist() == parents + children
    assert bred() == (parents, children)


def test_map_scores_a_generation_at_once_and_is_otherwise_plain(monkeypatch):
    evaluator = evaluator_of(weights="amplitude")
    toolbox = evaluator.toolbox()
    population = toolbox.population(5)
    singly = [toolbox.evaluate(each) for each in population]
    calls = []
    judge = evaluator.judge
    monkeypatch.setattr(evaluator, "judge", lambda genomes: calls.append(1) or judge(genomes))
    assert np.allclose(toolbox.map(toolbox.evaluate, iter(population)), singly) and calls == [1]
    assert list(toolbox.map(toolbox.evaluate, [])) == []
    assert list(toolbox.map(pow, [2, 3], [2, 2])) == [4, 9]
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda individual: individual[0] == 1, 50))
    assert list(toolbox.map(toolbox.evaluate, population)) == [singly[0], *[(50,)] * 4]


def test_individuals_clone_and_pickle_and_need_no_creator():
    names = set(vars(creator))
    toolbox = evaluator_of(weights="on_off").toolbox()
    individual = toolbox.individual()
    individual.fitness.values = (-3.0,)
    individual.history = [1]
    for twin in (
        toolbox.clone(individual),
        copy.deepcopy(individual),
        pickle.loads(pickle.dumps(individual)),
    ):
        assert (type(twin), twin, twin.fitness.values) == (necopt.Individual, individual, (-3.0,))
        del twin.fitness.values
        twin.history.append(2)
        twin[0] = 9
    assert individual.fitness.valid and individual.history == [1] and individual[0] != 9
    assert set(vars(creator)) == names
