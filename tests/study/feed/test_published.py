"""Four networks from R. Lewallen's Arrayfeed1 manual and EZNEC's examples, and `necopt feed`."""

from functools import cache

import numpy as np
import pytest
from commands import status
from networks import FED, QUICK, assert_nec2c_agrees, dipoles, line, optimised, part, verticals
from support import needs

import necopt
from necopt.circuit.parts import Line
from necopt.problem.network import part_keys
from necopt.study.feed.proposals import propose_feeds

PHASES_DEG = {"four-square": [0, -90, -90, 180], "cardioid": [0, -90]}


def forcing(a, b):
    return [line("rear", a, 1, 90), line("left", b, 2, 90), line("right", b, 3, 90), line("front", a, 4, 270)]


def l_network(uh, pf):
    return [part("lag", "coil", "in", "b", uh=uh), part("shunt", "capacitor", "b", "ground", pf=pf)]


PUBLISHED = {
    "four-square by lines": (
        "four-square",
        [*forcing("a", "b"), line("one", "in", "a", 23.88), line("two", "in", "b", 164.9)],
        11.24 + 0.23j,
    ),
    "four-square by an L": ("four-square", [*forcing("in", "b"), *l_network(0.484, 1370)], 10.56 + 3.83j),
    "cardioid by lines": (
        "cardioid",
        [line("rear", "in", 1, 68.8, 75), line("front", "in", 2, 156.03, 75)],
        33.94 + 13.13j,
    ),
    "cardioid by an L": (
        "cardioid",
        [line("rear", "in", 1, 90, 75), line("front", "b", 2, 90, 75), *l_network(1.815, 199.7)],
        31.37 + 25.93j,
    ),
}


def ratios(result):
    amperes = result.radiation().terminals.amperes
    return amperes / amperes[0]


def wanted(name):
    return np.exp(1j * np.radians(PHASES_DEG[name]))


@cache
def by_currents(name):
    return optimised(
        verticals(name),
        {"feed": {"drive": "current"}, "start": {"phases_deg": PHASES_DEG[name], "steer": False}},
    )


def as_drawn(proposal):
    return necopt.optimize(proposal.problem.replace(vary=None))


def values(parts):
    return sorted(each[key] for each in parts for key in ("degrees", "uh", "pf") if key in each)


@needs("nec2c")
@pytest.mark.parametrize("case", PUBLISHED)
def test_a_published_network_gives_its_currents_and_impedance(case):
    name, parts, ohms = PUBLISHED[case]
    result = optimised(verticals(name), {"feed": {"parts": parts}})
    np.testing.assert_allclose(ratios(result), wanted(name), atol=2e-3)
    assert result.inputs[0]["impedance_ohms"] == pytest.approx(ohms, abs=0.02)
    assert_nec2c_agrees(result)


def test_the_usual_recipe_misses_once_the_ground_has_loss():
    parts = [line("rear", "in", 1, 84), line("front", "in", 2, 155)]
    [_, ratio] = ratios(optimised(verticals("cardioid"), {"feed": {"parts": parts}}))
    assert (round(abs(ratio), 2), round(np.angle(ratio, deg=True))) == (0.76, -98)


@pytest.mark.parametrize("case", PUBLISHED)
def test_a_published_network_is_found_from_the_currents_alone(case):
    name, parts, ohms = PUBLISHED[case]
    found = propose_feeds(by_currents(name), parts[0]["ohms"], 0.8).found
    nearest = min(found, key=lambda each: abs(each.input_ohms - ohms))
    assert nearest.input_ohms == pytest.approx(ohms, abs=0.05)
    assert values(map(part_keys, nearest.netlist.parts)) == pytest.approx(values(parts), rel=3e-3)


def test_each_proposal_gives_the_currents_and_is_ranked_by_its_error_across_the_band():
    proposals = propose_feeds(by_currents("cardioid"), 75, 0.8)
    assert sorted(each.kind for each in proposals.found) == ["L networks"] * 2 + ["lines alone"] * 2
    errors = []
    for result in map(as_drawn, proposals.found):
        np.testing.assert_allclose(ratios(result), wanted("cardioid"), atol=1e-5)
        currents = [result.radiation(mhz).terminals.amperes for mhz in proposals.band_mhz[::4]]
        cosines = [
            abs(np.vdot(each, wanted("cardioid"))) / np.linalg.norm(each) / 2**0.5 for each in currents
        ]
        errors.append((1 - min(cosines) ** 2) ** 0.5)
    assert errors == sorted(errors)
    assert errors == pytest.approx([each.error for each in proposals.found], rel=1e-3)


@pytest.mark.parametrize(("velocity_factor", "side_deg"), [(0.8, 90), (0.66, 270)])
def test_lines_grow_by_half_a_wave_until_they_span_the_antenna(velocity_factor, side_deg):
    for proposal in propose_feeds(by_currents("four-square"), 50, velocity_factor).found:
        lines = {each.between[1]: each for each in proposal.netlist.parts if isinstance(each, Line)}
        assert lines[2].degrees == lines[3].degrees == side_deg
        assert lines[2].length_m(7.15) + lines[3].length_m(7.15) > 10.48238 * 2**0.5


def test_the_command_says_none_and_writes_problems_that_optimise(tmp_path, capsys):
    by_currents("cardioid").save(tmp_path)
    assert status("feed", tmp_path, "--line-ohms", 50) == 0
    assert "With lines alone: none." in capsys.readouterr().out
    assert status("feed", tmp_path, "--line-ohms", 75) == 2
    assert status("feed", tmp_path, "--line-ohms", 75, "--force") == 0
    files = sorted((tmp_path / "feed").glob("*.toml"))
    assert [path.name for path in files] == [f"network-{n}.toml" for n in (1, 2, 3, 4)]
    result = necopt.optimize(necopt.load(files[0]).replace(solve=QUICK))
    assert result.status == "met" and result.objective.reached > by_currents("cardioid").objective.reached


@pytest.mark.parametrize("source_ohms", [20, 100])
def test_a_match_is_added_from_above_and_from_below(source_ohms):
    result = optimised(dipoles(2), {"pattern": {"beam": 30}, "feed": {"source_ohms": source_ohms}})
    amperes = result.radiation().ports.amperes
    for proposal in propose_feeds(result, 75, 0.8, max_vswr=1.5).found:
        built = as_drawn(proposal)
        assert built.problem.goal.max_vswr == 1.5
        assert built.inputs[0]["impedance_ohms"] == pytest.approx(source_ohms, abs=0.01)
        np.testing.assert_allclose(ratios(built), amperes / amperes[0], atol=1e-4)


def test_no_l_network_is_offered_for_currents_that_are_nearly_in_phase():
    result = optimised(dipoles(2), {"feed": {"drive": "current"}, "start": {"amplitudes": [1, 0.6]}})
    proposals = propose_feeds(result, 50, 0.8)
    assert "L networks" in proposals.impossible


@pytest.mark.parametrize(
    "tables",
    [
        dipoles(3) | {"vary": {"loads": [1]}, "goal": {"maximize": "gain"}},
        dipoles(3) | {"array": dipoles(3)["array"] | {"failed": [2]}, "feed": {"off": "open"}},
        dipoles(3)
        | {"vary": {"position": 0.05, "weights": "complex"}, "tolerance": {"phase_deg": 2, "trials": 10}},
        dipoles(3) | {"vary": {"element": {"length": [0.44, 0.5]}}, "goal": {"minimize": "vswr"}},
        dipoles(3) | {"feed": {"match": True}, "pattern": {"scan": [10]}, "goal": {"fitness": None}},
        FED["subarray"],
        FED["element"] | {"array": dipoles(4)["array"] | {"failed": [2]}},
    ],
    ids=["loads", "failed", "moves", "sizes", "match and scan", "a network", "an input that is off"],
)
def test_any_design_gets_a_network_with_its_currents(tables):
    result = optimised(tables, {"pattern": {"beam": 20}})
    radiation = result.radiation()
    amperes = (radiation.terminals or radiation.ports).amperes
    best = propose_feeds(result, 75, 0.8).found[0]
    np.testing.assert_allclose(ratios(as_drawn(best)), amperes / amperes[0], atol=1e-3)


def test_a_result_without_ports_is_refused(tmp_path, capsys):
    optimised({"array": {"layout": "linear", "count": 3, "spacing": 0.5}}).save(tmp_path)
    assert status("feed", tmp_path) == 2
    assert "needs the ports' impedances" in capsys.readouterr().err
