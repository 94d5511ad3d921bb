"""Each page's commands and snippets are run in order, in a folder with copies of examples/ and models/."""

import re
import shlex
import shutil
import tomllib

import pytest
from support import EXAMPLES, MODELS, ROOT

import necopt
from necopt.cli import main
from necopt.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page_name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_command(line, folder, capsys):
    words = shlex.split(line, comments=True)[1:]
    target = words[-1] if words[-2:-1] == [">"] else None
    capsys.readouterr()
    with pytest.raises(SystemExit) as ended:
        main(words[:-2] if target else words)
    printed = capsys.readouterr()
    assert ended.value.code == (3 if line.endswith("# exits 3") else 0), f"{line}\n{printed}"
    if target:
        (folder / target).write_text(printed.out)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=page_name)
def test_snippets_run(page, tmp_path, monkeypatch, capsys):
    for folder in (EXAMPLES, MODELS):
        shutil.copytree(folder, tmp_path / folder.name)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language in ("toml", "csv"):
            assert language == "csv" or tomllib.loads(text)
            if named := re.match(r"# (\S+\.(?:toml|csv))\n", text):
                (tmp_path / named[1]).write_text(text)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if line.startswith("necopt "):
                    run_command(line, tmp_path, capsys)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for target, _, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_files_that_a_page_names_exist(page):
    paths = re.findall(r"\b(?:benchmarks|examples|models|necopt|tests)/[\w/-]+\.\w+", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if path not in PAGES[0].read_text()] == []


def test_every_public_name_and_flag_is_in_the_reference():
    from typer.main import get_command

    api, commands = (
        (ROOT / "docs" / "reference" / name).read_text() for name in ("api.md", "command-line.md")
    )
    assert [name for name in necopt.__all__ if name not in api or not getattr(necopt, name)] == []
    for name, command in get_command(app).commands.items():
        section = commands.split(f"## {name}\n")[1].split("\n## ")[0]
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
        assert [flag for flag in flags if flag not in section] == [], name
