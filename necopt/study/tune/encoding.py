"""From genomes to designs whose sizes vary."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design, Sizes
from necopt.design.space import Space
from necopt.metrics.domains import Direction
from necopt.metrics.terms import Goal
from necopt.problem.assembly.setup import Setup, build, with_parts
from necopt.problem.assembly.tuning import tuned_problem
from necopt.problem.problem import Problem
from necopt.problem.sizes import sizes_of, variables_of
from necopt.search.task import ArrayTask
from necopt.study.candidates.encoding import encoding_of

_KEPT_SETUPS = 64
"""Enough for the designs beside one, from which its slopes are found."""


def candidate_setup(problem: Problem, sizes: Sizes, beam: Direction | None = None) -> Setup:
    """The setup of one set of sizes among many, or InputError if it cannot be built."""
    return replace(build(tuned_problem(problem, sizes, beam)), is_cached=False)


class SizeEncoding:
    """The first genes run from 0 to 1 across each size's bounds. Any others are the array's own.

    Those others mean what they would on an array built to the genome's sizes, so that a steered beam stays
    steered as the spacing changes. `beam` stands in for the problem's.
    """

    def __init__(self, problem: Problem, beam: Direction | None = None) -> None:
        self.problem = problem
        self.beam = beam
        self.variables = variables_of(problem)
        self.count = len(self.variables)
        self._setup: Callable[[tuple[float, ...]], Setup] = lru_cache(_KEPT_SETUPS)(self._built)
        self._array: Callable[[tuple[float, ...]], ArrayTask] = lru_cache(_KEPT_SETUPS)(self._array_built)
        start = self._size_genes(sizes_of(self.variables, [each.start for each in self.variables])).clip(0, 1)
        self.space = Space.box(np.zeros(self.count), np.ones(self.count), start)
        self.first: ArrayTask | None = None
        """The array at the first sizes. A tuned deck has none, since its own cards drive it."""
        if not problem.tunes_deck:
            self.first = self._array(self._values(start, is_rounded=True))
            own = self.first.space
            arrays = [each.name for each in fields(Space) if each.name != "active"]
            joined: dict[str, Any] = {
                name: np.concatenate([getattr(self.space, name), getattr(own, name)]) for name in arrays
            }
            self.space = replace(own, **joined)

    def __reduce__(self) -> tuple[type["SizeEncoding"], tuple[Problem, Direction | None]]:
        return SizeEncoding, (self.problem, self.beam)

    def sizes(self, genome: Floats, is_rounded: bool = True) -> Sizes:
        return sizes_of(self.variables, self._values(genome, is_rounded))

    def setup(self, sizes: Sizes) -> Setup:
        """That of the antenna with these sizes, or InputError if it cannot be built."""
        return self._setup(tuple(each.value_in(sizes) for each in self.variables))

    def design(self, genome: Floats, is_rounded: bool = True) -> Design:
        """Only a design that is not rounded has slopes."""
        values = self._values(genome, is_rounded)
        own = Design() if self.first is None else self._array(values).design(genome[self.count :])
        return replace(own, sizes=sizes_of(self.variables, values))

    def own(self, design: Design) -> Design:
        """The design without what this encoding leaves to the deck's cards."""
        return Design(sizes=design.sizes) if self.first is None else design

    def genome(self, design: Design) -> Floats:
        genes = self._size_genes(design.sizes)
        if self.first is None:
            return genes
        return np.concatenate([genes, self._array(self._values(genes, is_rounded=True)).genome(design)])

    def _size_genes(self, sizes: Sizes) -> Floats:
        return np.array(
            [(each.value_in(sizes) - each.low) / (each.high - each.low) for each in self.variables]
        )

    def _values(self, genome: Floats, is_rounded: bool) -> tuple[float, ...]:
        values = (
            each.low + gene * (each.high - each.low) for each, gene in zip(self.variables, genome.tolist())
        )
        pairs = zip(self.variables, values)
        return tuple(each.rounded(value) if is_rounded or each.choices else value for each, value in pairs)

    def _built(self, values: tuple[float, ...]) -> Setup:
        """Designs that differ only in their networks share one setup of the wires, and its solutions."""
        pairs = list(zip(self.variables, values))
        plain = tuple(each.start if each.is_of_part else value for each, value in pairs)
        if plain != values:
            return with_parts(
                self._setup(plain), {each.name: value for each, value in pairs if each.is_of_part}
            )
        return candidate_setup(self.problem, sizes_of(self.variables, values), self.beam)

    def _array_built(self, values: tuple[float, ...]) -> ArrayTask:
        """A task that only turns genes into designs. All sizes have the first's genes, and their bounds."""
        setup = self._setup(values)
        if self.first is not None:
            first = self.first.encoding.controls
            setup = replace(
                setup, controls=replace(setup.controls, reach_wl=first.reach_wl, driven=first.driven)
            )
        return ArrayTask(setup.field_model, encoding_of(setup), Goal(()))
