"""The front of a trade-off: by NSGA-II (Deb and others, 2002), or by trying every design of a small space."""

import math
import random
from typing import Any, ClassVar

import numpy as np
from deap import base, tools

from necopt.arrays import Floats, Ints
from necopt.search.enumeration import Enumeration
from necopt.search.front_task import FrontTask
from necopt.search.loop import Settings, State
from necopt.search.options import Option, Tunable

MOST_ENUMERATED = 1 << 15

_BLOCK = 2048


def undominated(figures: Floats) -> Ints:
    """The rows of figures (K, F) that no other row equals or beats in every column, by the first column."""
    order, kept = np.lexsort(figures.T[::-1]), []
    while len(order):
        kept.append(order[0])
        order = order[(figures[order] < figures[order[0]]).any(axis=1)]
    return np.array(kept, int)


class _Member:
    """A row of the population, as DEAP's selections need it."""

    def __init__(self, row: int, fitness: Any) -> None:
        self.row, self.fitness = row, fitness


def _members(figures: Floats) -> list[_Member]:
    kind = type("Figures", (base.Fitness,), {"weights": (-1.0,) * figures.shape[1]})
    return [_Member(row, kind(tuple(values))) for row, values in enumerate(figures.tolist())]


class Nsga2(Tunable[FrontTask]):
    """Its state holds the population's `genomes` (K, G), `figures` (K, F) and `crowding` distances."""

    name = "nsga2"
    table: ClassVar = {"crossover": Option(0.9, most=1), "eta": Option(15.0)}

    def __init__(self, task: FrontTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.size = 4 * math.ceil((settings.population or 100) / 4)

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        return int(np.clip(10 * self.task.space.genes, 100, 400))

    def start(self) -> State:
        space = self.task.space
        # From near the start design to far from it: a random array has no beam, and is half full.
        shares = np.linspace(0, 1, self.size)[:, None]
        others = space.random(self.size)
        others = np.where(space.sizes > 0, 1 - space.start, others)
        switched = np.where(np.random.random(others.shape) < shares, others, space.start)
        blended = space.start + shares**2 * (others - space.start)
        return self._survivors(
            None, space.repair(np.where(space.spans <= 2 * space.discrete, switched, blended))
        )

    def _survivors(self, state: State | None, genomes: Floats) -> State:
        figures = self.task.standing(genomes)
        if state is not None:
            genomes, figures = np.vstack([state["genomes"], genomes]), np.vstack([state["figures"], figures])
        # Copies would crowd out the rest of a discrete front.
        distinct = np.sort(np.unique(figures, axis=0, return_index=True)[1])
        chosen = tools.selNSGA2(_members(figures[distinct]), self.size, nd="log")
        rows = distinct[[member.row for member in chosen]]
        crowding = np.array([member.fitness.crowding_dist for member in chosen])
        return {"genomes": genomes[rows], "figures": figures[rows], "crowding": crowding}

    def _children(self, mother: Floats, father: Floats) -> Floats:
        space, eta = self.task.space, self.options["eta"]
        pair, rate = np.array([mother, father]), min(1.5 / space.genes, 0.5)
        crossing, bits = random.random() < self.options["crossover"], space.discrete & (space.spans <= 2)
        if bits.any():
            lists, bounds = pair[:, bits].tolist(), space.lower[bits] + space.upper[bits]
            if crossing:
                tools.cxUniform(*lists, 0.5)
            pair[:, bits] = np.where(np.random.random((2, bits.sum())) < rate, bounds - lists, lists)
        if not bits.all():
            margin = np.where(space.discrete, 0.499, 1e-12)[~bits]
            low, high = (space.lower[~bits] - margin).tolist(), (space.upper[~bits] + margin).tolist()
            lists = pair[:, ~bits].tolist()
            if crossing:
                tools.cxSimulatedBinaryBounded(*lists, eta, low, high)
            pair[:, ~bits] = [tools.mutPolynomialBounded(each, eta, low, high, rate)[0] for each in lists]
        return pair

    def step(self, state: State, generation: int) -> State:
        members = _members(state["figures"])
        for member, distance in zip(members, state["crowding"].tolist()):
            member.fitness.crowding_dist = distance
        members = [members[k % len(members)] for k in range(self.size)]
        parents = state["genomes"][[member.row for member in tools.selTournamentDCD(members, self.size)]]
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
