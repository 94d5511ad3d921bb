"""What a result with a network says and saves."""

import csv
import json
import re

import nec2c
import numpy as np
import pytest
from commands import status
from networks import FAN, FED, dipoles, line, optimised, part
from support import needs

import necopt
from necopt.cli.terminal import print_result
from necopt.report import style
from necopt.report.export.folder import design_deck
from necopt.report.export.sources import excitation_of
from necopt.report.network.parts import parts_csv
from necopt.report.network.schematic import plot_schematic
from necopt.report.summary import figure_rows


def test_the_stress_on_a_line_and_a_resistor_is_that_of_the_formulas():
    parts = [part("pad", "resistor", "in", "a", ohms=10), line("coax", "a", 1, 200, ohms=300)]
    result = optimised(dipoles(1), {"feed": {"parts": parts, "max_power_w": 1500}})
    study = result.details["feed"]
    pad, coax = study["parts"]
    ohms = result.inputs[0]["impedance_ohms"]
    assert pad["heat_w"] == pytest.approx(1500 * 10 / ohms.real)
    assert pad["rms_amperes"] == pytest.approx((pad["heat_w"] / 10) ** 0.5)
    assert study["loss_db"] == pytest.approx(-10 * np.log10(1 - 10 / ohms.real))
    reflection = abs((ohms - 10 - 300) / (ohms - 10 + 300))
    vswr = (1 + reflection) / (1 - reflection)
    assert coax["peak_volts"] == pytest.approx((2 * (1500 - pad["heat_w"]) * 300 * vswr) ** 0.5, rel=1e-3)
    assert coax["heat_w"] == 0


def test_cable_is_listed_in_metres_and_feet():
    result = optimised(dipoles(1), {"feed": {"parts": [line("coax", "in", 1, 90, velocity_factor=0.66)]}})
    [row] = csv.DictReader(parts_csv(result).splitlines())
    assert float(row["length_m"]) == pytest.approx(0.66 * 299.792458 / 300 / 4)
    assert float(row["length_ft"]) == pytest.approx(float(row["length_m"]) / 0.3048)


@pytest.mark.parametrize("kind", FED)
def test_a_result_comes_back_from_its_folder_and_speaks_of_inputs(kind, tmp_path):
    name = FED[kind]["feed"]["parts"][-1]["name"]
    key, bounds = ("pf", [0.5, 3]) if kind == "element" else ("ohms", [50, 100])
    result = optimised(FED[kind], {"vary": {"parts": {name: {key: bounds}}}})
    result.save(tmp_path)
    loaded = necopt.load_result(tmp_path)
    assert (loaded.problem, loaded.tuned, loaded.inputs) == (result.problem, result.tuned, result.inputs)
    count = len(json.loads((tmp_path / "result.json").read_text())["inputs"])
    assert count == {"element": 4, "subarray": 2, "crossed": 3, "array": 1}[kind]

    rows = {row[0]: row[2] for row in figure_rows(loaded)}
    assert "taper efficiency" not in rows
    assert re.fullmatch(r"[\d.]+", rows["VSWR"]) if count == 1 else "(input " in rows["active VSWR"]
    page = (tmp_path / "report.html").read_text()
    assert "Feed network" in page and "too large" not in page and "left out" not in page
    assert all("networks' inputs" in path.read_text() for path in tmp_path.glob("array.s*p"))
    assert status("export", tmp_path, "--hfss", "--msi") == (0 if result.status == "met" else 3)


def test_another_program_is_given_the_antennas_own_terminals():
    result = optimised(FED["array"])
    terminals = result.radiation().terminals
    waves, expected = excitation_of(result).waves, terminals.volts + 50 * terminals.amperes
    np.testing.assert_allclose(waves / waves[0], expected / expected[0])


def test_a_touchstone_file_is_kept_in_the_result(tmp_path):
    path = tmp_path / "balun.s2p"
    path.write_text("# MHz S MA R 50\n300 0 0 0.9 -30 0.9 -30 0 0\n")
    result = optimised(
        dipoles(1), {"feed": {"parts": [part("balun", "touchstone", "in", 1, file=str(path))]}}
    )
    result.save(tmp_path / "out")
    path.unlink()
    again = necopt.optimize(necopt.load_result(tmp_path / "out").problem)
    assert again.metrics["gain_dbi"] == pytest.approx(result.metrics["gain_dbi"])


@needs("nec2c")
def test_names_stay_text(tmp_path, capsys):
    name, node = "=<b>[red]$\\x{$", "@<i>$x^$\x1b[2j\nen"
    parts = [line(name, "in", node, 30), line("_b", node, 1, 30), FAN[1]]
    tables = {"feed": {"parts": parts}, "vary": {"parts": {name: {"degrees": [10, 50]}}}}
    result = optimised(dipoles(2), tables, {"tolerance": {"parts": {name: {"ohms": 1}}, "trials": 10}})
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>[red]" not in page and "<i>$" not in page
    rows = list(csv.DictReader((tmp_path / "parts.csv").read_text().splitlines(keepends=True)))
    assert rows[0]["name"] == f"'{name}" and rows[1]["between"].startswith("'@")
    assert nec2c.run(design_deck(result))
    axes = plot_schematic(result.antenna.circuit.netlist)
    assert style.plain(name) in [each.get_text() for each in axes.texts]
    print_result(result)
    printed = capsys.readouterr().out
    assert name in printed and "\x1b" not in printed
