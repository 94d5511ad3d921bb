"""The gallery's scripts and the notebook run in a folder of their own, and show what they say they show."""

import ast
import json
import random
import re
import runpy

import matplotlib
import matplotlib.pyplot as plt
import pytest
from support import EXAMPLES, ROOT

import necopt

SCRIPTS = sorted((EXAMPLES / "gallery").glob("*.py"))
each_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)


def sidelobe_db(result):
    return result.metrics["peak_sidelobe_db"]


# What each picture is there to show, from the script's own variables. The margins allow for other seeds.
FINDINGS = {
    "circular": lambda result, quadrature, **_: (
        result.metrics["axial_ratio_db"] <= 1 < 3 < quadrature.metrics["axial_ratio_db"]
    ),
    "codebook": lambda searched_db, rounded_db, **_: searched_db < rounded_db - 1,
    "cosecant": lambda result, departure_db, **_: (
        departure_db.max() - departure_db.min() < 1.01 and sidelobe_db(result) < -30
    ),
    "deap_thinning": lambda result, **_: sidelobe_db(result) < -16,
    "demo": lambda coupled_db, textbook_db, **_: coupled_db < textbook_db - 0.5,
    "hexagon": lambda result, **_: sidelobe_db(result) < -25,
    "imported": lambda result, uniform, **_: sidelobe_db(result) < sidelobe_db(uniform) - 10,
    "jammers": lambda result, steered, **_: result.metrics["sinr_db"] > steered.metrics["sinr_db"] + 20,
    "monopulse": lambda difference_beam, **_: (
        difference_beam.pattern(0, 0) < -59 < sidelobe_db(difference_beam) < -30
    ),
    "nulls": lambda filled_db, restored_db, **_: filled_db.max() > -60 and restored_db.max() < -79.9,
    "scipy_phases": lambda result, **_: result.pattern(range(30, 41), 0).max() < -44.9,
    "sparse": lambda free, even, **_: sidelobe_db(free) < sidelobe_db(even) - 6,
    "squint": lambda squint_deg, shifted, delayed, **_: squint_deg(delayed) < squint_deg(shifted) / 10,
    "yagi": lambda result, **_: (
        result.metrics["gain_dbi"] > result.details["deck"]["start"]["objective"] + 0.5
    ),
}


@pytest.fixture(autouse=True)
def as_in_a_new_process(tmp_path, monkeypatch):
    """A process for each script would spend half of its time on imports."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    state = random.getstate()
    with matplotlib.rc_context():
        yield
    plt.close("all")
    random.setstate(state)


@each_script
def test_a_script_draws_its_finding(script, tmp_path):
    names = runpy.run_path(str(script), run_name="__main__")
    assert FINDINGS[script.stem](**names)
    assert "result" not in names or names["result"].status == "met"
    assert [path.name for path in tmp_path.iterdir()] == [f"{script.stem}.png"]
    drawn = plt.imread(f"{script.stem}.png")
    shown = plt.imread(ROOT / "docs" / "images" / "gallery" / f"{script.stem}.png")
    assert drawn.shape[:2] == shown.shape[:2]


@each_script
def test_a_script_uses_only_public_names(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("necopt")
        elif isinstance(node, ast.alias):
            assert not node.name.startswith("necopt.")
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "necopt":
            assert node.attr in necopt.__all__


def test_the_manual_shows_every_script_with_its_picture():
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    included = re.findall(r'--8<-- "examples/gallery/(\w+)\.py"', page)
    assert included == re.findall(r"\(images/gallery/(\w+)\.png\)", page)
    assert sorted(included) == [script.stem for script in SCRIPTS]


def test_the_notebook_tells_a_true_story(tmp_path, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().canvas.draw())
    notebook = json.loads((EXAMPLES / "tour.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    jammer_deg = names["JAMMER_DEG"]
    lost_db = float(names["comparison"].mom.pattern(jammer_deg, 0))
    assert lost_db > -60 and names["coupled"].pattern(jammer_deg, 0) < -69.9
    errors = names["coupled"].tolerance(phase_deg=0.5, trials=200)
    null = next(entry for entry in errors["figures"] if entry["id"] == "null")
    assert null["mean"] == pytest.approx(lost_db, abs=4)
    assert (tmp_path / "out" / "tour" / "report.html").exists()
