"""A method's `solve.options`, each with its default and the values that it may take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from necopt.errors import InputError
from necopt.search.loop import AnyTask, Method, Settings


@dataclass(frozen=True)
class Option:
    """The default's type is the option's: a switch, a whole number or any number."""

    default: float
    least: float = 0
    most: float = math.inf

    def check(self, key: str, value: float) -> None:
        """Refuse a value of the wrong kind, or out of range."""
        if isinstance(self.default, bool):
            if value not in (0, 1):
                raise InputError(f"solve.options.{key}: is {value:g}. Give true or false.")
            return
        whole = isinstance(self.default, int)
        if isinstance(value, bool) or not self.least <= value <= self.most or (whole and value % 1):
            given = str(value).lower() if isinstance(value, bool) else f"{value:g}"
            span = (
                f"from {self.least:g} to {self.most:g}"
                if self.most < math.inf
                else f"of {self.least:g} or more"
            )
            kind = "whole number" if whole else "number"
            raise InputError(f"solve.options.{key}: is {given}. Give a {kind} {span}.")


class Tunable(Method[AnyTask]):
    """A method whose options are checked against a table."""

    table: ClassVar[Mapping[str, Option]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.defaults = {key: option.default for key, option in cls.table.items()}

    def __init__(self, task: AnyTask, settings: Settings) -> None:
        super().__init__(task, settings)
        for key, value in settings.options.items():
            self.table[key].check(key, value)

    def generations_or(self, usual: int) -> int:
        """The generations that were asked for, or else the method's usual number."""
        return usual if self.settings.generations is None else self.settings.generations
