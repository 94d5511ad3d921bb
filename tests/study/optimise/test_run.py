import json
import random
import tomllib

import nec2c
import numpy as np
import pytest
from designs import DIPOLE, LINE, design, problem
from support import EXAMPLES, ROOT, needs

import necopt
from necopt.metrics.figures import FIGURES
from necopt.report.export.folder import design_deck
from necopt.running.checkpoint import load_checkpoint
from necopt.saving.plain import json_text
from necopt.study.stored import result_data

TARGETS = tomllib.loads((ROOT / "benchmarks" / "targets.toml").read_text())
SAMPLES = ROOT / "tests" / "samples"
NULL = {"phi": 0, "beam": 0, "sidelobes_beyond": 20, "nulls": [{"at": 42, "depth_db": -70}]}


def nec2c_levels(result, thetas):
    field = nec2c.field(design_deck(result), [(theta, 0) for theta in [result.problem.pattern.beam, *thetas]])
    return 20 * np.log10(field[1:] / field[0])


def test_figures_of_a_uniform_line():
    metrics = design(
        array={**LINE, "count": 50}, element=None, start=None, pattern={"phi": 0, "beam": 0}
    ).metrics
    assert metrics["peak_sidelobe_db"] == pytest.approx(-13.25, abs=0.01)
    assert metrics["directivity_dbi"] == pytest.approx(10 * np.log10(50), abs=1e-6)
    assert metrics["first_null_beamwidth_deg"] == pytest.approx(2 * np.degrees(np.arcsin(1 / 25)), rel=1e-3)
    assert metrics["taper_efficiency"] == pytest.approx(1)
    assert metrics["peak_above_beam_db"] == pytest.approx(0, abs=1e-6)


def test_a_chebyshev_start_has_its_level_on_the_hemisphere():
    grid = {"layout": "planar", "count": [10, 8], "spacing": 0.5}
    result = design(array=grid, element=None, pattern={"beam": [0, 0]})
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(-25, abs=0.005)


@needs("nec2c")
def test_gains_and_impedances_agree_with_nec2c():
    result = design()
    answer = nec2c.pattern(design_deck(result), [(10, 0)])
    antenna_ohms = answer.impedances_ohms - 50
    assert result.impedances_ohms == pytest.approx(antenna_ohms, rel=5e-3)
    # nec2c counts the power lost in the source resistors as input.
    assert result.metrics["gain_dbi"] == pytest.approx(
        answer.gains_dbi[0] - 10 * np.log10(answer.efficiency), abs=0.03
    )
    available_w = (abs(result.weights) ** 2).sum() / 400
    taken = abs(answer.currents) ** 2 @ antenna_ohms.real / 2 / available_w
    assert result.metrics["realised_gain_dbi"] - result.metrics["gain_dbi"] == pytest.approx(
        10 * np.log10(taken), abs=0.02
    )


@needs("nec2c")
def test_the_demo_is_confirmed_by_nec2c():
    result = necopt.optimize(necopt.load(EXAMPLES / "planar-thin-coupled.toml"))
    null, *sidelobes = nec2c_levels(result, np.r_[48, -90:-15:301j, 15:90:301j])
    assert result.status == "met"
    assert null < -49.5
    assert max(sidelobes) == pytest.approx(result.metrics["peak_sidelobe_db"], abs=0.05)
    assert max(sidelobes) <= -22.04


@pytest.mark.parametrize(
    "name",
    [
        "thin-20",
        "recover-sector-3-failed",
        "mean-level-25",
        "circular-flat-top",
        "circular-coupled",
        "phase-thinned",
    ],
)
def test_cases_reach_their_targets(name):
    result = necopt.optimize(necopt.load(EXAMPLES / "cases" / f"{name}.toml"))
    assert result.status == "met"
    assert result.objective.reached <= TARGETS[name]["target"]
    assert result.objective.bound is None or result.objective.bound <= result.objective.reached + 1e-3


def test_an_optimum_far_below_the_start_is_still_proved():
    result = necopt.optimize(necopt.load(EXAMPLES / "cases" / "circular-wide-null.toml"))
    assert result.search.proof == "optimal"


@needs("nec2c")
@pytest.mark.parametrize("model", ["mom", "mom-direct"])
def test_moved_dipoles_hold_their_null_on_the_real_antenna(model):
    solve = {"model": model, "generations": 1, "population": 4, "workers": 1}
    result = design(
        array={**LINE, "count": 8}, start=None, vary={"position": 0.12}, pattern=NULL, solve=solve
    )
    assert result.status == "met"
    assert nec2c_levels(result, [42])[0] < -68
    assert 0.01 < abs(result.positions_wl[:, 0] - (np.arange(8) - 3.5) / 2).max() <= 0.12 + 1e-12
    assert result.search.solves < 100


def test_phases_keep_the_beam_to_its_template():
    tables = {"array": {**LINE, "count": 12}, "element": None, "pattern": {**NULL, "template_db": 0.2}}
    result = design(**tables, vary={"weights": "phase"}, solve={"generations": 1, "population": 4})
    thetas = np.linspace(-7, 7, 141)
    assert result.status == "met"
    assert abs(result.pattern(thetas, 0) - design(**tables).pattern(thetas, 0)).max() <= 0.2 + 1e-6


def test_a_seed_gives_one_result_and_leaves_no_trace(capfd):
    asked = problem(
        element=None, vary={"weights": "phase"}, pattern=NULL, solve={"generations": 1, "population": 4}
    )
    before = random.getstate(), np.random.get_state()[1].tolist()
    first, again, other = (necopt.optimize(asked, seed=seed).weights for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert capfd.readouterr() == ("", "")


def test_a_users_objective_is_minimised_under_the_requirements():
    asked = problem(vary={"weights": "complex"}, pattern=NULL)
    result = necopt.optimize(asked, objective=lambda d: abs(d.pattern(-30, 0) + 17))
    assert result.status == "met"
    assert result.pattern(-30, 0) == pytest.approx(-17, abs=0.3)
    with pytest.raises(necopt.InputError, match="one real number"):
        necopt.optimize(asked, objective=lambda d: d.weights)


@pytest.mark.parametrize("method", ["auto", "pso"])
@pytest.mark.parametrize("seed", range(3))
def test_limits_hold_between_the_samples_under_a_users_objective(seed, method):
    """The objective pushes a sidelobe up against its limit, and the beam against the peak rule."""
    asked = problem(
        element=None,
        vary={"weights": "complex"},
        pattern={"phi": 0, "beam": 0, "sidelobes_beyond": 20},
        goal={"max_sidelobe_db": -18},
        solve={"seed": seed, "method": method, "generations": 150},
    )
    result = necopt.optimize(asked, objective=lambda d: -0.2 * d.pattern([3, 47], 0).sum())
    assert result.status == "met"
    assert result.pattern(np.linspace(20, 90, 7001), 0).max() <= -18
    assert result.pattern(np.linspace(-20, 20, 4001), 0).max() <= 0.1


def test_fragile_and_misleading_designs_get_warnings():
    ring = necopt.load(EXAMPLES / "cases" / "circular-sidelobes.toml")
    warnings = " ".join(necopt.optimize(ring.replace(goal={"min_taper_efficiency": 0})).warnings)
    assert "superdirective" in warnings
    assert "true peak lies outside the cut" in warnings
    assert not design(element={**DIPOLE, "segments": 11}).warnings


def test_a_saved_result_opens_whole(tmp_path):
    result = design(array={**LINE, "failed": [2]}, vary={"weights": "complex"}, pattern=NULL)
    result.save(tmp_path)
    text = (tmp_path / "result.json").read_text()
    assert json_text(result_data(necopt.load_result(tmp_path))) == text
    assert json.loads(text, parse_constant=pytest.fail)["elements"][1]["weight"] == [0, 0]
    with pytest.raises(necopt.InputError, match="already holds"):
        result.save(tmp_path)


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("result-*.json")))
def test_stored_results_still_open_and_save(name, tmp_path):
    stored, result = json.loads((SAMPLES / name).read_text()), necopt.load_result(SAMPLES / name)
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text(), object_hook=without_id)
    assert {key: saved[key] for key in stored} | {"versions": 0} == stored | {"versions": 0}
    assert result.objective.id in FIGURES
    assert all(requirement.id for requirement in result.requirements)


def without_id(entry):
    """The migration adds these, and must change nothing else."""
    return {key: value for key, value in entry.items() if key != "id"}


def test_a_stored_problem_and_its_checkpoint_still_resume(tmp_path):
    asked, checkpoint = necopt.load(SAMPLES / "problem-1.toml"), tmp_path / "checkpoint.npz"
    checkpoint.write_bytes((SAMPLES / "checkpoint-1.npz").read_bytes())
    stored = load_checkpoint(checkpoint, asked).steps[0].snapshot
    result = necopt.optimize(asked, checkpoint=checkpoint, resume=True)
    assert result.search.history[: len(stored.history)] == stored.history
    assert 0 < stored.generation < result.search.generations == 4


@pytest.mark.parametrize("text", ["", "[1]", '{"format": 1}', '{"format": 2}'])
def test_other_files_are_refused_as_results(text, tmp_path):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(necopt.InputError, match=r"result\.json: (is no necopt result|has format 2)"):
        necopt.load_result(tmp_path)
