"""How independent solves are handed out. `study.running.workers` has the mappers that use processes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from necopt.errors import NecoptError

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Runs a function on each item, in order. A slot holds a NecoptError where its item failed."""


class Stoppable:
    """A function whose items a mapper may give up once `is_over` says so. Each then counts as failed."""

    def __init__(self, function: Callable[[Any], Any], is_over: Callable[[], bool]) -> None:
        self.function = function
        self.is_over = is_over

    def __call__(self, item: Any) -> Any:
        return self.function(item)

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        """A worker gets only the function, since `is_over` asks this process."""
        return partial, (self.function,)


def in_process(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The plainest mapper."""
    results = []
    for item in items:
        try:
            results.append(function(item))
        except NecoptError as error:
            results.append(error)
    return results
