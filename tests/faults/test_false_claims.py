"""Random problems on which no claim may be false. benchmarks/false_claims.py runs many more."""

import itertools
import tomllib

import numpy as np
import pytest
from hunt.kinds.seeds import KINDS, draw_of, kind_of
from hunt.trial import as_toml, run

import necopt

SEEDS = [seed for seed in range(166, 191) if kind_of(seed) == "array"]
"""A stretch of quick problems."""
OTHER_KINDS = {
    "deck": (2, 27, 57),
    "loads": (32, 197),
    "robust": (37, 92, 147),
    "scan": (97, 152, 207),
    "mesh": (47, 77, 132, 187),
    "fewest": (52, 107, 162),
    "circular": (59, 134, 299, 334),
    "platform": (209, 264, 319),
    "network": (94, 149, 239, 314, 404),
    "sizes": (164, 274, 329),
    "power": (29, 64, 84, 339),
    "contour": (104, 159),
    "noise": (69, 124, 199, 309),
}
BESIDE_A_NULL = 5115
"""Its beam may be far under other lobes."""
STARTS_IN_A_NULL = 28
"""The elements of its cylinder cancel in the start design's beam."""
STILL_BEATEN = {
    171: "An enumeration keeps to one pair of half-power points.",
    179: "An enumeration for the best SINR keeps to one pair of half-power points.",
}


@pytest.mark.parametrize(
    "seed", [*SEEDS, BESIDE_A_NULL, STARTS_IN_A_NULL, *itertools.chain(*OTHER_KINDS.values())]
)
def test_no_claim_is_false(seed):
    trial = run(seed)
    assert trial.faults == []
    assert trial.beaten == [] or seed in STILL_BEATEN
    assert "drawn" in trial.claims


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(seed, marks=pytest.mark.xfail(reason=why, strict=True))
        for seed, why in STILL_BEATEN.items()
    ],
)
def test_a_search_that_is_known_to_be_weak_is_not_beaten(seed):
    assert run(seed).beaten == []


def test_seeds_of_every_kind_are_tried():
    assert set(KINDS) == {"array", *OTHER_KINDS}
    assert all(kind_of(seed) == kind for kind, seeds in OTHER_KINDS.items() for seed in seeds)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7, 9, 12, 14, 17, 19, 54])
def test_a_seed_gives_one_problem_which_can_be_replayed_from_a_file(seed, tmp_path):
    tables, _ = draw_of(seed)
    path = tmp_path / "problem.toml"
    path.write_text(as_toml(draw_of(seed)[0]))
    assert tomllib.loads(path.read_text()) == tables
    assert necopt.load(path).vary.weights == tables["vary"].get("weights", "none")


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


def test_a_main_lobe_that_runs_to_the_end_of_the_cut_is_no_sidelobe_to_an_enumeration():
    """Only the two neighbours meet the limit. Steered, their beam is still high at 62 degrees."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 5, "spacing": 0.366, "failed": [4]},
        vary={"weights": "on_off", "symmetric": True, "active": [2, 3]},
        pattern={"phi": 0, "range": [-72, 62], "beam": 33.4},
        goal={"maximize": "taper_efficiency", "max_sidelobe_db": -9},
    )
    result = necopt.optimize(problem)
    assert (result.status, result.search.proof) == ("met", "exhaustive")
    assert np.flatnonzero(result.weights).tolist() == [1, 2]
    at_the_far_end = np.cos(np.pi * 0.366 * np.ptp(np.sin(np.radians([-72, 33.4]))))
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(20 * np.log10(abs(at_the_far_end)), abs=0.01)


def test_an_enumeration_says_where_the_beam_had_to_end():
    problem = necopt.Problem(
        array={"layout": "linear", "count": 10, "spacing": 0.5},
        vary={"weights": "on_off"},
        pattern={"phi": 0},
    )
    [region] = necopt.optimize(problem).search.proof_region
    low, high = region["beam_ends_by"]
    assert 20 < high == -low < 90


def test_free_elements_that_do_not_fit_their_aperture_are_unmet():
    """Wires that may lie end to end need more room than the layout gives each."""
    problem = necopt.Problem(
        array={"layout": "planar", "count": [3, 4], "spacing": [0.4, 0.54]},
        element={"kind": "dipole", "axis": "y", "length": 0.485, "radius": 0.001},
        vary={"position": "free", "min_spacing": 0.35},
        pattern={"phi": 45, "sidelobes_beyond": 40},
        solve={"model": "analytic", "population": 2, "generations": 0},
    )
    result = necopt.optimize(problem)
    [missed] = [each for each in result.requirements if each.id == "aperture"]
    assert result.status == "unmet"
    assert missed.reached == pytest.approx((abs(result.positions_wl[:, :2]) - [0.4, 0.81]).max())


def test_a_start_design_with_a_null_in_its_beam_does_not_set_the_main_lobe():
    """Steering alone leaves the near and the far side of a tangential ring in antiphase."""
    problem = necopt.Problem(
        array={"layout": "circular", "count": 12, "radius": 0.9},
        element={"kind": "short_dipole", "axis": "tangential"},
        vary={"weights": "complex"},
        pattern={"theta": 90, "beam": 0},
    )
    assert necopt.optimize(problem).metrics["peak_sidelobe_db"] < -15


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
    assert result.status == "unmet"
    assert any("has a null in the beam" in each for each in result.warnings)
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


def test_a_design_from_behind_a_wide_edge_stands_if_going_on_from_it_hides_a_lobe():
    """The design of most gain has a shoulder beyond a shallow minimum, which counts as a sidelobe."""
    problem = necopt.Problem(
        array={"layout": "planar", "count": [3, 2], "spacing": [0.5, 0.461]},
        vary={"weights": "complex", "symmetric": True},
        pattern={"beam": [19.6, 81.0], "scan": [[8.4, 165.4]]},
        goal={"maximize": "gain", "max_sidelobe_db": -7, "max_beamwidth": 72.9},
    )
    assert necopt.optimize(problem).status == "met"
