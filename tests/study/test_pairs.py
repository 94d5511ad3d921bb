"""Every control works with every feature, or is refused for a reason that a user would accept."""

import numpy as np
import pytest

import necopt

DECK = """SY half=0.235, gap=0.2
GW 1 3 -gap -half 0 -gap half 0 0.002
GW 2 3 0 -0.235 0 0 0.235 0 0.002
GW 3 3 0.4 -0.235 0 0.4 0.235 0 0.002
GW 4 3 0.8 -0.235 0 0.8 0.235 0 0.002
GE 0
EX 0 1 2 0 1 0
EX 0 2 2 0 1 0
EX 0 3 2 0 1 0
EX 0 4 2 0 1 0
FR 0 1 0 0 300 0
"""
ARRAY = {
    "array": {"layout": "linear", "count": 4, "spacing": 0.5},
    "element": {"kind": "dipole", "length": 0.47, "radius": 0.002, "axis": "y", "segments": 3},
}
NETWORK = {
    "parts_per": "element",
    "parts": [{"name": "stub", "kind": "line", "between": ["in", 1], "ohms": 60, "degrees": 40}],
}
CONTROLS = {
    "complex": ARRAY | {"vary": {"weights": "complex"}},
    "amplitude": ARRAY | {"vary": {"weights": "amplitude"}},
    "phase": ARRAY | {"vary": {"weights": "phase"}},
    "steps": ARRAY
    | {"vary": {"weights": "complex", "phase_bits": 2, "amplitude_step_db": 6, "dynamic_range_db": 6}},
    "switches": ARRAY | {"vary": {"weights": "on_off"}},
    "moves": ARRAY | {"vary": {"position": 0.05}},
    "free positions": ARRAY | {"vary": {"position": "free", "min_spacing": 0.3}},
    "loads": ARRAY | {"vary": {"loads": [1, 2]}},
    "sizes and weights": ARRAY | {"vary": {"weights": "complex", "element": {"length": [0.44, 0.5]}}},
    "sizes and switches": ARRAY | {"vary": {"weights": "on_off", "array": {"spacing": [0.45, 0.55]}}},
    "parts": ARRAY | {"feed": NETWORK, "vary": {"parts": {"stub": {"degrees": [10, 90]}}}},
    "sizes": {"array": {"layout": "deck", "text": DECK}, "vary": {"symbols": {"gap": [0.3, 0.5]}}},
}
NULL = [{"at": 60, "depth_db": -8}]
FEATURES = {
    "nulls": {"pattern": {"nulls": NULL}},
    "masks": {"pattern": {"masks": [{"from": 50, "to": 80, "max_db": -6}]}},
    "shaped beam": {"pattern": {"shaped": [{"from": -10, "to": 10, "ripple_db": 4}], "sidelobes_beyond": 30}},
    "template": {"pattern": {"template_db": 3}},
    "difference": {"pattern": {"difference": True, "sidelobes_beyond": 65}},
    "several beams": {
        "pattern": {"beams": [{"at": -30}, {"at": 30, "within_db": 3}], "sidelobes_beyond": 28}
    },
    "band list": {"pattern": {"band_mhz": [298, 302]}},
    "band range": {"pattern": {"band_mhz": {"from": 298, "to": 302}}},
    "scan list": {"pattern": {"scan": [5]}},
    "scan range": {"pattern": {"scan": {"from": -5, "to": 5}}},
    "finer mesh": {"pattern": {"nulls": NULL}, "solve": {"finer_mesh": True}},
    "tolerance": {"tolerance": {"phase_deg": 2, "trials": 10}},
    "robust": {"tolerance": {"phase_deg": 2, "trials": 10, "robust": True}},
    "front": {"goal": {"trade_off": ["peak_sidelobe", "gain"]}, "solve": {"population": 3}},
    "paper's fitness": {"pattern": {"nulls": NULL}, "goal": {"fitness": "mangoud"}},
    "fewest": {"goal": {"minimize": "active", "max_sidelobe_db": -5}},
    "gain": {"goal": {"maximize": "gain"}},
    "beamwidth": {"goal": {"minimize": "beamwidth"}},
    "vswr": {"goal": {"minimize": "vswr"}},
    "front-to-back": {"goal": {"maximize": "front_to_back"}, "pattern": {"beam": 10}},
    "axial ratio": {"goal": {"max_axial_ratio_db": 3}, "pattern": {"polarisation": "rhcp"}},
    "reactance": {"goal": {"max_reactance_ohms": 80}},
    "subarrays": {"feed": {"subarrays": 2}},
    "delays": {"feed": {"delay": "element"}, "pattern": {"beam": 10}},
    "parts": {"feed": NETWORK},
    "analytic design": {"solve": {"compare_analytic": True}},
}
REFUSED = {
    ("phase", "fewest"): "needs elements that can be off",
    ("moves", "fewest"): "needs elements that can be off",
    ("free positions", "fewest"): "needs elements that can be off",
    ("loads", "fewest"): "needs elements that can be off",
    ("parts", "fewest"): "needs elements that can be off",
    ("sizes", "fewest"): "needs elements that can be off",
    ("free positions", "subarrays"): "feed.subarrays",
    ("free positions", "paper's fitness"): "goal.fitness",
    ("sizes", "paper's fitness"): "goal.fitness",
    ("sizes", "template"): "pattern.template_db",
    ("sizes", "subarrays"): "keeps its own sources",
    ("sizes", "delays"): "keeps its own sources",
    ("sizes and weights", "fewest"): 'unless vary.weights = "on_off"',
    ("sizes", "analytic design"): "solve.compare_analytic",
    ("loads", "analytic design"): "solve.compare_analytic",
}
"""Words of each refusal. The array factor knows no wires and no loads, and the papers' fitnesses and the
template are defined by a start design on the same elements."""


def problem(control, feature):
    tables = {"pattern": {"phi": 0}, "solve": {"generations": 1, "population": 2, "workers": 1}}
    if "shaped" not in FEATURES[feature].get("pattern", {}) and feature != "several beams":
        tables["pattern"] |= {"beam": 0, "sidelobes_beyond": 35}
    for name, keys in (*CONTROLS[control].items(), *FEATURES[feature].items()):
        tables[name] = tables.get(name, {}) | keys
    return necopt.Problem(**tables)


def test_few_pairs_are_refused():
    assert len(REFUSED) <= 15


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("control", CONTROLS)
def test_a_pair_works_or_is_refused_by_name(control, feature):
    if words := REFUSED.get((control, feature)):
        with pytest.raises(necopt.InputError, match=words):
            necopt.optimize(problem(control, feature))
        return
    result = necopt.optimize(problem(control, feature))
    assert np.isfinite(result.objective.reached) and result.search.evaluations > 0
    assert not [each for each in result.warnings if "study failed" in each]
