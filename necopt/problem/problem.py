"""`Problem`: from well-typed tables to a sound and self-contained problem."""

from collections.abc import Mapping
from typing import Any

from necopt.problem.io.inline import fill_defaults, inline_hardware, inline_start
from necopt.problem.origin import Origin, reading
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes, form_mistakes, hardware_mistakes, start_mistakes
from necopt.problem.validation.pattern import pattern_mistakes
from necopt.problem.validation.search import search_mistakes
from necopt.problem.validation.size import size_mistakes


class Problem(ProblemTables):
    """An array, what may change and what is needed of it."""

    def model_post_init(self, context: Any, /) -> None:
        _complete(self, self._origin)

    def replace(self, **tables: object) -> "Problem":
        """A checked copy with some keys changed, as in `replace(solve={"seed": 2})`. None removes a key."""
        data = self.model_dump(by_alias=True, exclude_unset=True)
        with reading(Origin(self.name)):
            for name, keys in tables.items():
                if isinstance(keys, Mapping):
                    keys = _merged(name, data.get(name), keys)
                data[name] = keys
            return Problem(**data)


def _merged(name: str, old: object, new: Mapping[str, object]) -> dict[str, object]:
    """A new file stands in for what was read from the old one."""
    kept = old if isinstance(old, dict) else {}
    if new.get("file") is not None:
        kept = {} if name == "start" else {key: value for key, value in kept.items() if key != "text"}
    return {**kept, **new}


def _complete(problem: Problem, origin: Origin) -> None:
    """Finish a problem that is being made, or raise its first mistake. Each step relies on those before."""
    _refuse(form_mistakes(problem))
    inline_hardware(problem, origin)
    fill_defaults(problem)
    _refuse(hardware_mistakes(problem))
    _refuse(size_mistakes(problem))
    inline_start(problem, origin)
    for mistakes in (start_mistakes, pattern_mistakes, search_mistakes):
        _refuse(mistakes(problem))


def _refuse(mistakes: Mistakes) -> None:
    for mistake in mistakes:
        raise mistake
