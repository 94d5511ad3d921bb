import math

import numpy as np
import pytest
from designs import DIPOLE, design, problem
from support import MODELS

import necopt
from necopt.design.design import Design
from necopt.problem.assembly.setup import build
from necopt.report.pages.deck import deck_checks, deck_page
from necopt.report.pages.model_checks import model_checks_section
from necopt.report.summary import verdict
from necopt.study.simulate.run import simulate
from necopt.verification.checks.finer_mesh import checked
from necopt.verification.checks.model import ModelChecks
from necopt.verification.verify import verify


def trust_of(result):
    return ModelChecks.from_dict(result.details["trust"])


def deck_design(text):
    return design(array={"layout": "deck", "text": text}, element=None, start=None, pattern={"theta": 90})


def test_a_sound_model_passes_and_the_finer_figures_are_those_of_a_finer_problem():
    result = design(element=DIPOLE | {"segments": 11})
    trust, finer = trust_of(result), design(element=DIPOLE | {"segments": 23})
    assert (trust.segments, trust.fine_segments, result.warnings) == (66, 138, ())
    assert trust.average_gain == pytest.approx(1, abs=0.01)
    changes = {change.name: change for change in trust.changes}
    assert changes["gain"].fine == pytest.approx(finer.metrics["gain_dbi"])
    assert changes["peak sidelobe"].fine == pytest.approx(finer.metrics["peak_sidelobe_db"])


def test_too_few_segments_are_warned_of():
    result = design(element=DIPOLE | {"length": 1.3, "segments": 5})
    assert any("has not converged: with 66 segments in place of 30" in each for each in result.warnings)


def test_losses_do_not_fail_the_average_gain_test():
    result = deck_design(
        "GW 1 11 0 0 -.24 0 0 .24 .001\nGE 0\nLD 4 1 6 6 200 0\nEX 0 1 6 0 1 0\nFR 0 1 0 0 300\nEN"
    )
    assert result.metrics["gain_dbi"] < result.metrics["directivity_dbi"] - 5
    assert trust_of(result).average_gain == pytest.approx(1, abs=0.02)


def test_a_short_fed_segment_between_long_ones_fails_the_average_gain_test():
    wires = "GW 1 2 0 0 -.24 0 0 -.002 .001\nGW 2 1 0 0 -.002 0 0 .002 .0001\nGW 3 2 0 0 .002 0 0 .24 .001"
    result = deck_design(f"{wires}\nGE 0\nEX 0 2 1 0 1 0\nFR 0 1 0 0 300\nEN")
    assert any("fails the average gain test" in each for each in result.warnings)


def test_real_ground_may_take_power():
    trust = trust_of(design(ground={"kind": "real", "height": 0.2, "permittivity": 5, "conductivity": 0.001}))
    assert trust.average_gain < 0.79
    assert trust.average_gain_holds
    assert "does not apply" in model_checks_section(trust, "").text[0]


def test_a_slow_check_is_skipped_with_the_command_that_runs_it():
    plain = verify(build(problem()), Design(design().weights))
    result = checked(build(plain.problem), plain, budget_s=0)
    trust = trust_of(result)
    section = model_checks_section(trust, "necopt compare DIR")
    assert (trust.piece_elements, section.code) == (6, ["necopt compare DIR"])
    assert [change.fine for change in trust.changes] == pytest.approx(
        [c.fine for c in trust_of(design()).changes[-2:]]
    )
    assert "on a finer mesh was not made: it would take" in verdict(result)[0]
    assert "skipped" in section.text[1]


def test_segments_are_not_made_shorter_than_nec_allows():
    trust = necopt.compare(problem(element=DIPOLE | {"radius": 0.02, "segments": 7})).trust
    assert "too short" in trust.skipped
    assert not trust.is_too_slow


def test_a_simulated_deck_is_checked_and_reported():
    simulation = simulate(MODELS / "dipole.nec")
    trust = deck_checks(simulation)
    assert trust.fine_segments == 2 * trust.segments + 1
    assert all(change.holds and math.isfinite(change.fine) for change in trust.changes)
    assert not np.allclose([c.coarse for c in trust.changes], [c.fine for c in trust.changes])
    assert "The model has converged" in deck_page(simulation, trust)


def test_a_very_low_sidelobe_may_move_by_more_than_a_high_one():
    result = design(
        array={"layout": "linear", "count": 2, "spacing": 0.25},
        element={"kind": "dipole", "length": 0.47, "axis": "z"},
        start=None,
        vary={"weights": "complex"},
        pattern={"theta": 90, "nulls": [{"at": 180, "depth_db": -40}]},
        goal={"maximize": "gain"},
    )
    (change,) = (each for each in trust_of(result).changes if each.name == "peak sidelobe")
    assert abs(change.fine - change.coarse) > 1 and result.warnings == ()
