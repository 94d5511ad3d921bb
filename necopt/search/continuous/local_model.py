"""The linear field model near one design, for the solvers that use derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.array_factor import phase_matrix
from necopt.fields.linear import Linear
from necopt.fields.moving import Moving
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.metrics.regions import crests
from necopt.metrics.terms import Goal, Powers, Quantity, Term
from necopt.search.task import ArrayTask


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a reading: their matrix (rows, P, N) and wavevectors (rows or 1, 3)."""

    matrix: Complexes
    wavevectors: Floats

    def shifted(self, moves_wl: Floats) -> Complexes:
        """The matrix with the elements moved (N, 3)."""
        return np.asarray(self.matrix * phase_matrix(self.wavevectors, moves_wl)[:, None])


@dataclass(frozen=True, eq=False)
class Room:
    """Where a local step may go: between bounds (G,), at a cost of pull (G,) x (genome - centre)^2."""

    lower: Floats
    upper: Floats
    centre: Floats
    pull: Floats

    @classmethod
    def around(cls, task: ArrayTask, genome: Floats, pull_on_moves: float = 0.0) -> "Room":
        """Phases may run round, and cartesian weights may grow: `allowed` brings them back."""
        space, encoding = task.space, task.encoding
        endless = space.periodic | (encoding.cartesian & (encoding.roles == "amplitude"))
        pull = (encoding.roles == "move") * pull_on_moves / np.maximum(space.spans, 1e-9) ** 2
        return cls(
            np.where(endless, -np.inf, space.lower), np.where(endless, np.inf, space.upper), genome, pull
        )

    def cost(self, genome: Floats) -> tuple[float, Floats]:
        """And its gradient (G,)."""
        step = genome - self.centre
        return float(self.pull @ step**2), 2 * self.pull * step


class LocalModel:
    """Where coupled elements move, the model is exact at this design only: see `fields.moving`."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task = task
        weights, offsets_wl = task.encoding.design(genome)
        self._driven = weights != 0
        self.anchor_wl = offsets_wl if moves_are_approximate(task) else None
        self.linear = task.field_model.linear(self.anchor_wl, self._driven)
        self._moving: dict[OperatingPoint, Moving] = {}

    @cached_property
    def _all_driven(self) -> Linear:
        return self.linear.driving(self.linear.antenna.present(self._driven))

    def moving(self, probe: Probe) -> Moving | None:
        """The model of the currents, for a probe that needs it."""
        if self.anchor_wl is None or not self.task.field_model.has.coupling or probe.kind != "field":
            return None
        if probe.point not in self._moving:
            self._moving[probe.point] = Moving(self._all_driven, probe.point, self._driven)
        return self._moving[probe.point]

    def moves(self, offsets_wl: Floats | None) -> Floats | None:
        """How far (N, 3) the elements are from where the model has them."""
        return offsets_wl if offsets_wl is None or self.anchor_wl is None else offsets_wl - self.anchor_wl

    def _of_currents(self, probe: Probe, moving: Moving) -> Rows:
        matrix = np.tensordot(self._all_driven.operator(probe).matrix(), moving.to_weights, 1)
        return Rows(matrix, self.linear.wavevectors(probe) + probe.point.scan)

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        moves = self.moves(offsets_wl)
        if moves is not None and moves.any() and (moving := self.moving(probe)):
            shifted = self._of_currents(probe, moving).shifted(moves)
            return Dense(np.tensordot(shifted, moving.circuit(moves).transfer, 1))
        operator = self.linear.operator(probe)
        if probe.is_wave:
            operator = Dense(operator.matrix() * self._driven[:, None, None])
        if moves is None or probe.kind == "weights":
            return operator
        if self.anchor_wl is None and not isinstance(operator, Dense):
            return self.task.field_model.linear(offsets_wl).operator(probe)
        return Dense(Rows(operator.matrix(), self.linear.wavevectors(probe)).shifted(moves))

    def by_moves(
        self, probe: Probe, operator: Operator, back: Complexes, weights: Complexes, offsets_wl: Floats
    ) -> Floats:
        """The gradient (N, 3) of Re sum(back x fields), where `operator` is the probe's at these moves."""
        gradient, moves = np.zeros((len(weights), 3)), self.moves(offsets_wl)
        wavevectors = self.linear.wavevectors(probe)
        if moves is not None and (moving := self.moving(probe)):
            rows, circuit = self._of_currents(probe, moving), moving.circuit(moves)
            operator, wavevectors = Dense(rows.shifted(moves)), rows.wavevectors
            gradient += np.tensordot(operator.transpose(back), circuit.by_moves(weights), 1).real
            weights = circuit.transfer @ weights
        for axis in np.flatnonzero(self.task.encoding.controls.reach_wl.any(axis=0)):
            gradient[:, axis] -= (
                2 * np.pi * (operator.transpose(back * wavevectors[:, axis, None]) * weights).imag
            )
        return gradient

    def powers(self, goal: Goal, genome: Floats) -> Powers:
        weights, offsets_wl = self.task.encoding.design(genome)
        return {probe: power(self.operator(probe, offsets_wl).apply(weights[None])) for probe in goal.probes}

    def rows(self, quantity: Quantity, index: Ints | None = None, of_currents: bool = False) -> Rows:
        """As a function of the weights, or if asked and the probe has a `moving` model, of the currents."""
        probe, chosen = quantity.probe, slice(None) if index is None else index
        operator, wavevectors = self.operator(probe), self.linear.wavevectors(probe)
        if of_currents and (moving := self.moving(probe)):
            whole = self._of_currents(probe, moving)
            matrix, wavevectors = whole.matrix[chosen], whole.wavevectors
        elif index is not None and probe.directions is not None and not isinstance(operator, Dense):
            matrix = self.operator(probe.take(index)).matrix()
        else:
            matrix = operator.matrix()[chosen]
        if quantity.scales is not None:
            matrix = matrix * quantity.scales[chosen, None, None]
        return Rows(matrix, wavevectors if len(wavevectors) == 1 else wavevectors[chosen])


def moves_are_approximate(task: ArrayTask) -> bool:
    integrals = any(probe.is_total_power for probe in task.goal.probes)
    return task.encoding.moves and (task.field_model.has.coupling or integrals)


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
            seen = values[self.rows[term]].max()
            allowed = level if term.limit is None else seen if term.holds_peak else max(term.aim, seen)
            high = np.flatnonzero(crests(values) & (values > allowed * (1 + slack)))
            self.rows[term] = np.union1d(self.rows[term], high[np.argsort(-values[high])[: self._most]])
            grown |= len(high) > 0
        return grown

    def index(self, term: Term, quantity: Quantity) -> Ints | None:
        """The rows of a term's top or bottom, or None for all."""
        single = quantity.probe.directions is not None and len(quantity.probe.directions) == 1
        return self.rows[term] if quantity.reduce == "each" and not single else None
