"""From a problem's keys to its antenna and its start design."""

import json
import shutil

import numpy as np
import pytest
from support import MODELS

from necopt.errors import InputError
from necopt.geometry.wires import LIGHT_M_MHZ
from necopt.problem.assembly.antenna import antenna_warnings, build_antenna, driven_ports
from necopt.problem.assembly.start import start_weights
from necopt.problem.load import load, parse_problem
from necopt.problem.problem import Problem

LINE = {"layout": "linear", "count": 3, "spacing": 0.5}
DIPOLE = {"kind": "dipole", "length": 0.4, "axis": "y"}


def built(array, **tables):
    problem = parse_problem({"array": array, **tables})
    return problem, build_antenna(problem)


def dumped(problem):
    return json.loads(json.dumps(problem.model_dump(mode="json", by_alias=True, exclude_unset=True)))


@pytest.mark.parametrize(
    ("array", "xy"),
    [
        (LINE, [[-0.5, 0], [0, 0], [0.5, 0]]),
        ({"layout": "planar", "count": [2, 2], "spacing": [2, 4]}, [[-1, -2], [1, -2], [-1, 2], [1, 2]]),
        ({"layout": "circular", "count": 4, "radius": 2}, [[2, 0], [0, 2], [-2, 0], [0, -2]]),
        ({"layout": "rings", "count": [1, 2], "radius": [0, 1]}, [[0, 0], [1, 0], [-1, 0]]),
        ({"layout": "positions", "positions": [["50 cm", 1]], "frequency_mhz": LIGHT_M_MHZ}, [[0.5, 1]]),
    ],
)
def test_layouts(array, xy):
    assert built(array)[1].positions_wl == pytest.approx(np.pad(xy, [(0, 0), (0, 1)]), abs=1e-12)


@pytest.mark.parametrize(("axis", "cosine"), [("radial", 1), ("tangential", 0)])
def test_dipoles_turn_with_the_ring(axis, cosine):
    _, antenna = built({"layout": "circular", "count": 5, "radius": 1}, element={**DIPOLE, "axis": axis})
    spans = np.array([np.subtract(wire.end_m, wire.start_m) for wire in antenna.model().wires])
    along = (spans * antenna.positions_wl).sum(axis=1) / np.linalg.norm(spans, axis=1)
    assert along == pytest.approx([cosine] * 5, abs=1e-9)


def test_a_whole_deck_keeps_its_own_sources_and_frequency():
    text = "GW 1 3 0 0 -.2 0 0 .2 .001\nGW 2 3 1 0 -.2 1 0 .2 .001\nGE 0\nEX 0 1 2 0 1\nEX 0 2 2 0 0 2\n"
    problem, antenna = built(
        {"layout": "deck", "text": text + f"FR 0 1 0 0 {LIGHT_M_MHZ / 2}", "failed": [1]}
    )
    assert antenna.positions_wl == pytest.approx(np.array([[0, 0, 0], [0.5, 0, 0]]))
    assert (problem.feed.source_ohms, antenna.feed.reference_ohms, antenna.feed.drive) == (0, 50, "voltage")
    weights, steer = start_weights(problem, antenna)
    assert (weights.tolist(), steer) == ([1, 2j], False)
    assert driven_ports(problem, antenna).tolist() == [False, True]
    assert build_antenna(problem.replace(feed={"source_ohms": 75})).feed.reference_ohms == 75
    assert built({"layout": "deck", "file": MODELS / "four-square.nec"})[1].feed.drive == "current"


def test_a_match_is_tuned_to_the_lone_dipole():
    _, antenna = built(LINE, element={**DIPOLE, "length": 0.5, "radius": 1e-6}, feed={"match": True})
    assert antenna.feed.matched_ohms == pytest.approx([73 + 42.5j] * 3, abs=5)


def test_warnings():
    assert antenna_warnings(*built(LINE, element=DIPOLE)) == []
    assert "use at least 4 segments" in antenna_warnings(*built(LINE, element={**DIPOLE, "segments": 3}))[0]
    assert "at 900 MHz" in antenna_warnings(*built(LINE, element=DIPOLE, pattern={"band_mhz": [300, 900]}))[0]
    assert "frequency_mhz is not given" in antenna_warnings(*built({**LINE, "spacing": "62 mm"}))[0]


def test_a_loaded_problem_needs_its_files_no_more(tmp_path):
    folder = tmp_path / "work"
    (folder / "parts").mkdir(parents=True)
    shutil.copy(MODELS / "dipole.nec", folder / "parts")
    (folder / "at.csv").write_text("x,y\n0,0\n1,1\n")
    (folder / "w.csv").write_text("real,imag\n1,0\n0,2\n")
    (folder / "p.toml").write_text(
        "[array]\nlayout = 'positions'\npositions = 'at.csv'\n"
        "[element]\nkind = 'deck'\nfile = 'parts\\dipole.nec'\n[start]\nfile = 'w.csv'\n"
    )
    problem = load(folder / "p.toml")
    shutil.rmtree(folder)
    again = parse_problem(dumped(problem))
    assert again == problem == parse_problem(problem.model_dump(mode="json", by_alias=True))
    assert again.array.frequency_mhz is not None
    weights, steer = start_weights(again, build_antenna(again))
    assert (weights, steer) == (pytest.approx([1, 2j]), False)


def test_paths_in_python_start_from_the_working_folder(monkeypatch):
    monkeypatch.chdir(MODELS)
    problem = Problem(array={"layout": "deck", "file": "yagi.nec"})
    other = problem.replace(array={"file": "four-square.nec"})
    assert other == Problem(array={"layout": "deck", "file": "four-square.nec"})
    assert other.frequency_mhz != problem.frequency_mhz


def test_the_default_beam_follows_the_pattern():
    problem = Problem(array=LINE)
    assert problem.pattern.beam == (0, 0)
    assert problem.replace(pattern={"phi": 0}).pattern.beam == 0
    assert problem.replace(pattern={"phi": 0, "shaped": [{"from": -9, "to": 9}]}).pattern.beam is None


def save_result(folder, vary, xs):
    elements = [{"position_wl": [x, 0, 0], "weight": [n, 1]} for n, x in enumerate(xs)]
    result = {"format": 1, "problem": {"array": LINE, "vary": vary}, "elements": elements}
    (folder / "result.json").write_text(json.dumps(result))


def test_a_result_gives_its_weights_and_its_moves(tmp_path):
    save_result(tmp_path, {"position": 0.1}, [-0.6, 0, 0.45])
    for name in (tmp_path, tmp_path / "result.json"):
        problem, antenna = built(LINE, start={"file": name})
        assert antenna.positions_wl[:, 0] == pytest.approx([-0.6, 0, 0.45])
        assert start_weights(problem, antenna)[0] == pytest.approx([1j, 1 + 1j, 2 + 1j])
    with pytest.raises(InputError, match=r"start.file: .*another layout"):
        built({**LINE, "spacing": 0.7}, start={"file": tmp_path})


def test_an_unmoved_result_fits_any_layout_of_its_count(tmp_path):
    save_result(tmp_path, {}, [-0.5, 0, 0.5])
    assert built({**LINE, "spacing": 0.7}, start={"file": tmp_path})[1].positions_wl[2, 0] == 0.7
    with pytest.raises(InputError, match="has 3 elements, and this array has 4"):
        built({**LINE, "count": 4}, start={"file": tmp_path})
    (tmp_path / "result.json").write_text("[1]")
    with pytest.raises(InputError, match="is not a result"):
        built(LINE, start={"file": tmp_path})


def peak_sidelobe_db(array, taper):
    problem, antenna = built(array, start={"taper": taper, "sidelobe_db": -30})
    phases = np.outer(np.linspace(0, 0.9, 2000), antenna.positions_wl[:, 0])
    level = abs(np.exp(2j * np.pi * phases) @ start_weights(problem, antenna)[0])
    return 20 * np.log10(level[np.argmax(np.diff(level) > 0) :].max() / level[0])


DISC = [[x / 2, y / 2] for x in range(-15, 16) for y in range(-15, 16) if x * x + y * y <= 15.3**2]


@pytest.mark.parametrize(
    ("array", "taper", "within_db"),
    [
        ({**LINE, "count": 21}, "chebyshev", 0.01),
        ({**LINE, "count": 40}, "taylor", 0.5),
        ({"layout": "planar", "count": [12, 7], "spacing": 0.5}, "chebyshev", 0.01),
        ({"layout": "positions", "positions": DISC}, "taylor", 1.5),
        ({"layout": "positions", "positions": DISC}, "chebyshev", 3),
    ],
)
def test_tapers_reach_their_level(array, taper, within_db):
    assert peak_sidelobe_db(array, taper) == pytest.approx(-30, abs=within_db)
