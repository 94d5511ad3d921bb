"""Sparse arrays from problem to result, judged by direct sums, exhaustive search and direct solves."""

import nec2c
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import pdist
from support import needs

import necopt

FREE = {"position": "free", "min_spacing": 0.5}
QUICK = {"generations": 1, "population": 4, "workers": 1}
DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "axis": "y", "segments": 5}


def line(count=8, spacing=0.8, beyond=0.2):
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": spacing, "frequency_mhz": 300},
        vary=FREE,
        pattern={"phi": 0, "unit": "u", "beam": 0, "sidelobes_beyond": beyond},
        solve=QUICK,
    )


def level_db(result, u, v=0.0):
    x, y, _ = result.positions_wl.T
    fields = np.exp(2j * np.pi * (np.outer(u, x) + np.outer(v, y))) @ result.weights
    return 20 * np.log10(abs(fields).max() / abs(result.weights.sum()))


def test_a_small_line_matches_an_exhaustive_search():
    result = necopt.optimize(line(5, 0.9, 0.27).replace(vary={"symmetric": True}))
    inner, outer = (
        each.ravel() for each in np.meshgrid(np.arange(0.5, 1.3, 0.01), np.arange(1, 1.801, 0.01))
    )
    turns = 2 * np.pi * np.linspace(0.27, 1, 200)[:, None]
    levels = abs(1 + 2 * np.cos(turns * inner) + 2 * np.cos(turns * outer)).max(axis=0) / 5
    best_db = 20 * np.log10(levels[outer - inner > 0.499].min())
    reached_db = level_db(result, np.linspace(0.27, 1, 2000))
    assert best_db - 0.3 < reached_db < best_db + 0.02
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(reached_db, abs=0.01)
    assert result.positions_wl == pytest.approx(-result.positions_wl[::-1])
    assert result.search.proof is None


def test_a_disc_holds_its_elements_apart():
    problem = necopt.Problem(
        array={"layout": "sunflower", "count": 10, "radius": 1.1},
        vary=FREE,
        pattern={"sidelobes_beyond": 32},
        solve=QUICK,
    )
    result = necopt.optimize(problem)
    assert np.linalg.norm(result.positions_wl, axis=1).max() <= 1.1 + 1e-9
    [spacing] = [each for each in result.requirements if each.id == "min_spacing"]
    assert spacing.met and spacing.reached == pytest.approx(pdist(result.positions_wl).min())
    assert spacing.reached >= 0.5
    radii, angles = np.meshgrid(np.linspace(np.sin(np.radians(32)), 1, 60), np.radians(np.arange(360)))
    reached_db = level_db(result, radii * np.cos(angles), radii * np.sin(angles))
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(reached_db, abs=0.02)
    assert reached_db < necopt.optimize(problem.replace(vary=None)).metrics["peak_sidelobe_db"] - 3


def test_a_null_free_amplitudes_and_a_failed_element():
    problem = line(10, beyond=0.17).replace(
        array={"failed": [2]},
        vary={"weights": "amplitude", "dynamic_range_db": 6},
        pattern={"nulls": [{"at": 0.5, "depth_db": -50}]},
    )
    result = necopt.optimize(problem)
    assert result.status == "met"
    assert level_db(result, [0.5]) <= -50
    assert pdist(result.positions_wl).min() >= 0.5 - 1e-9
    assert result.weights[1] == 0
    assert abs(np.delete(result.weights, 1)).min() >= 0.5
    assert necopt.failures(result, [[5]]).rows[0].recovered.positions_wl == pytest.approx(result.positions_wl)


def test_the_correction_under_mom_beats_the_ideal_design_on_the_coupled_antenna():
    problem = line(6, beyond=0.24).replace(element=DIPOLE)
    ideal = necopt.optimize(problem.replace(solve={"model": "analytic"}))
    coupled = necopt.optimize(problem)
    placed = {"layout": "positions", "positions": ideal.positions_wl.tolist(), "count": None, "spacing": None}
    uncorrected = necopt.optimize(problem.replace(vary=None, array=placed))
    assert coupled.metrics["peak_sidelobe_db"] < uncorrected.metrics["peak_sidelobe_db"] - 0.05
    assert pdist(coupled.positions_wl).min() >= 0.5 - 1e-9


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    problem = line().replace(solve={"generations": 4})
    seen = []
    checkpoint = tmp_path / "run.npz"
    necopt.optimize(problem, checkpoint=checkpoint, progress=seen.append, stop=lambda: len(seen) > 2)
    resumed = necopt.optimize(problem, checkpoint=checkpoint, resume=True)
    assert np.array_equal(resumed.positions_wl, necopt.optimize(problem).positions_wl)


def test_a_wide_layout_gets_no_warning_of_its_grating_lobes():
    result = necopt.optimize(line(4, 1.5, 0.3))
    assert not result.warnings
    assert result.metrics["peak_sidelobe_db"] < -5


def test_the_spacing_holds_for_bounded_moves_too():
    problem = line(6, 0.6, 0.4).replace(vary={"position": 0.3}, solve={"generations": 0, "population": 2})
    result = necopt.optimize(problem)
    assert pdist(result.positions_wl).min() >= 0.5 - 1e-9
    assert any("held to 0.05 wavelengths" in warning for warning in result.warnings)


def test_wires_in_line_are_kept_from_touching():
    problem = line(4, 0.7, 0.6).replace(
        element=DIPOLE | {"axis": "x"}, vary={"min_spacing": 0.2}, solve={"model": "analytic"}
    )
    result = necopt.optimize(problem)
    assert pdist(result.positions_wl).min() > 0.47
    assert any("so that no wires touch" in warning for warning in result.warnings)


def on_layout(problem):
    return necopt.optimize(problem.replace(vary={"position": None, "min_spacing": None}))


@pytest.mark.parametrize("beam_u", [0, 0.4])
def test_the_most_directive_line_is_that_of_the_closed_form(beam_u):
    def directivity_dbi(gaps):
        x = np.cumsum([0, *gaps])
        between = x[:, None] - x
        return 10 * np.log10(16 / (np.sinc(2 * between) * np.cos(2 * np.pi * beam_u * between)).sum())

    starts = np.random.default_rng(0).uniform(0.5, 1, (10, 3))
    best_dbi = -min(minimize(lambda x: -directivity_dbi(x), x, bounds=[(0.5, 1)] * 3).fun for x in starts)
    problem = line(4, 1.0, None).replace(pattern={"beam": beam_u}, goal={"maximize": "directivity"})
    result = necopt.optimize(problem.replace(solve={"generations": None}))
    assert result.objective.reached == pytest.approx(best_dbi, abs=0.02)
    assert directivity_dbi(np.diff(result.positions_wl[:, 0])) == pytest.approx(best_dbi, abs=0.02)


@needs("nec2c")
@pytest.mark.parametrize("goal", [{"minimize": "vswr"}, {"maximize": "realised_gain"}])
def test_two_dipoles_stand_where_a_sweep_by_nec2c_has_them(goal):
    def figures(gap_wl):
        metres = 299.792458 / 300
        ends = [f"{x} {-0.235 * metres} 0 {x} {0.235 * metres} 0" for x in (0, gap_wl * metres)]
        wires = [f"GW {tag} 5 {each} {0.001 * metres}" for tag, each in enumerate(ends, 1)]
        deck = ["CE", *wires, "GE 0", "EX 0 1 3 0 1 0", "EX 0 2 3 0 1 0", "FR 0 1 0 0 300 0"]
        answer = nec2c.pattern("\n".join(deck), [(0, 0)])
        reflection = abs((answer.impedances_ohms[0] - 50) / (answer.impedances_ohms[0] + 50))
        return (1 + reflection) / (1 - reflection), answer.max_gain_dbi + 10 * np.log10(1 - reflection**2)

    vswrs, gains_dbi = np.transpose([figures(gap_wl) for gap_wl in np.arange(0.5, 1.01, 0.02)])
    problem = line(2, 1.0, None).replace(element=DIPOLE, goal=goal, solve={"population": 2})
    best = vswrs.min() if "minimize" in goal else gains_dbi.max()
    assert necopt.optimize(problem).objective.reached == pytest.approx(best, abs=0.03)


@pytest.mark.parametrize(
    ("weights", "pattern"),
    [
        ("none", {"difference": True, "sidelobes_beyond": 0.3}),
        ("complex", {"beam": None, "beams": [{"at": -0.2}, {"at": 0.2}], "sidelobes_beyond": 0.22}),
        (
            "complex",
            {
                "beam": None,
                "sidelobes_beyond": None,
                "shaped": [{"from": -0.2, "to": 0.2, "ripple_db": 2}],
                "sidelobes": [[-1, -0.45], [0.45, 1]],
            },
        ),
    ],
    ids=["difference", "beams", "shaped"],
)
def test_other_kinds_of_beam_beat_the_even_layout(weights, pattern):
    problem = line(6).replace(vary={"weights": weights}, pattern=pattern, solve={"population": 2})
    result = necopt.optimize(problem)
    assert result.status == "met"
    assert pdist(result.positions_wl).min() >= 0.5 - 1e-9
    assert result.metrics["peak_sidelobe_db"] < on_layout(problem).metrics["peak_sidelobe_db"] - 1


def test_delays_hold_the_beam_across_a_band():
    problem = line(8).replace(feed={"delay": "element"}, pattern={"beam": 0.3, "band_mhz": [270, 330]})
    result = necopt.optimize(problem)
    u = np.linspace(-1, 1, 4001)
    from_beam = np.outer([0.9, 1, 1.1], u[abs(u - 0.3) >= 0.2] - 0.3).ravel()
    fields = np.exp(2j * np.pi * np.outer(from_beam, result.positions_wl[:, 0])).mean(axis=1)
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(20 * np.log10(abs(fields).max()), abs=0.02)
    assert result.metrics["peak_sidelobe_db"] < on_layout(problem).metrics["peak_sidelobe_db"] - 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": {"min_spacing": 0.9}}, "vary.min_spacing: 8 elements do not fit"),
        ({"vary": {"min_spacing": 0}}, "vary.min_spacing: must be above 0"),
        ({"vary": {"position": None}}, "vary.min_spacing: is for elements that move"),
        ({"vary": {"position": 0.1, "min_spacing": 0.9}}, "vary.min_spacing: the layout itself"),
        ({"vary": {"position": "anywhere"}}, "vary.position"),
        ({"vary": {"weights": "on_off"}}, "vary.weights"),
        ({"vary": {"weights": "phase", "phase_bits": 3}}, "vary.phase_bits: cannot be used"),
        ({"feed": {"subarrays": 2}}, "feed.subarrays: cannot be used"),
        ({"solve": {"method": "ga"}}, "solve.method"),
        ({"array": {"layout": "cylinder", "count": [4, 2], "radius": 1}}, "on a line along an axis"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(changes, message):
    with pytest.raises(necopt.InputError, match=message):
        necopt.optimize(line().replace(**changes))


def test_an_objective_of_ones_own_is_refused():
    with pytest.raises(necopt.InputError, match="needs the gradients"):
        necopt.optimize(line(), objective=lambda design: 0.0)
