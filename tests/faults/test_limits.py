"""Limits hold as the user means them: between frequencies, on turned elements, on steps and under errors."""

import re
from pathlib import Path

import nec2c
import numpy as np
import pytest
from support import needs

import necopt
from necopt.nec.reader import parse_deck
from necopt.nec.writer import write_deck
from necopt.report.export.folder import design_deck

PROBLEMS = Path(__file__).parent / "limits"


def load(name, **tables):
    return necopt.load(PROBLEMS / f"{name}.toml").replace(**tables)


def levels_db(weights, x_wl, theta_deg, beam_deg=0):
    sines = np.sin(np.radians(np.r_[beam_deg, theta_deg]))
    fields = abs(weights @ np.exp(2j * np.pi * np.outer(x_wl, sines)))
    return 20 * np.log10(fields[..., 1:] / fields[..., :1])


def test_taper_efficiency_is_judged_at_the_edges_of_the_band():
    result = necopt.optimize(load("band-taper-efficiency"))
    squint = np.exp(2j * np.pi * result.positions_wl[:, 0] * 0.03 * np.sin(np.radians(40)))
    assert result.status == "unmet"
    assert result.requirements[0].reached == pytest.approx(abs(squint.mean()) ** 2)
    assert result.metrics["taper_efficiency"] == pytest.approx(0.724, abs=5e-4)


@pytest.mark.parametrize(("polarisation", "efficiency"), [("rhcp", 1), ("lhcp", 0), (None, 1)])
def test_taper_efficiency_follows_turned_elements(polarisation, efficiency):
    pattern = {"polarisation": polarisation, "phi": 0, "sidelobes_beyond": 60}
    result = necopt.optimize(load("rotated-taper-efficiency", pattern=pattern))
    assert result.metrics["taper_efficiency"] == pytest.approx(efficiency, abs=1e-9)
    assert result.requirements[0].met == bool(efficiency)


def test_the_search_finds_sequential_rotation_by_taper_efficiency():
    problem = load(
        "rotated-taper-efficiency",
        start=None,
        vary={"weights": "complex"},
        pattern={"phi": 0, "sidelobes_beyond": 60},
        goal={"maximize": "taper_efficiency"},
    )
    result = necopt.optimize(problem)
    assert result.objective.reached == pytest.approx(1, abs=1e-3)
    assert result.weights / result.weights[0] == pytest.approx([1, -1j, -1, 1j], abs=0.03)


def rounded_scan_db(result, scan_deg, beyond_deg):
    """The peak sidelobe with each whole phase rounded to 3 bits, by a direct sum."""
    x_wl = result.positions_wl[:, 0]
    phases = np.angle(result.weights) - 2 * np.pi * x_wl * np.sin(np.radians(scan_deg))
    weights = abs(result.weights) * np.exp(1j * np.pi / 4 * np.rint(phases / (np.pi / 4)))
    theta = np.linspace(-90, 90, 18001)
    return levels_db(weights, x_wl, theta[abs(theta - scan_deg) >= beyond_deg], scan_deg).max()


def test_scans_are_rounded_to_the_shifters_steps():
    result = necopt.optimize(load("scan-ignores-phase-bits", solve={"generations": 0}))
    sidelobe_db = max(rounded_scan_db(result, scan, 15) for scan in (10, 20, 37))
    assert result.status == "unmet" and sidelobe_db > -17
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.01)
    study = result.tolerance(phase_deg=0, trials=10)
    assert study["figures"][0]["percentiles"]["50"] == pytest.approx(sidelobe_db, abs=0.01)
    compared = necopt.compare(result, dipole={"length": 0.47, "segments": 5}, quick=True)
    assert compared.analytic.metrics["peak_sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.01)


def test_a_search_that_moves_elements_sees_the_rounded_scan():
    problem = necopt.Problem(
        array={"layout": "linear", "count": 8, "spacing": 0.5},
        vary={"weights": "phase", "phase_bits": 3, "position": 0.1},
        pattern={"phi": 0, "sidelobes_beyond": 20, "scan": [17]},
        solve={"method": "ga", "generations": 5},
        goal={"max_peak_above_beam_db": 10},
    )
    result = necopt.optimize(problem)
    sidelobe_db = max(rounded_scan_db(result, scan, 20) for scan in (0, 17))
    assert result.objective.reached == pytest.approx(sidelobe_db, abs=0.01)
    assert result.search.history[-1][1] == pytest.approx(sidelobe_db, abs=0.1)


def fresh_builds(result, count=20_000):
    random = np.random.default_rng(5)
    shape = count, len(result.weights)
    errors = 10 ** (random.normal(0, 0.2, shape) / 20) * np.exp(1j * np.radians(random.normal(0, 2, shape)))
    return result.weights * errors


def null_yield(result, depth_db):
    return (levels_db(fresh_builds(result), result.positions_wl[:, 0], [33]) <= depth_db).mean()


def test_a_robust_null_is_made_deep_for_its_yield():
    result = necopt.optimize(load("robust-cliff"))
    plain = necopt.optimize(load("robust-cliff", tolerance=None))
    assert result.status == "met" and not result.warnings
    assert null_yield(result, -34) > 0.955
    assert result.objective.reached < plain.objective.reached + 0.3
    assert result.search.proof is None and result.objective.bound is None


def test_a_null_beyond_the_aim_gets_the_yield_that_it_can():
    result = necopt.optimize(load("robust-cliff", pattern={"nulls": [{"at": 33, "depth_db": -37}]}))
    variance = (0.2 * np.log(10) / 20) ** 2 + np.radians(2) ** 2
    mean = variance * (abs(result.weights) ** 2).sum() / abs(result.weights.sum()) ** 2
    assert null_yield(result, -37) == pytest.approx(1 - np.exp(-(10**-3.7) / mean), abs=0.015)
    assert any("null at 33 holds in only" in text and "floor" not in text for text in result.warnings)


def test_a_robust_design_overshoots_a_limit_on_gain():
    """At half a wavelength, the directivity of isotropic elements is |sum w|^2 / sum |w|^2."""
    pattern = {"nulls": None, "sidelobes_beyond": 14}
    result = necopt.optimize(load("robust-cliff", pattern=pattern, goal={"min_directivity_dbi": 11.5}))
    builds = fresh_builds(result)
    directivities = abs(builds.sum(axis=1)) ** 2 / (abs(builds) ** 2).sum(axis=1)
    assert (10 * np.log10(directivities) >= 11.5).mean() > 0.95
    assert result.requirements[0].reached < 11.6


def test_room_for_errors_never_makes_a_limit_impossible():
    result = necopt.optimize(
        load(
            "robust-cliff",
            array={"count": 8},
            pattern={"nulls": None, "sidelobes_beyond": 20},
            goal={"max_sidelobe_db": -25},
        )
    )
    assert result.status == "met" and result.search.proof is None


@needs("nec2c")
def test_a_resonance_between_a_decks_frequencies_is_found():
    problem = load(
        "lpda-between-frequencies", goal={"max_vswr": 1.8}, solve={"generations": 1, "population": 2}
    )
    result = necopt.optimize(problem)
    band = result.details["band"]
    vswr = band["requirements"][0]
    sweep = re.sub(r"(?m)^FR.*", "FR 0 101 0 0 110 0.5\nXQ", result.problem.array.text)
    answers = nec2c.run(write_deck(parse_deck(sweep, "deck").runs))
    ohms = np.array([answer.impedances_ohms[0] for answer in answers])
    reflection = abs((ohms - 50) / (ohms + 50)).max()
    assert result.status == "met"
    assert vswr["worst_between"] == pytest.approx((1 + reflection) / (1 - reflection), rel=0.02)
    for each in (vswr, band["objective"]):
        assert any(f"at {each['worst_between_mhz']:g} MHz" in text for text in result.warnings)


def test_a_deck_says_where_a_source_impedance_is_a_shunt():
    problem = load("export-norton", vary=None, pattern={"phi": 40, "beam": 30, "nulls": None})
    deck = design_deck(necopt.optimize(problem.replace(array={"count": [1, 2]})))
    cards = [line[:2] for line in deck.splitlines()]
    assert cards.count("NT") == 3 and "LD" not in cards
    assert "shunt NT card" in deck
    assert "shunt" not in design_deck(necopt.optimize(load("rotated-taper-efficiency", pattern={"phi": 0})))
