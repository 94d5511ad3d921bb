"""Whole runs on the structured solver, with each result solved again by PyNEC."""

import numpy as np
import pytest

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured import scope
from necopt.search import by_currents
from necopt.search.discrete import choice, gradient_thinning, slopes

DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "axis": "y", "segments": 7}
CUT = {"phi": 0, "beam": 20, "sidelobes_beyond": 15}


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(scope, "QUICK_IN_FULL_S", 0)
    monkeypatch.setattr(scope, "full_cost", lambda *_: scope.Cost(1e9))
    monkeypatch.setattr(by_currents, "MOST_CONE_GENES", 0)
    monkeypatch.setattr(choice, "_MOST_WALKED_SWITCHES", 0)
    monkeypatch.setattr(slopes, "GENERATION_WORK", 1.5e8)
    monkeypatch.setattr(gradient_thinning, "GENERATION_WORK", 5e10)


def line(count=12, pattern=CUT, **tables):
    array = {"layout": "linear", "count": count, "spacing": 0.5}
    return necopt.Problem(array=array, element=DIPOLE, pattern=pattern, solve={"workers": 1}, **tables)


def engine_levels_db(result, theta_deg, frequency_mhz=300.0):
    radiation = EmbeddedMom(result.antenna).radiate(result.weights, OperatingPoint(frequency_mhz))
    angles = np.radians([result.problem.pattern.beam, *theta_deg])
    beam, *others = radiation.level(np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)]))
    return 10 * np.log10(np.array(others) / beam)


def test_complex_weights_reach_the_proved_optimum_of_the_full_solve_but_claim_no_proof(monkeypatch):
    problem = line(pattern=CUT | {"nulls": [{"at": -30, "depth_db": -70}]}, vary={"weights": "complex"})
    result = necopt.optimize(problem)
    assert result.status == "met" and engine_levels_db(result, [-30])[0] < -69.99
    assert result.search.proof is None and result.objective.bound is None
    solver = result.details["solver"]
    assert solver["name"] == "lattice" and solver["residual"] < 1e-9 and solver["field_difference"] < 1e-6

    monkeypatch.undo()
    full = necopt.optimize(problem)
    assert full.details["solver"]["name"] == "full" and full.search.proof == "optimal"
    assert result.objective.reached == pytest.approx(full.objective.reached, abs=0.1)


def test_a_null_beyond_the_solvers_accuracy_is_flagged():
    pattern = CUT | {"nulls": [{"at": -30, "depth_db": -160}]}
    result = necopt.optimize(
        line(8, pattern | {"sidelobes_beyond": 25}, vary={"weights": "complex"}).replace(
            solve={"method": "convex"}
        )
    )
    assert any("null at -30" in each and "solver's accuracy" in each for each in result.warnings)


@pytest.mark.parametrize("off", ["matched", "removed"])
def test_thinning_lowers_the_sidelobes_of_the_real_antenna(off):
    pattern = {"phi": 0, "beam": 0, "sidelobes_beyond": 4}
    result = necopt.optimize(line(40, pattern, vary={"weights": "on_off"}, feed={"off": off}))
    angles_deg = np.linspace(4, 90, 2000)
    true_db = engine_levels_db(result, [*angles_deg, *-angles_deg]).max()
    assert result.objective.reached == pytest.approx(true_db, abs=0.01) and true_db < -15


def test_an_array_that_neither_solver_can_take_is_refused_by_name():
    array = {"layout": "planar", "count": [60, 60], "spacing": 0.55}
    ground = {"kind": "real", "height": 0.25, "permittivity": 13, "conductivity": 0.005}
    with pytest.raises(necopt.InputError, match="Sommerfeld's ground"):
        necopt.optimize(necopt.Problem(array=array, element=DIPOLE, ground=ground, pattern={"phi": 0}))


def test_a_run_that_is_stopped_after_finding_its_currents_resumes(tmp_path):
    problem = line(8, CUT | {"sidelobes_beyond": 22}, vary={"weights": "complex"})
    seen = []
    checkpoint = tmp_path / "checkpoint.npz"
    stopped = necopt.optimize(problem, progress=seen.append, stop=lambda: bool(seen), checkpoint=checkpoint)
    resumed = necopt.optimize(problem, checkpoint=checkpoint, resume=True)
    assert stopped.search.interrupted and resumed.search.generations == 1
    assert resumed.status == "met" and resumed.objective.reached < stopped.objective.reached + 0.01
