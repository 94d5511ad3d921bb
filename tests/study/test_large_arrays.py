"""All that surrounds the solver of a large array: its checks, its report and the further studies."""

import base64
import re

import numpy as np
import pytest
from designs import problem

import necopt
from necopt import plots
from necopt.design.design import Design
from necopt.errors import InputError
from necopt.fields.probes import OperatingPoint
from necopt.geometry.directions import unit_vectors
from necopt.nec.guard import GuardedPool
from necopt.problem.assembly.cost import sampling
from necopt.problem.assembly.setup import build
from necopt.verification import solving
from necopt.verification.checks.model import ModelChecks
from necopt.verification.verify import verify

GRID = {"layout": "planar", "count": [17, 17], "spacing": 0.55}


def grid(**tables):
    usual = {"array": GRID, "ground": {"kind": "perfect", "height": 0.25}, "solve": {"workers": 1}}
    return problem(**usual | tables)


@pytest.fixture(scope="module")
def result():
    return necopt.optimize(grid())


def test_the_report_has_maps_the_worst_ports_and_the_solvers_check(result, tmp_path):
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    drawings = b"".join(map(base64.b64decode, re.findall(r"svg\+xml;base64,([^\"]+)", page))).decode()
    assert all(f"Active {name}" in drawings for name in ("resistance", "reactance", "VSWR against 50"))
    assert "The 12 worst matched of 289" in page and page.count("<tr>") < 50
    assert f"<td>{result.vswr.max():.4g}</td>" in page
    within = re.search(r"Solver: Structured.*matches PyNEC within (\S+) of the peak field", page)
    assert result.details["solver"]["field_difference"] <= float(within[1]) < 1e-4
    assert "interactive cut is left out" in page and "too large for its S-parameters" in page
    assert (tmp_path / "design.nec").read_text().count("\nGW ") == 289
    assert not (tmp_path / "embedded.npz").exists()


def test_a_port_map_shows_each_ports_own_value(result):
    (dots,) = plots.plot_port_map(result, figure="reactance").collections
    assert np.array_equal(dots.get_array(), result.impedances_ohms.imag)
    assert np.allclose(dots.get_offsets(), result.positions_wl[:, :2])
    with pytest.raises(InputError, match="resistance, reactance, vswr"):
        plots.plot_port_map(result, figure="gain")


def test_the_finer_model_is_solved_by_the_same_solver(result):
    trust = ModelChecks.from_dict(result.details["trust"])
    assert (trust.segments, trust.fine_segments, trust.skipped) == (289 * 5, 289 * 11, "")
    assert trust.average_gain == pytest.approx(1, abs=0.03)


def test_directivity_from_the_ports_is_that_of_the_sphere(result, monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_SPHERE_S", 0.0)
    spared = verify(build(result.problem), Design(result.weights))
    assert spared.metrics["directivity_dbi"] == pytest.approx(result.metrics["directivity_dbi"], abs=0.05)
    assert spared.metrics["peak_theta_deg"] is None
    assert any("too wide to sample the whole sphere" in each for each in spared.warnings)


def test_a_correction_without_matrices_holds_under_the_engine():
    pattern = {"phi": 0, "beam": 10, "sidelobes_beyond": 30, "nulls": [{"at": -45, "depth_db": -90}]}
    asked = problem(pattern=pattern, vary={"weights": "complex"})
    designed = necopt.optimize(asked.replace(solve={"model": "analytic"})).weights
    corrected = necopt.compare(asked, weights=designed, correct=True, quick=True).corrected
    direct = build(asked.replace(solve={"model": "mom-direct"})).field_model

    def depth_db(each):
        null, beam = direct.radiate(each, OperatingPoint(300.0)).level(unit_vectors([-45, 10], 0))
        return 10 * np.log10(null / beam)

    assert corrected.status == "met" and depth_db(corrected.weights) < -90 < -70 < depth_db(designed)


def test_compare_restores_a_large_designs_sidelobes():
    taper = {"taper": "chebyshev", "sidelobe_db": -45}
    comparison = necopt.compare(grid(start=taper, pattern={"phi": 0, "beam": 30}), correct=True, quick=True)
    ideal, coupled, corrected = (each.metrics["peak_sidelobe_db"] for each in comparison.outcomes.values())
    assert coupled > ideal + 1 and corrected < ideal + 0.11
    assert comparison.corrected.details["solver"]["name"] == "lattice"


def test_a_large_correction_keeps_to_the_subarrays():
    taper = {"taper": "chebyshev", "sidelobe_db": -30}
    asked = grid(start=taper, feed={"subarrays": [1, 17]}, pattern={"phi": 0})
    corrected = necopt.compare(asked, correct=True, quick=True).corrected
    assert corrected.details["solver"]["name"] == "lattice"
    x_wl = corrected.positions_wl[:, 0]
    for column_wl in np.unique(x_wl):
        weights = corrected.weights[x_wl == column_wl]
        assert weights == pytest.approx(weights[0])


def test_small_random_errors_leave_the_verified_level(result):
    study = result.tolerance(position=1e-5, trials=10)
    assert study["position_model"] == "embedded"
    assert study["figures"][0]["mean"] == pytest.approx(result.metrics["peak_sidelobe_db"], abs=0.02)


def test_named_failures_are_studied_and_a_table_of_all_is_refused(result, monkeypatch):
    (row,) = necopt.failures(result, [[145]]).rows
    again = necopt.optimize(result.problem.replace(array={"failed": [145]}))
    assert row.damaged.objective.reached == pytest.approx(again.objective.reached, abs=1e-6)
    monkeypatch.setattr("necopt.study.failures._MOST_TABLE_WEIGHTS", 288**2)
    with pytest.raises(InputError, match=r"each of 289 elements.*--set"):
        necopt.failures(result)


def test_workers_give_the_same_solves(result, monkeypatch):
    monkeypatch.setattr(solving, "WORTH_SHARING_S", 0.0)
    points = [OperatingPoint(290.0), OperatingPoint(300.0, (0.2, 0.0, 0.0))]
    directions = unit_vectors([0, 10, 50], 20)
    with GuardedPool(1, 600) as pool:
        sent = []

        def mapper(function, items):
            sent.extend(items)
            return pool.map(function, items)

        solved = solving.radiate_each(result.field_model, result.weights, points, mapper)
    assert sent == points
    for radiation, point in zip(solved, points):
        here = result.field_model.radiate(result.weights, point)
        assert np.allclose(radiation.field(directions), here.field(directions), rtol=1e-9)
