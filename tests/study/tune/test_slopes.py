"""The kernel against PyNEC, and its slopes against central differences, on antennas of every kind."""

import networks
import numpy as np
import pytest

import necopt
from necopt.fields.adjoint.hardware import Wiring, hardware_of
from necopt.fields.adjoint.solution import SolvedWires
from necopt.fields.probes import OperatingPoint
from necopt.study.tune.descent import Descent
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.rows.differences import DifferencedModel
from necopt.study.tune.rows.exact import ExactModel
from necopt.study.tune.rows.network import NetworkModel
from necopt.study.tune.task import SizeTask

FED = "FR 0 1 0 0 300 0\n"
DECKS = {
    "Yagi": """SY a=0.245, b=0.21, c=0.003
GW 1 7 0 -a 0 0 a 0 c
GW 2 7 b -0.23 0 b 0.23 0 c
GW 3 7 6*b -0.21 0 6*b 0.21 0 c
GE 0
LD 5 0 0 0 2e5
EX 0 2 4 0 1 0
""",
    "quad": """SY a=0.13, b=0.17, c=0.6
GW 1 3 0 -a c-a 0 a c-a 0.001
GW 2 3 0 a c-a 0 a c+a 0.001
GW 3 3 0 a c+a 0 -a c+a 0.001
GW 4 3 0 -a c+a 0 -a c-a 0.001
GM 4 1 0 0 0 b 0 0 1
GE 1
GN 1
EX 0 1 2 0 1 0
""",
    "helix": """SY a=0.16, b=0.22, c=0.002
GW 1 1 a 0 0 a 0 0.04 c
GH 2 30 b 3*b a a a a c
GM 0 0 0 0 0 0 0 0.04 2
GE 1
GN 1
EX 0 1 1 0 1 0
""",
    "loaded vertical": """SY a=0.15, b=1.2, c=0.05
GW 1 4 0 0 0 0 0 0.08 0.003
GW 2 4 0 0 0.08 0 0 a 0.001
GW 3 2 0 0 a c 0 a+0.01 0.001
GW 4 2 0 0 a -c 0 a+0.01 0.001
GE 1
GN 1
LD 0 1 3 3 2 b*1e-7 0
LD 1 2 2 2 900 1e-8 b*1e-12
LD 2 3 1 2 30 b*1e-7 1e-9
EX 0 1 1 0 1 0
""",
    "lines": """SY a=0.24, b=0.2, c=0.3
GW 1 5 0 -a 0 0 a 0 0.001
GW 2 5 b -0.2 0 b 0.2 0 0.001
GA 3 5 c 60 120 0.001
GE 0
TL 1 3 2 3 -300 0
TL 2 3 3 3 75 c 0 0 0.01 0
EX 6 2 3 0 1 0
""",
}
DIPOLES = {
    "array": {"layout": "linear", "count": 3, "spacing": 0.55},
    "element": {"kind": "dipole", "length": 0.46, "radius": 0.002, "axis": "y", "segments": 5},
    "ground": {"kind": "perfect", "height": 0.22},
    "pattern": {"phi": 0, "beam": 15, "scan": [-20], "sidelobes_beyond": 40, "band_mhz": [295, 305]},
    "goal": {
        "maximize": "realised_gain",
        "max_vswr": 1.5,
        "max_mean_level": 0.2,
        "min_taper_efficiency": 0.99,
    },
}
SIZES = {
    "element": {"length": {"each": [0.4, 0.5]}, "radius": [0.001, 0.004]},
    "array": {"spacing": [0.5, 0.7]},
    "ground": {"height": [0.1, 0.3]},
    "feed": {"source_ohms": [30, 100]},
}


def tuned_deck(name):
    text = DECKS[name] + FED
    values = dict(each.strip().split("=") for each in text[3:].partition("\n")[0].split(","))
    return necopt.Problem(
        array={"layout": "deck", "text": text},
        vary={"symbols": {key: [0.9 * float(value), 1.1 * float(value)] for key, value in values.items()}},
        pattern={"beam": [50, 10]},
        goal={"maximize": "gain", "max_vswr": 1.1, "min_front_to_back_db": 40, "max_axial_ratio_db": 1}
        | {"max_reactance_ohms": 1, "min_directivity_dbi": 20},
    )


def rows_at_start(problem):
    task = SizeTask(SizeEncoding(problem))
    descent = Descent(task, {})
    genome = task.space.start.copy()
    own = genome[task.encoding.count :]
    own[:] = 0.8 * own + 0.1 * np.cos(np.arange(len(own)))
    anchor = task.inspect(genome)
    return descent.rows(anchor, {}), genome[descent.free], anchor


def assert_slopes_are_central_differences(rows, genes, share=1e-3):
    steps = 1e-4 * np.eye(len(genes))
    rises = [
        np.concatenate(rows.values(genes + step)) - np.concatenate(rows.values(genes - step))
        for step in steps
    ]
    differences = np.array(rises).T / 2e-4
    errors = abs(np.concatenate(rows.slopes(genes)) - differences).max(axis=1)
    assert (errors <= share * abs(differences).max(axis=1) + 1e-5).all() and differences.any()


@pytest.mark.parametrize("name", DECKS)
def test_the_kernel_gives_the_engines_currents(name):
    antenna = rows_at_start(tuned_deck(name))[2].judge.antenna
    wiring, point = Wiring(antenna.model()), OperatingPoint(300)
    hardware = hardware_of(antenna, np.ones(1, bool), {False: wiring}, [point], 300)
    assert SolvedWires(hardware, point, wiring, 300).calibration().error < 2e-3


@pytest.mark.parametrize("name", DECKS)
def test_a_decks_rows_are_the_engines_and_their_slopes_are_exact(name):
    rows, genes, anchor = rows_at_start(tuned_deck(name))
    assert isinstance(rows._model, ExactModel)
    radiation = anchor.verdicts[0].radiation
    for probe, powers in rows._model.powers(genes).items():
        assert powers == pytest.approx(radiation.read(probe), rel=1e-4)
    assert_slopes_are_central_differences(rows, genes)


@pytest.mark.parametrize(
    "tables",
    [
        {"vary": SIZES | {"weights": "complex"}},
        {"vary": SIZES | {"weights": "phase", "position": 0.03}, "feed": {"match": True}},
        {"vary": SIZES | {"loads": [1]}, "feed": {"drive": "current"}},
    ],
    ids=["weights", "moves and a match", "a load"],
)
def test_an_arrays_slopes_are_exact(tables, monkeypatch):
    monkeypatch.setattr("necopt.study.tune.rows.terms._MANY_TERMS", 100)
    rows, genes, _ = rows_at_start(necopt.Problem(**DIPOLES | tables))
    assert isinstance(rows._model, ExactModel)
    assert_slopes_are_central_differences(rows, genes)


def test_patches_take_differences_and_are_still_tuned():
    text = "SY a=0.22\nGW 1 5 0 -a 0 0 a 0 0.001\nSP 0 0 0 0 -0.4 90 0 0.01\nGE 0\nEX 0 1 3 0 1 0\n" + FED
    problem = necopt.Problem(
        array={"layout": "deck", "text": text},
        vary={"symbols": {"a": [0.2, 0.3]}},
        pattern={"phi": 0, "beam": 0},
        goal={"minimize": "reactance"},
        solve={"workers": 1, "generations": 1, "population": 2},
    )
    assert isinstance(rows_at_start(problem)[0]._model, DifferencedModel)
    assert necopt.optimize(problem).objective.reached < 0.05


@pytest.mark.parametrize("vary", [SIZES, {"weights": "complex"}], ids=["sizes", "weights"])
def test_an_evaluators_gradient_is_that_of_its_scores(vary):
    pattern = {"phi": 0, "beam": 15}
    goal = {"maximize": "realised_gain", "max_vswr": 1.2}
    evaluator = necopt.Evaluator(
        necopt.Problem(**DIPOLES | {"vary": vary, "pattern": pattern, "goal": goal, "solve": {"workers": 1}})
    )
    genome = 0.8 * evaluator.start + 0.03 * np.cos(np.arange(len(evaluator.start))) + 0.05
    steps = 2e-3 * np.eye(len(genome))
    differences = (np.array(evaluator.judge(genome + steps)) - evaluator.judge(genome - steps)) / 4e-3
    for slopes, expected in zip(evaluator.gradient(genome), differences):
        assert slopes == pytest.approx(expected, abs=0.01 * abs(expected).max()) and expected.any()


@pytest.mark.parametrize("kind", networks.FED)
@pytest.mark.parametrize(
    ("others", "model"), [({}, NetworkModel), ({"array": {"spacing": [0.5, 0.7]}}, ExactModel)]
)
def test_a_networks_rows_are_the_engines_and_their_slopes_are_exact(kind, others, model):
    tables = networks.FED[kind]
    vary = {"parts": {tables["feed"]["parts"][0]["name"]: {"ohms": [40, 100], "degrees": [20, 200]}}} | others
    pattern = {"band_mhz": [295, 305], "scan": None if kind == "array" else [10]}
    goal = {"maximize": "realised_gain", "max_vswr": 1.1, "min_gain_dbi": 20}
    rows, genes, anchor = rows_at_start(
        networks.problem(tables, {"vary": vary, "pattern": pattern, "goal": goal})
    )
    assert isinstance(rows._model, model)
    solved = {each.condition.point: each.radiation for each in anchor.verdicts}
    for probe, powers in rows._model.powers(genes).items():
        assert powers == pytest.approx(solved[probe.point].read(probe), rel=1e-3, abs=1e-9)
    assert_slopes_are_central_differences(rows, genes)
