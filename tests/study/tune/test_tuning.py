"""Tuning a deck, against nec2c, closed forms and scans of the variable."""

import json
import shutil
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import nec2c
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, MODELS, ROOT, needs
from typer.testing import CliRunner

import necopt
from necopt.cli.app import app
from necopt.design.design import Design
from necopt.mapper import in_process
from necopt.metrics.figures import VSWR
from necopt.nec.reader import parse_deck
from necopt.nec.writer import write_deck
from necopt.problem.assembly.setup import build
from necopt.problem.assembly.tuning import band_of, check_tuning, tuned_problem
from necopt.problem.sizes import Variable
from necopt.search.ranking import FAILED
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.result import asked_problem
from necopt.study.tune.scores import powered_verdicts
from necopt.study.tune.task import SizeTask
from necopt.verification.judge import Judge

DIPOLE = "SY half=0.25 ' metres\nGW 1 9 0 0 -half 0 0 half 0.001\nGE 0\nEX 0 1 5 0 1 0\nFR 0 1 0 0 300 0\n"
PAIR = """SY phase=0, gap=0.25, spare=1
GW 1 5 0 0 -0.24 0 0 0.24 0.001
GW 2 5 gap 0 -0.24 gap 0 0.24 0.001
GE 0
EX 6 1 3 0 1 0
EX 6 2 3 0 cos(phase) sin(phase)
FR 0 1 0 0 299.792458 0
"""
TURNSTILE = """SY phase=20
GW 1 5 -0.24 0 0 0.24 0 0 0.001
GW 2 5 0 -0.24 0.01 0 0.24 0.01 0.001
GE 0
EX 0 1 3 0 1 0
EX 0 2 3 0 cos(phase) sin(phase)
FR 0 1 0 0 300 0
"""
QUICK = {"generations": 3, "workers": 1}
AROUND = {"theta": 90, "beam": 0}


@pytest.fixture(autouse=True)
def solves_in_this_process(request, monkeypatch):
    """Starting a worker takes longer than most of these searches."""
    if "workers" not in request.node.name:
        monkeypatch.setattr("necopt.running.workers.open_mapper", lambda *_: nullcontext(in_process))


def tuning(text, symbols, **tables):
    array = {"layout": "deck", "text": text, **tables.pop("array", {})}
    return necopt.Problem(array=array, **{"vary": {"symbols": symbols}, "solve": QUICK, **tables})


def resonance(**tables):
    return tuning(DIPOLE, {"half": [0.15, 0.35]}, **{"goal": {"minimize": "reactance"}, **tables})


def by_nec2c(text, frequency_mhz, angles_deg=((90, 0),)):
    run = replace(parse_deck(text, "deck").runs[0], frequencies_mhz=(frequency_mhz,))
    return nec2c.pattern(write_deck([run]), angles_deg)


def solve_band(problem):
    return powered_verdicts(Judge(build(problem), Design()))


def figures(problem):
    (solved,) = solve_band(tuned_problem(problem, {}))
    return solved.objective(), {figure.stated.name: figure for figure in solved.requirements}


@needs("nec2c")
def test_the_command_finds_mangouds_resonance_and_keeps_the_users_deck(tmp_path):
    arguments = ["optimize", EXAMPLES / "decks/dipole-resonance.toml", "--out", tmp_path, "--workers", 1]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    result = necopt.load_result(tmp_path)
    frequency_mhz = result.tuned["frequency_mhz"]
    assert done.exit_code == 0 and f"{frequency_mhz:.7g}" in done.stdout
    assert frequency_mhz == pytest.approx(143.6, abs=0.3)
    original = (MODELS / "dipole.nec").read_text()
    assert (tmp_path / "tuned.nec").read_text() == original.replace(" 138 1 ", f" {frequency_mhz} 1 ")
    (answer,) = nec2c.run((tmp_path / "design.nec").read_text())
    assert abs(answer.impedances_ohms[0].imag) < 0.1
    assert result.gain_dbi(90, 0) == pytest.approx(answer.max_gain_dbi, abs=0.02)
    assert result.radiation().frequency_mhz == frequency_mhz
    assert result.pattern(90, 40) == pytest.approx(0, abs=1e-6)
    assert asked_problem(result).array.text == original
    assert "Tuned values" in (tmp_path / "report.html").read_text()


@needs("nec2c")
def test_the_yagi_gains_a_decibel_within_its_limits():
    problem = necopt.load(EXAMPLES / "decks/yagi.toml")
    result = necopt.optimize(problem.replace(solve={"generations": 1}))
    start, tuned = (
        [by_nec2c(text, mhz, [(90, 0), (90, 180)]) for mhz in (144, 145, 146)]
        for text in (problem.array.text, result.problem.array.text)
    )
    worst_before, worst = (min(answer.gains_dbi[0] for answer in band) for band in (start, tuned))
    assert result.status == "met" and worst >= worst_before + 1
    assert result.objective.reached == pytest.approx(worst, abs=0.02)
    assert result.details["deck"]["start"]["objective"] == pytest.approx(worst_before, abs=0.02)
    for answer in tuned:
        reflection = abs((answer.impedances_ohms[0] - 50) / (answer.impedances_ohms[0] + 50))
        assert (1 + reflection) / (1 - reflection) < 1.5
        assert answer.gains_dbi[0] - answer.gains_dbi[1] >= 20
    lines = zip(problem.array.text.splitlines(), result.problem.array.text.splitlines(), strict=True)
    for before, after in lines:
        assert before.partition("'")[2] == after.partition("'")[2]
        assert before == after or before[3:].partition("=")[0] in problem.vary.symbols


def test_front_to_back_finds_the_cardioid():
    result = necopt.optimize(
        tuning(PAIR, {"phase": [-180, 180]}, pattern=AROUND, goal={"maximize": "front_to_back"})
    )
    assert result.tuned["phase"] == pytest.approx(-90, abs=3)
    assert result.pattern(90, 180) == pytest.approx(-result.objective.reached, abs=1e-6)
    assert result.objective.reached > 25


@pytest.mark.parametrize(("hand", "phase_deg"), [("rhcp", -93.6), ("lhcp", 86.4)])
def test_axial_ratio_finds_the_named_hand(hand, phase_deg):
    """The second dipole is 0.01 wavelengths, or 3.6 degrees, nearer to the zenith."""
    pattern = {"beam": [0, 0], "polarisation": hand}
    problem = tuning(TURNSTILE, {"phase": [-180, 180]}, pattern=pattern, goal={"minimize": "axial_ratio"})
    result = necopt.optimize(problem)
    assert result.tuned["phase"] == pytest.approx(phase_deg, abs=0.3) and result.objective.reached < 0.05


@needs("nec2c")
def test_every_figure_agrees_with_nec2c():
    text = (MODELS / "yagi.nec").read_text()
    limits = {
        "min_gain_dbi": 12,
        "min_realised_gain_dbi": 5,
        "min_directivity_dbi": 5,
        "min_front_to_back_db": 15,
        "max_vswr": 1.2,
        "max_reactance_ohms": 20,
        "max_impedance_error_ohms": 5,
        "max_beamwidth": 40,
        "max_sidelobe_db": -10,
        "max_axial_ratio_db": 3,
    }
    pattern = AROUND | {"masks": [{"from": 120, "to": 240, "max_db": -30}], "sidelobes_beyond": 60}
    goal = {"minimize": "mask_excess", "impedance_ohms": [40, 5], **limits}
    problem = tuning(text, {"gap1": [0.2, 0.6]}, array={"frequency_mhz": 144}, pattern=pattern, goal=goal)
    excess, found = figures(problem)

    phi = np.arange(0, 180.1, 0.5)
    answer = by_nec2c(text, 144, [(90, angle) for angle in phi])
    ohms, gains = answer.impedances_ohms[0], answer.gains_dbi
    reflection = abs((ohms - 50) / (ohms + 50))
    expected = {
        "gain": (gains[0], False),
        "realised gain": (gains[0] + 10 * np.log10(1 - reflection**2), True),
        "directivity": (gains[0] - 10 * np.log10(answer.efficiency), True),
        "front-to-back": (gains[0] - gains[-1], True),
        "VSWR": ((1 + reflection) / (1 - reflection), False),
        "reactance": (abs(ohms.imag), True),
        "impedance error": (abs(ohms - 40 - 5j), False),
        "half-power beamwidth": (2 * np.interp(3.0103, gains[0] - gains[:100], phi[:100]), False),
        "peak sidelobe": (gains[phi >= 60].max() - gains[0], True),
        "axial ratio": (99, False),
        "peak above the beam direction": (0, True),
    }
    assert found.keys() == expected.keys()
    for name, (value, met) in expected.items():
        assert found[name].value == pytest.approx(value, abs=0.06), name
        assert (found[name].share <= 1) == met, name
    assert excess.value == pytest.approx(gains[phi >= 120].max() - gains[0] + 30, abs=0.05)


def test_the_worst_case_of_a_band_is_balanced_between_its_ends():
    result = necopt.optimize(resonance(pattern={"band_mhz": [290, 300, 310]}))
    low, middle, high = (row["impedance_ohms"][1] for row in result.details["deck"]["band"])
    assert -low == pytest.approx(high, abs=0.1) and abs(middle) < 1
    assert result.objective.reached == pytest.approx(max(-low, high))


def test_the_band_is_the_decks_own_unless_stated():
    text, symbols = (MODELS / "yagi.nec").read_text(), {"gap1": [0.2, 0.6]}
    assert band_of(tuning(text, symbols)) == (144, 145, 146)
    assert band_of(tuning(text, symbols, array={"frequency_mhz": 150})) == (150,)
    assert band_of(tuning(text, symbols, pattern={"band_mhz": [148, 140]})) == (140, 148)
    swept = tuning("SY f=300\n" + DIPOLE.replace(" 300 ", " f "), {"f": [200, 400]})
    assert tuned_problem(swept, {"f": 250}).frequency_mhz == 250


def test_an_impossible_limit_is_unmet_and_comes_as_near_as_it_can():
    result = necopt.optimize(resonance(goal={"maximize": "gain", "max_vswr": 1.1}))
    scan = [
        solve_band(tuned_problem(resonance(), {"half": half}))[0].figure(VSWR).value
        for half in np.linspace(0.225, 0.245, 21)
    ]
    assert result.status == "unmet"
    assert result.requirements[0].reached == pytest.approx(min(scan), abs=0.002)
    assert any("pattern.beam is not given, so it is [90, 0]" in warning for warning in result.warnings)


def test_a_limit_missed_between_the_frequencies_is_reported():
    """The cardioid's null is deepest at the frequency for which the gap is a quarter wave."""
    pattern = AROUND | {"band_mhz": [275, 325], "masks": [{"from": 179, "to": 180, "min_db": -27}]}
    text, goal = PAIR.replace("phase=0", "phase=-90"), {"maximize": "gain"}
    result = necopt.optimize(
        tuning(text, {"phase": [-91, -89]}, pattern=pattern, goal=goal, solve={"generations": 0})
    )
    assert result.requirements[0].met and result.pattern(90, 180, 300) < -27
    mhz = result.details["band"]["requirements"][0]["worst_between_mhz"]
    assert result.pattern(90, 180, mhz) <= result.pattern(90, 180, 300)
    assert any(f"at {mhz:g} MHz, between the frequencies" in warning for warning in result.warnings)


def test_a_refused_candidate_costs_only_itself():
    problem = tuning(PAIR, {"gap": [-0.5, 0.5]}, pattern=AROUND, goal={"maximize": "gain"})
    task = SizeTask(SizeEncoding(problem), in_process)
    objectives = task.judge(np.array([[0.9], [0.5], [0.1]]))[0]
    assert objectives[1] == FAILED and objectives[0] == pytest.approx(objectives[2])
    result = necopt.optimize(
        tuning(DIPOLE.replace("0.001", "r").replace("SY", "SY r=0.001,"), {"r": [-1, 0.002]})
    )
    assert result.tuned["r"] > 0 and any("could not be solved" in warning for warning in result.warnings)


def test_bounds_in_which_nothing_solves_are_explained():
    problem = tuning(PAIR, {"gap": [0, 0.0005]}, pattern=AROUND, goal={"maximize": "gain"})
    with pytest.raises(necopt.InputError, match=r"no design within the bounds.*overlap"):
        necopt.optimize(problem)


def test_neither_workers_nor_a_resume_change_the_result(tmp_path):
    problem, seen = resonance(solve={"generations": 2, "workers": 1}), []
    two = problem.replace(solve={"workers": 2})
    whole = necopt.optimize(two)
    file = tmp_path / "checkpoint.npz"
    cut = necopt.optimize(
        problem, checkpoint=file, progress=seen.append, stop=lambda: any(each.generation for each in seen)
    )
    resumed = necopt.optimize(problem, checkpoint=file, resume=True)
    assert cut.search.interrupted and cut.search.evaluations < whole.search.evaluations
    assert (resumed.tuned, resumed.search.evaluations) == (whole.tuned, whole.search.evaluations)


@pytest.mark.parametrize("method", ["ga", "pso", "hybrid", "cmaes"])
def test_each_method_improves_on_the_start(method):
    result = necopt.optimize(resonance(solve={"method": method, "population": 10, **QUICK}))
    assert result.search.method == method
    assert result.objective.reached < result.details["deck"]["start"]["objective"]


def test_a_python_objective_sees_the_candidate():
    def off_target(design):
        assert design.pattern(90, 0) == pytest.approx(0) and 0.15 <= design.tuned["half"] <= 0.35
        return (design.impedances_ohms(310)[0].real - 100) ** 2

    result = necopt.optimize(resonance(), objective=off_target)
    ports = result.radiation(310).ports
    assert (ports.volts / ports.amperes)[0].real == pytest.approx(100, abs=0.1)
    with pytest.raises(necopt.InputError, match="Return one real number"):
        necopt.optimize(resonance(), objective=lambda design: "low")


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"start": {"phases_deg": [10]}}, "start.phases_deg"),
        ({"tolerance": {"symbols": {"halv": 0.001}}}, "tolerance.symbols.halv"),
        ({"goal": {"fitness": "acharya"}}, "goal.fitness"),
        ({"goal": {"maximize": "taper_efficiency"}}, "goal.maximize"),
        ({"pattern": {"template_db": 1}}, "pattern.template_db"),
        ({"solve": {"method": "convex"}}, "solve.method"),
        ({"feed": {"drive": "current"}}, "feed.drive"),
        ({"vary": {"symbols": {"halv": [0.1, 0.3]}}}, "Did you mean half"),
    ],
)
def test_what_cannot_apply_is_refused_by_its_key(tables, key):
    with pytest.raises(necopt.InputError, match=key):
        necopt.optimize(resonance(**tables))


@pytest.mark.parametrize(("beam", "message"), [(0, "has no back"), (120, "under the ground")])
def test_beams_that_a_ground_rules_out_are_refused(beam, message):
    text, pattern = (MODELS / "helix.nec").read_text(), {"phi": 0, "range": [-180, 180], "beam": beam}
    with pytest.raises(necopt.InputError, match=message):
        check_tuning(tuning(text, {"pitch": [0.1, 0.2]}, pattern=pattern, goal={"maximize": "front_to_back"}))


def test_doubtful_variables_get_a_warning():
    outside, idle = check_tuning(tuning(PAIR, {"GAP": [100, 300], "spare": [0, 2], "phase": [0, 360]}))
    assert outside.startswith("vary.symbols.GAP") and "outside the bounds" in outside
    assert idle.startswith("vary.symbols.spare: changes nothing")


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.floats(0, 1))
def test_rounding_stays_within_the_bounds_and_a_millionth_of_them(low, span, share):
    variable, value = Variable("x", low, low + span, low), low + share * span
    rounded = variable.rounded(value)
    assert variable.low <= rounded <= variable.high
    assert abs(rounded - value) <= 1e-6 * span + 4 * np.spacing(abs(value))


def test_a_stored_tuned_result_still_opens(tmp_path):
    sample = Path(shutil.copy(ROOT / "tests/samples/result-1-tuned.json", tmp_path / "result.json"))
    result = necopt.load_result(sample)
    assert result.tuned == {
        "half": json.loads(sample.read_text())["details"]["deck"]["variables"][0]["value"]
    }
    ports = result.radiation().ports
    assert abs((ports.volts / ports.amperes)[0].imag) < 0.1
