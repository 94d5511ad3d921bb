"""The linear field model near one design, for the solvers that use derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.array_factor import phase_matrix
from necopt.fields.linear import Linear
from necopt.fields.operators import Dense, Operator
from necopt.fields.polarisation import power
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.moving import Moving
from necopt.metrics.regions import crests
from necopt.metrics.terms import Goal, Powers, Quantity, Term
from necopt.search.task import ArrayTask

_FIRST_STRIDE = 4
"""A working set starts with every fourth row at most: on a cut, four to a lobe."""
_FEW_ROWS = 40
_CREST_STRIDE = 6
"""Near the optimum, a region of more than a few rows starts with its highest sixth: the lobes' crests."""
_OFFENCE = 2e-4
"""The share (0.002 dB) by which a row must pass to be added: less than the margin inside each limit."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a reading: their matrix (rows, P, N) and wavevectors (rows or 1, 3)."""

    matrix: Complexes
    wavevectors: Floats

    def shifted(self, moves_wl: Floats) -> Complexes:
        """The matrix with the elements moved (N, 3)."""
        return np.asarray(self.matrix * phase_matrix(self.wavevectors, moves_wl)[:, None])


@dataclass(frozen=True, eq=False)
class StepBounds:
    """Where a local step may go: between bounds (G,), at a cost of pull (G,) x (genome - centre)^2."""

    lower: Floats
    upper: Floats
    centre: Floats
    pull: Floats

    @classmethod
    def around(cls, task: ArrayTask, genome: Floats, pull_on_moves: float = 0.0) -> "StepBounds":
        """Phases may run round, and cartesian weights may grow: `allowed` brings them back."""
        space = task.space
        encoding = task.encoding
        endless = space.periodic | (encoding.cartesian & (encoding.roles == "amplitude"))
        lower = np.where(endless, -np.inf, space.lower)
        upper = np.where(endless, np.inf, space.upper)
        if encoding.aperture is not None:
            leeway = encoding.leeway(genome)
            lower = np.maximum(lower, genome - leeway)
            upper = np.minimum(upper, genome + leeway)
        pull = np.where(encoding.roles == "move", pull_on_moves, 0.0) / np.maximum(space.spans, 1e-9) ** 2
        return cls(lower, upper, genome, pull)

    def cost(self, genome: Floats) -> tuple[float, Floats]:
        """The pull's cost at a genome, and its gradient (G,)."""
        step = genome - self.centre
        return float(self.pull @ step**2), 2 * self.pull * step


class LocalModel:
    """Fields as a function of weights and moves, near one design.

    Moving an element by d multiplies its field by exp(j 2 pi k . d), for the wavevector k of each direction.
    Where coupled elements move, the model is exact at this design only: see `fields.moving`.
    """

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task = task
        weights, offsets_wl = task.encoding.weights_and_moves(genome)
        self._driven = weights != 0
        self.anchor_wl = offsets_wl if moves_are_approximate(task) else None
        self.linear = task.field_model.linear(self.anchor_wl, self._driven)
        self._moving: dict[OperatingPoint, Moving] = {}

    @cached_property
    def _all_driven(self) -> Linear:
        at_terminals = self.task.field_model.at_terminals(self.anchor_wl)
        return at_terminals or self.linear.driving(self.linear.antenna.present_ports(self._driven))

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
        return Rows(matrix, self.linear.wavevectors(probe) + self.linear.antenna.steering_slope(probe.point))

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        """From weights (N,) to the probe's fields (rows, P), with the elements at these offsets (N, 3)."""
        moves = self.moves(offsets_wl)
        if moves is not None and moves.any() and (moving := self.moving(probe)):
            shifted = self._of_currents(probe, moving).shifted(moves)
            return Dense(np.tensordot(shifted, moving.circuit(moves).transfer, 1))
        operator = self.linear.operator(probe)
        if probe.begins_with_ports and (self.task.field_model.driven & ~self._driven).any():
            matrix = operator.matrix()
            operator = Dense(matrix * probe.counted(self._driven, len(matrix))[:, None, None])
        if moves is None or probe.kind == "weights":
            return operator
        if self.anchor_wl is None and not isinstance(operator, Dense):
            return self.task.field_model.linear(offsets_wl).operator(probe)
        return Dense(Rows(operator.matrix(), self.linear.wavevectors(probe)).shifted(moves))

    def by_moves(
        self, probe: Probe, operator: Operator, back: Complexes, weights: Complexes, offsets_wl: Floats
    ) -> Floats:
        """The gradient (N, 3) of Re sum(back x fields), where `operator` is the probe's at these moves."""
        gradient = np.zeros((len(weights), 3))
        moves = self.moves(offsets_wl)
        wavevectors = self.linear.wavevectors(probe)
        if moves is not None and (moving := self.moving(probe)):
            # Under coupling a move changes the currents, and it is they that radiate from the new places.
            rows = self._of_currents(probe, moving)
            circuit = moving.circuit(moves)
            operator = Dense(rows.shifted(moves))
            wavevectors = rows.wavevectors
            gradient += np.tensordot(operator.transpose(back), circuit.by_moves(weights), 1).real
            weights = circuit.transfer @ weights
        for axis in np.flatnonzero(self.task.encoding.controls.reach_wl.any(axis=0)):
            # The phase factor's derivative is j 2 pi k, and Re(j z) = -Im(z).
            along_axis = operator.transpose(back * wavevectors[:, axis, None]) * weights
            gradient[:, axis] -= 2 * np.pi * along_axis.imag
        return gradient

    def powers(self, goal: Goal, genome: Floats) -> Powers:
        weights, offsets_wl = self.task.encoding.weights_and_moves(genome)
        return {probe: power(self.operator(probe, offsets_wl).apply(weights[None])) for probe in goal.probes}

    def judge(self, genome: Floats) -> tuple[float, float]:
        """The objective and the violation under this model. The task neither counts nor keeps the design."""
        goal = self.task.goal
        objective, violation = goal.judge(self.powers(goal, genome))
        return float(objective[0]), float(violation[0])

    def rows(self, quantity: Quantity, index: Ints | None = None, of_currents: bool = False) -> Rows:
        """The quantity's rows on the weights, or with `of_currents` on the currents of a `moving` model."""
        probe = quantity.probe
        chosen = slice(None) if index is None else index
        operator = self.operator(probe)
        wavevectors = self.linear.wavevectors(probe)
        if of_currents and (moving := self.moving(probe)):
            whole = self._of_currents(probe, moving)
            matrix = whole.matrix[chosen]
            wavevectors = whole.wavevectors
        elif index is not None and probe.directions is not None and not isinstance(operator, Dense):
            matrix = self.operator(probe.take(index)).matrix()
        else:
            matrix = operator.matrix()[chosen]
        if quantity.scales is not None:
            matrix = matrix * quantity.scales[chosen, None, None]
        return Rows(matrix, wavevectors if len(wavevectors) == 1 else wavevectors[chosen])


def moves_are_approximate(task: ArrayTask) -> bool:
    """Does a move change more than phases? It does under coupling, for total power and in stepped scans."""
    beamformer = task.field_model.antenna.beamformer
    is_steered = any(any(probe.point.scan) for probe in task.goal.probes) or (beamformer and beamformer.delay)
    if task.encoding.moves and task.encoding.controls.phase_bits and is_steered:
        return True
    integrals = any(probe.is_total_power for probe in task.goal.probes)
    return task.encoding.moves and (task.field_model.has.coupling or integrals)


class WorkingSet:
    """The rows of each term that a dense solver looks at: a sparse start, and then those that offend.

    This is an exchange method. Only the tops of the lobes bind at the optimum, so a solver needs few of the
    directions, and its work falls with their number. `most` bounds the rows that a term gains at once.
    """

    def __init__(self, goal: Goal, powers: Powers, most: int, near_optimum: bool = False) -> None:
        self.goal = goal
        self._most = most
        self.rows = {term: self._first_rows(term, powers, near_optimum) for term in goal.terms}

    def _first_rows(self, term: Term, powers: Powers, near_optimum: bool) -> Ints:
        ratios = term.ratios(powers)[0]
        count = len(ratios)
        if term.top.region is None and term.bottom.region is None:
            return np.arange(count)
        rows = np.arange(0, count, max(_FIRST_STRIDE, count // self._most))
        if near_optimum and count > _FEW_ROWS:
            # The rows that bind are then the highest: each lobe's crest and a neighbour or two.
            rows = np.argsort(-ratios)[: min(self._most, count // _CREST_STRIDE)]
        # The ends of a region press against the beam, so they nearly always bind.
        return np.unique(np.concatenate([rows, [0, count - 1, ratios.argmax()]]))

    def grow(self, powers: Powers) -> bool:
        """Add the crests that rise above what the set allows. False if there are none."""
        ratios = {term: term.ratios(powers)[0] for term in self.goal.terms}
        worst_seen = {term: ratios[term][rows].max() for term, rows in self.rows.items()}
        objective = max((worst for term, worst in worst_seen.items() if term.limit is None), default=0)
        grown = False
        for term, values in ratios.items():
            if term.limit is None:
                allowed = objective
            elif term.holds_peak:
                allowed = worst_seen[term]
            else:
                allowed = max(term.aim, worst_seen[term])
            offenders = np.flatnonzero(crests(values) & (values > allowed * (1 + _OFFENCE)))
            worst_first = offenders[np.argsort(-values[offenders])]
            self.rows[term] = np.union1d(self.rows[term], worst_first[: self._most])
            grown |= len(offenders) > 0
        return grown

    def index(self, term: Term, quantity: Quantity) -> Ints | None:
        """The rows of a term's top or bottom, or None for all."""
        single = quantity.probe.directions is not None and len(quantity.probe.directions) == 1
        return self.rows[term] if quantity.reduce == "each" and not single else None
