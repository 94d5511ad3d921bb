"""The linear field model near one design, for the solvers that use derivatives."""

from dataclasses import dataclass

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.array_factor import phase_matrix
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import Probe
from necopt.goals.regions import crests
from necopt.goals.terms import Goal, Powers, Reading, Term
from necopt.search.task import ArrayTask


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a reading: their matrix (rows, P, N) and wavevectors (rows or 1, 3)."""

    matrix: Complexes
    wavevectors: Floats


class Local:
    """Where elements move and coupling matters, the model is exact at this design only. Around it, each
    embedded field moves with its element and is otherwise unchanged."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task = task
        weights, offsets_wl = task.encoding.design(genome)
        self._driven = weights != 0
        self.anchor_wl = offsets_wl if moves_are_approximate(task) else None
        self.linear = task.scene.linear(self.anchor_wl, self._driven)

    def moves(self, offsets_wl: Floats | None) -> Floats | None:
        """How far (N, 3) the elements are from where the model has them."""
        return offsets_wl if offsets_wl is None or self.anchor_wl is None else offsets_wl - self.anchor_wl

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        operator, moves = self.linear.operator(probe), self.moves(offsets_wl)
        if probe.kind in ("incident", "reflected"):
            operator = Dense(operator.matrix() * self._driven[:, None, None])
        if moves is None or probe.kind == "weights":
            return operator
        if self.anchor_wl is None and not isinstance(operator, Dense):
            return self.task.scene.linear(offsets_wl).operator(probe)
        return Dense(operator.matrix() * phase_matrix(self.linear.wavevectors(probe), moves)[:, None])

    def powers(self, goal: Goal, genome: Floats) -> Powers:
        weights, offsets_wl = self.task.encoding.design(genome)
        return {probe: power(self.operator(probe, offsets_wl).apply(weights[None])) for probe in goal.probes}

    def rows(self, reading: Reading, index: Ints | None = None) -> Rows:
        probe, chosen = reading.probe, slice(None) if index is None else index
        operator, wavevectors = self.operator(probe), self.linear.wavevectors(probe)
        if index is not None and probe.directions is not None and not isinstance(operator, Dense):
            matrix = self.operator(probe.take(index)).matrix()
        else:
            matrix = operator.matrix()[chosen]
        if reading.scales is not None:
            matrix = matrix * reading.scales[chosen, None, None]
        return Rows(matrix, wavevectors if len(wavevectors) == 1 else wavevectors[chosen])


def moves_are_approximate(task: ArrayTask) -> bool:
    integrals = any(probe.kind in ("input", "radiated") for probe in task.goal.probes)
    return task.encoding.moves and (task.scene.coupled or integrals)


class WorkingSet:
    """The rows of each term that a dense solver looks at: a sparse start, and then those that offend."""

    def __init__(self, goal: Goal, powers: Powers, most: int, near_optimum: bool = False) -> None:
        self.goal, self._most = goal, most
        self.rows = {term: self._first_rows(term, powers, near_optimum) for term in goal.terms}

    def _first_rows(self, term: Term, powers: Powers, near_optimum: bool) -> Ints:
        ratios = term.ratios(powers)[0]
        count = len(ratios)
        if term.top.region is None and term.bottom.region is None:
            return np.arange(count)
        rows = np.arange(0, count, max(4, count // self._most))
        if near_optimum and count > 40:
            # The rows that bind are then the highest: each lobe's crest and a neighbour or two.
            rows = np.argsort(-ratios)[: min(self._most, count // 6)]
        # The ends of a region press against the beam, so they nearly always bind.
        return np.unique(np.concatenate([rows, [0, count - 1, ratios.argmax()]]))

    def grow(self, powers: Powers, slack: float = 2e-4) -> bool:
        """Add the crests that rise above what the set allows. False if there are none."""
        ratios = {term: term.ratios(powers)[0] for term in self.goal.terms}
        level = max((ratios[t][rows].max() for t, rows in self.rows.items() if t.limit is None), default=0)
        grown = False
        for term, values in ratios.items():
            allowed = level if term.limit is None else max(term.aim, values[self.rows[term]].max())
            high = np.flatnonzero(crests(values) & (values > allowed * (1 + slack)))
            self.rows[term] = np.union1d(self.rows[term], high[np.argsort(-values[high])[: self._most]])
            grown |= len(high) > 0
        return grown

    def index(self, term: Term, reading: Reading) -> Ints | None:
        """The rows of a term's top or bottom, or None for all."""
        single = reading.probe.directions is not None and len(reading.probe.directions) == 1
        return self.rows[term] if reading.reduce == "each" and not single else None
