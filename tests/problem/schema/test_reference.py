"""The reference page, the JSON Schema and the examples keep up with the tables."""

import json
import re

import pytest
from support import EXAMPLES, ROOT

from necopt.problem.json_schema import schema_text
from necopt.problem.load import load
from necopt.problem.problem import Problem
from necopt.problem.schema.annotations import all_keys, choices, keys_of, leaves
from necopt.problem.validation import size as limits

PAGE = (ROOT / "docs" / "reference" / "problem-file.md").read_text(encoding="utf-8")
PROBLEMS = [
    path for path in sorted(EXAMPLES.rglob("*.toml")) if "[array]" in path.read_text(encoding="utf-8")
]


def words_under(table):
    section = PAGE.split(f"## [{table}]\n" if table else "## Top level\n")[1].split("\n## ")[0]
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", section))))


def test_the_page_has_every_key_and_every_choice_under_its_table():
    missing = []
    for path in all_keys(Problem):
        table, _, key = path.partition(".")
        if key and key.rpartition(".")[2] not in words_under(table):
            missing.append(path)
    for name, field in keys_of(Problem).items():
        table = next(leaves(field.annotation))
        if not hasattr(table, "model_fields"):
            missing += {name} - words_under(None)
            continue
        for inner in keys_of(table).values():
            missing += set(choices(inner)) - words_under(name)
    assert missing == []


def test_the_page_states_the_limits():
    for limit in (limits.MAX_ELEMENTS, limits.MAX_UNKNOWNS, limits.MAX_WIRES, limits.MAX_DIRECTIONS):
        assert f"| {limit:,}" in PAGE


def test_the_json_schema_is_current():
    stored = json.loads((ROOT / "docs" / "problem.schema.json").read_text(encoding="utf-8"))
    assert stored == json.loads(schema_text()), "run: necopt check --schema > docs/problem.schema.json"


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: path.stem)
def test_examples_load_and_come_back_from_json(path):
    problem = load(path)
    assert Problem(**json.loads(problem.model_dump_json(by_alias=True, exclude_unset=True))) == problem
