"""A problem as TOML text, so that a report says all that is needed to run it again."""

import json
from typing import Any

from necopt.problem.problem import Problem


def problem_toml(problem: Problem) -> str:
    """With the decks, positions and weights that it read from other files written out in it.

    Imported patterns are too large for that, so they keep their files' names.
    """
    data = problem.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    tables = {name: table for name, table in data.items() if isinstance(table, dict)}
    lines = [f"{key} = {_value(value)}" for key, value in data.items() if key not in tables]
    for name, table in ((name, table) for name, table in tables.items() if table):
        is_written_in = table.get("kind") != "pattern"
        lines += [
            "",
            f"[{name}]",
            *(
                f"{key} = {_value(value)}"
                for key, value in table.items()
                if key != "file" or not is_written_in
            ),
        ]
    return "\n".join(lines).strip() + "\n"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isascii() and key.isidentifier() else _value(key)} = {_value(item)}"
            for key, item in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    text = "".join(
        char if char == "\n" or (char.isprintable() and char not in '"\\') else _escaped(char)
        for char in value
    )
    return f'"""\n{text}"""' if "\n" in text else f'"{text}"'


def _escaped(character: str) -> str:
    return {'"': '\\"', "\\": "\\\\", "\t": "\\t"}.get(character, f"\\U{ord(character):08X}")
