"""How independent solves are handed out. `study.running.workers` has the mappers that use processes."""

from collections.abc import Callable, Sequence
from typing import Any

from necopt.errors import NecoptError

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Runs a function on each item, in order. A slot holds a NecoptError where its item failed."""


def in_process(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The plainest mapper."""
    results = []
    for item in items:
        try:
            results.append(function(item))
        except NecoptError as error:
            results.append(error)
    return results
