"""The files for other programs, read as those programs would read them."""

import csv
import io
import re

import nec2c
import numpy as np
import pytest
import skrf
from commands import contents, status
from designs import DIPOLE, LINE, design
from pattern_files import write_set
from support import needs

import necopt
from necopt.report.curves import curves_of
from necopt.report.export.folder import design_deck
from necopt.report.export.msi import mounting_of, msi_text
from necopt.report.export.next_tool import check_formats, format_files
from necopt.report.export.port_files import touchstone
from necopt.saving.folder import holding
from necopt.saving.plain import json_text
from necopt.study.stored import result_data

ANGLES = np.radians(np.arange(360))
FOUR = {"array": LINE | {"count": 4}, "start": {"amplitudes": [0.5, 1, 0.8, 0.3]}}


def read_msi(result, up=None):
    """The header, and the horizontal and vertical attenuations."""
    lines = msi_text(result, mounting_of(result, up)).splitlines()
    assert (lines[-722], lines[-361]) == ("HORIZONTAL 360", "VERTICAL 360")
    cuts = [np.loadtxt(rows) for rows in (lines[-721:-361], lines[-360:])]
    assert all((cut[:, 0] == np.arange(360)).all() for cut in cuts)
    return dict(line.split(" ", 1) for line in lines[:-722]), cuts[0][:, 1], cuts[1][:, 1]


def read_sources(result):
    """The incident waves in root watts, by HFSS's table and by CST's macro, and the table of ports."""
    files = dict(format_files(result, ["hfss", "cst"], None))
    rows = list(csv.reader(io.StringIO(files["hfss_sources.csv"])))[1:]
    hfss = {
        name: float(size.removesuffix("W")) ** 0.5 * np.exp(1j * np.radians(float(phase.removesuffix("deg"))))
        for name, size, phase in rows
    }
    calls = re.findall(r'SetExcitationValues "port", "(\d+)", 1, (\S+), (\S+)', files["cst_sources.bas"])
    cst = {int(n): float(size) / 2**0.5 * np.exp(1j * np.radians(float(phase))) for n, size, phase in calls}
    return hfss, cst, list(csv.DictReader(io.StringIO(files["port_weights.csv"])))


def test_an_upright_short_dipole_has_its_closed_form():
    lone = {"layout": "positions", "positions": [[0, 0, 0]]}
    result = design(array=lone, element={"kind": "short_dipole"}, start=None, pattern={"theta": 90})
    header, horizontal, vertical = read_msi(result)
    assert (header["GAIN"], header["FREQUENCY"]) == ("1.76 dBi", "300")
    assert (header["H_WIDTH"], header["V_WIDTH"], header["FRONT_TO_BACK"]) == ("360.0", "90.0", "0.00")
    assert (horizontal == 0).all()
    np.testing.assert_allclose(vertical, np.minimum(-10 * np.log10(np.cos(ANGLES) ** 2), 99), atol=0.006)


@pytest.mark.parametrize(("up", "tilt_deg"), [(None, 0), ("x", -20)])
def test_a_line_stands_level_unless_its_axis_is_up(up, tilt_deg):
    """Steered 20 degrees towards +x. With y up, and looking along +z, +x is on the left."""
    result = design(array=LINE, element=None, start=None, pattern={"phi": 0, "beam": 20})
    header, horizontal, vertical = read_msi(result, up)
    along_x = -np.sin(ANGLES) if up else np.sin(np.radians(20) - ANGLES)
    factor = abs(np.exp(1j * np.pi * np.outer(along_x - np.sin(np.radians(20)), range(6))).mean(axis=1))
    np.testing.assert_allclose(10 ** (-(vertical if up else horizontal) / 20), factor, atol=1e-3)
    assert vertical[tilt_deg] == 0
    assert header["GAIN"] == "7.78 dBi"


@needs("nec2c")
def test_the_cuts_over_ground_are_those_of_nec2c():
    """The horizontal cut is lopsided, so it shows which way the angles run."""
    result = design(
        array={"layout": "positions", "positions": [[0, 0], [0.25, 0.1], [0.45, -0.3]]},
        element=DIPOLE,
        ground={"kind": "perfect", "height": 0.7},
        feed={"source_ohms": 0},
        start=None,
        pattern={"beam": [70, 10]},
    )
    header, horizontal, vertical = read_msi(result)
    theta, phi = result.metrics["peak_theta_deg"], result.metrics["peak_phi_deg"]
    cone = [(theta, phi - bearing) for bearing in range(0, 360, 10)]
    sky = [(abs(270 - angle), phi + 180 * (angle < 270)) for angle in range(185, 360, 10)]
    gains_dbi = nec2c.pattern(design_deck(result), cone + sky).gains_dbi
    written_dbi = float(header["GAIN"].removesuffix(" dBi")) - np.r_[horizontal[::10], vertical[185::10]]
    np.testing.assert_allclose(10 ** (written_dbi / 20), 10 ** (gains_dbi / 20), atol=0.02)
    assert abs(horizontal[40] - horizontal[-40]) > 1
    assert (vertical[1:180] == 99).all()


@pytest.mark.parametrize(
    "feed",
    [
        {"source_ohms": 75},
        {"source_ohms": 0, "off": "short"},
        {"drive": "current", "off": "open"},
        {"match": True, "off": "removed"},
    ],
)
@needs("nec2c")
def test_the_sources_drive_the_exported_network_to_the_currents_of_nec2c(feed, tmp_path):
    result = design(**FOUR | {"array": FOUR["array"] | {"failed": [2]}}, feed=feed)
    hfss, cst, ports = read_sources(result)
    assert [int(port["element"]) for port in ports] == ([1, 3, 4] if "match" in feed else [1, 2, 3, 4])
    assert (list(hfss), list(cst)) == ([f"{n}:1" for n in cst], list(range(1, len(ports) + 1)))
    curves = curves_of(result)
    path = tmp_path / f"array.s{len(ports)}p"
    path.write_text(touchstone(curves, curves.network))
    network = skrf.Network(str(path))
    driven = [port["state"] == "on" for port in ports]
    wanted = nec2c.run(design_deck(result))[0].currents
    for waves in (np.array(list(hfss.values())), np.array(list(cst.values()))):
        amperes = (waves - network.s[0] @ waves) * np.sqrt(2 / network.z0[0])
        np.testing.assert_allclose(amperes[driven], wanted, rtol=5e-3)


def test_a_split_source_is_one_port_with_all_the_power():
    cards = "CE\nGW 1 10 0 0 -.24 0 0 .24 .001\nGE 0\nEX 0 1 5 0 1\nEX 0 1 6 0 1\nFR 0 1 0 0 300\nEN\n"
    result = design(array={"layout": "deck", "text": cards}, element=None, start=None, pattern={"theta": 90})
    hfss, _, _ = read_sources(result)
    ohms = result.impedances_ohms[0]
    accepted_w = abs(hfss["1:1"]) ** 2 * (1 - abs((ohms - 50) / (ohms + 50)) ** 2)
    assert len(hfss) == 1
    assert accepted_w == pytest.approx(result.radiation().input_w, rel=1e-6)


def test_imported_ports_keep_their_numbers_and_their_gain(tmp_path):
    array = write_set(tmp_path, "ffs")
    result = necopt.optimize(necopt.Problem(array=array, pattern={"phi": 0}))
    _, cst, _ = read_sources(result)
    assert cst == pytest.approx(dict(enumerate(result.weights, 1)), abs=1e-6)
    peak_dbi = result.gain_dbi(result.metrics["peak_theta_deg"], result.metrics["peak_phi_deg"])
    assert read_msi(result)[0]["GAIN"] == f"{peak_dbi:.2f} dBi"


@pytest.mark.parametrize(("element", "fix"), [(DIPOLE, "--model mom"), (None, "with dipoles")])
def test_sources_need_ports(element, fix):
    problem = necopt.Problem(array=LINE, solve={"model": "analytic"}).replace(element=element)
    with pytest.raises(necopt.InputError, match=f"--cst: .*{fix}"):
        check_formats(problem, ["msi", "cst"])


@pytest.fixture(scope="module")
def stored():
    return json_text(result_data(design(**FOUR, title='Mast "7"\nGAIN 40\rKill "x" _')))


@pytest.fixture
def folder(stored, tmp_path):
    (tmp_path / "result.json").write_text(stored)
    return tmp_path


def test_a_title_stays_on_its_line(folder):
    assert status("export", folder, "--msi", "--cst") == 0
    files = {name: text.decode().splitlines() for name, text in contents(folder / "export-msi-cst").items()}
    assert files["pattern.msi"][0] == 'NAME Mast "7" GAIN 40 Kill "x" _'
    assert files["cst_sources.bas"][0] == """' Mast "7" GAIN 40 Kill "x" _, by necopt."""
    assert "port_weights.csv" in files


def test_no_file_is_lost(folder):
    (folder / "mine").mkdir()
    (folder / "mine" / "pattern.msi").write_text("my own")
    assert [status("export", folder, flag) for flag in ("--hfss", "--cst")] == [0, 0]
    before = contents(folder)
    assert status("export", folder, "--hfss") == 2
    assert status("export", folder, "--msi", "--force", "--out", folder / "mine") == 2
    assert status("export", folder, "--msi", "--force", "--out", folder) == 2
    assert status("export", folder, "--hfss", "--force") == 0
    assert contents(folder) == before


def test_a_new_design_takes_the_old_exports_away(folder):
    assert status("export", folder, "--hfss") == 0
    with holding(folder, ["result.json"], [], force=True) as held:
        held.save([("result.json", "{}")])
    assert not (folder / "export-hfss").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "say what to export"),
        (["--msi", "--up", "w"], "Give x, y or z"),
        (["--cst", "--up", "x"], "Add --msi"),
        (["--msi", "--point", 1], "has no front"),
    ],
)
def test_wrong_flags_are_refused_with_the_fix(folder, flags, message, capsys):
    assert status("export", folder, *flags) == 2
    assert message in capsys.readouterr().err
    assert list(contents(folder)) == ["result.json"]
