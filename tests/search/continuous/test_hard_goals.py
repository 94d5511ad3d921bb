"""Problems on which a continuous search once claimed too much, or fell short."""

import numpy as np
import pytest
from support import ROOT

import necopt

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def optimised(name, **tables):
    return necopt.optimize(necopt.load(ROOT / "tests/faults/limits" / f"{name}.toml").replace(**tables))


def test_superdirective_directivity_has_no_false_bound():
    """The closed form, in 60 digits, gives 23.04 dBi."""
    result = optimised("superdirective-directivity")
    assert result.objective.reached > 22
    assert result.objective.bound is None or result.objective.bound >= 23.03
    assert result.search.proof is None or result.objective.reached > 22.98


def test_superdirective_sidelobes_have_no_false_bound():
    """Riblet's closed form gives -14.30 dB."""
    result = optimised("superdirective-sidelobes", goal={"min_taper_efficiency": 0})
    assert result.objective.bound is None or result.objective.bound <= -14.295
    assert result.search.proof is None or result.objective.reached < -14.24


def test_gain_directivity_and_bound_agree_on_close_dipoles():
    result = optimised("gain-not-passive")
    assert result.metrics["gain_dbi"] > 15.6
    assert result.metrics["gain_dbi"] == pytest.approx(result.metrics["directivity_dbi"], abs=0.03)
    assert result.objective.bound == pytest.approx(result.metrics["gain_dbi"], abs=0.05)
    assert result.gain_dbi(90, 0) == pytest.approx(result.metrics["gain_dbi"], abs=1e-3)


def test_a_flat_top_takes_a_gain_goal():
    result = optimised("flat-top-gain-unmet")
    assert result.status == "met"
    assert result.metrics["directivity_dbi"] > 4.855


def test_a_footprint_is_met():
    result = optimised("footprint-slow")
    theta, phi = np.meshgrid(np.linspace(0, 20, 41), np.arange(0, 360, 3))
    assert result.status == "met"
    assert np.ptp(result.pattern(theta.ravel(), phi.ravel())) <= 1 + 1e-6
    assert result.metrics["peak_sidelobe_db"] < -29


def test_the_nearest_flat_top_is_the_best_known():
    """The least sag that 400 starts of SLSQP find on the real pattern is 5.62 dB."""
    result = optimised("symmetric-flat-top", solve={"generations": 0})
    assert result.status == "unmet"
    assert result.pattern(np.linspace(-26, 26, 521), 0).min() > -5.62
    assert any("opposite phases" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_flat_top_has_no_null(seed):
    """Tied phases give a real pattern, which has a null wherever it changes sign. 9.1 dB can be had."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 32, "spacing": 0.5},
        vary={"weights": "phase", "symmetric": True},
        pattern={"phi": 0, "shaped": [{"from": -20, "to": 20, "ripple_db": 3}]},
        solve={"seed": seed, "generations": 0, "population": 6},
    )
    assert necopt.optimize(problem).pattern(np.linspace(-20, 20, 801), 0).min() > -10


@pytest.mark.parametrize("seed", range(2))
def test_a_flat_top_is_not_given_a_null_for_the_sake_of_its_sidelobes(seed):
    """Without its central element, this pattern is real with a mean of 0, so its sidelobes must be high."""
    problem = necopt.Problem(
        array={"layout": "linear", "count": 11, "spacing": 0.5, "failed": [6]},
        ground={"kind": "real", "height": 0.11, "permittivity": 17, "conductivity": 0.005},
        vary={"weights": "complex", "symmetric": True},
        pattern={"phi": 0, "shaped": [{"from": -20, "to": 20, "ripple_db": 0.9}], "sidelobes_beyond": 13},
        solve={"seed": seed},
    )
    result = necopt.optimize(problem)
    assert result.status == "met"
    assert np.ptp(result.pattern(np.linspace(-20, 20, 401), 0)) < 0.901


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_null_is_met_where_steps_from_a_symmetric_design_stall(seed):
    problem = necopt.Problem(
        array={"layout": "linear", "count": 9, "spacing": 0.174, "failed": [5]},
        element={"kind": "short_dipole", "axis": "y"},
        ground={"kind": "perfect", "height": 0.295},
        vary={"weights": "amplitude"},
        pattern={
            "phi": 0,
            "nulls": [{"at": 80.873, "exact": True, "depth_db": -21.88}],
            "masks": [{"from": -52, "to": -49.652, "max_db": -16.36}],
        },
        goal={"maximize": "gain"},
        solve={"seed": seed},
    )
    result = necopt.optimize(problem)
    assert result.status == "met"
    assert result.pattern(80.873, 0) == pytest.approx(-21.88, abs=0.1)
