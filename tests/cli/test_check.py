import json
import re

import pytest
from support import EXAMPLES

from necopt.cli.check import check
from necopt.errors import InputError

THICK = """
array = { layout = "linear", count = 4, spacing = 0.5, failed = [%d] }
element = { kind = "dipole", length = 0.47, radius = 0.02, axis = "y" }
pattern = { phi = 0 }
"""


def test_a_valid_file_gets_its_size_time_and_memory(capsys):
    check(EXAMPLES / "planar-thin-coupled.toml")
    out, err = capsys.readouterr()
    assert re.search(r"is valid.*Elements +50\n.*mom, 350 segments.*Time .*\d s.*Memory .*\d GB", out, re.S)
    assert err == ""


def test_warnings_go_to_stderr(tmp_path, capsys):
    (tmp_path / "p.toml").write_text(THICK % 2)
    check(tmp_path / "p.toml")
    out, err = capsys.readouterr()
    assert "4, 1 failed" in out
    assert re.search(r"^warning: element 1 .* too thick", err, re.M)


def test_a_mistake_is_raised_before_anything_is_printed(tmp_path, capsys):
    (tmp_path / "p.toml").write_text(THICK % 5)
    with pytest.raises(InputError, match=r"p\.toml: array\.failed"):
        check(tmp_path / "p.toml")
    assert capsys.readouterr() == ("", "")


def test_a_deck_to_tune_is_checked_too(tmp_path, capsys):
    deck = "SY half=0.24\nGW 1 9 0 -half 0 0 half 0 0.001\nGE 0\nEX 0 1 5 0 1\nFR 0 1 0 0 300\n"
    (tmp_path / "d.nec").write_text(deck)
    (tmp_path / "p.toml").write_text(
        'array = { layout = "deck", file = "d.nec" }\nvary.symbols.half = [0.25, 0.3]\ngoal.minimize = "vswr"'
    )
    check(tmp_path / "p.toml")
    out, err = capsys.readouterr()
    assert "9 segments" in out
    assert "vary.symbols.half" in err


def test_schema(capsys):
    check(schema=True)
    schema = json.loads(capsys.readouterr().out)
    assert schema["required"] == ["array"]
    assert schema["definitions"]["Null"]["properties"]["depth_db"]["exclusiveMaximum"] == 0
    with pytest.raises(InputError, match="either a problem file or --schema"):
        check()
