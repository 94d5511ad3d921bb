"""The random generators that searches draw from, which are not those of the calling program.

Within `seeded`, each thread has generators of its own. So a search neither reads nor disturbs `random` and
`numpy.random`, and searches in several threads do not affect each other. Outside it, as when an operator is
called from a user's own algorithm, draws come from those two modules, which the user seeds.
"""

import importlib.util
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np


class _Current(threading.local):
    """This thread's generators. It also stands for the module `random` in DEAP's operators."""

    def __init__(self) -> None:
        self.use(random, np.random)
        self.spare: list[np.random.RandomState] = []
        """Making a generator takes ten times as long as seeding one, so they are used again."""

    def use(self, python: Any, numpy: Any) -> None:
        self.python = python
        self.numpy = numpy
        # DEAP calls this once for every gene, so it is spared the detour through `__getattr__`.
        self.random = python.random

    def __getattr__(self, name: str) -> Any:
        return getattr(self.python, name)


_current = _Current()


def rng() -> np.random.RandomState:
    """The NumPy generator to draw from now. Do not keep it: each stage of a run has its own."""
    generator: np.random.RandomState = _current.numpy
    return generator


def python_rng() -> random.Random:
    """The generator that DEAP's operators draw from now."""
    generator: random.Random = _current.python
    return generator


@contextmanager
def seeded(seed: int, stream: int | str) -> Iterator[None]:
    """Give this thread private generators for one stream: a generation by its number, or a step by name."""
    outer = (_current.python, _current.numpy)
    words = np.random.SeedSequence(
        [seed, *(stream.encode() if isinstance(stream, str) else [stream])]
    ).generate_state(4)
    generator = _current.spare.pop() if _current.spare else np.random.RandomState()
    generator.seed(words)
    _current.use(random.Random(words.tobytes()), generator)
    try:
        yield
    finally:
        _current.use(*outer)
        _current.spare.append(generator)


def _private_copy(name: str) -> ModuleType:
    """A second instance of one of DEAP's modules, whose operators draw from `python_rng()`.

    They take no generator as an argument, and call `random` by name. The instance that other code imports is
    left as it is.
    """
    spec = importlib.util.find_spec(name)
    if spec is None or spec.loader is None:
        raise ImportError(f"DEAP has no module {name}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module)["random"] = _current
    return module


crossover = _private_copy("deap.tools.crossover")
mutation = _private_copy("deap.tools.mutation")
selection = _private_copy("deap.tools.selection")
emo = _private_copy("deap.tools.emo")
"""DEAP's selections for several objectives."""
