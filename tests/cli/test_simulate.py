"""The `simulate` command and the files that it writes."""

import csv
import io
import json
import shutil
import subprocess
import sys

import nec2c
import pytest
import typer
from support import MODELS, needs
from typer.testing import CliRunner

from necopt.cli.simulate import simulate
from necopt.errors import InputError
from necopt.report import style
from necopt.report.export.simulation import SIMULATION_FILE_NAMES

DIPOLE = "GW 1 11 0 0 -0.24 0 0 0.24 0.001\nGE 0\nEX 0 1 6 0 1 0\n"


def run(*arguments):
    app = typer.Typer()
    app.command()(simulate)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text())))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulate") / "new" / "folder"
    result = run(MODELS / "four-square.nec", "--json", "--out", folder, "--reference-ohms", 36)
    return folder, json.loads(result.stdout)


def test_files_hold_what_was_printed(saved):
    folder, printed = saved
    (answer,) = printed["runs"]
    assert sorted(path.name for path in folder.iterdir()) == sorted(
        [*SIMULATION_FILE_NAMES, ".necopt-files.json"]
    )
    assert json.loads((folder / "simulation.json").read_text()) == printed
    assert printed["reference_ohms"] == 36
    table = [
        [float(row["resistance_ohms"]), float(row["reactance_ohms"])] for row in rows(folder / "sweep.csv")
    ]
    assert table == [source["impedance_ohms"] for source in answer["sources"]]
    highest_dbi = max(float(row["gain_dbi"]) for row in rows(folder / "pattern.csv"))
    assert highest_dbi == pytest.approx(answer["max_gain_dbi"], abs=1e-3)
    assert all((folder / name).read_bytes().startswith(b"\x89PNG") for name in ("sweep.png", "pattern.png"))


@needs("nec2c")
def test_nec2c_runs_the_plain_deck_and_finds_the_currents_asked_for(saved):
    (answer,) = nec2c.run((saved[0] / "plain.nec").read_text())
    assert answer.currents == pytest.approx([1, -1j, -1j, -1], abs=5e-3)


def test_table_keeps_the_title_as_text_and_warnings_apart(tmp_path):
    title = r"[bold]$\nope{$ :smile: 天"
    (tmp_path / "a.nec").write_text(f"CM {title}\x1b\n{DIPOLE}XQ\nLD 4 1 6 6 -500\nXQ", encoding="utf-8")
    result = run(tmp_path / "a.nec", "--out", tmp_path, "--force")
    lines = result.stdout.splitlines()
    assert lines[0].strip() == title
    first, second = (line.split() for line in lines if line.startswith("299.8"))
    table = rows(tmp_path / "sweep.csv")
    assert [float(cell) for cell in first[1:5]] == pytest.approx(
        [float(table[0][key]) for key in ("resistance_ohms", "reactance_ohms", "vswr", "beam_gain_dbi")],
        abs=0.006,
    )
    assert (second[3:], table[1]["vswr"]) == (["-"] * 7, "")
    assert "warning: with no FR card" in result.stderr
    assert "warning" not in result.stdout


@pytest.mark.parametrize(
    ("present", "out", "message"),
    [("pattern.png", "", "not written by necopt"), ("file", "file/out", "cannot be written")],
)
def test_bad_folder_is_found_before_solving(tmp_path, present, out, message):
    (tmp_path / "a.nec").write_text(DIPOLE + "GN 1")  # solving this would fail in another way
    (tmp_path / present).write_text("mine")
    with pytest.raises(InputError, match=message):
        run(tmp_path / "a.nec", "--out", tmp_path / out)
    assert (tmp_path / present).read_text() == "mine"


def test_deck_itself_is_never_replaced(tmp_path):
    deck = shutil.copy(MODELS / "dipole.nec", tmp_path / "plain.nec")
    with pytest.raises(InputError, match="is read by this run"):
        run(deck, "--out", tmp_path, "--force")


def test_importing_the_command_is_light():
    code = "import sys, necopt.cli.simulate; print({'numpy', 'matplotlib', 'PyNEC'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("text", ["=1+1", " +A1", "-A1", "@SUM(A1)", "\t=1", "a;=1", "a\n=1", 'a;"=1'])
def test_text_in_a_csv_file_is_never_a_formula(text):
    table = style.csv_text([text, "n"], [[text, -1.5]])
    assert list(csv.reader(io.StringIO(table)))[1][1] == "-1.5"
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(table), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell != "-1.5" and cell.lstrip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("text", [r"$\nope$", r"\$a_$ $", r"\\$\nope\\$"])
def test_text_in_a_plot_is_never_mathtext(text):
    axes = style.new_axes(width_in=2, height_in=2)
    axes.set_title(style.plain(text))
    assert f"<!-- {text} -->".encode() in style.image_bytes(axes, "svg")
