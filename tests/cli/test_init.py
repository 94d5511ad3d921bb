import pytest

from necopt.cli.init import Use, init
from necopt.errors import InputError
from necopt.problem.assembly.antenna import antenna_warnings, build_antenna
from necopt.problem.assembly.feasibility import refuse_impossible
from necopt.problem.load import load


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("use", Use)
def test_each_starter_is_sound_and_has_no_warning(use, capsys):
    init(use)
    assert f"necopt check {use}.toml" in capsys.readouterr().out
    problem = load(f"{use}.toml")
    antenna = build_antenna(problem)
    assert problem.model == ("imported" if use is Use.IMPORTED else "mom")
    assert antenna_warnings(problem, antenna) + refuse_impossible(problem, antenna) == []


@pytest.mark.parametrize("use", [Use.NULLS, Use.THINNING, Use.IMPORTED])
def test_the_keys_in_comments_work(use, tmp_path):
    init(use)
    path = tmp_path / f"{use}.toml"
    before = load(path)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(line.removeprefix("# ") if " = " in line else line for line in lines))
    assert load(path).vary != before.vary


def test_a_file_is_replaced_only_when_asked(tmp_path):
    (path := tmp_path / "mine.toml").write_text("mine")
    with pytest.raises(InputError, match=r"mine\.toml: already exists.*--force"):
        init(out=path)
    assert path.read_text() == "mine"
    init(out=path, force=True)
    assert load(path).pattern.nulls


def test_out_may_be_a_folder_or_in_a_new_one(tmp_path):
    init(out=tmp_path / "new" / "a.toml")
    init(Use.THINNING, out=tmp_path / "new")
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["a.toml", "thinning.toml"]
    with pytest.raises(InputError, match="cannot be written"):
        init(out=tmp_path / "new" / "a.toml" / "b.toml")
