"""The rival's polarisation, power, noise and networks: against closed forms, and against doctored results."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hunt.claims import examine
from hunt.figures import FIGURES
from hunt.hardware.network import seen_from_inputs, spare_cable_m
from hunt.judge import Judge
from hunt.trial import claim_of

import necopt

CROSSED = (
    "CE\nGW 1 5 -0.235 0 0.006 0.235 0 0.006 0.001\nGW 2 5 0 -0.235 -0.006 0 0.235 -0.006 0.001\nGE 0\n"
    "EX 0 1 3 0 1 0\nEX 0 2 3 0 0 -1\nFR 0 1 0 0 300 0\nEN\n"
)
MAST = "CE\nSY gap=0.2\nGW 1 15 0 -0.6 -gap 0 0.6 -gap 0.003\nGE 0\nEN\n"
LINE = {"layout": "linear", "count": 8, "spacing": 0.5}
IDEAL = {"array": LINE, "vary": {"weights": "complex"}, "pattern": {"phi": 0, "beam": 15}}
PAIR = IDEAL | {
    "array": {"layout": "linear", "count": 2, "spacing": 0.6},
    "element": {"kind": "dipole", "axis": "y", "length": 0.47, "radius": 0.001, "segments": 7},
    "goal": {"maximize": "realised_gain"},
    "solve": {"model": "mom", "workers": 1},
}
NOISE = {"sky_k": 50, "receiver_k": 80, "zenith": [60, 0], "interferers": [{"at": -35, "inr_db": 20}]}
LINES = [
    {"name": "near", "kind": "line", "between": ["in", 1], "ohms": 75, "degrees": 200},
    {
        "name": "far",
        "kind": "line",
        "between": ["in", 2],
        "ohms": 75,
        "degrees": 250,
        "velocity_factor": 0.66,
    },
]
COIL = {"name": "series", "kind": "coil", "between": ["in", 1], "uh": 0.01, "q": 20}


def masked(**mask):
    pattern = IDEAL["pattern"] | {"masks": [{"off_axis": [20, 90], **mask}]}
    return IDEAL | {"pattern": pattern, "feed": {"max_power_w": 2}, "goal": {"maximize": "eirp"}}


def shaped(**contour):
    top = {"from": 10, "to": 40, "ripple_db": 2, **contour}
    return IDEAL | {"pattern": {"phi": 0, "shaped": [top], "sidelobes_beyond": 20}}


PROBLEMS = {
    "crossed": PAIR
    | {
        "element": {"kind": "deck", "text": CROSSED, "rotations_deg": [0, 30]},
        "pattern": {"phi": 0, "beam": 35, "polarisation": "rhcp"},
        "goal": {"maximize": "realised_gain", "max_axial_ratio_db": 0.5},
    },
    "mast": PAIR | {"platform": {"text": MAST}},
    "eirp": masked(max_db=-5),
    "slope": masked(max_db=[-20, -30]),
    "dbi": masked(max_dbi=-12),
    "dbw": masked(max_dbw=[[20, 0], [50, -6], [50, -9], [90, -9]], join="log"),
    "csc2": shaped(shape="csc2"),
    "table": shaped(levels_db=[[10, 0], [25, -1], [40, -6]]),
    "sinr": PAIR | {"noise": NOISE, "goal": {"maximize": "sinr"}},
    "g_over_t": IDEAL | {"noise": NOISE, "goal": {"maximize": "g_over_t"}},
    "coils": PAIR | {"feed": {"parts": [COIL], "parts_per": "element"}},
    "lines": PAIR | {"feed": {"parts": LINES}, "vary": {"parts": {"far": {"degrees": [160, 330]}}}},
    "length": PAIR | {"vary": {"element": {"length": [0.4, 0.52]}}},
}


@cache
def solved(name):
    return claim_of(necopt.optimize(necopt.Problem(**PROBLEMS[name])))


def faults(name, tables=None, **said):
    """Those of a true result, once its problem has other `tables` or it has `said` something else."""
    claim = replace(solved(name), **said)
    return examine(PROBLEMS[name] | (tables or {}), claim, [], np.random.default_rng(0), False).faults


def kinds(name, tables=None, **said):
    return {fault.partition(":")[0] for fault in faults(name, tables, **said)}


def figure(name, tables, weights):
    return FIGURES[name].scale.from_db(Judge(tables).worst_db(FIGURES[name], np.array(weights, complex)))


def test_its_power_and_noise_are_those_of_closed_forms():
    """Eight isotropic elements half a wavelength apart have a gain of 8, and see sky and ground alike."""
    noise = {"sky_k": 10, "receiver_k": 50, "interferers": [{"at": 0, "inr_db": 10}]}
    tables = IDEAL | {"pattern": {"phi": 0}, "feed": {"max_power_w": 2}, "noise": noise}
    assert figure("eirp", tables, [1] * 8) == pytest.approx(10 * np.log10(8 * 8 * 2))
    assert figure("antenna_temperature", tables, [1] * 8) == pytest.approx(200)
    assert figure("g_over_t", tables, [1] * 8) == pytest.approx(10 * np.log10(8 / 200))
    assert figure("sinr", tables, [1] * 8) == pytest.approx(10 * np.log10(8 / (200 / 50 + 10 * 8)))


def test_its_antenna_in_surroundings_as_warm_as_its_loads_is_that_warm_but_for_mismatch():
    """The load of the failed element takes over a quarter of the power, and gives that much noise."""
    array = {"layout": "linear", "count": 2, "spacing": 0.15, "failed": [2]}
    tables = PAIR | {"array": array, "noise": {"sky_k": 290}}
    vswr = figure("vswr", tables, [1, 0])
    assert figure("antenna_temperature", tables, [1, 0]) == pytest.approx(
        290 * 4 * vswr / (1 + vswr) ** 2, abs=0.1
    )


def test_its_hand_and_axial_ratio_are_those_of_the_engines_own_pattern():
    tables = PROBLEMS["crossed"]
    context = Judge(tables).antenna.context(300)
    volts = [1, -0.7j, 0.5, -0.2 - 0.8j]
    for tag, each in enumerate(volts, 1):
        context.ex_card(0, tag, 3, 0, each.real, each.imag, 0, 0, 0, 0)
    context.rp_card(0, 1, 1, 0, 0, 0, 0, 35, 0, 0, 0, 0, 0)
    pattern = context.get_radiation_pattern(0)
    [minor_over_major], [sense] = pattern.get_pol_axial_ratio(), pattern.get_pol_sense_index()
    found_db = figure("axial_ratio", tables | {"feed": {"source_ohms": 0}}, volts)
    assert found_db == pytest.approx(-20 * np.log10(minor_over_major), abs=0.01)
    assert sense == 1  # The engine's number for the right hand.


def test_its_networks_transform_a_load_as_textbooks_say():
    def input_ohms(*parts):
        return 1 / seen_from_inputs(parts, [[0]], np.array([[1 / 100]]), 300, 300)[1].item()

    ends = {"between": ["in", 1]}
    assert input_ohms(ends | {"kind": "line", "ohms": 50, "degrees": 90}) == pytest.approx(25)
    assert input_ohms(ends | {"kind": "transformer", "ratio": 2}) == pytest.approx(400)
    # An L network with a Q of 1 halves a resistance.
    coil = ends | {"kind": "coil", "uh": 50 / (2 * np.pi * 300)}
    capacitor = {"kind": "capacitor", "between": [1, "ground"], "pf": 1e6 / (2 * np.pi * 300 * 100)}
    assert input_ohms(coil, capacitor) == pytest.approx(50)
    spare_m = spare_cable_m(LINES, np.array([[0, 0, 0], [1, 0, 0]]), 299.792458)
    assert spare_m == pytest.approx((200 + 0.66 * 250) / 360 - 1)


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_upholds_a_true_result_and_catches_a_wrong_objective_or_requirement(name):
    claim = solved(name)
    assert claim.is_met
    assert faults(name) == []
    assert "figure" in kinds(name, reached=claim.reached - 0.05)
    for key, value in claim.requirements.items():
        [fault] = faults(name, requirements={key: value + 0.05})
        assert fault.startswith(f"figure: {key[0]} ")


@pytest.mark.parametrize(
    ("name", "metric"),
    [
        ("crossed", "cross_polar_db"),
        ("crossed", "taper_efficiency"),
        ("sinr", "g_over_t_db"),
        ("sinr", "rdf_db"),
        ("sinr", "antenna_temperature_k"),
        ("g_over_t", "sinr_db"),
        ("lines", "max_vswr"),
        ("coils", "gain_dbi"),
    ],
)
def test_it_catches_a_wrong_metric(name, metric):
    value = solved(name).metrics[metric]
    assert kinds(name, metrics={metric: value + max(0.05, 0.02 * value)}) == {"figure"}


@pytest.mark.parametrize(
    ("name", "tighter"),
    [
        ("crossed", {"goal": {"maximize": "realised_gain", "max_axial_ratio_db": 0.45}}),
        ("slope", masked(max_db=[-20, -31])),
        ("dbi", masked(max_dbi=-12.1)),
        ("dbw", masked(max_dbw=[[20, -0.1], [50, -6.1], [50, -9.1], [90, -9.1]], join="log")),
        ("csc2", shaped(shape="csc2", horizon=1)),
        ("table", shaped(levels_db=[[10, 0], [25, -1], [40, -7]])),
        ("eirp", {"goal": {"maximize": "eirp", "min_eirp_dbw": 21.2}}),
        ("sinr", {"goal": {"maximize": "sinr", "max_antenna_temperature_k": 100}}),
    ],
)
def test_it_catches_a_limit_that_is_passed(name, tighter):
    assert kinds(name, tighter, proof=None, bound=None, requirements={}) == {"met"}


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("crossed", {"element": {"kind": "deck", "text": CROSSED, "rotations_deg": [0, -30]}}),
        ("mast", {"platform": {"text": MAST.replace("gap=0.2", "gap=0.23")}}),
        ("eirp", {"feed": {"max_power_w": 1.9}}),
        ("sinr", {"noise": NOISE | {"zenith": [60, 180]}}),
        ("coils", {"feed": {"parts": [COIL | {"q": 10}], "parts_per": "element"}}),
        ("lines", {"feed": {"parts": [LINES[0] | {"loss_db_per_100m": 30}, LINES[1]]}}),
    ],
)
def test_it_catches_the_figures_of_other_hardware(name, other):
    assert "figure" in kinds(name, other)


@pytest.mark.parametrize("name", ["crossed", "mast", "eirp", "dbi", "dbw", "sinr", "g_over_t", "coils"])
def test_it_catches_a_false_optimum_bound_and_disproof(name):
    """Each is said of a design with its first weight weakened, so the rival must find the better one."""
    claim = solved(name)
    weaker = {"weights": claim.weights * np.append(0.3, np.ones(len(claim.weights) - 1)), "region": ()}
    short = claim.reached - 0.2
    assert "optimal" in kinds(name, **weaker, proof="optimal", bound=None, reached=short)
    assert "bound" in kinds(name, **weaker, proof=None, bound=short)
    assert "infeasible" in kinds(name, **weaker, proof="infeasible", bound=None, is_met=False)


@pytest.mark.parametrize(
    ("name", "size", "poor", "forbidden"),
    [("lines", "parts.far.degrees", 330, 335), ("length", "element.length", 0.41, 0.53)],
)
def test_it_catches_poor_and_forbidden_sizes(name, size, poor, forbidden):
    assert "controls" in kinds(name, sizes={size: forbidden})
    claim = solved(name)
    for reached, is_beaten in ((claim.reached - 0.5, False), (claim.reached - 1.2, True)):
        doctored = replace(claim, sizes={size: poor}, reached=reached)
        assert bool(examine(PROBLEMS[name], doctored, [], np.random.default_rng(0)).beaten) == is_beaten


def test_it_beats_a_contour_whose_sidelobes_are_needlessly_high():
    doctored = replace(solved("csc2"), reached=solved("csc2").reached + 1.5)
    assert examine(PROBLEMS["csc2"], doctored, [], np.random.default_rng(0)).beaten


def test_it_catches_a_cable_that_does_not_reach():
    assert "met" in kinds("lines", {"array": PAIR["array"] | {"spacing": 1.3}})
