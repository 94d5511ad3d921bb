"""`check` and `optimize` refuse the same mistakes, and a refusal leaves nothing behind."""

import pytest

from necopt.cli import main

LINE = 'array = { layout = "linear", count = 8, spacing = %s }\n'
CUT = LINE % 0.5 + "pattern.phi = 0\n"
FREE, SWITCHED = CUT + 'vary.weights = "complex"\n', CUT + 'vary.weights = "on_off"\n'
DIPOLES = 'element = { kind = "dipole", length = 0.6, axis = "%s" }\n'
TRADE = 'goal.trade_off = ["peak_sidelobe", "gain"]\n'
TUNED = r"""
array = { layout = "deck", text = "SY h=0.24\nGW 1 9 0 -h 0 0 h 0 0.001\nGE 0\nEX 0 1 5 0 1\nFR 0 1 0 0 300" }
vary.symbols.h = [0.2, 0.3]
goal.minimize = "vswr"
"""

MISTAKES = [
    (FREE + "pattern.bean = 3", "Did you mean beam"),
    (FREE + "pattern.nulls = [{ at = 2, depth_db = -40 }]", "inside the main beam"),
    (FREE + "pattern.nulls = [{ at = 40, depth_db = 40 }]", "depth_db"),
    (FREE + "pattern.beam = nan", "pattern.beam"),
    (FREE.replace(" }", ", failed = [9] }"), "array.failed"),
    (FREE.replace(" }", ", failed = [1, 2, 3, 4, 5, 6, 7, 8] }"), "array.failed"),
    (FREE.replace(" }", ", frequency_mhz = 3e8 }"), "Hz"),
    (FREE + DIPOLES % "x", "touch"),
    (FREE + DIPOLES % "z" + 'pattern.beam = 60\nground = { kind = "perfect", height = 0.1 }', "ground"),
    (FREE + DIPOLES % "z", "own null"),
    (FREE.replace("phi = 0", "theta = 90") + "pattern.beam = 60", "mirror lobe"),
    (FREE.replace("0.5", "1.2"), "grating lobe"),
    (FREE + 'goal.fitness = "acharya"', "goal.fitness"),
    (FREE + 'solve = { method = "pso", options = { inertial = 1 } }', "solve.options.inertial"),
    (FREE + 'solve = { method = "ga", options = { flips = 2 } }', "is for the binary GA"),
    (SWITCHED + "solve.options.eta = 2", "solve.options.eta"),
    (SWITCHED + 'solve.method = "convex"', "continuous"),
    (SWITCHED + TRADE + "solve.options.eat = 2", "Did you mean eta"),
    (CUT + TRADE, "nothing may change"),
    (TUNED + 'solve.method = "convex"', "solve.method"),
]


@pytest.mark.parametrize("command", [["check"], ["optimize", "--out", "new/out"]], ids=lambda each: each[0])
@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake(command, text, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(SystemExit) as ended:
        main([*command, "p.toml"])
    err = capsys.readouterr().err
    assert ended.value.code == 2
    assert err.startswith("error: p.toml: ") and err.count("p.toml") == 1 and message in err
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]
