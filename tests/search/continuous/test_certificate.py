"""A certificate holds whatever multipliers it is given, and is tight for good ones."""

import numpy as np
import pytest
from designs import design, problem
from hypothesis import given, settings
from hypothesis import strategies as st

from necopt.metrics.terms import to_db
from necopt.problem.assembly.setup import build
from necopt.search.continuous.certificate import certified_bound
from necopt.search.continuous.clarabel_driver import SolverError, run_clarabel
from necopt.search.continuous.cone_program import Multiplier
from necopt.search.continuous.relaxation import ConvexPart
from necopt.search.proof import Proof
from necopt.search.ranking import Best
from necopt.study.candidates.arrays import ArrayDesigns


def tables(count, edge_deg, weights="complex", spacing=0.5, **more):
    return {
        "array": {"layout": "linear", "count": count, "spacing": spacing},
        "element": None,
        "start": None,
        "vary": {"weights": weights},
        "pattern": {"phi": 0, "beam": 0, "sidelobes_beyond": edge_deg},
    } | more


def riblet_db(count, spacing, edge_deg):
    """The lowest sidelobes of an odd count at up to half a wavelength; of any count at just that."""
    edge, end = np.cos(2 * np.pi * spacing * np.sin(np.radians([edge_deg, 90])))
    return -20 * np.log10(np.cosh((count - 1) / 2 * np.arccosh((2 - edge - end) / (edge - end))))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    half=st.integers(2, 10),
    spacing=st.sampled_from([0.1, 0.2, 0.3, 0.5]),
    edge_deg=st.floats(4, 25),
    weights=st.sampled_from(["complex", "amplitude"]),
    noise=st.sampled_from([0, 1e-3, 1, 100]),
)
def test_no_multipliers_prove_more_than_is_true(half, spacing, edge_deg, weights, noise):
    count = 2 * half + 1
    task = ArrayDesigns(build(problem(**tables(count, edge_deg, weights, spacing)))).task()
    part = ConvexPart(task, task.space.start)
    answer = part.by_cones(task.space.start)
    random = np.random.default_rng(half)
    spoilt = {
        term: Multiplier(rows, values + noise * abs(values).max() * random.normal(size=values.shape))
        for term, (rows, values) in answer.multipliers.items()
    }
    # The level to be proved is a false one.
    bound = certified_bound(part.cones, spoilt, 2 * answer.level)
    if weights == "amplitude":
        assert bound is None or bound <= answer.level * 1.001
    else:
        assert bound is None or to_db(bound) <= riblet_db(count, spacing, edge_deg) + 1e-6
    if spacing == 0.5 and noise < 1:
        assert to_db(bound) > riblet_db(count, spacing, edge_deg) - 0.3


@pytest.mark.parametrize(("margin_db", "proof"), [(0.003, None), (-0.2, "infeasible")])
def test_only_a_limit_beyond_the_best_is_impossible(margin_db, proof):
    """The solver aims further inside a limit than the first margin, and finds no design there."""
    goal = {"maximize": "directivity", "max_sidelobe_db": riblet_db(11, 0.5, 15) + margin_db}
    result = design(**tables(11, 15, goal=goal))
    assert (result.search.proof == "infeasible") == (proof == "infeasible")


def test_a_limit_that_only_superdirective_weights_meet_is_not_impossible():
    goal = {"max_sidelobe_db": riblet_db(13, 0.15, 20) + 1, "min_taper_efficiency": 0}
    assert design(**tables(13, 20, spacing=0.15, goal=goal)).search.proof != "infeasible"


def test_a_grid_on_a_cut_is_proved_as_its_line():
    result = design(**tables(8, 20, array={"layout": "planar", "count": [8, 3], "spacing": 0.5}))
    assert result.search.proof == "optimal"
    assert riblet_db(8, 0.5, 20) - 0.05 < result.objective.bound <= riblet_db(8, 0.5, 20)


def test_amplitudes_are_proved_however_close_the_elements():
    assert design(**tables(24, 25, "amplitude", spacing=0.1)).search.proof == "optimal"


def test_a_loose_bound_is_dropped():
    best = Best(np.zeros(1), -20.0, 0.0)
    assert Proof(bound=-23).beside(best).bound == -23
    assert Proof(bound=-60).beside(best) == Proof()


def test_the_solver_heeds_the_clock_and_ctrl_c_between_its_iterations():
    import cvxpy as cp

    x = cp.Variable(3)
    program = cp.Problem(cp.Minimize(cp.norm(x)), [cp.sum(x) == 1])
    answers = iter([False, False, True, True])
    with pytest.raises(SolverError):
        run_clarabel(program, lambda: next(answers))
    calls = []

    def interrupted():
        calls.append(None)
        if len(calls) > 1:
            raise KeyboardInterrupt
        return False

    with pytest.raises(KeyboardInterrupt):
        run_clarabel(program, interrupted)
