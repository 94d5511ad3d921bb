"""Figures that once said other than they meant, and verdicts that hid the mesh or could not be built."""

import json
import re
from dataclasses import replace

import nec2c
import numpy as np
import pytest
from commands import contents, status
from designs import design
from support import EXAMPLES, ROOT, needs

import necopt
from necopt.report.codebook.words import codebook_verdict
from necopt.report.comparison_words import comparison_verdict
from necopt.report.failure_words import failures_verdict
from necopt.report.pages.result import rerun_section
from necopt.report.summary import figure_table, verdict

FOLDER = ROOT / "tests" / "faults" / "figures"


def problem(name):
    return necopt.load(FOLDER / f"{name}.toml")


def with_twice_the_segments(deck):
    """Of a deck whose straight wires all have an odd number, and are fed and loaded at their middles."""
    count = int(re.search(r"^GW \d+ (\d+)", deck, re.MULTILINE)[1])
    deck = re.sub(r"^(GW \d+) \d+", rf"\1 {2 * count + 1}", deck, flags=re.MULTILINE)
    deck = re.sub(r"^(EX 0 \d+) \d+", rf"\1 {count + 1}", deck, flags=re.MULTILINE)
    return re.sub(r"^(LD 4 \d+) \d+ \d+", rf"\1 {count + 1} {count + 1}", deck, flags=re.MULTILINE)


@needs("nec2c")
def test_a_yagis_verdict_names_the_limits_that_the_finer_mesh_breaks():
    """These sizes are the search's, which sit right on both limits."""
    sizes = {
        "r": 0.3315508,
        "d": 0.3142637,
        "d1": 0.3018554,
        "d2": 0.302899,
        "g1": 0.2,
        "g2": 0.2,
        "g3": 0.1546358,
    }
    yagi = problem("mesh-yagi")
    text = re.sub(r"SY (\w+)=\S+", lambda card: f"SY {card[1]}={sizes[card[1]]}", yagi.array.text)
    result = necopt.optimize(yagi.replace(array={"text": text}, solve={"generations": 0, "population": 4}))
    answer = nec2c.pattern(with_twice_the_segments(necopt.AntennaModel(result).deck()), [(90, 0), (90, 180)])
    reflection = abs((answer.impedances_ohms[0] - 50) / (answer.impedances_ohms[0] + 50))
    vswr, front_to_back = result.requirements
    assert vswr.fine_reached == pytest.approx((1 + reflection) / (1 - reflection), abs=0.01)
    assert front_to_back.fine_reached == pytest.approx(-np.diff(answer.gains_dbi)[0], abs=0.2)
    assert re.search("do not survive a finer mesh: VSWR reaches 1.3.*front-to-back", verdict(result)[0])


@needs("nec2c")
def test_a_nulls_finer_level_is_in_the_terminal_the_report_and_the_json(tmp_path, capsys):
    file = tmp_path / "own-mesh.toml"
    file.write_text((FOLDER / "mesh-null.toml").read_text() + "[solve]\nfiner_mesh = false\n")
    assert status("optimize", file, "--out", tmp_path) == 0
    stored = json.loads((tmp_path / "result.json").read_text())["requirements"]
    deck = with_twice_the_segments((tmp_path / "design.nec").read_text())
    beam, *nulls = nec2c.field(deck, [(90, 0), (90, 70), (90, 200)])
    assert [each["fine_reached"] for each in stored] == pytest.approx(20 * np.log10(nulls / beam), abs=1)
    assert [each["fine_met"] for each in stored] == [True, False]
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert f"null at 200 reaches {stored[1]['fine_reached']:.2f} dB against -60" in text
        assert "Finer mesh" in text
    assert necopt.load_result(tmp_path).requirements[1].fine_met is False


def test_the_mesh_is_checked_where_that_takes_longer_than_a_moment():
    result = necopt.optimize(problem("mesh-skipped").replace(solve={"finer_mesh": False}))
    rises_db = [each.fine_reached - each.reached for each in result.requirements if each.id == "null"]
    assert max(rises_db) == pytest.approx(9, abs=0.5)


def test_a_result_without_the_check_says_so():
    result = necopt.load_result(ROOT / "tests" / "samples" / "result-1.json")
    assert verdict(result)[0].endswith("but the check of the limits on a finer mesh was not made.")
    assert "mesh" not in verdict(design(element=None))[0]


def test_tables_and_comparisons_name_the_limits_that_the_finer_mesh_breaks():
    ring = problem("mesh-null").replace(solve={"finer_mesh": False})
    result = necopt.optimize(ring)
    assert "null at 200 reaches" in comparison_verdict(necopt.compare(result))[0]
    study = necopt.failures(result, [[3]])
    finer = necopt.compare(
        ring.replace(element={"segments": 23}, array={"failed": [3]}), weights=study.rows[0].recovered.weights
    )
    found = [each.fine_reached for each in study.rows[0].recovered.requirements]
    assert found == pytest.approx([each.reached for each in finer.mom.requirements], abs=0.01)
    assert "does not survive a finer mesh: null at" in failures_verdict(study)[0]
    book = necopt.codebook(necopt.load(FOLDER.parent / "saving" / "codebook.toml"), [0])
    assert "holds on a finer mesh" in codebook_verdict(book)[0]


@pytest.mark.parametrize("model", ["mom", "analytic"])
def test_a_default_design_is_not_superdirective(model):
    ring = problem("superdirective").replace(solve={"model": model})
    held, free, stated = (
        necopt.optimize(ring.replace(goal={"min_taper_efficiency": least})) for least in (None, 0, 0.01)
    )
    phases = np.exp(2j * np.pi * held.positions_wl[:, 0])
    efficiency = abs(phases @ held.weights) ** 2 / (12 * (abs(held.weights) ** 2).sum())
    assert held.status == "met" and 0.05 <= efficiency < 0.051
    assert "taper efficiency is at least 0.05 binds" in " ".join(verdict(held))
    assert held.search.proof is None or "optimum with a taper efficiency of at least 0.05" in verdict(held)[1]
    assert free.metrics["taper_efficiency"] < 0.005 and not free.search.notes
    assert stated.metrics["taper_efficiency"] == pytest.approx(0.01, rel=0.02)


def test_the_rule_leaves_a_gain_alone_and_holds_for_other_searches():
    ring = problem("superdirective").replace(solve={"model": "analytic"})
    assert necopt.optimize(ring.replace(goal={"maximize": "directivity"})).metrics["taper_efficiency"] < 0.01
    result = necopt.optimize(ring)
    own = necopt.optimize(ring, objective=lambda each: each.pattern(90, np.arange(25, 336, 5)).max())
    for found in (own, necopt.failures(result, [[2]]).rows[0].recovered):
        assert found.status == "met" and found.metrics["taper_efficiency"] >= 0.05


def test_turned_ports_of_a_deck_have_the_efficiency_of_the_same_ring():
    result = necopt.optimize(problem("turned-ports"))
    assert (result.status, result.warnings) == ("met", ())
    assert result.metrics["taper_efficiency"] == pytest.approx(1, abs=1e-3)
    assert necopt.optimize(problem("met-in-null")).metrics["gain_dbi"] == pytest.approx(10.6, abs=0.05)


def test_a_decks_efficiency_does_not_depend_on_which_way_a_wire_is_drawn():
    amplitudes = np.array([0.4, 1, 1, 0.4])
    signs = [1, -1, 1, -1]
    wires = [f"GW {n + 1} 9 {n / 2} {-0.235 * s} 0 {n / 2} {0.235 * s} 0 0.001" for n, s in enumerate(signs)]
    sources = [f"EX 0 {n + 1} 5 0 {volts} 0" for n, volts in enumerate(amplitudes * signs)]
    deck = {"layout": "deck", "text": "\n".join([*wires, "GE 0", *sources, "FR 0 1 0 0 300"])}
    result = design(array=deck, element=None, start=None, pattern={"phi": 0})
    by_formula = amplitudes.sum() ** 2 / (4 * (amplitudes**2).sum())
    assert result.metrics["taper_efficiency"] == pytest.approx(by_formula, abs=0.01)  # Open dipoles scatter.


def test_a_null_in_the_beam_is_never_met():
    opposed = {"amplitudes": [1] * 4, "phases_deg": [0] * 4}
    result = necopt.optimize(problem("met-in-null").replace(start=opposed, vary=None))
    assert [(each.id, each.met) for each in result.requirements] == [("beam", False)]
    assert not any("outside the hemisphere" in each for each in result.warnings)


def test_squint_is_told_from_pointing_error():
    rows = necopt.optimize(problem("squint")).details["squint"]
    theta = np.radians(np.arange(20, 60, 0.0005))

    def peak_deg(mhz):
        paths = np.outer(np.sin(theta) - np.sin(np.pi / 4), np.arange(4) / 2) * mhz / 300
        return np.degrees(theta[(abs(np.exp(2j * np.pi * paths).sum(axis=1)) * np.cos(theta)).argmax()])

    for row in rows:
        assert row["squint_deg"] == pytest.approx(
            abs(peak_deg(row["frequency_mhz"]) - peak_deg(300)), abs=0.002
        )
        assert row["pointing_error_deg"] == pytest.approx(45 - peak_deg(300), abs=0.002)


def test_the_objectives_worst_case_has_its_frequency_beam_and_port():
    result = necopt.optimize(problem("worst-case"))
    # The array is symmetric, so ports 14 and 15 are equally bad.
    assert re.fullmatch(r"290 MHz, beam at \[45, 90\], port 1[45]", result.objective.where)
    assert result.objective.reached == pytest.approx(4.788, abs=0.002)
    assert result.objective.where in figure_table(result).rows[0][2]
    assert result.details["worst_at"]["gain_dbi"] == "290 MHz, beam at [45, 0]"


def test_every_reported_figure_is_swept_across_a_band():
    band = problem("unnamed-in-band")
    result = necopt.optimize(band)
    assert result.metrics["cross_polar_db"] == pytest.approx(-12.94, abs=0.01)
    listed = necopt.optimize(band.replace(pattern={"band_mhz": [154.2, 154.4, 154.6]}))
    assert result.metrics["directivity_dbi"] <= listed.metrics["directivity_dbi"] + 1e-3


def test_running_an_own_objective_again_needs_the_function():
    result = replace(design(element=None), details={"own_objective": {"value": 1.0}})
    section = rerun_section(result)
    assert "needs that function" in section.text[0] and "objective=" in section.code[0]


def test_the_verdict_gives_the_yield():
    result = necopt.optimize(
        necopt.load(EXAMPLES / "hardware" / "tolerance.toml").replace(tolerance={"robust": False})
    )
    assert f"{result.details['tolerance']['yield']:.1%} of builds" in verdict(result)[0]
    assert any("tolerance.robust = true" in each for each in result.warnings)


def test_no_file_of_a_result_holds_an_absolute_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    home = tmp_path / "private-place"
    assert status("init", "imported", "--out", home / "p.toml") == 0
    text = (home / "p.toml").read_text().replace('"imported-files/', f'"{home.as_posix()}/imported-files/')
    (home / "p.toml").write_text(text)
    # With no FR card and a stray line, the reader has warnings to give.
    (home / "a.nec").write_text("SY h=0.24\nGW 1 9 0 -h 0 0 h 0 0.001\nGE 0\nEX 0 1 5 0 1\nXQ\nEN\nmore")
    array = f'array = {{ layout = "deck", file = "{home.as_posix()}/a.nec" }}'
    (home / "tuned.toml").write_text(f'{array}\nvary.symbols.h = [0.2, 0.3]\ngoal.minimize = "vswr"')
    assert status("optimize", home / "p.toml", "--out", "out/imported") == 0
    assert status("failures", tmp_path / "out/imported", "--set", 2) in (0, 3)
    assert status("optimize", home / "tuned.toml", "--out", "out/tuned", "--generations", 1) == 0
    assert status("simulate", home / "a.nec", "--out", "out/simulated") == 0
    forms = [home.name.encode(), home.name.encode("utf-32-le")]
    assert [
        name for name, data in contents(tmp_path / "out").items() if any(each in data for each in forms)
    ] == []
    assert necopt.load_result("out/imported").status == "met"
