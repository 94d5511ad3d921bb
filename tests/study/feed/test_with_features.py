"""Networks behind each kind of source and with each other feature, against nec2c."""

import nec2c
import numpy as np
import pattern_files
import pytest
from networks import ANGLES_DEG, FAN, FED, assert_nec2c_agrees, dipoles, line, optimised, part, problem
from support import needs

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.fed import Fed, bare
from necopt.fields.sources.moving import Moving
from necopt.fields.sources.structured.source import StructuredMom
from necopt.geometry.directions import unit_vectors
from necopt.report.export.folder import design_deck

pytestmark = needs("nec2c")

FREE = {"vary": {"weights": "complex"}}
MAST = "GW 1 9 -0.3 -0.4 -0.3 -0.3 0.4 -0.3 0.002\nGE 0\n"
OF_ANY = {
    "moves": {"vary": {"position": 0.05}},
    "spacing": {"vary": {"array": {"spacing": [0.55, 0.65]}}},
    "platform": {"platform": {"text": MAST}},
    "noise": {"noise": {"sky_k": 20, "receiver_k": 30}, "goal": {"maximize": "g_over_t"}},
    "current drive": {"feed": {"drive": "current"}},
    "difference": {"pattern": {"difference": True, "sidelobes_beyond": 65}},
}
OF_SEVERAL = {
    "scan and band": FREE | {"pattern": {"scan": [10], "band_mhz": [295, 305]}},
    "thinning": {"vary": {"weights": "on_off"}, "goal": {"minimize": "active", "max_sidelobe_db": -1}},
    "open inputs": FREE | {"array": {"failed": [1, 2]}, "feed": {"off": "open"}},
    "shorted inputs": FREE | {"array": {"failed": [1, 2]}, "feed": {"off": "short"}},
    "front": FREE | {"goal": {"trade_off": ["peak_sidelobe", "gain"]}, "solve": {"population": 3}},
}
SEVERAL = [kind for kind in FED if kind != "array"]
PAIRS = [(kind, name) for kind in FED for name in OF_ANY] + [
    (k, name) for k in SEVERAL for name in OF_SEVERAL
]
TOUCHSTONE = "# MHz S RI R 75\n290 0.1 0 0 -0.8 {back} 0 0.2\n310 0.1 0 0.1 -0.8 {back} 0 0.2\n"
NETWORKS = {
    "crossed and lossy lines": [
        line("a", "in", 1, 70, crossed=True),
        line("b", "in", 2, 250, 75, velocity_factor=0.66, loss_db_per_100m=90),
    ],
    "lines of 0 and 180 degrees": [line("a", "in", 1, 0), line("b", "in", 2, 180)],
    "stubs": [*FAN[:2], line("c", "in", "ground", 70), line("d", 1, "open", 20)],
    "lumped parts": [
        part("a", "coil", "in", 1, uh=0.02, q=30),
        part("b", "capacitor", "in", 2, pf=8, q=50),
        part("c", "resistor", 1, 2, ohms=200),
    ],
    "transformer": [part("a", "transformer", "in", 1, ratio=0.7, crossed=True), FAN[1]],
    "divider": [part("a", "divider", "in", 1, "b"), line("c", "b", 2, 60)],
    "rat race": [
        part("a", "hybrid", "in", 1, 2, "d", degrees=180),
        part("b", "resistor", "d", "ground", ohms=50),
    ],
    "touchstone": [part("a", "touchstone", "in", 1, text=TOUCHSTONE.format(back="0.05 -0.8")), FAN[1]],
    "a port that only ends in a load": [FAN[0], part("load", "coil", 2, "ground", uh=0.03)],
}


@pytest.mark.parametrize("name", NETWORKS)
def test_the_deck_holds_each_kind_of_part(name):
    result = optimised(dipoles(2), {"feed": {"parts": NETWORKS[name]}})
    assert len(nec2c.run(design_deck(result))[0].impedances_ohms) == 1
    assert_nec2c_agrees(result)


def test_a_part_that_is_not_reciprocal_leaves_the_deck_with_plain_sources():
    parts = [part("isolator", "touchstone", "in", 1, text=TOUCHSTONE.format(back="0 0")), FAN[1]]
    result = optimised(dipoles(2), {"feed": {"parts": parts}})
    deck = design_deck(result)
    assert "left out" in deck and "\nNT" not in deck
    np.testing.assert_allclose(nec2c.run(deck)[0].currents, result.radiation().terminals.amperes, rtol=2e-3)


@pytest.mark.parametrize(("kind", "feature"), PAIRS)
def test_a_feature_works_behind_a_network(kind, feature):
    result = optimised(FED[kind], (OF_ANY | OF_SEVERAL)[feature])
    assert not [
        each for each in result.warnings if "study failed" in each or "taper efficiency is 0," in each
    ]
    assert_nec2c_agrees(result)


@pytest.mark.parametrize("kind", ["crossed", "array"])
def test_elements_behind_shared_inputs_are_placed_freely(kind):
    assert_nec2c_agrees(optimised(FED[kind], {"vary": {"position": "free", "min_spacing": 0.5}}))


@pytest.mark.parametrize("feed", [{}, {"drive": "current"}])
def test_the_model_of_moves_has_the_currents_behind_a_network_and_their_slopes(feed):
    result = optimised(FED["subarray"], {"feed": feed, "start": {"amplitudes": [1, 1, 0.5, 0.5]}})
    moving = Moving(result.field_model.at_terminals(None), OperatingPoint(300), np.ones(4, bool))
    still, step = moving.circuit(np.zeros((4, 3))), np.outer([0, 0, 1e-3, 1e-3], [1, 0, 0])
    amperes = result.radiation().terminals.amperes
    np.testing.assert_allclose(still.transfer @ result.weights, amperes, rtol=1e-5)
    change = moving.circuit(step).transfer @ result.weights - still.transfer @ result.weights
    np.testing.assert_allclose(np.tensordot(still.by_moves(result.weights), step, 2), change, rtol=0.02)


@pytest.mark.parametrize("kind", SEVERAL)
def test_whole_inputs_fail_and_are_repaired(kind):
    nominal = optimised(FED[kind], FREE)
    rows = necopt.failures(nominal).rows
    assert len(rows) == len(nominal.inputs)
    assert [each["weight"] == 0 for each in rows[0].recovered.inputs[:2]] == [True, False]
    assert_nec2c_agrees(rows[0].recovered)


@pytest.mark.parametrize("kind", SEVERAL)
def test_a_codebook_gives_each_input_one_phase(kind):
    stepped = problem(FED[kind], {"vary": {"weights": "phase", "phase_bits": 3}})
    for row in necopt.codebook(stepped, [0, 10]).rows:
        assert all(len(set(row.result.weights[np.array(e["ports"]) - 1])) == 1 for e in row.result.inputs)
        assert_nec2c_agrees(row.result)


@pytest.mark.parametrize("kind", FED)
def test_each_input_has_one_amplifier(kind):
    result = optimised(FED[kind], {"feed": {"max_power_w": 10}, "goal": {"maximize": "eirp"}})
    total_dbw = 10 * np.log10(10 * len(result.inputs))
    assert result.objective.reached == pytest.approx(result.metrics["realised_gain_dbi"] + total_dbw)


def test_the_array_factors_design_is_tried_behind_each_elements_network():
    result = optimised(FED["element"], FREE, {"solve": {"compare_analytic": True}})
    assert result.details["analytic_design"]["objective"] >= result.objective.reached - 0.01
    coupled = necopt.compare(result, quick=True).mom
    assert coupled.metrics["gain_dbi"] == pytest.approx(result.metrics["gain_dbi"])
    with pytest.raises(necopt.InputError, match=r"feed\.parts: the ports' shares"):
        necopt.compare(problem(FED["subarray"]))


def test_an_attenuator_adds_its_noise():
    pad = part("pad", "touchstone", "in", 1, text="# MHz S RI R 50\n300 0 0 0.5 0 0.5 0 0 0\n")
    noise = {
        "noise": {"sky_k": 0, "ground_k": 0, "receiver_k": 10},
        "goal": {"minimize": "antenna_temperature"},
    }
    result = optimised(dipoles(1), noise, {"feed": {"parts": [pad]}, "element": {"segments": 21}})
    ohms = np.divide(*(getattr(result.radiation().terminals, key)[0] for key in ("volts", "amperes")))
    reflected = abs((ohms - 50) / (ohms + 50)) ** 2
    lost = 1 - reflected / 16 - (1 - reflected) / 4
    assert result.objective.reached == pytest.approx(10 + 290 * lost, rel=2e-3)


def test_a_subarrays_network_may_steer_where_equal_weights_have_a_null():
    parts = [part("split", "divider", "in", *"abcd", ohms=70)]
    parts += [line(node, node, n, 90 * n, 70) for n, node in enumerate("abcd", 1)]
    feed = {"parts": parts, "subarrays": 4}
    tables = {"array": {"count": 8}, "feed": feed, "pattern": {"beam": 30, "sidelobes_beyond": 20}}
    tables["goal"] = {"max_peak_above_beam_db": 0.5}
    result = optimised(FED["subarray"], FREE, tables)
    assert result.status == "met" and result.metrics["gain_dbi"] > 10
    assert not [each for each in result.warnings if "superdirective" in each or "grating" in each]


def test_imported_patterns_take_a_network(tmp_path):
    array = pattern_files.write_hfss(tmp_path)
    parts = [line("a", "in", 1, 50, 75), line("b", "in", 2, 100, 75)]
    feed = {"parts": parts, "parts_per": "subarray", "subarrays": 2}
    vary = {"weights": "complex", "parts": {"b": {"degrees": [40, 140]}}}
    result = optimised({"array": array, "feed": feed, "vary": vary, "goal": {"maximize": "realised_gain"}})
    terminals = result.radiation().terminals
    volts = pattern_files.in_own_order(terminals.volts + 50 * terminals.amperes)
    answer = nec2c.pattern(pattern_files.deck(volts), [(0, 0)])
    np.testing.assert_allclose(answer.currents, pattern_files.in_own_order(terminals.amperes), rtol=2e-3)
    available_w = sum(abs(each["weight"]) ** 2 for each in result.inputs)
    gain = (abs(answer.fields) ** 2).sum() / pattern_files.UNIT_GAIN**2 / available_w
    assert result.objective.reached == pytest.approx(10 * np.log10(gain), abs=0.02)


def test_the_structured_solver_takes_a_network():
    full = optimised(FED["subarray"], {"array": {"count": 8}}).field_model
    structured = Fed(full.antenna)
    structured.source = StructuredMom(bare(full.antenna))
    weights = np.repeat([1, 0.7j, -0.4, 0.9], 2)
    one, other = (each.radiate(weights, OperatingPoint(300)) for each in (full, structured))
    np.testing.assert_allclose(other.ports.amperes, one.ports.amperes, rtol=0.01)
    directions = unit_vectors(*ANGLES_DEG.T)
    np.testing.assert_allclose(other.level(directions), one.level(directions), rtol=0.02)
