"""Sequential quadratic programming on the continuous genes, with exact derivatives."""

from dataclasses import dataclass, field

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.moving import Moving
from necopt.fields.polarisation import power
from necopt.metrics.terms import Quantity, Term
from necopt.search.continuous.local_model import LocalModel, Room, WorkingSet
from necopt.search.continuous.slsqp import Program, run_slsqp

_DEEP = 10 ** (-45 / 20)
_BOX = np.array([1, 1j, -1, -1j])
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class _Iterate:
    weights: Complexes
    by_genes: Complexes
    moves: Floats | None
    moves_by_genes: Floats
    currents: dict[Moving, tuple[Complexes, Complexes]] = field(default_factory=dict)

    def sources(self, moving: Moving | None) -> tuple[Complexes, Complexes]:
        """The weights (N,), or under a model of coupling the currents, and their derivatives (N, G)."""
        if moving is None or self.moves is None:
            return self.weights, self.by_genes
        if moving not in self.currents:
            circuit = moving.circuit(self.moves)
            by_moves = np.tensordot(circuit.by_moves(self.weights), self.moves_by_genes, 2)
            self.currents[moving] = (
                circuit.transfer @ self.weights,
                circuit.transfer @ self.by_genes + by_moves,
            )
        return self.currents[moving]


class _Part:
    """The top or the bottom of a term, on the working rows. A `max` is pinned to its present highest row."""

    def __init__(self, local: LocalModel, quantity: Quantity, index: Floats | None, powers: Floats) -> None:
        self.quantity, self.moving = quantity, local.moving(quantity.probe)
        self.rows = local.rows(quantity, powers.argmax(axis=1) if quantity.reduce == "max" else index, True)
        self._last: tuple[_Iterate, tuple[Floats, Floats]] | None = None

    def fields(self, iterate: _Iterate) -> tuple[Complexes, Complexes]:
        """Values (rows, P) and derivatives (rows, P, G)."""
        sources, by_genes = iterate.sources(self.moving)
        matrix = self.rows.matrix if iterate.moves is None else self.rows.shifted(iterate.moves)
        flat, shape = matrix.reshape(-1, matrix.shape[2]), (*matrix.shape[:2], -1)
        slopes = (flat @ by_genes).reshape(shape)
        if iterate.moves is not None:
            for axis in np.flatnonzero(iterate.moves_by_genes.any(axis=(0, 2))):
                along = flat @ (2j * np.pi * sources[:, None] * iterate.moves_by_genes[:, axis])
                slopes += self.rows.wavevectors[:, axis, None, None] * along.reshape(shape)
        return (flat @ sources).reshape(shape[:2]), slopes

    def magnitudes(self, iterate: _Iterate) -> tuple[Floats, Floats]:
        """Values (rows, 1) and derivatives (rows, G), reduced as the reading asks."""
        if self._last is None or self._last[0] is not iterate:
            fields, slopes = self.fields(iterate)
            sizes = np.sqrt(power(fields))[:, None] + _TINY
            gradients = ((fields.conj() / sizes)[:, None] @ slopes)[:, 0].real
            if self.quantity.reduce in ("mean", "norm"):
                shares = (
                    sizes.T / np.linalg.norm(sizes)
                    if self.quantity.shares is None
                    else self.quantity.shares[None]
                )
                sizes, gradients = shares @ sizes, shares @ gradients
            self._last = iterate, (sizes, gradients)
        return self._last[1]


class _Program:
    """Minimise t, the last variable, with each objective row under t and each other row under its limit."""

    def __init__(self, local: LocalModel, working: WorkingSet, genome: Floats) -> None:
        self.local, self.genome = local, genome
        self.free = ~local.task.space.discrete
        powers = local.powers(working.goal, genome)
        levels = [term.worst(powers)[0] for term in working.goal.terms if term.limit is None]
        self.level = max(levels, default=1.0)
        shared: dict[Quantity, _Part] = {}

        def part(term: Term, quantity: Quantity) -> _Part:
            index = working.index(term, quantity)
            if index is not None or quantity not in shared:
                shared[quantity] = _Part(local, quantity, index, powers[quantity.probe])
            return shared[quantity]

        self.terms = [(term, [part(term, r) for r in term.quantities]) for term in working.goal.terms]
        self._last: tuple[bytes, tuple[Floats, Floats]] | None = None

    def full(self, values: Floats) -> Floats:
        genome = self.genome.copy()
        genome[self.free] = values
        return genome

    def _iterate(self, values: Floats) -> _Iterate:
        encoding, genome = self.local.task.encoding, self.full(values)
        weights, offsets_wl = encoding.design(genome)
        by_genes, moves_by_genes = encoding.jacobian(genome)
        return _Iterate(
            weights, by_genes[:, self.free], self.local.moves(offsets_wl), moves_by_genes[..., self.free]
        )

    def _ratios(self, term: Term, parts: list[_Part], iterate: _Iterate) -> tuple[Floats, Floats]:
        top, by_top = parts[0].magnitudes(iterate)
        if term.limit is not None and term.limit < _DEEP and term.top.reduce == "each":
            # A deep null is a disc too small for one tangent to describe, so a box around it is added.
            fields, slopes = parts[0].fields(iterate)
            top = np.vstack([top, (_BOX * fields[..., None]).real.reshape(-1, 1)])
            by_top = np.vstack(
                [by_top, (_BOX[:, None] * slopes[:, :, None]).real.reshape(-1, by_top.shape[1])]
            )
        if term.noise:
            norm, by_norm = parts[2].magnitudes(iterate)
            top, by_top = top + term.noise * norm, by_top + term.noise * by_norm
        bottom, by_bottom = parts[1].magnitudes(iterate)
        if term.is_floor:
            # Upside down, so that a row near zero has a gentle slope.
            return -bottom / top, (bottom / top * by_top - by_bottom) / top
        return top / bottom, (by_top - top / bottom * by_bottom) / bottom

    def slack(self, variables: Floats) -> tuple[Floats, Floats]:
        """Values (rows,) that must not be negative, and their derivatives (rows, variables)."""
        if self._last is None or self._last[0] != variables.tobytes():
            self.local.task.count()
            iterate, blocks = self._iterate(variables[:-1]), []
            for term, parts in self.terms:
                ratios, slopes = self._ratios(term, parts, iterate)
                if term.limit is None:
                    scale, allowed = self.level, variables[-1] * self.level
                else:
                    allowed = -1 / term.aim if term.is_floor else term.aim
                    scale = max(abs(allowed), 0.03)
                by_level = np.full((len(ratios), 1), float(term.limit is None))
                blocks.append(np.hstack([(allowed - ratios) / scale, -slopes / scale, by_level]))
            table = np.vstack(blocks)
            self._last = variables.tobytes(), (table[:, 0].copy(), table[:, 1:])
        return self._last[1]


def _solve(program: _Program, room: Room, iterations: int, accuracy: float) -> Floats:
    free = program.free
    smooth = Program(
        cost=lambda variables: variables[-1] + room.cost(program.full(variables[:-1]))[0],
        gradient=lambda variables: np.append(room.cost(program.full(variables[:-1]))[1][free], 1.0),
        lower=np.append(room.lower[free], 0),
        upper=np.append(room.upper[free], np.inf),
        slack=lambda variables: program.slack(variables)[0],
        slack_slopes=lambda variables: program.slack(variables)[1],
    )
    start = np.append(program.genome[free], 1.0)
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then taken back
        ending = run_slsqp(smooth, start, iterations, accuracy, program.local.task.expired)
    return program.full(ending.variables[:-1])


def sqp(local: LocalModel, genome: Floats, room: Room, passes: int, iterations: int) -> Floats:
    """A local optimum near `genome`. Each pass adds the rows that offend, so after few some still may."""
    goal = local.task.goal
    working = WorkingSet(goal, local.powers(goal, genome), most=max(200, 4 * len(genome)))
    for _ in range(passes):
        program = _Program(local, working, genome)
        genome = _solve(program, room, iterations, 1e-8 if passes > 2 else 1e-5)
        if not working.grow(local.powers(goal, genome)) or local.task.expired():
            break
    return genome
