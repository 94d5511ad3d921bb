"""Subarrays, built by hand on the controls of a plain line, go through the encoding and the searches."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from designs import problem
from hypothesis import given
from hypothesis import strategies as st

from necopt.design.encoding import Encoding
from necopt.design.generators import seeded
from necopt.fields.feed_matrix import FeedMatrix
from necopt.problem.assembly.setup import build
from necopt.search.auto import choose_method
from necopt.search.loop import Settings, evolve
from necopt.search.task import ArrayTask

CHANNELS = np.arange(12) // 2
FACTORS = np.tile([1, 0.8 * np.exp(-0.4j)], 6)
PAIRS = FeedMatrix(CHANNELS, FACTORS)


def paired_task(failed=(), **vary):
    array = {"layout": "linear", "count": 12, "spacing": 0.4, "failed": list(failed)}
    pattern = {"phi": 0, "beam": 5, "sidelobes_beyond": 20}
    setup = build(problem(array=array, element=None, vary=vary, pattern=pattern))
    controls = replace(setup.controls, feed=PAIRS, groups=CHANNELS)
    return ArrayTask(setup.field_model, Encoding(controls, cartesian=True), setup.goal)


@given(st.integers(0, 10**6))
def test_weights_are_the_matrix_times_the_channels(seed):
    channel_weights, by_weights = (
        np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j] for count in (6, 12)
    )
    weights = PAIRS.weights(channel_weights)
    assert weights == pytest.approx(PAIRS.matrix.toarray() @ channel_weights)
    assert PAIRS.nearest(weights) == pytest.approx(channel_weights)
    assert PAIRS.pull_back(by_weights) @ channel_weights == pytest.approx(by_weights @ weights)


@pytest.mark.parametrize("kind", ["complex", "amplitude", "phase", "on_off"])
def test_a_channel_has_the_genes_and_its_elements_keep_their_ratio(kind):
    encoding = paired_task(weights=kind).encoding
    assert encoding.space.genes == (12 if kind == "complex" else 6)
    with seeded(0, 0):
        weights, _ = encoding.decode(encoding.space.random(5))
    assert weights[:, 1::2] == pytest.approx(weights[:, ::2] * FACTORS[1])


def test_steering_is_set_at_each_subarrays_centre():
    encoding = paired_task(weights="phase").encoding
    weights, _ = encoding.weights_and_moves(encoding.space.start)
    step = -2 * np.pi * 0.8 * np.sin(np.radians(5))
    assert np.angle(weights[2::2] / weights[:-2:2]) == pytest.approx(step)


def test_a_failed_element_leaves_its_neighbour_working():
    encoding = paired_task(failed=[3], weights="on_off").encoding
    weights, _ = encoding.weights_and_moves(encoding.space.upper)
    assert np.flatnonzero(weights == 0).tolist() == [2]
    assert encoding.space.sizes.tolist() == [2, 1, 2, 2, 2, 2]


def test_derivatives_pass_through_the_feed():
    encoding = paired_task(weights="phase", position=0.05).encoding
    rng = np.random.default_rng(1)
    genome, way = 0.01 * rng.normal(size=(2, encoding.space.genes))
    ahead, behind = (
        encoding.weights_and_moves(genome + 1e-4 * way),
        encoding.weights_and_moves(genome - 1e-4 * way),
    )
    weight_slope, move_slope = ((after - before) / 2e-4 for after, before in zip(ahead, behind))
    of_weights, of_moves = encoding.jacobian(genome)
    assert of_weights @ way == pytest.approx(weight_slope, abs=1e-8)
    assert of_moves @ way == pytest.approx(move_slope, abs=1e-8)
    by_weights, by_moves = rng.normal(size=(12, 2)) @ [1, 1j], rng.normal(size=(12, 3))
    slope = (by_weights @ weight_slope).real + (by_moves * move_slope).sum()
    assert encoding.pull_back(genome, by_weights, by_moves) @ way == pytest.approx(slope)


def test_thinning_switches_whole_subarrays_and_finds_the_best():
    task = paired_task(weights="on_off")
    evolve(choose_method("auto", task, Settings(0)))
    every = np.array(list(itertools.product([0.0, 1.0], repeat=6))[1:])
    assert task.best.objective == pytest.approx(task.measure(every)[0].min(), abs=1e-4)
