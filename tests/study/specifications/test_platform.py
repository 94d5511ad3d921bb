"""Passive wires beside an antenna."""

import nec2c
import numpy as np
import pytest
from crossed import MAST, crosses, hands
from support import needs

import necopt
from necopt.problem.assembly.setup import build
from necopt.report.export.folder import PLATFORM_FILE, result_files

DIPOLES = {"kind": "dipole", "text": None, "length": 0.46, "axis": "x", "segments": 5}


@needs("nec2c")
def test_the_symbols_of_the_element_and_the_platform_vary_together(tmp_path):
    (tmp_path / "mast.nec").write_text(MAST)
    problem = crosses(
        array={"count": 2},
        platform={"file": str(tmp_path / "mast.nec")},
        vary={"symbols": {"arm": [0.2, 0.26], "z": [-0.4, -0.1]}},
        goal={"max_axial_ratio_db": 1, "symbols": {"depth": [0.27, 0.4]}},
        solve={"generations": 1},
    )
    result = necopt.optimize(problem)
    gain_dbi, ratio_db = hands(result, 10, mast_z=result.tuned["z"])
    assert result.status == "met" and result.tuned["z"] <= -0.27 and ratio_db < 1.03
    assert result.objective.reached == pytest.approx(gain_dbi, abs=0.02)

    files = result_files(result)
    (tmp_path / "result.json").write_text(next(files)[1])
    assert f"z={result.tuned['z']}" in next(text for name, text in files if name == PLATFORM_FILE)
    (tmp_path / "mast.nec").unlink()
    assert necopt.load_result(tmp_path).antenna.model() == result.antenna.model()


@needs("nec2c")
def test_compare_shows_the_pattern_with_it_and_without():
    """The ground's height raises the elements, and not the platform."""
    problem = crosses(
        ground={"kind": "perfect", "height": 0.4}, platform={"text": MAST.replace("-0.25", "0.2")}
    )
    comparison = necopt.compare(problem)
    assert list(comparison.to_dict()["models"]) == ["analytic", "bare", "mom"]
    gains = [each.metrics["realised_gain_dbi"] for each in (comparison.bare, comparison.mom)]
    assert gains == pytest.approx([hands(comparison.mom, 10, mast_z=z)[0] for z in (None, 0.2)], abs=0.02)
    assert abs(gains[0] - gains[1]) > 0.2


@needs("nec2c")
def test_a_loaded_post_stands_on_the_ground_of_a_whole_deck():
    dipole, post = "GW 1 9 0 0 0.3 0 0 0.77 0.002\n", "GW {} 9 0.2 0 0 0.2 0 0.7 0.003\n"
    rest = "GN 1\nEX 0 1 5 0 1 0\nFR 0 1 0 0 300 0\n"
    problem = necopt.Problem(
        array={"layout": "deck", "text": f"CE\n{dipole}GE 0\n{rest}"},
        platform={"text": f"CE\n{post.format(1)}GE 1\nLD 4 1 2 2 30 40\n"},
        pattern={"phi": 0, "beam": 80},
    )
    result = necopt.optimize(problem)
    answer = nec2c.pattern(f"CE\n{dipole}{post.format(2)}GE 1\nLD 4 2 2 2 30 40\n{rest}", [(80, 0)])
    assert result.impedances_ohms == pytest.approx(answer.impedances_ohms, rel=2e-3)
    assert result.metrics["gain_dbi"] == pytest.approx(answer.gains_dbi[0], abs=0.02)


@pytest.mark.parametrize(
    "shape",
    [{"beam": 0, "difference": True}, {"beam": None, "shaped": [{"from": -10, "to": 10, "ripple_db": 2}]}],
)
def test_distant_wires_do_not_narrow_the_main_lobe(shape):
    distant = "CE\nGW 1 3 -9 0 -3 -9 0.1 -3 0.002\nGW 2 3 9 0 -3 9 0.1 -3 0.002\nGE 0\n"
    alone = crosses(array={"count": 8}, pattern=shape, goal=None)
    [own], [beside] = (
        build(each).main_lobes.values() for each in (alone, alone.replace(platform={"text": distant}))
    )
    assert np.array(beside.sidelobes.intervals) == pytest.approx(np.array(own.sidelobes.intervals), abs=0.1)


def test_moves_stop_short_of_it():
    post = "CE\nGW 1 9 0 0 -0.4 0 0 0.4 0.005\nGE 0\n"
    setup = build(crosses(array={"spacing": 0.7}, platform={"text": post}, vary={"position": 0.11}))
    inner, outer = setup.controls.reach_wl[[2, 0], 0]
    assert 0.09 < inner < 0.35 - 0.23 - 0.02 and outer == pytest.approx(0.11)
    with pytest.raises(necopt.InputError, match="reaches into the aperture"):
        build(setup.problem.replace(vary={"position": "free"}))


def test_errors_in_its_symbols_spread_the_gain():
    problem = crosses(element=DIPOLES, platform={"text": MAST}, pattern={"polarisation": None})
    study = necopt.optimize(problem).tolerance(symbols={"z": 0.03}, trials=10)
    assert np.ptp(list(study["figures"][0]["percentiles"].values())) > 0.1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"platform": {}}, "platform.file: is missing"),
        ({"platform": {"text": MAST + "EX 0 1 1 0 1 0\n"}}, "platform.text: .* has a source"),
        ({"platform": {"text": MAST + "GN 1\n"}}, "has a ground of its own"),
        ({"platform": {"text": MAST.replace("-0.25", "0.006")}}, "element 1 and the platform's .* touch"),
        ({"ground": {"kind": "perfect", "height": 1}}, "platform.text: .* under the ground"),
        ({"element": {"kind": "short_dipole", "text": None}, "goal": None}, "platform: .* needs wires"),
        ({"vary": {"symbols": {"dept": [0, 1]}}}, "is no symbol of the deck or the platform. Did you mean"),
        ({"array": {"layout": "planar", "count": [60, 60]}}, "a platform is no copy of the element"),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(necopt.InputError, match=message):
        build(crosses(**{"platform": {"text": MAST}} | tables))
