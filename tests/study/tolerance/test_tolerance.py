import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES

import necopt
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.registry import SOURCES
from necopt.geometry.directions import unit_vectors
from necopt.report.pages.sections.hardware import tolerance_sections
from necopt.verification.builds.sampler import BuildSampler

HARDWARE = EXAMPLES / "hardware"


def figure(study, name):
    return next(each for each in study["figures"] if each["name"] == name)


@pytest.fixture(scope="module")
def nulled():
    problem = necopt.Problem(
        array={"layout": "linear", "count": 16, "spacing": 0.5},
        vary={"weights": "complex"},
        pattern={"phi": 0, "beam": 0, "sidelobes_beyond": 12, "nulls": [{"at": 33, "depth_db": -100}]},
    )
    return necopt.optimize(problem)


def floor(result, variance):
    return variance * (abs(result.weights) ** 2).sum() / abs(result.weights.sum()) ** 2


@pytest.mark.parametrize(
    ("errors", "variance"),
    [
        ({"amplitude_db": 0.2}, (0.2 * np.log(10) / 20) ** 2),
        ({"phase_deg": 1.5}, np.radians(1.5) ** 2),
        ({"position": 0.003}, (2 * np.pi * 0.003) ** 2),
        ({"amplitude_db": 0.1, "phase_deg": 1}, (0.1 * np.log(10) / 20) ** 2 + np.radians(1) ** 2),
    ],
)
def test_the_mean_null_floor_is_the_closed_form(nulled, errors, variance):
    low, high = figure(nulled.tolerance(trials=3000, **errors), "null at 33")["mean_interval"]
    assert low < 10 * np.log10(floor(nulled, variance)) < high < low + 0.5


def test_percentiles_and_yield_follow_rayleigh(nulled):
    spread = np.radians(1)
    mean = floor(nulled, 2 * spread**2)
    asked = nulled.problem.replace(pattern={"nulls": [{"at": 33, "depth_db": 10 * np.log10(mean)}]})
    result = replace(nulled, problem=asked)
    study = result.tolerance(trials=3000, phase_deg=1, amplitude_db=spread * 20 / np.log(10))
    for percent in (50, 95):
        expected = 10 * np.log10(-mean * np.log(1 - percent / 100))
        assert figure(study, "null at 33")["percentiles"][str(percent)] == pytest.approx(expected, abs=0.3)
    assert study["yield_interval"][0] < 1 - np.exp(-1) < study["yield_interval"][1]


def test_a_deep_null_survives_just_where_nothing_fails(nulled):
    low, high = nulled.tolerance(failure_rate=0.02)["yield_interval"]
    assert low < 0.98**16 < high
    assert nulled.tolerance(failure_rate=0.99, trials=50)["yield"] == 0


def test_without_errors_every_build_is_the_verified_design(nulled):
    study = nulled.tolerance(trials=10)
    assert study["yield"] == 1
    assert figure(study, "peak sidelobe")["percentiles"]["99"] == pytest.approx(
        nulled.metrics["peak_sidelobe_db"], abs=1e-3
    )


def test_a_seed_decides_the_samples(nulled):
    one, same, other = (nulled.tolerance(seed=seed, phase_deg=2, trials=20) for seed in (5, 5, 6))
    assert one == same
    assert one["figures"] != other["figures"]


@pytest.mark.parametrize(
    ("errors", "text"), [({}, "no errors"), ({"phase": 2}, "phase"), ({"seed": -1, "phase_deg": 1}, "seed")]
)
def test_mistakes_are_named(nulled, errors, text):
    with pytest.raises(necopt.InputError, match=text):
        nulled.tolerance(**errors)


def built_and_solved(problem, count=12):
    """Amplitudes (count, D) of builds by the study's model, and by a direct solve of each."""
    result = necopt.optimize(problem.replace(vary={"weights": "none"}, tolerance=None))
    field_model = SOURCES[problem.model](result.antenna, result.weights != 0, True)
    probe = Probe("field", OperatingPoint(310.0), unit_vectors(np.linspace(-80, 80, 33), 20))
    sampler = BuildSampler(problem, field_model, result.weights, [probe], 3)
    builds = sampler.draw(count)
    moves = [None] * count if builds.offsets_wl is None else builds.offsets_wl
    solved = [
        SOURCES[problem.model](result.antenna.moved(move)).radiate(weights, probe.point).read(probe)
        for weights, move in zip(builds.weights, moves)
    ]
    nominal = SOURCES[problem.model](result.antenna).radiate(result.weights, probe.point).read(probe)
    return np.sqrt(sampler.powers(builds)[probe]), np.sqrt(solved), np.sqrt(nominal)


@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
def test_a_dead_element_takes_its_true_state(off):
    problem = necopt.load(HARDWARE / "failures.toml")
    problem = problem.replace(feed={"off": off}, tolerance={"failure_rate": 0.2, "phase_deg": 5})
    built, solved, _ = built_and_solved(problem, 4)
    assert abs(built - solved).max() < 1e-5 * solved.max()


@pytest.mark.parametrize("position", [0.002, 0.02, 0.2])
def test_position_errors_of_ideal_elements_are_exact(nulled, position):
    built, solved, nominal = built_and_solved(nulled.problem.replace(tolerance={"position": position}))
    assert np.linalg.norm(built - solved) < 0.005 * np.linalg.norm(solved - nominal)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"array": {"spacing": 0.7}, "feed": {"off": "matched", "drive": "current"}},
        {"ground": {"kind": "perfect", "height": 0.25}},
        {"ground": {"kind": "perfect", "height": 0.25}, "solve": {"model": "analytic"}, "feed": None},
    ],
)
def test_position_errors_with_coupling_or_ground_are_those_of_new_solves(tables):
    problem = necopt.load(HARDWARE / "failures.toml").replace(tolerance={"position": 0.005}, **tables)
    built, solved, nominal = built_and_solved(problem, 6)
    assert np.linalg.norm(built - solved) < 0.05 * np.linalg.norm(solved - nominal)


def test_an_array_too_large_for_those_solves_says_so(monkeypatch):
    monkeypatch.setattr("necopt.verification.builds.sampler._AFFORDABLE_S", 0)
    problem = necopt.load(HARDWARE / "failures.toml").replace(
        vary=None, ground={"kind": "perfect", "height": 0.25}, tolerance={"position": 0.005, "trials": 10}
    )
    text = " ".join(next(tolerance_sections(necopt.optimize(problem))).text)
    assert "coupling is left out" in text and "Heights over the ground are taken as exact" in text


def test_memory_does_not_grow_with_the_trials():
    problem = necopt.Problem(
        array={"layout": "planar", "count": [12, 12], "spacing": 0.5}, pattern={"beam": [0, 0]}
    )
    result = necopt.optimize(problem)
    tracemalloc.start()
    result.tolerance(phase_deg=3, trials=400)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6, "all 400 patterns at once would take 120 MB"


def test_a_robust_ring_beats_the_superdirective_one_on_fresh_samples():
    problem = necopt.load(HARDWARE / "robust-ring.toml")
    nominal, robust = (necopt.optimize(problem.replace(tolerance={"robust": each})) for each in (False, True))
    assert any("superdirective" in text for text in nominal.warnings)
    assert robust.search.proof is None and robust.objective.bound is None

    rng, phi = np.random.default_rng(99), np.radians(np.r_[90, 0:40:0.25, 135:360:0.25])
    errors = 10 ** (rng.normal(0, 0.25, (1000, 25)) / 20) * np.exp(
        1j * np.radians(rng.normal(0, 2, (1000, 25)))
    )
    steering = np.exp(2j * np.pi * 0.5**0.5 * robust.positions_wl[:, :2] @ [np.cos(phi), np.sin(phi)])
    found = []
    for result in (nominal, robust):
        fields = abs((errors * result.weights) @ steering)
        found.append(np.percentile(20 * np.log10(fields[:, 1:].max(axis=1) / fields[:, 0]), 95))
        own = figure(result.tolerance(seed=7), "peak sidelobe")["percentiles"]["95"]
        assert own == pytest.approx(found[-1], abs=0.6)
    assert found[1] < found[0] - 6


def test_a_robust_design_holds_its_limits_in_most_builds():
    problem = necopt.load(HARDWARE / "tolerance.toml")
    robust = necopt.optimize(problem)
    plain = necopt.optimize(problem.replace(tolerance={"robust": False}))
    assert robust.details["tolerance"]["yield"] > 0.95
    assert plain.details["tolerance"]["yield"] < 0.7
    assert not robust.warnings
    assert robust.details["tolerance"]["position_model"] == "first_order"


def test_a_null_under_the_error_floor_stays_nominal_with_a_warning(nulled):
    result = necopt.optimize(nulled.problem.replace(tolerance={"phase_deg": 2, "robust": True, "trials": 10}))
    assert result.status == "met"
    assert any("error floor" in text and "null at 33" in text for text in result.warnings)


@pytest.mark.parametrize("vary", [{"weights": "complex"}, {"weights": "complex", "dynamic_range_db": 40}])
def test_robust_gain_gives_up_superdirectivity(vary):
    problem = necopt.Problem(
        array={"layout": "linear", "count": 5, "spacing": 0.1},
        vary=vary,
        pattern={"phi": 0, "beam": 90, "sidelobes_beyond": 80},
        goal={"maximize": "directivity"},
        tolerance={"phase_deg": 2, "amplitude_db": 0.2, "trials": 200},
        solve={"generations": 0, "population": 2},
    )
    nominal, robust = (
        figure(
            necopt.optimize(problem.replace(tolerance={"robust": each})).details["tolerance"], "directivity"
        )
        for each in (False, True)
    )
    assert nominal["nominal"] > robust["nominal"]
    assert robust["percentiles"]["95"] > nominal["percentiles"]["95"] + 3
