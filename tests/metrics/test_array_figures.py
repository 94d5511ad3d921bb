"""Front-to-back, axial ratio, reactance and impedance error as the goals and limits of arrays."""

from dataclasses import replace

import nec2c
import numpy as np
import pytest
from designs import DIPOLE, problem
from support import needs

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.metrics.figures import FIGURES, register
from necopt.nec.model import Run
from necopt.nec.writer import write_deck
from necopt.problem.assembly.setup import build

NEW_METRICS = {"front_to_back_db", "axial_ratio_db", "max_reactance_ohms", "max_impedance_error_ohms"}
ROW = {
    "array": {"layout": "linear", "count": 4, "spacing": 0.3, "frequency_mhz": 300},
    "element": DIPOLE | {"axis": "z", "segments": 7},
    "start": None,
    "vary": {"weights": "complex"},
    "pattern": {"theta": 90, "beam": 0},
}
RING = ROW | {
    "array": {"layout": "circular", "count": 6, "radius": 0.5, "frequency_mhz": 300},
    "element": DIPOLE | {"axis": "tangential", "segments": 7},
    "pattern": {"phi": 0, "beam": 20, "polarisation": "rhcp"},
}
GAIN = {"maximize": "gain"}
ASKED = {
    "front_to_back": (ROW, 25),
    "axial_ratio": (RING | {"pattern": RING["pattern"] | {"beam": 45}}, 0.5),
    "reactance": (ROW, 10),
    "impedance_error": (ROW, 48),
}


def limited(name, **tables):
    usual, wanted = ASKED[name]
    return problem(**usual | {"goal": GAIN | {FIGURES[name].limit_key: wanted}} | tables)


def requirement(result, name):
    (found,) = (each for each in result.requirements if each.id == name)
    return found


def by_nec2c(result):
    """The four figures, each at its worst over the band and the beams."""
    setup = build(result.problem)
    antenna = result.antenna
    wanted_ohms = complex(*result.problem.goal.impedance_ohms or (50, 0))
    rows = []
    for condition in setup.conditions:
        solved = result.field_model.radiate(result.weights, condition.point)
        x, y, z = setup.domain.directions(condition.beam)
        theta, phi = np.degrees([np.arccos(z), np.arctan2(y, x)])
        back = (theta if antenna.over_ground else 180 - theta, phi + 180)
        deck = write_deck([Run(solved.ports.model, (condition.point.frequency_mhz,))])
        answer = nec2c.pattern(deck, [(theta, phi), back])
        front, behind = np.linalg.norm(answer.fields, axis=1)
        right, left = abs(answer.fields[0] @ [[1, 1], [1j, -1j]])
        ohms = answer.impedances_ohms - antenna.feed.source_ohms
        ellipse = (right + left) / max(abs(right - left), 1e-9)
        rows.append([behind / front, ellipse, abs(ohms.imag).max(), abs(ohms - wanted_ohms).max()])
    back, ellipse, reactance, error = np.max(rows, axis=0)
    return dict(zip(ASKED, (-20 * np.log10(back), 20 * np.log10(ellipse), reactance, error)))


def test_two_ideal_sources_become_a_cardioid():
    pair = {"layout": "linear", "count": 2, "spacing": 0.25}
    tables = {"array": pair, "element": None, "start": {"steer": False}}
    result = necopt.optimize(problem(**ROW | tables, goal={"maximize": "front_to_back"}))
    assert result.weights[1] / result.weights[0] == pytest.approx(-1j, abs=1e-3)
    assert result.metrics["front_to_back_db"] > 60


def test_a_mirror_lobe_behind_the_beam_is_proved_to_stay():
    tables = {"element": None, "pattern": {"phi": 0, "beam": 0}}
    result = necopt.optimize(problem(**ROW | tables, goal={"min_front_to_back_db": 10}))
    assert requirement(result, "front_to_back").reached == pytest.approx(0, abs=1e-6)
    assert result.search.proof == "infeasible"


@pytest.mark.parametrize("name", ASKED)
def test_a_limit_binds_and_is_reported_only_where_it_is_named(name):
    result = necopt.optimize(limited(name))
    found = requirement(result, name)
    assert found.met
    assert found.reached == pytest.approx(found.wanted, rel=0.04)
    assert {key: result.metrics[key] for key in NEW_METRICS & set(result.metrics)} == {
        FIGURES[name].metric: found.reached
    }


@pytest.mark.parametrize("name", ASKED)
def test_a_goal_beats_the_limit_and_its_copy_gives_the_same_design(name):
    usual, wanted = ASKED[name]
    figure = FIGURES[name]
    register(replace(figure, id="copy", metric="copy", limit_key="limit_of_copy"))
    try:
        asked = [{figure.sense: name}, {figure.sense: "copy"}]
        asked += [GAIN | {figure.limit_key: wanted}, GAIN | {"limit_of_copy": wanted}]
        goal, copied_goal, limit, copied_limit = (
            necopt.optimize(problem(**usual, goal=each)) for each in asked
        )
    finally:
        del FIGURES["copy"]
    assert figure.scale.ratio(goal.objective.reached) < figure.scale.ratio(wanted)
    assert copied_goal.weights == pytest.approx(goal.weights)
    assert copied_limit.weights == pytest.approx(limit.weights)


@pytest.mark.parametrize("method", ["ga", "pso", "cmaes", "hybrid"])
@pytest.mark.parametrize("name", ASKED)
def test_every_method_holds_a_limit(name, method):
    result = necopt.optimize(limited(name, solve={"method": method, "generations": 60}))
    assert requirement(result, name).met


MIXED = {
    "band": ("front_to_back", 20, {"pattern": ROW["pattern"] | {"band_mhz": [290, 300, 310]}}),
    "scan": ("axial_ratio", 2, {"pattern": RING["pattern"] | {"scan": [10, 30]}}),
    "stepped phases": ("reactance", 25, {"vary": {"weights": "phase", "phase_bits": 4}}),
    "current drive": ("impedance_error", 45, {"feed": {"drive": "current"}}),
    "failed element": ("reactance", 8, {"array": ROW["array"] | {"count": 5, "failed": [2]}}),
    "ground": (
        "front_to_back",
        25,
        {"ground": {"kind": "perfect", "height": 0.3}, "pattern": {"theta": 70, "beam": 0}},
    ),
    "switches": ("impedance_error", 45, {"vary": {"weights": "on_off"}}),
    "moves": ("reactance", 15, {"vary": {"weights": "phase", "position": 0.05}, "solve": {"generations": 2}}),
}


@needs("nec2c")
@pytest.mark.parametrize(("name", "wanted", "tables"), MIXED.values(), ids=MIXED)
def test_nec2c_confirms_a_limit_among_other_features(name, wanted, tables):
    result = necopt.optimize(limited(name, goal=GAIN | {FIGURES[name].limit_key: wanted}, **tables))
    found = requirement(result, name)
    assert found.met
    assert by_nec2c(result)[name] == pytest.approx(found.reached, abs=0.3 if found.unit == "ohms" else 0.1)


def test_the_terms_of_a_reactance_are_passed_just_where_it_is():
    setup = build(limited("reactance", goal={"max_reactance_ohms": 120}))
    terms = [term for term in setup.goal.terms if term.figure == "reactance"]
    weights = np.exp(1j * np.random.default_rng(0).normal(size=(50, 4)))
    powers = setup.field_model.powers(setup.goal.probes, weights, None)
    ratios = np.max([term.worst(powers) for term in terms], axis=0)
    ports = [setup.field_model.radiate_from_kept(each, OperatingPoint(300)).ports for each in weights]
    ohms = np.array([each.volts / each.amperes for each in ports])
    reactances = abs(ohms.imag).max(axis=1)
    assert 5 < (reactances <= 120).sum() < 45
    assert np.array_equal(ratios <= 1, reactances <= 120)
    usual = abs(ohms).max(axis=1) < 150
    assert [terms[0].stated.value(each) for each in ratios[usual]] == pytest.approx(reactances[usual], abs=1)


GROUND = {"ground": {"kind": "perfect", "height": 0.3}, "element": DIPOLE}
BACK = {"min_front_to_back_db": 10}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (GROUND | {"pattern": {"phi": 0, "beam": 0}, "goal": BACK}, r"pattern\.beam: is the zenith"),
        (
            GROUND | {"pattern": {"phi": 0, "beam": 20, "scan": [0]}, "goal": BACK},
            r"scan\[1\]: is the zenith",
        ),
        ({"pattern": {"phi": 0, "shaped": [{"from": -9, "to": 9}]}, "goal": BACK}, "one direction"),
        ({"goal": {"max_axial_ratio_db": 3}}, "needs the wanted hand"),
        ({"element": None, "goal": {"minimize": "impedance_error"}}, "needs wires"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(tables, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.optimize(problem(**ROW | tables))
