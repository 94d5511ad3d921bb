"""The design that a search began with, verified as its result is."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes
from necopt.design.design import Design
from necopt.errors import NecoptError
from necopt.problem.assembly.antenna import driven_ports
from necopt.problem.assembly.setup import Setup
from necopt.study.baselines.figures import FAILED, START, figures_beside
from necopt.verification.result import Result
from necopt.verification.verify import verify


def with_start(setup: Setup, result: Result, stop: Callable[[], bool]) -> Result:
    """The result with the start design's figures in its details, before and after any failures."""
    if not setup.problem.vary.changes_array:
        return result
    details = dict(result.details)
    for name, weights in _starts(setup):
        if stop():
            break
        try:
            details[name] = figures_beside(result, verify(setup, Design(weights)))
        except NecoptError:
            continue  # The result stands without it.
    return replace(result, details=details)


def _starts(setup: Setup) -> Iterator[tuple[str, Complexes]]:
    whole = np.where(setup.antenna.loaded, 0, setup.start_weights)
    damaged = whole * driven_ports(setup.problem, setup.antenna)
    if whole.any():
        yield START, whole
    if damaged.any() and not np.array_equal(damaged, whole):
        yield FAILED, damaged
