"""`AntennaModel`, against closed forms and nec2c."""

import nec2c
import numpy as np
import pattern_files
import pytest
from pattern_files import MHZ, PHI_DEG, POSITIONS_M, SHUFFLE, THETA_DEG, VOLTS_FOR_A_WATT
from support import MODELS, needs

import necopt

LINE = {"layout": "linear", "count": 4, "spacing": 0.5}
DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "radius": 0.001, "segments": 11}
MOM = {"element": DIPOLE, "solve": {"model": "mom"}}
UNEVEN = {"layout": "positions", "positions": POSITIONS_M.tolist(), "frequency_mhz": MHZ}


def model_of(**tables):
    return necopt.AntennaModel(necopt.Problem(**{"array": LINE} | tables))


def assert_near(found, expected, share):
    assert abs(found - expected).max() < share * abs(expected).max()


def test_ideal_elements_have_the_phases_of_their_places():
    model = model_of(array={"layout": "cylinder", "count": [4, 2], "radius": 1, "spacing": 0.5})
    places = [(x, y, z) for z in (-0.25, 0.25) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    assert model.positions_wl == pytest.approx(np.array(places))
    [fields, _] = model.embedded_fields(60, 0, 450)
    assert fields == pytest.approx(np.exp(1.5 * 2j * np.pi * (np.array(places) @ [0.75**0.5, 0, 0.5])))


@needs("nec2c")
@pytest.mark.parametrize("source", ["mom", "mom-direct", "structured"])
def test_coupled_fields_and_s_parameters_are_nec2cs(source, monkeypatch):
    if source == "structured":
        monkeypatch.setattr("necopt.fields.sources.registry.is_better_structured", lambda antenna: True)
    model = model_of(array=UNEVEN, element=DIPOLE, solve={"model": source.replace("structured", "mom")})
    solved = pattern_files.solved()
    fields = model.embedded_fields(THETA_DEG[1:-1, None], PHI_DEG)
    assert_near(fields, np.moveaxis(solved.fields[:, 1:-1], 0, -1), 3e-3)
    assert_near(model.s_parameters(), solved.scattering, 3e-3)


@needs("nec2c")
def test_imported_arrays_come_back_as_they_were_written(tmp_path):
    keys = pattern_files.write_set(tmp_path, "cut")
    model = model_of(array=keys)
    solved = pattern_files.solved()
    order = list(SHUFFLE)
    expected = VOLTS_FOR_A_WATT * solved.fields[order, 8, 3].T
    assert_near(model.embedded_fields(THETA_DEG[8], PHI_DEG[3]), expected, 1e-3)
    assert_near(model.s_parameters(), solved.scattering[np.ix_(order, order)], 1e-3)
    with pytest.raises(necopt.InputError, match="no pattern at 310 MHz"):
        model.s_parameters(310)
    with pytest.raises(necopt.InputError, match=r"array\.network"):
        model_of(array=keys | {"network": None}).s_parameters()


@pytest.mark.parametrize(
    "tables",
    [
        {"array": LINE | {"failed": [2]}, "feed": {"off": "removed"}},
        {"array": LINE | {"failed": [2]}, "feed": {"drive": "current"}},
        {"feed": {"match": True, "delay": "element"}, "ground": {"kind": "perfect", "height": 0.25}},
        {"start": {"load_ohms": {"1": 40}}},
        {"array": {"layout": "deck", "file": str(MODELS / "dipole.nec")}, "element": None},
    ],
    ids=["removed", "currents", "matched and delayed", "loaded", "deck"],
)
def test_fields_times_weights_are_a_fresh_solves_field(tables):
    tables = {name: keys for name, keys in ({"array": LINE} | MOM | tables).items() if keys}
    problem = necopt.Problem(**tables, pattern={"phi": 0, "beam": 20})
    result = necopt.optimize(problem)
    model = necopt.AntennaModel(problem)
    frequency_mhz = 1.02 * model.frequency_mhz
    fields = model.embedded_fields([-50, 0, 35], 10, frequency_mhz)
    assert model.weights == pytest.approx(result.weights)
    assert_near(fields @ model.weights, result.field([-50, 0, 35], 10, frequency_mhz), 1e-6)
    assert not fields[..., model.weights == 0].any()
    assert model.s_parameters().shape == (len(model.weights),) * 2


@needs("nec2c")
def test_the_deck_gives_nec2c_the_field_of_any_weights():
    model = model_of(**MOM, ground={"kind": "perfect", "height": 0.25})
    weights = [1, 0.5j, 0, -0.7]
    answer = nec2c.pattern(model.deck(weights), [(20, 0), (50, 70)])
    assert_near(model.embedded_fields([20, 50], [0, 70]) @ weights, answer.fields, 3e-3)


def test_a_result_has_its_own_positions():
    evaluator = necopt.Evaluator(necopt.Problem(array=LINE, pattern={"phi": 0}, vary={"position": 0.1}))
    model = necopt.AntennaModel(evaluator.result([0.1, 0, 0, 0]))
    assert model.positions_wl[:, 0] == pytest.approx([-0.65, -0.25, 0.25, 0.75])


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: necopt.AntennaModel(LINE), "needs a Problem or a Result"),
        (lambda: model_of().s_parameters(), 'solve.model = "mom"'),
        (lambda: model_of().deck(), "no wires"),
        (lambda: model_of(**MOM).deck([1, 1]), "4 finite numbers"),
        (lambda: model_of().embedded_fields([0, 1], [0, 1, 2]), "broadcast"),
        (lambda: model_of().embedded_fields(np.nan, 0), "finite"),
        (lambda: model_of().embedded_fields(0, 0, -3), "frequency_mhz"),
    ],
)
def test_mistakes_are_named(ask, words):
    with pytest.raises(necopt.InputError, match=words):
        ask()
