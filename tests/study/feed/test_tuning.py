"""Parts that vary: their optimum, their slopes, standard values, cable that reaches, and tolerances."""

import numpy as np
import pytest
from networks import dipoles, line, optimised, part, problem

import necopt
from necopt.report.pages.sections.hardware import tolerance_sections

OMEGA = 2e6 * np.pi * 300
VSWR = {"goal": {"minimize": "vswr", "max_peak_above_beam_db": 6}}
L_MATCH = dipoles(1) | {
    "feed": {
        "source_ohms": 20,
        "parts": [part("series", "coil", "in", 1, uh=0.05), part("shunt", "capacitor", 1, "ground", pf=2)],
    },
    "vary": {"parts": {"series": {"uh": [0.005, 0.1]}, "shunt": {"pf": [1, 40]}}},
}


def antenna_ohms(result):
    terminals = result.radiation().terminals
    return terminals.volts[0] / terminals.amperes[0]


def vswr_of_l(ohms, uh, pf):
    seen = 1j * OMEGA * uh * 1e-6 + 1 / (1 / ohms + 1j * OMEGA * pf * 1e-12)
    reflection = abs((seen - 20) / (seen + 20))
    return (1 + reflection) / (1 - reflection)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_l_network_ends_on_the_textbook_values(seed):
    result = optimised(L_MATCH, VSWR, {"solve": {"seed": seed}})
    admittance = 1 / antenna_ohms(result)
    q = (1 / admittance.real / 20 - 1) ** 0.5
    assert result.tuned["parts.series.uh"] == pytest.approx(1e6 * 20 * q / OMEGA, rel=0.01)
    shunt_pf = 1e12 * (q * admittance.real - admittance.imag) / OMEGA
    assert result.tuned["parts.shunt.pf"] == pytest.approx(shunt_pf, rel=0.01)


@pytest.mark.parametrize(
    ("series", "digits"),
    [
        ("E12", "10 12 15 18 22 27 33 39 47 56 68 82"),
        ("E24", "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"),
    ],
)
def test_standard_values_are_the_best_pair_of_their_series(series, digits):
    result = optimised(L_MATCH, VSWR, {"vary": {"series": series}})
    values = np.outer(10.0 ** np.arange(-4, 1), np.array(digits.split(), float)).ravel()
    assert all(np.isclose(values, each).any() for each in result.tuned.values())
    best = vswr_of_l(antenna_ohms(result), values[:, None], values).min()
    assert result.objective.reached == pytest.approx(best, rel=1e-4)


def test_the_rest_is_tuned_again_around_standard_values():
    free = {"vary": {"element": {"length": [0.44, 0.5]}}}
    result = optimised(L_MATCH, VSWR, free, {"vary": {"series": "E12"}})
    held = optimised(
        L_MATCH, VSWR, free, {"vary": {"parts": None}, "feed": {"parts": result.problem.feed.parts}}
    )
    assert result.objective.reached == pytest.approx(held.objective.reached, abs=2e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_lines_with_a_velocity_factor_stay_long_enough_to_reach(seed):
    """Without that limit the best match is on the shortest lines."""
    lengths = {"length": "0.5 m", "velocity_factor": 0.66}
    parts = [part(name, "line", "in", n, ohms=50, **lengths) for n, name in enumerate("ab", 1)]
    vary = {"parts": {name: {"length": ["0 m", "0.29 m"]} for name in "ab"}}
    feed = {"parts": parts, "source_ohms": 30}
    result = optimised(dipoles(2), VSWR, {"feed": feed, "vary": vary, "solve": {"seed": seed}})
    assert result.status == "met"
    assert sum(result.tuned.values()) >= 0.5 - 1e-5


def test_lines_that_cannot_reach_are_an_unmet_requirement():
    parts = [line(name, "in", n, 90, velocity_factor=0.66) for n, name in enumerate("ab", 1)]
    result = optimised(dipoles(2), {"feed": {"parts": parts}})
    [spare] = [each for each in result.requirements if not each.met]
    assert spare.name == "spare cable"
    assert spare.reached == pytest.approx((0.33 - 0.5) * 299.792458 / 300)


def test_the_yield_under_the_parts_errors_is_that_of_the_formula():
    errors = {"parts": {"series": {"uh": "5%"}, "shunt": {"pf": 0.5}}, "trials": 300}
    result = optimised(L_MATCH, VSWR, {"goal": {"max_vswr": 1.15}, "tolerance": errors})
    uh, pf = result.tuned.values()
    random = np.random.default_rng(0)
    drawn = vswr_of_l(antenna_ohms(result), random.normal(uh, 0.05 * uh, 9999), random.normal(pf, 0.5, 9999))
    assert 0.3 < (drawn < 1.15).mean() < 0.9
    assert result.details["tolerance"]["yield"] == pytest.approx((drawn < 1.15).mean(), abs=0.1)
    [section] = tolerance_sections(result)
    assert section.text[1] == "The parts have standard deviations of 5% in series.uh, 0.5 in shunt.pf."


def test_an_interrupted_run_still_has_the_stress_on_its_parts():
    result = necopt.optimize(problem(L_MATCH, VSWR), stop=lambda: True)
    assert [each["name"] for each in result.details["feed"]["parts"]] == ["series", "shunt"]


def test_every_number_of_a_part_may_vary():
    parts = [
        part("a", "transformer", "in", "x", ratio=1.0),
        part("b", "hybrid", "x", 1, "y", "z", ohms=50, degrees=90),
        part("c", "resistor", "z", "ground", ohms=50),
        part("d", "line", "y", 2, ohms=50, length=0.6, velocity_factor=0.8, loss_db_per_100m=50),
        part("e", "coil", 2, "ground", uh=0.3, q=50),
    ]
    bounds = {
        "a": {"ratio": [0.5, 2]},
        "b": {"ohms": [30, 90], "degrees": [0, 180]},
        "c": {"ohms": [10, 200]},
        "d": {
            "ohms": [40, 100],
            "length": [0.5, 1],
            "velocity_factor": [0.6, 0.9],
            "loss_db_per_100m": [5, 60],
        },
        "e": {"uh": [0.1, 1], "q": [20, 200]},
    }
    fed = problem(dipoles(2), {"feed": {"parts": parts}, "goal": {"maximize": "realised_gain"}})
    result = necopt.optimize(fed.replace(vary={"parts": bounds}))
    assert result.tuned["parts.d.loss_db_per_100m"] == pytest.approx(5, abs=0.1)
    in_phase = optimised(dipoles(2), {"goal": {"maximize": "gain"}}).objective.reached
    assert in_phase - 0.2 < result.objective.reached < in_phase + 0.01
