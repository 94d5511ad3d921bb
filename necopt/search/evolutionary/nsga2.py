"""The front of a trade-off: by NSGA-II (Deb and others, 2002), or by trying every design of a small space."""

import math
from typing import Any, ClassVar

import numpy as np
from deap import base

from necopt.arrays import Floats, Ints
from necopt.design.generators import crossover, emo, mutation, python_rng, rng
from necopt.search.enumeration import Enumeration
from necopt.search.front_task import FrontTask
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable
from necopt.search.stopping import is_open_ended

MOST_ENUMERATED = 1 << 15
"""A space of up to this many designs is tried in full. That costs about as much as a run of NSGA-II."""

_BLOCK = 2048
"""The designs in one generation of an enumeration."""
_POPULATION = 100
"""As in Deb's paper."""
_POPULATION_MULTIPLE = 4
"""DEAP's crowded tournament takes members four at a time."""
_GENERATIONS_PER_GENE = 10
_GENERATIONS_RANGE = (100, 400)
"""More genes need longer to spread along a front; the range bounds the time."""
_MUTATED_GENES = 1.5
"""This many of a child's genes mutate on average, so that few children copy a parent."""
_MOST_MUTATION_RATE = 0.5
"""With very few genes, a higher rate would leave no child like its parents."""
_DISCRETE_MARGIN = 0.499
"""Bounds are widened by just under half a step, so that the end values are as likely as the others."""
_CONTINUOUS_MARGIN = 1e-12
"""DEAP divides by a gene's range, which must not be 0."""


def undominated(figures: Floats) -> Ints:
    """The rows of figures (K, F) that no other row equals or beats in every column, by the first column."""
    order = np.lexsort(figures.T[::-1])
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(figures[order] < figures[order[0]]).any(axis=1)]
    return np.array(kept, int)


class _Member:
    """A row of the population, as DEAP's selections need it."""

    def __init__(self, row: int, fitness: Any) -> None:
        self.row = row
        self.fitness = fitness


def _members(figures: Floats) -> list[_Member]:
    kind = type("Figures", (base.Fitness,), {"weights": (-1.0,) * figures.shape[1]})
    return [_Member(row, kind(tuple(values))) for row, values in enumerate(figures.tolist())]


class Nsga2(Tunable[FrontTask]):
    """Parents and children are sorted into fronts, each dominated only by those before it.

    The first fronts survive. Within one, designs far from their neighbours come first, which spreads the
    population along the trade-off. The state holds its `genomes` (K, G), `figures` (K, F) and `crowding`
    distances.
    """

    name = "nsga2"
    table: ClassVar = {"crossover": Option(0.9, most=1), "eta": Option(15.0)}

    def __init__(self, task: FrontTask, settings: Settings) -> None:
        super().__init__(task, settings)
        wanted = settings.population or _POPULATION
        self.size = _POPULATION_MULTIPLE * math.ceil(wanted / _POPULATION_MULTIPLE)

    @property
    def generations(self) -> int | None:
        if not is_open_ended(self.settings):
            return self.settings.generations
        return int(np.clip(_GENERATIONS_PER_GENE * self.task.space.genes, *_GENERATIONS_RANGE))

    def start(self) -> State:
        space = self.task.space
        # From near the start design to far from it: a random array has no beam, and is half full.
        shares = np.linspace(0, 1, self.size)[:, None]
        others = space.random(self.size)
        others = np.where(space.sizes > 0, 1 - space.start, others)
        switched = np.where(rng().random(others.shape) < shares, others, space.start)
        blended = space.start + shares**2 * (others - space.start)
        is_fixed = space.spans == 0
        is_bit = space.discrete & (space.spans <= 2)
        genomes = np.where(is_bit | is_fixed, switched, blended)
        return self._survivors(None, space.repair(genomes))

    def _survivors(self, state: State | None, genomes: Floats) -> State:
        figures = self.task.standing(genomes)
        if state is not None:
            genomes = np.vstack([state["genomes"], genomes])
            figures = np.vstack([state["figures"], figures])
        # Copies would crowd out the rest of a discrete front.
        _, firsts = np.unique(figures, axis=0, return_index=True)
        distinct = np.sort(firsts)
        chosen = emo.selNSGA2(_members(figures[distinct]), self.size, nd="log")
        rows = distinct[[member.row for member in chosen]]
        crowding = np.array([member.fitness.crowding_dist for member in chosen])
        return {"genomes": genomes[rows], "figures": figures[rows], "crowding": crowding}

    def _children(self, mother: Floats, father: Floats) -> Floats:
        """Two genomes (2, G).

        Two-valued genes take uniform crossover and flips. The others take simulated binary crossover and
        polynomial mutation, which stay nearer to the parents as `eta` grows.
        """
        space = self.task.space
        eta = self.options["eta"]
        pair = np.array([mother, father])
        rate = min(_MUTATED_GENES / space.genes, _MOST_MUTATION_RATE)
        crossing = python_rng().random() < self.options["crossover"]
        bits = space.discrete & (space.spans <= 2)
        if bits.any():
            lists = pair[:, bits].tolist()
            if crossing:
                crossover.cxUniform(*lists, 0.5)
            flipped = space.lower[bits] + space.upper[bits] - lists
            pair[:, bits] = np.where(rng().random(flipped.shape) < rate, flipped, lists)
        if not bits.all():
            margin = np.where(space.discrete, _DISCRETE_MARGIN, _CONTINUOUS_MARGIN)
            low = (space.lower - margin)[~bits].tolist()
            high = (space.upper + margin)[~bits].tolist()
            lists = pair[:, ~bits].tolist()
            if crossing:
                crossover.cxSimulatedBinaryBounded(*lists, eta, low, high)
            pair[:, ~bits] = [mutation.mutPolynomialBounded(each, eta, low, high, rate)[0] for each in lists]
        return pair

    def step(self, state: State, generation: int) -> State:
        members = _members(state["figures"])
        for member, distance in zip(members, state["crowding"].tolist()):
            member.fitness.crowding_dist = distance
        members = [members[k % len(members)] for k in range(self.size)]
        parents = state["genomes"][[member.row for member in emo.selTournamentDCD(members, self.size)]]
        children = np.vstack([self._children(*pair) for pair in zip(parents[::2], parents[1::2])])
        return self._survivors(state, self.task.space.repair(children))


class ExhaustiveFront(Enumeration[FrontTask]):
    """Its state holds the `genomes` (K, G) that nothing so far dominates, and their `figures` (K, F)."""

    @property
    def parts(self) -> int:
        return math.ceil(self.task.space.size / _BLOCK)

    def can_resume(self, state: State) -> bool:
        """Only if its designs were dealt out in the same way."""
        return "parts" in state and int(state["parts"]) == self.parts

    def start(self) -> State:
        first = self.take(self.task.space.repair(self.task.space.start[None]), {})
        return self.step(first, 0)

    def take(self, genomes: Floats, state: State) -> State:
        figures = self.task.standing(genomes)
        if state:
            genomes = np.vstack([state["genomes"], genomes])
            figures = np.vstack([state["figures"], figures])
        kept = undominated(figures)
        return {"genomes": genomes[kept], "figures": figures[kept], "parts": np.array(self.parts)}
