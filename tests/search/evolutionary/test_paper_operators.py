"""The array operators against DEAP's, and against their definitions."""

import random
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from deap import tools
from hypothesis import given
from hypothesis import strategies as st

from necopt.design.generators import python_rng, seeded
from necopt.design.space import Space
from necopt.search.evolutionary import operators


@pytest.fixture(autouse=True)
def same_draws():
    with seeded(0, 0):
        yield


def whole_numbers(lower, upper, periodic=False):
    lower, upper = np.array(lower, float), np.array(upper, float)
    yes = np.ones(len(lower), bool)
    return Space(lower, upper, lower, yes, yes & periodic, 0 * lower)


class Share(NamedTuple):
    values: tuple


@given(st.integers(1, 60), st.integers(1, 120), st.integers(0, 1000))
def test_stochastic_uniform_selects_what_deap_does(size, count, seed):
    scores = np.random.default_rng(seed).random(size)
    ranks = scores.argsort().argsort() + 1
    individuals = [SimpleNamespace(row=k, fitness=Share((rank**-0.5,))) for k, rank in enumerate(ranks)]
    random.seed(seed)
    expected = [each.row for each in tools.selStochasticUniversalSampling(individuals, count)]
    python_rng().seed(seed)
    assert operators.stochastic_uniform(scores, count).tolist() == expected


def test_selection_chances():
    scores = np.array([3.0, 1.0, 2.0])
    geometric = np.bincount(operators.geometric_ranking(scores, 20_000, 0.5)) / 20_000
    assert geometric == pytest.approx([1 / 7, 4 / 7, 2 / 7], abs=0.015)
    pairs = np.bincount(operators.tournament(scores, 20_000, 2)) / 20_000
    assert pairs == pytest.approx([1 / 9, 5 / 9, 3 / 9], abs=0.015)


def test_crossovers_take_each_gene_from_a_parent_and_spare_the_parents():
    mothers, fathers = np.zeros((200, 12)), np.ones((200, 12))
    stretches = abs(np.diff(operators.two_point(mothers, fathers), prepend=0, append=0)).sum(axis=1)
    assert (stretches == 2).all()
    assert operators.scattered(mothers, fathers).mean() == pytest.approx(0.5, abs=0.04)
    assert not mothers.any() and fathers.all()


def test_heuristic_crossover_extrapolates_within_bounds_or_keeps_the_parent():
    better, worse = np.tile([[0.5, 0.2], [1.0, 0.2]], (50, 1)), np.zeros((100, 2))
    children = operators.heuristic(better, worse, -np.ones(2), np.ones(2), 3)
    assert ((children[::2] > better[::2]) & (children[::2] < 2 * better[::2])).all()
    assert not children[1::2].any()


def test_non_uniform_mutation_stays_in_bounds_and_dies_away():
    genomes, bound = np.zeros((4000, 3)), np.ones(3)
    for progress in (0, 0.5, 1):
        moved = abs(operators.non_uniform(genomes, -bound, bound, progress, 3))
        assert moved.max() <= 1
        assert moved.mean() == pytest.approx((1 - progress) ** 3 / 4, rel=0.05)


def test_bits_flip_in_the_binary_code():
    space = whole_numbers([0, -4, 0], [1, 3, 4])
    assert operators.flip_bits(space, np.array([[1.0, -3, 0]]), 1).tolist() == [[0, 2, 7 % 5]]
    flipped = operators.flip_bits(space, np.tile(space.lower, (5000, 1)), 0.1)
    assert (flipped != space.lower).mean(axis=0)[:2] == pytest.approx([0.1, 1 - 0.9**3], abs=0.02)


def test_periodic_genes_differ_the_short_way_round():
    assert operators.shortest(whole_numbers([0], [7], True), np.array([[7.0], [-5], [2]])).tolist() == [
        [-1],
        [3],
        [2],
    ]


def test_the_first_population_can_stay_near_the_start():
    space = Space.box(np.zeros(2), np.array([1.0, 10]), np.array([0.0, 5]))
    genomes = operators.first_population(space, 2000, 0.2, with_start=True)
    assert genomes[0].tolist() == [0, 5]
    assert [*genomes.min(axis=0), *genomes.max(axis=0)] == pytest.approx([0, 4, 0.1, 6], abs=0.01)
