"""Gradient descent on a smoothed goal. It needs no matrix, so it serves arrays of any size.

The highest sidelobe has no gradient where two lobes are level, as they all are at the optimum. So the worst
of the objective's ratios r becomes their p-norm, which nears it as p rises. Limits become an augmented
Lagrangian (Nocedal and Wright, Numerical Optimization, chapter 17), and L-BFGS-B minimises

    log (sum r^p)^(1/p)  +  sum over limits of  stiffness / 2 x sum max(r - limit + shift, 0)^2.

After each run the shifts, which stand for the multipliers, move each limit in by what it was passed by.
In names, `by_x` is the derivative of the cost by x.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, minimize

from necopt.arrays import Complexes, Floats
from necopt.fields.polarisation import power
from necopt.fields.probes import Probe
from necopt.metrics.terms import LIMIT_WEIGHT, Goal, Quantity, Term
from necopt.search.continuous.local_model import LocalModel, StepBounds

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
_SHAPED_STIFFNESS = 30
"""A tenth of a dB of ripple buys a dB of sidelobe, so a shaped beam's limits start this much stiffer."""
_STEPS_PER_RANGE = 100
"""L-BFGS-B's first step has unit length, so the genes are measured in small parts of their ranges."""
_PEAK_STEP = 0.01
"""The logarithm of a peak is measured in steps of this size, for the same reason."""
_LBFGS_OPTIONS = {"maxcor": 20, "ftol": 1e-12, "gtol": 1e-10}
"""A sharp norm is a narrow valley with a gentle floor, which needs a long memory and tight tolerances."""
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
            # A weighted mean of the highest rows, sum r^p / sum r^(p-1), which is never above the maximum.
            shares = slopes / slopes.sum()
            slopes = shares * (
                _SHARP_MAX - (_SHARP_MAX - 1) * (shares @ sizes) / np.maximum(sizes, sizes.max() / 2 + _TINY)
            )
    return np.array([slopes @ sizes]), slopes


class SmoothedGoal:
    """The smoothed goal and its gradient. `stiffness` is how hard the limits push."""

    def __init__(
        self, local: LocalModel, goal: Goal, order: float = ORDERS[0], stiffness: float = _FIRST_STIFFNESS
    ) -> None:
        self.local = local
        self.goal = goal
        self.order = order
        self.stiffness = stiffness
        self.peaks: dict[Quantity, float] = {}
        """The values of the shaped beams' peaks that `free_peaks` has made variables."""
        self.by_peaks: list[float] = []
        """The last cost's derivatives by their logarithms."""
        self._shifts: dict[Term, Floats] = {}
        self._excess: dict[Term, Floats] = {}
        self.pressures: dict[Term, Floats] = {}
        """The last cost's derivatives (rows,) by each term's top: at an optimum, the multipliers."""

    def free_peaks(self, genome: Floats) -> None:
        """Make each shaped beam's peak a variable that the pattern stays under, as in a cone program.

        A smoothed maximum is too low by more than a ripple's margin. It remains the reference for
        ceilings and gains, where too low is safe.
        """
        variables = {term.bottom: replace(term.bottom) for term in self.goal.terms if term.holds_peak}
        if not variables:
            return
        self.stiffness *= _SHAPED_STIFFNESS
        powers = self.local.powers(self.goal, genome)
        self.peaks = {each: float(np.sqrt(each.squares(powers)[0, 0])) + _TINY for each in variables.values()}

        def freed(term: Term) -> Term:
            is_level = term.limit is None and term.top.probe.kind == "field"
            bottom = variables.get(term.bottom, term.bottom) if term.holds_peak or is_level else term.bottom
            return replace(term, top=variables.get(term.top, term.top), bottom=bottom)

        self.goal = Goal(tuple(map(freed, self.goal.terms)))

    def stiffen(self) -> None:
        """Push harder. Kept shifts overshoot, which ends a descent soon; a ripple is too narrow for that."""
        self.stiffness *= _STIFFENING
        if self.peaks:
            self._shifts = {term: shifts / _STIFFENING for term, shifts in self._shifts.items()}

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
        reduced = {
            each: _reduced(each, sizes[each.probe] * scale)
            for each, scale in scales.items()
            if each not in self.peaks
        }
        peaks = {quantity: np.array([value]) for quantity, value in self.peaks.items()}
        cost, slopes = self._cost({quantity: values for quantity, (values, _) in reduced.items()} | peaks)
        self.by_peaks = [slopes[quantity][0] * value for quantity, value in self.peaks.items()]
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
        cost, by_weights, by_moves = self.by_design(*encoding.weights_and_moves(genome))
        return cost, encoding.pull_back(genome, by_weights, by_moves) * ~encoding.space.discrete


def _minimise(smooth: SmoothedGoal, start: Floats, bounds: StepBounds, iterations: int) -> Floats:
    """One run of L-BFGS-B, and then the multipliers' update."""
    task = smooth.local.task
    scale = task.space.spans / _STEPS_PER_RANGE + _TINY

    genes = len(start)
    first_peaks = dict(smooth.peaks)
    endless = np.full(len(first_peaks), np.inf)

    def scaled_cost(values: Floats) -> tuple[float, Floats]:
        """The values are the scaled genes, and then the scaled logarithms of any peaks' changes."""
        genome = values[:genes] * scale
        factors = np.exp(np.clip(values[genes:] * _PEAK_STEP, _LEAST_EXPONENT, -_LEAST_EXPONENT))
        smooth.peaks = {peak: first * factor for (peak, first), factor in zip(first_peaks.items(), factors)}
        cost, gradient = smooth(genome)
        pull, pull_gradient = bounds.cost(genome)
        return cost + pull, np.append(
            (gradient + pull_gradient) * scale, np.multiply(smooth.by_peaks, _PEAK_STEP)
        )

    def halt(_: Floats) -> None:
        if task.expired():
            raise StopIteration

    result = minimize(
        scaled_cost,
        np.append(start / scale, np.zeros(len(endless))),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(np.append(bounds.lower / scale, -endless), np.append(bounds.upper / scale, endless)),
        callback=halt,
        options={"maxiter": iterations, **_LBFGS_OPTIONS},
    )
    scaled_cost(result.x)  # the last evaluation may have been a trial step's
    smooth.tighten()
    return np.asarray(result.x[:genes] * scale)


def descend(
    local: LocalModel,
    genome: Floats,
    bounds: StepBounds,
    orders: Sequence[float] = ORDERS,
    iterations: int = 150,
) -> Floats:
    """A local optimum near `genome`, or where the requirements cannot be met, a design near to them.

    There is one run of at most `iterations` for each p in `orders`, and more while a limit is passed.
    """
    return descend_on(SmoothedGoal(local, local.task.goal), genome, bounds, orders, iterations)


def descend_on(
    smooth: SmoothedGoal,
    genome: Floats,
    bounds: StepBounds,
    orders: Sequence[float],
    iterations: int,
    stiffenings: int = _MOST_STIFFENINGS,
) -> Floats:
    """As `descend`, for a caller that wants the multipliers with which `smooth` is left."""
    local = smooth.local
    task = local.task
    smooth.free_peaks(genome)
    smooth(genome)  # so that there are multipliers, however soon the time is up
    for order in orders:
        if task.expired():
            break
        smooth.order = order
        genome = _minimise(smooth, genome, bounds, iterations)
    for _ in range(stiffenings):
        if task.expired():
            break
        _, violation = local.judge(genome)
        if violation == 0:
            break
        smooth.stiffen()
        genome = _minimise(smooth, genome, bounds, iterations)
    return genome
