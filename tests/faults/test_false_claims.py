"""Random problems on which no claim may be false. benchmarks/false_claims.py runs many more."""

import itertools
import tomllib

import pytest
from hunt.draws import draw
from hunt.trial import as_toml, run

import necopt

SEEDS = [*range(166, 182), *range(183, 191)]
"""Stretches of quick problems."""
BESIDE_A_NULL = 5115
"""Its beam may be far under other lobes."""


@pytest.mark.parametrize("seed", [*SEEDS, BESIDE_A_NULL])
def test_no_claim_is_false(seed):
    trial = run(seed)
    assert trial.faults == []
    assert "drawn" in trial.claims


@pytest.mark.parametrize("seed", range(4))
def test_a_seed_gives_one_problem_which_can_be_replayed_from_a_file(seed, tmp_path):
    tables, _ = draw(seed)
    path = tmp_path / "problem.toml"
    path.write_text(as_toml(draw(seed)[0]))
    assert tomllib.loads(path.read_text()) == tables
    assert necopt.load(path).vary.weights == tables["vary"]["weights"]


def test_a_run_that_is_stopped_while_its_main_lobe_is_placed_says_so():
    """Else its unmet design would pass for the nearest that the whole search could find."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 8, "spacing": 0.5},
        vary={"weights": "amplitude"},
        pattern={"phi": 0},
        goal={"max_sidelobe_db": -40},
    )
    asked = itertools.count()
    assert necopt.optimize(problem, stop=lambda: next(asked) < 0).status == "met"
    halfway = next(asked) // 2
    asked = itertools.count()
    stopped = necopt.optimize(problem, stop=lambda: next(asked) > halfway)
    assert stopped.status == "unmet"
    assert stopped.search.interrupted


def test_rows_that_cancel_throughout_a_cut_are_not_the_best_design():
    """Their pattern is rounding error alone, whose "sidelobes" can be as low as any."""
    problem = necopt.Problem(
        array={"layout": "planar", "count": [3, 2], "spacing": [0.5, 0.523]},
        element={"kind": "short_dipole", "axis": "x"},
        vary={"weights": "phase", "phase_bits": 2},
        pattern={"phi": 0},
    )
    result = necopt.optimize(problem)
    assert result.search.proof == "exhaustive"
    assert result.metrics["taper_efficiency"] > 0.1


def test_a_coarse_design_whose_main_lobe_lies_elsewhere_is_found():
    """One of the 64 designs meets these limits. Its beam leans the other way from its nearest rival's."""
    x_wl = [-1.0762, -0.547, 0.0, 0.547, 1.0762]
    z_wl = [0.0, 0.1472, 0.1969, 0.1472, 0.0]
    arc = {
        "layout": "positions",
        "positions": [[x, 0, z] for x, z in zip(x_wl, z_wl)],
        "failed": [5],
    }
    problem = necopt.Problem(
        array=arc,
        element={"kind": "dipole", "axis": "y", "length": 0.437, "radius": 0.001, "segments": 7},
        feed={"drive": "current", "off": "matched"},
        vary={"weights": "phase", "phase_bits": 2},
        pattern={"phi": 0, "beam": -18.6, "nulls": [{"at": 69, "depth_db": -8.5}]},
        goal={
            "maximize": "realised_gain",
            "max_sidelobe_db": -6.8,
            "max_beamwidth": 24.5,
            "min_taper_efficiency": 0.66,
        },
        solve={"model": "mom"},
    )
    assert necopt.optimize(problem).status == "met"


def test_an_enumeration_says_that_the_beam_had_to_end_within_the_cut():
    """Two neighbours have no minimum on a short side of the cut, and the search counts that side's end."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 5, "spacing": 0.5},
        vary={"weights": "on_off", "active": [2, 3]},
        pattern={"phi": 0, "range": [-67, 80]},
    )
    [region] = necopt.optimize(problem).search.proof_region
    assert region["beam_ends_by"] == [-67, 80]


TANGENTIAL_RING = {
    "array": {"layout": "circular", "count": 10, "radius": 0.716},
    "pattern": {"theta": 90, "beam": 0, "sidelobes_beyond": 110.3},
    "goal": {"maximize": "gain"},
}


@pytest.mark.parametrize("weights", ["complex", "phase", "on_off"])
def test_ties_that_cancel_the_beam_are_refused(weights):
    """Opposite dipoles point opposite ways, and steering brings their fields together in antiphase."""
    element = {"kind": "short_dipole", "axis": "tangential"}
    problem = necopt.Problem(
        **TANGENTIAL_RING, element=element, vary={"weights": weights, "symmetric": "even"}
    )
    with pytest.raises(necopt.InputError, match=r"vary\.symmetric: ties elements whose fields cancel"):
        necopt.optimize(problem)


def test_ties_are_not_refused_where_coupling_fills_their_null():
    element = {"kind": "dipole", "length": 0.3, "radius": 0.001, "segments": 5, "axis": "tangential"}
    problem = necopt.Problem(
        **TANGENTIAL_RING, element=element, vary={"weights": "complex", "symmetric": "even"}
    )
    assert necopt.optimize(problem).metrics["gain_dbi"] > -30


def test_a_given_design_with_a_null_in_its_beam_is_warned_of_and_nothing_is_proved():
    element = {"kind": "short_dipole", "axis": "tangential"}
    result = necopt.optimize(necopt.Problem(**TANGENTIAL_RING, element=element, vary={"weights": "none"}))
    assert any("only rounding error" in each for each in result.warnings)
    assert (result.search.proof, result.objective.bound) == (None, None)


def test_sidelobes_into_which_no_element_radiates_do_not_break_a_cone_program():
    """On the horizon, the field of cosine elements is exactly 0."""
    problem = necopt.Problem(
        array={"layout": "hexagonal", "count": 7, "spacing": 0.574},
        element={"kind": "cosine", "exponent": 2.46},
        vary={"weights": "amplitude"},
        pattern={"sidelobes_beyond": 90},
    )
    assert necopt.optimize(problem).status == "met"
