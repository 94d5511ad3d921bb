"""Sequential quadratic programming on the continuous genes, with exact derivatives.

The highest sidelobe has corners, so it is minimised in the epigraph form, which is smooth: minimise t, with
every ratio of the objective at most t, and every other ratio at most its limit (Nocedal and Wright,
Numerical Optimization, chapter 18, has the method). In names, `by_x` holds derivatives.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.polarisation import power
from necopt.fields.sources.moving import Moving
from necopt.metrics.terms import LIMIT_WEIGHT, PEAK_RULE, Quantity, Term
from necopt.search.continuous.local_model import LocalModel, StepBounds, WorkingSet
from necopt.search.continuous.slsqp import Program, run_slsqp
from necopt.search.ranking import OBJECTIVE_SHARE_WHEN_UNMET, Score

QUICK_PASSES = 2
"""A search of no more passes only ranks a design, so it is also solved less accurately."""
FULL_PASSES = 8
"""The most for a final design. The passes end sooner once no row offends."""

_QUICK_ACCURACY = 1e-5
_FULL_ACCURACY = 1e-8
_LEAST_ROWS = 200
_ROWS_PER_GENE = 4
"""The size of a working set. About one row binds for each gene, and its neighbours are needed too."""
_LEAST_SCALE = 0.03
"""A row's slack is relative to its limit, but to no less than this, or a deep null would drown all else."""
_DEEP = 10 ** (-45 / 20)
"""A null below this is a disc too small for one tangent to describe, so a box around it is added."""
_BOX = np.array([1, 1j, -1, -1j])
"""Re(side x field) is at most the limit, for each of these four sides."""
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class _Iterate:
    """A design's weights (N,) and moves (N, 3), with their derivatives by the G continuous genes."""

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
        self.quantity = quantity
        self.moving = local.moving(quantity.probe)
        chosen = np.array([quantity.highest_row(powers[0])]) if quantity.reduce == "max" else index
        self.rows = local.rows(quantity, chosen, of_currents=True)
        self._known_at: _Iterate | None = None
        self._known: tuple[Floats, Floats]

    def fields(self, iterate: _Iterate) -> tuple[Complexes, Complexes]:
        """Values (rows, P) and derivatives (rows, P, G)."""
        sources, by_genes = iterate.sources(self.moving)
        matrix = self.rows.matrix if iterate.moves is None else self.rows.shifted(iterate.moves)
        rows, components, elements = matrix.shape
        flat = matrix.reshape(-1, elements)
        shape = (rows, components, -1)
        slopes = (flat @ by_genes).reshape(shape)
        if iterate.moves is not None:
            # A move d turns an element's field by exp(j 2 pi k . d).
            for axis in np.flatnonzero(iterate.moves_by_genes.any(axis=(0, 2))):
                along = flat @ (2j * np.pi * sources[:, None] * iterate.moves_by_genes[:, axis])
                slopes += self.rows.wavevectors[:, axis, None, None] * along.reshape(shape)
        return (flat @ sources).reshape(rows, components), slopes

    def magnitudes(self, iterate: _Iterate) -> tuple[Floats, Floats]:
        """Values (rows, 1) and derivatives (rows, G), reduced as the reading asks."""
        if self._known_at is not iterate:
            fields, slopes = self.fields(iterate)
            sizes = np.sqrt(power(fields))[:, None] + _TINY
            # d|E| = Re(E* dE) / |E|
            gradients = ((fields.conj() / sizes)[:, None] @ slopes)[:, 0].real
            if self.quantity.reduce in ("mean", "norm"):
                shares = (
                    sizes.T / np.linalg.norm(sizes)
                    if self.quantity.shares is None
                    else self.quantity.shares[None]
                )
                sizes = shares @ sizes
                gradients = shares @ gradients
            self._known_at = iterate
            self._known = sizes, gradients
        return self._known


def _is_default_rule(term: Term) -> bool:
    return term.stated is not None and (term.figure == PEAK_RULE or term.stated.is_guard)


class _Program:
    """Minimise t, the last variable, with each objective row under t and each other row under its limit.

    If `elastic`, each limit is raised by a factor exp(s), and the variables s stand between the genes and t.
    """

    def __init__(self, local: LocalModel, working: WorkingSet, genome: Floats, elastic: bool = False) -> None:
        self.local = local
        self.genome = genome
        self.free = ~local.task.space.discrete
        powers = local.powers(working.goal, genome)
        levels = [term.worst(powers)[0] for term in working.goal.terms if term.limit is None]
        self.level = max(levels, default=1.0)
        limits = [term for term in working.goal.terms if term.limit is not None] if elastic else []
        # A default rule that holds is kept, so that only the user's own limits are missed.
        limits = [term for term in limits if not _is_default_rule(term) or term.worst(powers)[0] > term.limit]
        self.excess = {term: max(np.log(term.worst(powers)[0] / term.aim + _TINY), 0) for term in limits}
        """Each elastic term's s at the start. That of a shaped beam's peak lifts it off its pinned row."""
        goal = working.goal
        self._lowers_sidelobes = any(
            term.limit is None and goal.is_shaped_sidelobe(term) for term in goal.terms
        )
        shared: dict[Quantity, _Part] = {}

        def part(term: Term, quantity: Quantity) -> _Part:
            index = working.index(term, quantity)
            if index is not None or quantity not in shared:
                shared[quantity] = _Part(local, quantity, index, powers[quantity.probe])
            return shared[quantity]

        self.terms = [(term, [part(term, each) for each in term.quantities]) for term in working.goal.terms]
        self._known_at: bytes | None = None
        self._known: tuple[Floats, Floats]

    def full(self, values: Floats) -> Floats:
        """The whole genome, with these values for its continuous genes."""
        genome = self.genome.copy()
        genome[self.free] = values
        return genome

    def _iterate(self, values: Floats) -> _Iterate:
        encoding = self.local.task.encoding
        genome = self.full(values)
        weights, offsets_wl = encoding.weights_and_moves(genome)
        by_genes, moves_by_genes = encoding.jacobian(genome)
        return _Iterate(
            weights, by_genes[:, self.free], self.local.moves(offsets_wl), moves_by_genes[..., self.free]
        )

    def _ratios(self, term: Term, parts: list[_Part], iterate: _Iterate) -> tuple[Floats, Floats]:
        """The term's ratios (rows, 1) and their derivatives (rows, G), by the quotient rule."""
        top_part, bottom_part, *norm_parts = parts
        top, by_top = top_part.magnitudes(iterate)
        if term.limit is not None and term.limit < _DEEP and term.top.reduce == "each":
            fields, slopes = top_part.fields(iterate)
            sides = (_BOX * fields[..., None]).real.reshape(-1, 1)
            by_sides = (_BOX[:, None] * slopes[:, :, None]).real.reshape(-1, by_top.shape[1])
            top = np.vstack([top, sides])
            by_top = np.vstack([by_top, by_sides])
        if term.noise:
            [norm_part] = norm_parts
            norm, by_norm = norm_part.magnitudes(iterate)
            top = top + term.noise * norm
            by_top = by_top + term.noise * by_norm
        bottom, by_bottom = bottom_part.magnitudes(iterate)
        if term.is_floor:
            # Upside down, so that a row near zero has a gentle slope.
            return -bottom / top, (bottom / top * by_top - by_bottom) / top
        return top / bottom, (by_top - top / bottom * by_bottom) / bottom

    def slack(self, variables: Floats) -> tuple[Floats, Floats]:
        """Values (rows,) that must not be negative, and their derivatives (rows, variables)."""
        # SLSQP asks for the two apart, at the same point.
        if self._known_at != variables.tobytes():
            self.local.task.count()
            genes, excesses = np.split(variables[:-1], [self.free.sum()])
            self._known = self.slack_of(genes, excesses, relative_level=variables[-1])
            self._known_at = variables.tobytes()
        return self._known

    def slack_of(self, genes: Floats, excesses: Floats, relative_level: float) -> tuple[Floats, Floats]:
        iterate = self._iterate(genes)
        values = []
        derivatives = []
        for term, parts in self.terms:
            ratios, slopes = self._ratios(term, parts, iterate)
            if term.limit is None:
                allowed = relative_level * self.level
                scale = self.level
            else:
                allowed = -1 / term.aim if term.is_floor else term.aim
                scale = max(abs(allowed), _LEAST_SCALE)
            by_excess = np.zeros((len(ratios), len(excesses)))
            if term in self.excess:
                column = list(self.excess).index(term)
                sign = -1 if term.is_floor else 1
                allowed *= np.exp(sign * excesses[column])
                scale = max(scale, term.aim * np.exp(self.excess[term])) if sign > 0 else scale
                by_excess[:, column] = sign * allowed / scale
            by_level = np.full((len(ratios), 1), 1.0 if term.limit is None else 0.0)
            values.append((allowed - ratios) / scale)
            derivatives.append(np.hstack([-slopes / scale, by_excess, by_level]))
        for column, term in enumerate(self.excess):
            if term.holds_peak and self._lowers_sidelobes:
                # The floors would gain from sidelobes above their beam, which would then be the true peak.
                slopes = np.zeros((1, len(genes) + len(excesses) + 1))
                slopes[0, len(genes) + column] = np.exp(excesses[column])
                slopes[0, -1] = -self.level
                values.append(np.exp(excesses[column, None, None]) - relative_level * self.level)
                derivatives.append(slopes)
        return np.vstack(values).ravel(), np.vstack(derivatives)


def most_rows(genome: Floats) -> int:
    """How many rows a term's working set gains at once."""
    return max(_LEAST_ROWS, _ROWS_PER_GENE * len(genome))


def limit_slack(
    local: LocalModel, working: WorkingSet, genome: Floats
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The function from the continuous genes to the slacks and their slopes, for a goal of limits alone."""
    program = _Program(local, working, genome)

    def slack(genes: Floats) -> tuple[Floats, Floats]:
        values, derivatives = program.slack_of(genes, np.zeros(0), relative_level=1.0)
        return values, derivatives[:, :-1]

    return slack


def _solve(program: _Program, bounds: StepBounds, iterations: int, accuracy: float) -> Floats:
    """The genome that SLSQP reaches. The last variable, t, is relative to the start's objective."""
    free = program.free
    genes = free.sum()
    prices = np.array([term.weight / LIMIT_WEIGHT for term in program.excess] + [1.0])
    if program.excess:
        prices[-1] = OBJECTIVE_SHARE_WHEN_UNMET / LIMIT_WEIGHT

    def cost(variables: Floats) -> float:
        pull, _ = bounds.cost(program.full(variables[:genes]))
        return float(prices @ variables[genes:] + pull)

    def gradient(variables: Floats) -> Floats:
        _, pull_gradient = bounds.cost(program.full(variables[:genes]))
        return np.append(pull_gradient[free], prices)

    smooth = Program(
        cost=cost,
        gradient=gradient,
        lower=np.append(bounds.lower[free], np.zeros(len(prices))),
        upper=np.append(bounds.upper[free], np.full(len(prices), np.inf)),
        slack=lambda variables: program.slack(variables)[0],
        slack_slopes=lambda variables: program.slack(variables)[1],
    )
    start = np.concatenate([program.genome[free], list(program.excess.values()), [1.0]])
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then taken back
        ending = run_slsqp(smooth, start, iterations, accuracy, program.local.task.expired)
    return program.full(ending.variables[:genes])


def sqp(
    local: LocalModel, genome: Floats, bounds: StepBounds, passes: int, iterations: int, elastic: bool = False
) -> Floats:
    """A local optimum near `genome`. Each pass adds the rows that offend, so after few some still may.

    If `elastic`, the limits may be passed, and the optimum is the design that comes nearest to them.
    """
    goal = local.task.goal
    working = WorkingSet(goal, local.powers(goal, genome), most_rows(genome))
    accuracy = _FULL_ACCURACY if passes > QUICK_PASSES else _QUICK_ACCURACY
    for _ in range(passes):
        program = _Program(local, working, genome, elastic)
        reached = _solve(program, bounds, iterations, accuracy)
        has_grown = working.grow(local.powers(goal, reached))
        # A long step can put a null between the working rows, from where no later pass returns.
        if not elastic or Score(*local.judge(reached)).beats(Score(*local.judge(genome)), 0):
            genome = reached
        if not has_grown or local.task.expired():
            break
    return genome
