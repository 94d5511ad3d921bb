"""Gradient descent on a smoothed goal. It needs no matrix, so it serves arrays of any size.

The highest sidelobe has no gradient where two lobes are level, as they all are at the optimum. So the worst
of the objective's ratios r becomes their p-norm, which nears it as p rises. Limits become an augmented
Lagrangian (Nocedal and Wright, Numerical Optimization, chapter 17), and L-BFGS-B minimises

    log (sum r^p)^(1/p)  +  sum over limits of  stiffness / 2 x sum max(r - limit + shift, 0)^2.

After each run the shifts, which stand for the multipliers, move each limit in by what it was passed by.
In names, `by_x` is the derivative of the cost by x.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from necopt.arrays import Complexes, Floats
from necopt.fields.polarisation import power
from necopt.fields.probes import Probe
from necopt.metrics.terms import LIMIT_WEIGHT, Goal, Quantity, Term
from necopt.search.continuous.local_model import LocalModel, Room

ORDERS = (8, 16, 32, 64, 128, 256, 512, 2048)
"""The rising p. A blunt norm is easy to descend, and gives the next, sharper one its start."""
_SHARP_MAX = 200
"""The p for a quantity that is itself a maximum, such as a shaped beam's peak."""
_LEAST_EXPONENT = -60
"""Rows further below the highest would only make slow, subnormal numbers."""
_LEAST_SCALE = 0.01
"""An excess is relative to its limit, but to no less than this, or a deep null would drown all else."""
_FIRST_STIFFNESS = 30
_STIFFENING = 3
_MOST_STIFFENINGS = 12
"""Limits push softly at first, which is easier to descend, and harder for as long as they are passed."""
_STEPS_PER_RANGE = 100
"""L-BFGS-B's first step has unit length, so the genes are measured in small parts of their ranges."""
_LBFGS_OPTIONS = {"maxcor": 20, "ftol": 1e-12, "gtol": 1e-10}
"""A long memory and tight tolerances, since a sharp norm is a narrow valley with a gentle floor."""
_TINY = 1e-150


def _soft_max(sizes: Floats, order: float) -> tuple[float, Floats]:
    """The p-norm of magnitudes (rows,), and its derivatives (rows,)."""
    highest = sizes.max() + _TINY
    # Powers are taken relative to the highest, so that none overflows.
    exponents = (order - 1) * np.log(sizes / highest + _TINY)
    raised = np.exp(np.maximum(exponents, _LEAST_EXPONENT))
    total = raised @ sizes / highest + _TINY
    norm = float(highest * total ** (1 / order))
    return norm, raised * total ** (1 / order - 1)


def _reduced(quantity: Quantity, sizes: Floats) -> tuple[Floats, Floats | None]:
    """The quantity's magnitudes, and if it reduces them to one, that one's derivatives (rows,)."""
    if quantity.reduce == "each":
        return sizes, None
    if quantity.shares is not None:
        slopes = quantity.shares
    else:
        _, slopes = _soft_max(sizes, 2 if quantity.reduce == "norm" else _SHARP_MAX)
        if quantity.reduce == "max":
            slopes = slopes / slopes.sum()  # a weighted mean of the highest rows
    return np.array([slopes @ sizes]), slopes


class Smooth:
    """The smoothed goal and its gradient. `stiffness` is how hard the limits push."""

    def __init__(
        self, local: LocalModel, goal: Goal, order: float = ORDERS[0], stiffness: float = _FIRST_STIFFNESS
    ) -> None:
        self.local = local
        self.goal = goal
        self.order = order
        self.stiffness = stiffness
        self._shifts: dict[Term, Floats] = {}
        self._excess: dict[Term, Floats] = {}
        self.pressures: dict[Term, Floats] = {}
        """The cost's derivatives (rows,) by each term's top at the last design: at an optimum, its multipliers."""

    def tighten(self) -> None:
        """Move each limit inwards by what the last design passed it by: the multipliers' update."""
        for term, excess in self._excess.items():
            self._shifts[term] = np.minimum(excess, np.inf if term.is_floor else term.aim)

    def _penalty(self, term: Term, top: Floats, bottom: Floats) -> tuple[float, Floats]:
        """A limit's cost, and its derivatives (rows,) by log(top / bottom)."""
        if term.is_floor:
            # Upside down, so that a row near zero has a gentle slope.
            ratios = -bottom / top
            allowed = -1 / term.aim
        else:
            ratios = top / bottom
            allowed = term.aim
        excess = np.maximum(ratios - allowed + self._shifts.get(term, 0), 0)
        self._excess[term] = excess
        scale = max(abs(allowed), _LEAST_SCALE)
        stiffness = self.stiffness / scale**2 / len(ratios) ** 0.5 * term.weight / LIMIT_WEIGHT
        by_log = stiffness * excess * ratios
        return stiffness * (excess @ excess) / 2, -by_log if term.is_floor else by_log

    def _cost(self, values: dict[Quantity, Floats]) -> tuple[float, dict[Quantity, Floats]]:
        """The cost from each quantity's magnitudes, and its derivatives by them."""
        cost = 0.0
        slopes = {quantity: np.zeros(len(sizes)) for quantity, sizes in values.items()}
        objectives = []

        def add_slopes(term: Term, by_top: Floats, by_bottom: Floats) -> None:
            self.pressures[term] = by_top
            by_norm = term.noise * by_top
            for quantity, by_rows in zip(term.quantities, (by_top, by_bottom, by_norm)):
                # A single magnitude, such as the beam's, is shared by all the term's rows.
                slopes[quantity] += by_rows if len(by_rows) == len(slopes[quantity]) else by_rows.sum()

        for term in self.goal.terms:
            noise = 0 if term.norm is None else term.noise * values[term.norm]
            top = values[term.top] + noise + _TINY
            bottom = values[term.bottom] + _TINY
            if term.limit is None:
                objectives.append((term, top / bottom, bottom))
            else:
                penalty, by_log = self._penalty(term, top, bottom)
                cost += penalty
                add_slopes(term, by_log / top, -by_log / bottom)
        if objectives:
            level, level_slopes = _soft_max(
                np.concatenate([ratios for _, ratios, _ in objectives]), self.order
            )
            cost += np.log(level)
            first = 0
            for term, ratios, bottom in objectives:
                by_top = level_slopes[first : first + len(ratios)] / level / bottom
                add_slopes(term, by_top, -by_top * ratios)
                first += len(ratios)
        return cost, slopes

    def _by_sizes(self, sizes: dict[Probe, Floats]) -> tuple[float, dict[Probe, Floats]]:
        """The cost from each probe's magnitudes (rows,), and its derivatives by them."""
        scales = {each: 1.0 if each.scales is None else each.scales for each in self.goal.quantities}
        reduced = {each: _reduced(each, sizes[each.probe] * scale) for each, scale in scales.items()}
        cost, slopes = self._cost({quantity: values for quantity, (values, _) in reduced.items()})
        by_sizes = {probe: np.zeros(len(size)) for probe, size in sizes.items()}
        for quantity, (_, inner) in reduced.items():
            by_sizes[quantity.probe] += slopes[quantity] * scales[quantity] * (1 if inner is None else inner)
        return cost, by_sizes

    def by_design(
        self, weights: Complexes, offsets_wl: Floats | None
    ) -> tuple[float, Complexes, Floats | None]:
        """The cost, and g (N,) and h (N, 3) such that it changes by Re(g . dw) + h . dd.

        The chain rule is run backwards (the adjoint method), so the gradient costs one more field product.
        """
        operators = {probe: self.local.operator(probe, offsets_wl) for probe in self.goal.probes}
        fields = {probe: operator.apply(weights[None])[0] for probe, operator in operators.items()}
        sizes = {probe: np.sqrt(power(field)) for probe, field in fields.items()}
        cost, by_sizes = self._by_sizes(sizes)
        by_weights = np.zeros(len(weights), complex)
        by_moves = None if offsets_wl is None else np.zeros((len(weights), 3))
        for probe, by_size in by_sizes.items():
            if not by_size.any():
                continue
            # d|E| = Re(E* dE) / |E|
            by_fields = fields[probe].conj() * (by_size / (sizes[probe] + _TINY))[:, None]
            by_weights += operators[probe].transpose(by_fields)
            if by_moves is not None and offsets_wl is not None:
                by_moves += self.local.by_moves(probe, operators[probe], by_fields, weights, offsets_wl)
        return float(cost), by_weights, by_moves

    def __call__(self, genome: Floats) -> tuple[float, Floats]:
        """The cost and its gradient (G,), which is 0 for discrete genes."""
        encoding = self.local.task.encoding
        self.local.task.count()
        cost, by_weights, by_moves = self.by_design(*encoding.design(genome))
        return cost, encoding.pull_back(genome, by_weights, by_moves) * ~encoding.space.discrete


def _minimise(smooth: Smooth, start: Floats, room: Room, iterations: int) -> Floats:
    """One run of L-BFGS-B, and then the multipliers' update."""
    task = smooth.local.task
    scale = task.space.spans / _STEPS_PER_RANGE + _TINY

    def scaled_cost(values: Floats) -> tuple[float, Floats]:
        cost, gradient = smooth(values * scale)
        pull, pull_gradient = room.cost(values * scale)
        return cost + pull, (gradient + pull_gradient) * scale

    def halt(_: Floats) -> None:
        if task.expired():
            raise StopIteration

    result = minimize(
        scaled_cost,
        start / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(room.lower / scale, room.upper / scale),
        callback=halt,
        options={"maxiter": iterations, **_LBFGS_OPTIONS},
    )
    genome = np.asarray(result.x * scale)
    smooth(genome)  # the last evaluation may have been a trial step's
    smooth.tighten()
    return genome


def descend(
    local: LocalModel,
    genome: Floats,
    room: Room,
    orders: Sequence[float] = ORDERS,
    iterations: int = 150,
) -> Floats:
    """A local optimum near `genome`, or where the requirements cannot be met, a design near to them.

    There is one run of at most `iterations` for each p in `orders`, and more while a limit is passed.
    """
    return descend_on(Smooth(local, local.task.goal), genome, room, orders, iterations)


def descend_on(smooth: Smooth, genome: Floats, room: Room, orders: Sequence[float], iterations: int) -> Floats:
    """As `descend`, for a caller that wants the multipliers with which `smooth` is left."""
    local = smooth.local
    task = local.task
    for order in orders:
        smooth.order = order
        genome = _minimise(smooth, genome, room, iterations)
    for _ in range(_MOST_STIFFENINGS):
        if task.expired():
            break
        _, violation = local.judge(genome)
        if violation == 0:
            break
        smooth.stiffness *= _STIFFENING
        genome = _minimise(smooth, genome, room, iterations)
    return genome
