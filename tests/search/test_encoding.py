import numpy as np
import pytest
from designs import DIPOLE, problem
from hypothesis import given
from hypothesis import strategies as st

from necopt.design.encoding import Encoding
from necopt.design.generators import seeded
from necopt.nec.checks import refuse_contact
from necopt.problem.assembly.setup import build
from necopt.search.continuous.descent import SmoothedGoal
from necopt.search.continuous.local_model import LocalModel, WorkingSet
from necopt.search.continuous.sqp import _Program
from necopt.study.candidates.arrays import ArrayDesigns

SEEDS = st.integers(0, 10**6)
NINE = {"layout": "linear", "count": 9, "spacing": 0.5}


def designs(seed, array=NINE, element=None, start=None, **vary):
    setup = build(problem(array=array, element=element, start=start, vary=vary))
    encoding = Encoding(setup.controls)
    with seeded(seed, 0):
        return setup, encoding, *encoding.decode(encoding.space.random(8))


@given(SEEDS, st.integers(1, 9), st.integers(0, 2))
def test_switches_keep_symmetry_and_count(seed, least, more):
    most = min(least + more, 9)
    *_, weights, _ = designs(seed, weights="on_off", symmetric=True, active=[least, most])
    on = weights != 0
    assert (on == on[:, ::-1]).all()
    assert least <= on.sum(axis=1).min() <= on.sum(axis=1).max() <= most


@given(SEEDS, st.integers(2, 7))
def test_only_the_lowest_bits_change(seed, bits):
    _, encoding, weights, _ = designs(seed, weights="phase", phase_bits=bits, free_bits=1)
    start = encoding.weights_and_moves(encoding.space.start)[0]
    codes = np.angle(np.vstack([start, weights])) / (2 * np.pi) * 2**bits
    assert codes == pytest.approx(codes.round(), abs=1e-9)
    high = codes.round().astype(int) % 2**bits >> 1
    assert (high == high[0]).all()


@given(SEEDS)
def test_failed_elements_are_never_driven(seed):
    for kind in ("complex", "amplitude", "phase", "on_off"):
        *_, weights, _ = designs(seed, {**NINE, "failed": [2, 9]}, weights=kind)
        assert not weights[:, [1, 8]].any()
        assert kind == "on_off" or np.delete(weights, [1, 8], axis=1).all()


@given(SEEDS)
def test_moved_wires_never_touch(seed):
    grid = {"layout": "planar", "count": [3, 3], "spacing": 0.5}
    setup, encoding, *_ = designs(seed, grid, DIPOLE, position=0.3)
    corner = np.where(np.random.default_rng(seed).random(encoding.space.genes) < 0.5, -1, 1)
    offsets = encoding.weights_and_moves(corner * encoding.space.upper)[1]
    refuse_contact(setup.antenna.moved(offsets).model())
    assert 0.2 < abs(offsets).max() <= 0.3
    assert "no wires touch" in " ".join(setup.warnings)


def test_moved_elements_stay_steered_and_mirrored():
    setup, _, weights, offsets = designs(1, position=0.1, symmetric=True)
    assert offsets == pytest.approx(-offsets[:, ::-1])
    in_beam = weights * np.exp(
        2j * np.pi * (setup.antenna.positions_wl + offsets) @ setup.domain.directions(10)
    )
    assert in_beam == pytest.approx(1)


PATTERN = {
    "phi": 0,
    "beam": 10,
    "sidelobes_beyond": 25,
    "nulls": [{"at": -40, "depth_db": -60, "exact": True}],
}
COUPLED = {"vary": {"weights": "phase", "position": 0.05}, "pattern": {**PATTERN, "scan": [0]}}


@pytest.mark.parametrize(
    "tables",
    [
        {
            "element": None,
            "vary": {"weights": "complex", "position": 0.1},
            "goal": {"minimize": "mean_level"},
        },
        {"vary": {"weights": "amplitude"}, "goal": {"max_vswr": 1.2, "min_gain_dbi": 15}},
        COUPLED,
        {**COUPLED, "array": {**NINE, "failed": [3]}, "feed": {"drive": "current", "off": "short"}},
        {**COUPLED, "array": {**NINE, "failed": [3]}, "feed": {"off": "removed"}},
    ],
)
def test_derivatives_equal_finite_differences(tables):
    task = ArrayDesigns(build(problem(**{"pattern": PATTERN, **tables}))).task()
    rng = np.random.default_rng(0)
    anchor, genome, way = rng.normal(size=(3, task.space.genes)) * task.space.spans * 0.02
    anchor, genome, local = (
        task.space.start + anchor,
        task.space.start + genome,
        LocalModel(task, task.space.start + anchor),
    )
    smooth = SmoothedGoal(local, task.goal)
    slope = (smooth(genome + 1e-5 * way)[0] - smooth(genome - 1e-5 * way)[0]) / 2e-5
    assert smooth(genome)[1] @ way == pytest.approx(slope, rel=1e-4)

    program = _Program(local, WorkingSet(task.goal, local.powers(task.goal, genome), 50), genome)
    at, way = np.append(genome, 1), np.append(way, 0.1)
    slopes = (program.slack(at + 1e-5 * way)[0] - program.slack(at - 1e-5 * way)[0]) / 2e-5
    assert program.slack(at)[1] @ way == pytest.approx(slopes, rel=1e-3, abs=1e-6)

    # The model of moved elements is the MoM solution itself where that was solved.
    near = task.goal.judge(local.powers(task.goal, anchor + 1e-10))
    assert np.ravel(near) == pytest.approx(
        np.ravel(task.measure(np.array([anchor, anchor]))[0:2])[::2], abs=1e-4
    )
