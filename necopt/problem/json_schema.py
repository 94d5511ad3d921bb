"""The problem file's JSON Schema, for completion in editors."""

import json
from typing import Any

from pydantic import TypeAdapter

from necopt.problem.problem import Problem
from necopt.problem.schema.goal import Goal


def schema_text() -> str:
    schema: dict[str, Any] = {"$schema": "http://json-schema.org/draft-07/schema#"}
    schema |= _for_toml(Problem.model_json_schema(ref_template="#/definitions/{model}"))
    schema["definitions"] = schema.pop("$defs")
    for table in (schema, *schema["definitions"].values()):
        # The rest of a table's docstring is about Python.
        table["description"] = table["description"].partition("\n\n")[0]
    goal = schema["definitions"]["Goal"]
    goal["additionalProperties"] = False
    for key, field in Goal.registered_keys().items():
        form: Any = field.annotation
        goal["properties"].setdefault(key, {}).update(_for_toml(TypeAdapter(form).json_schema()))
    return json.dumps({**schema, "title": "necopt problem"}, indent=1, sort_keys=True) + "\n"


def _for_toml(node: Any) -> Any:
    """TOML has no null, and its editors read draft 7, which has no `prefixItems`."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {key: _for_toml(value) for key, value in node.items() if not _is_noise(key, value)}
    if "prefixItems" in node:
        node["items"] = node.pop("prefixItems")[0]
    if "const" in node:
        node["enum"] = [node.pop("const")]
    if len(node.get("anyOf", ())) == 1:
        node |= node.pop("anyOf")[0]
    return node


def _is_noise(key: str, value: Any) -> bool:
    if key == "default":
        return value is None or isinstance(value, dict)
    return key == "title" and isinstance(value, str)
