"""Gradient descent on a smoothed goal. It needs no matrix, so it serves arrays of any size.

The worst row of the objective becomes a p-norm, with p rising. Limits become an augmented Lagrangian.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from necopt.arrays import Complexes, Floats
from necopt.fields.polarisation import power
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.search.continuous.local_model import LocalModel, Room

ORDERS = (8, 16, 32, 64, 128, 256, 512, 2048)
_SHARP_MAX = 200
_TINY = 1e-150


def _soft_max(sizes: Floats, order: float) -> tuple[float, Floats]:
    """The p-norm of magnitudes (rows,), and its derivatives (rows,)."""
    highest = sizes.max() + _TINY
    # Rows far below the highest would only make slow, subnormal numbers.
    raised = np.exp(np.maximum((order - 1) * np.log(sizes / highest + _TINY), -60))
    total = raised @ sizes / highest + _TINY
    return float(highest * total ** (1 / order)), raised * total ** (1 / order - 1)


def _reduced(quantity: Quantity, sizes: Floats) -> tuple[Floats, Floats | None]:
    """The reading's magnitudes, and if it reduces them to one, that one's derivatives (rows,)."""
    if quantity.reduce == "each":
        return sizes, None
    if quantity.shares is not None:
        slopes = quantity.shares
    else:
        slopes = _soft_max(sizes, 2 if quantity.reduce == "norm" else _SHARP_MAX)[1]
        slopes = slopes / slopes.sum() if quantity.reduce == "max" else slopes
    return np.array([slopes @ sizes]), slopes


class Smooth:
    """The smoothed goal and its gradient. `stiffness` is how hard the limits push."""

    def __init__(self, local: LocalModel, goal: Goal, order: float = 8, stiffness: float = 30) -> None:
        self.local, self.goal, self.order, self.stiffness = local, goal, order, stiffness
        self._shifts: dict[Term, Floats] = {}
        self._excess: dict[Term, Floats] = {}

    def tighten(self) -> None:
        """Move each limit inwards by what the last design passed it by: the multipliers' update."""
        for term, excess in self._excess.items():
            self._shifts[term] = np.minimum(excess, np.inf if term.is_floor else term.aim)

    def _cost(self, values: dict[Quantity, Floats]) -> tuple[float, dict[Quantity, Floats]]:
        cost, slopes, objectives = 0.0, {r: np.zeros(len(v)) for r, v in values.items()}, []

        def spread(term: Term, by_top: Floats, by_bottom: Floats) -> None:
            for quantity, by in zip(term.quantities, (by_top, by_bottom, term.noise * by_top)):
                slopes[quantity] += by if len(by) == len(slopes[quantity]) else by.sum()

        for term in self.goal.terms:
            top = values[term.top] + (0 if term.norm is None else term.noise * values[term.norm]) + _TINY
            bottom = values[term.bottom] + _TINY
            if term.limit is None:
                objectives.append((term, top / bottom, bottom))
                continue
            ratios, allowed = (-bottom / top, -1 / term.aim) if term.is_floor else (top / bottom, term.aim)
            excess = self._excess[term] = np.maximum(ratios - allowed + self._shifts.get(term, 0), 0)
            stiffness = self.stiffness / max(abs(allowed), 0.01) ** 2 / len(ratios) ** 0.5 * term.weight / 10
            cost += stiffness * (excess @ excess) / 2
            by_log = stiffness * excess * ratios * (-1 if term.is_floor else 1)
            spread(term, by_log / top, -by_log / bottom)
        if objectives:
            level, by_ratio = _soft_max(np.concatenate([ratios for _, ratios, _ in objectives]), self.order)
            cost += np.log(level)
            for term, ratios, bottom in objectives:
                by_top, by_ratio = by_ratio[: len(ratios)] / level / bottom, by_ratio[len(ratios) :]
                spread(term, by_top, -by_top * ratios)
        return cost, slopes

    def by_design(
        self, weights: Complexes, offsets_wl: Floats | None
    ) -> tuple[float, Complexes, Floats | None]:
        """The cost, and g (N,) and h (N, 3) such that it changes by Re(g . dw) + h . dd."""
        operators = {probe: self.local.operator(probe, offsets_wl) for probe in self.goal.probes}
        fields = {probe: operator.apply(weights[None])[0] for probe, operator in operators.items()}
        sizes = {probe: np.sqrt(power(field)) for probe, field in fields.items()}
        scales = {r: 1.0 if r.scales is None else r.scales for r in self.goal.quantities}
        reduced = {r: _reduced(r, sizes[r.probe] * scale) for r, scale in scales.items()}
        cost, slopes = self._cost({quantity: values for quantity, (values, _) in reduced.items()})
        by_size = {probe: np.zeros(len(size)) for probe, size in sizes.items()}
        for quantity, (_, inner) in reduced.items():
            by_size[quantity.probe] += slopes[quantity] * scales[quantity] * (1 if inner is None else inner)
        by_weights = np.zeros(len(weights), complex)
        by_moves = None if offsets_wl is None else np.zeros((len(weights), 3))
        for probe, slope in by_size.items():
            if not slope.any():
                continue
            back = fields[probe].conj() * (slope / (sizes[probe] + _TINY))[:, None]
            by_weights += operators[probe].transpose(back)
            if by_moves is not None and offsets_wl is not None:
                by_moves += self.local.by_moves(probe, operators[probe], back, weights, offsets_wl)
        return float(cost), by_weights, by_moves

    def __call__(self, genome: Floats) -> tuple[float, Floats]:
        encoding = self.local.task.encoding
        self.local.task.count()
        cost, by_weights, by_moves = self.by_design(*encoding.design(genome))
        return cost, encoding.pull_back(genome, by_weights, by_moves) * ~encoding.space.discrete


def descend(
    local: LocalModel,
    genome: Floats,
    room: Room,
    orders: Sequence[float] = ORDERS,
    iterations: int = 150,
) -> Floats:
    """A local optimum near `genome`, or where the requirements cannot be met, a design near to them."""
    task = local.task
    smooth = Smooth(local, task.goal)

    def halt(_: Floats) -> None:
        if task.expired():
            raise StopIteration

    def run(start: Floats) -> Floats:
        # The first step has unit length, so the genes are measured in hundredths of their ranges.
        scale = task.space.spans / 100 + _TINY

        def scaled(values: Floats) -> tuple[float, Floats]:
            (cost, gradient), (tug, by_tug) = smooth(values * scale), room.cost(values * scale)
            return cost + tug, (gradient + by_tug) * scale

        options = {"maxiter": iterations, "maxcor": 20, "ftol": 1e-12, "gtol": 1e-10}
        bounds = Bounds(room.lower / scale, room.upper / scale)
        result = minimize(
            scaled, start / scale, jac=True, method="L-BFGS-B", bounds=bounds, callback=halt, options=options
        )
        smooth(result.x * scale)
        smooth.tighten()
        return np.asarray(result.x * scale)

    for smooth.order in orders:
        genome = run(genome)
    for _ in range(12):
        if task.expired() or task.goal.judge(local.powers(task.goal, genome))[1][0] == 0:
            break
        smooth.stiffness *= 3
        genome = run(genome)
    return genome
