"""A scan range holds at every beam in it, and the gaps of a list are looked into."""

import by_nec2c
import numpy as np
import pytest
from support import needs

import necopt

LINE = {"layout": "linear", "count": 10, "spacing": 0.45}
DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.002, "axis": "y", "segments": 7}


def line(scan, **tables):
    pattern = {"phi": 0, "sidelobes_beyond": 22, "scan": scan, **tables.pop("pattern", {})}
    return necopt.Problem(**{"array": LINE, "vary": {"weights": "complex"}, "pattern": pattern, **tables})


def array_factor_db(result, beam_deg, theta_deg):
    """Against the beam's, by a direct sum."""
    phases = np.outer(
        np.sin(np.radians([beam_deg, *theta_deg])) - np.sin(np.radians(beam_deg)), result.positions_wl[:, 0]
    )
    fields = abs(np.exp(2j * np.pi * phases) @ result.weights)
    return 20 * np.log10(fields[1:] / fields[0])


@pytest.mark.parametrize("weights", ["complex", "phase"])
def test_a_fixed_null_holds_while_the_beam_scans_past_its_sidelobes(weights):
    depth_db = {"complex": -45, "phase": -28}[weights]
    tables = {"pattern": {"nulls": [{"at": 60, "depth_db": depth_db}]}, "vary": {"weights": weights}}
    ends, whole = (necopt.optimize(line(scan, **tables)) for scan in ([-20, 10], {"from": -20, "to": 10}))
    worst_db = [
        max(array_factor_db(each, beam, [60])[0] for beam in np.linspace(-20, 10, 601))
        for each in (ends, whole)
    ]
    assert ends.status == "met" and worst_db[0] > depth_db + 1
    assert any(f"reaches {worst_db[0]:.2f} dB between the listed beams" in each for each in ends.warnings)
    assert any("pattern.scan = { from = -20, to = 10 }" in each for each in ends.warnings)
    null = whole.requirements[0]
    assert null.reached == pytest.approx(worst_db[1], abs=0.01)
    assert null.met == (worst_db[1] <= depth_db) and (null.met or weights == "phase")
    assert worst_db[1] < worst_db[0] - 1


@needs("nec2c")
def test_the_vswr_holds_throughout_a_cone_at_two_frequencies():
    problem = necopt.Problem(
        array={"layout": "planar", "count": [3, 2], "spacing": 0.55},
        element=DIPOLE | {"axis": "x", "radius": 0.005},
        ground={"kind": "perfect", "height": 0.28},
        feed={"source_ohms": 110},
        vary={"weights": "complex"},
        pattern={"scan": {"theta_to": 40}, "band_mhz": [297, 303]},
        goal={"maximize": "realised_gain", "max_vswr": 2.65},
    )
    result = necopt.optimize(problem)
    beams = [(theta, phi) for theta in (20, 36, 40) for phi in range(0, 360, 30)]
    found = [by_nec2c.solve(result, 7, [beam], mhz, beam)[1] for beam in beams for mhz in (297, 303)]
    assert result.status == "met" and result.details["start"]["requirements"][0] > 2.7
    assert result.metrics["max_vswr"] - 0.02 < max(found) < 2.65 + 0.002


def test_a_null_holds_at_every_beam_and_every_frequency():
    pattern = {"nulls": [{"at": 60, "depth_db": -40}], "band_mhz": {"from": 270, "to": 310}}
    result = necopt.optimize(line({"from": -10, "to": 10}, pattern=pattern))
    beams, ratios = np.meshgrid(np.sin(np.radians(np.linspace(-10, 10, 81))), np.linspace(270, 310, 81) / 300)
    at_null, in_beam = (
        abs(
            np.exp(2j * np.pi * (ratios * sine - beams)[..., None] * result.positions_wl[:, 0])
            @ result.weights
        )
        for sine in (np.sin(np.radians(60)), beams)
    )
    assert result.status == "met"
    assert 20 * np.log10((at_null / in_beam).max()) == pytest.approx(result.requirements[0].reached, abs=0.02)


def test_the_report_plots_gain_and_vswr_against_the_scan(tmp_path):
    result = necopt.optimize(line({"from": -30, "to": 30}, element=DIPOLE, vary=None))
    result.save(tmp_path)
    scan = necopt.load_result(tmp_path).details["scan"]
    assert (min(scan["beams"]), max(scan["beams"])) == (-30, 30)
    assert max(scan["curves"]["max_vswr"]) == pytest.approx(result.metrics["max_vswr"])
    assert min(scan["curves"]["realised_gain_dbi"]) == pytest.approx(result.metrics["realised_gain_dbi"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The realised gain of each beam." in page and "The active VSWR of each beam." in page


def test_stepped_phases_are_not_said_to_hold_at_every_beam():
    result = necopt.optimize(line({"from": -20, "to": 20}, vary={"weights": "none", "phase_bits": 3}))
    assert any("stepped phases jump" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({"phi": 0, "scan": {"theta_to": 30}}, "on a cut, a range has two ends"),
        ({"phi": 0, "scan": {"from": 30}}, "on a cut, a range has two ends"),
        ({"phi": 0, "scan": {"from": 30, "to": -30}}, "Put the lower end first"),
        ({"phi": 0, "scan": {"from": 0, "to": 100}}, "outside the cut"),
        ({"scan": {"from": 0, "to": 30}}, "a range is a cone"),
        ({"scan": {"theta_to": 95}}, "theta_to"),
    ],
)
def test_a_range_that_does_not_fit_is_refused(pattern, message):
    with pytest.raises(necopt.InputError, match=f"pattern.scan.*{message}"):
        necopt.Problem(array=LINE, pattern=pattern)
