import numpy as np
import pytest
from designs import design

from necopt import InputError
from necopt.search.continuous import clarabel_driver as cone

FREE = {"element": None, "start": None, "vary": {"weights": "complex"}}


def line(count, spacing=0.5):
    return {"layout": "linear", "count": count, "spacing": spacing}


def chebyshev_db(count, edge_deg):
    return -20 * np.log10(
        np.cosh((count - 1) * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.radians(edge_deg)))))
    )


@pytest.mark.parametrize(
    ("count", "edge_deg", "weights", "proof"),
    [
        (12, 14, "complex", "optimal"),
        (21, 9, "amplitude", "optimal"),
        (56, 3, "complex", "optimal"),
        (160, 1, "complex", "optimal"),
    ],
)
def test_the_optimum_is_dolphs(count, edge_deg, weights, proof):
    pattern = {"phi": 0, "beam": 0, "sidelobes_beyond": edge_deg}
    result = design(**{**FREE, "vary": {"weights": weights}}, array=line(count), pattern=pattern)
    assert result.metrics["peak_sidelobe_db"] == pytest.approx(chebyshev_db(count, edge_deg), abs=0.06)
    assert result.search.proof == proof


def test_the_greatest_directivity_is_the_closed_form():
    result = design(
        **FREE, array=line(6, 0.35), pattern={"phi": 0, "beam": 0}, goal={"maximize": "directivity"}
    )
    x = result.positions_wl[:, 0]
    most = np.linalg.inv(np.sinc(2 * (x[:, None] - x))).sum()
    assert result.metrics["directivity_dbi"] == pytest.approx(10 * np.log10(most), abs=0.01)


def test_impossible_requirements_are_proved_so_and_the_nearest_is_given():
    pattern = {"phi": 0, "beam": 0, "sidelobes_beyond": 12}
    result = design(**FREE, array=line(12), pattern=pattern, goal={"max_sidelobe_db": -50})
    assert (result.status, result.search.proof) == ("unmet", "infeasible")
    assert result.requirements[0].reached == pytest.approx(chebyshev_db(12, 12), abs=0.1)


@pytest.mark.parametrize("left", [0, 1])
def test_a_failing_solver_falls_back(monkeypatch, capfd, left):
    monkeypatch.setattr(cone, "_ATTEMPTS", ({"no_such_setting": 1}, *cone._ATTEMPTS[::-1][:left]))
    pattern = {"phi": 0, "beam": 0, "sidelobes_beyond": 14, "nulls": [{"at": 40, "depth_db": -70}]}
    result = design(**FREE, array=line(12), pattern=pattern)
    assert result.status == "met"
    assert chebyshev_db(12, 14) < result.metrics["peak_sidelobe_db"] < chebyshev_db(12, 14) + 1.5
    assert capfd.readouterr() == ("", "")


def test_a_beamwidth_limit_is_used_up():
    result = design(**FREE, array=line(12), pattern={"phi": 0, "beam": 20}, goal={"max_beamwidth": 12})
    assert 11.9 < result.metrics["half_power_beamwidth_deg"] <= 12
    assert result.metrics["peak_sidelobe_db"] < -28


def test_sloping_masks_hold_between_samples():
    mask = {"from": 10, "to": 40, "max_db": [-1, -13], "min_db": [-4, -16]}
    pattern = {"phi": 0, "beam": 5, "sidelobes": [[-90, -4], [50, 90]], "masks": [mask]}
    result = design(**FREE, array=line(20), pattern=pattern)
    above = result.pattern(np.linspace(10, 40, 3001), 0) - np.linspace(-4, -16, 3001)
    assert result.status == "met"
    assert -1e-6 <= above.min() <= above.max() <= 3 + 1e-6


def test_two_flat_tops_take_their_own_phases():
    tops = [{"from": -40, "to": -20}, {"from": 10, "to": 30}]
    result = design(**FREE, array=line(20), pattern={"phi": 0, "shaped": tops, "sidelobes_beyond": 9})
    levels = result.pattern(np.r_[-40:-20:1001j, 10:30:1001j], 0)
    assert -1 - 1e-6 <= levels.min() <= levels.max() <= 1e-6
    assert result.metrics["peak_sidelobe_db"] < -25


def test_convex_refuses_what_is_not():
    with pytest.raises(InputError, match=r'solve\.method: "convex" needs.*"auto"'):
        design(vary={"weights": "phase"}, solve={"method": "convex"})
