"""A bound on every design, checked in NumPy from multipliers that need not be trusted.

Scale a design x so that its beam b . x is 1. If it meets the limits with an objective of at most t, each row
of each convex term has |A_i x| <= a_i, where a_i is the stated limit, or t. For any multipliers y_i, with the
residual r = b - sum A_i' y_i,

    1 = sum y_i . A_i x + r . x  <=  sum |y_i| a_i + r . x,

which bounds t from below (weak duality). Superdirective weights are huge, and turn a tiny residual or
rounding error into a large one. So both are charged at the largest |x| that the rows allow, which their
least singular value gives. Where that cannot be resolved, there is no bound.

Poor multipliers only give a poor bound. They are improved by reweighted least squares (Lawson, 1961).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from necopt.arrays import Complexes, Floats
from necopt.design.genes import LEAST_AMPLITUDE
from necopt.metrics.terms import Term, from_db
from necopt.search.continuous.cone_program import Cones, Multiplier, Multipliers

_ROW_ERROR = 1e-13
"""Rounding, in long phases and in the sums made here, is under this share of a term's largest row."""
_SAME_BELOW = 1e-13
_DISTINCT_ABOVE = 1e-7
"""Singular values, as shares of the largest. Elements that look alike in every direction judged, as a grid's
do on a cut, leave nothing between these two. A superdirective array's fall smoothly through the gap."""
_LEAST_WEIGHT = 1e-7
"""A row with no multiplier keeps this share of the largest weight, so that it can gain one."""
_MOST_REWEIGHTINGS = 40
_STALLED = from_db(2e-4)
_ENOUGH = from_db(-0.005)
"""Reweighting ends when a round gains less than the first, or the bound is within the second of the level."""
_BISECTIONS = 60


def _real(values: Complexes) -> Floats:
    """Components (rows, P, ...) as their real and imaginary parts (rows, 2 P, ...)."""
    return np.concatenate([values.real, values.imag], axis=1)


@dataclass(frozen=True, eq=False)
class _Block:
    """One term: each row of matrix (rows, C, G) @ x has a norm of at most `allowed`, or their mean has."""

    matrix: Floats
    allowed: float
    is_objective: bool
    shares: Floats | None
    """The share (rows,) that each row has in a mean."""
    error: float
    """A row may be wrong by this times |x|."""
    square_error: float
    """A power may be overstated by this times |x|^2."""

    @property
    def row_scales(self) -> Floats:
        """Factors (rows,) after which the rows' squares sum to at most `budget`."""
        return (np.ones(len(self.matrix)) if self.shares is None else self.shares) / self.allowed

    @property
    def budget(self) -> int:
        return len(self.matrix) if self.shares is None else 1

    def dual_norm(self, multipliers: Floats) -> float:
        """The most that sum y_i . A_i x can be, as a multiple of `allowed`."""
        sizes = np.linalg.norm(multipliers, axis=1)
        return float(sizes.sum() if self.shares is None else (sizes / self.shares).max())

    def weights(self, multipliers: Floats) -> Floats:
        """Each row's share (rows,) in the bound."""
        if self.shares is None:
            return np.asarray(np.linalg.norm(multipliers, axis=1) * self.allowed)
        return self.dual_norm(multipliers) * self.allowed / self.shares


def _block(cones: Cones, term: Term, given: Multiplier, span: Floats, level: float) -> tuple[_Block, Floats]:
    """The term for designs of norm 1 in the beam's `span` (1 or 2, G), and its multipliers (rows, C)."""
    matrix = cones.matrix(term.top, given.rows)
    values = given.values
    if term.top.reduce == "norm":
        matrix = matrix.reshape(1, -1, matrix.shape[2])
        values = values.reshape(1, -1)
    [bottom] = _real(cones.matrix(term.bottom))
    in_span = bottom @ span.T
    ratio = level if term.limit is None else term.limit
    outside_span = np.linalg.norm(bottom - in_span @ span) + _ROW_ERROR * np.linalg.norm(bottom)
    block = _Block(
        _real(matrix),
        allowed=float(ratio * np.linalg.norm(in_span, 2)),
        is_objective=term.limit is None,
        shares=term.top.shares if term.top.reduce == "mean" else None,
        error=float(_ROW_ERROR * np.linalg.norm(matrix, axis=(1, 2)).max() + ratio * outside_span),
        square_error=cones.local.linear.overstatement(term.top.probe) * cones.basis_norm**2,
    )
    return block, _real(values)


class _Certificate:
    """The rows that multipliers were given for, and what any multipliers on them prove."""

    def __init__(self, cones: Cones, multipliers: Multipliers, level: float) -> None:
        [reference] = _real(cones.matrix(cones.reference))
        span = np.linalg.svd(reference, full_matrices=False)[2][: 2 if cones.phase_is_free else 1]
        pairs = [_block(cones, term, given, span, level) for term, given in multipliers.items()]
        self.blocks = [block for block, _ in pairs]
        # The whole pattern's phase, or its sign, is free: take that which the multipliers were found for.
        beam = span.T @ (span @ self._combined([values for _, values in pairs]))
        size = np.linalg.norm(beam)
        self.beam = beam / size
        self.given = [values / size for _, values in pairs]
        self.least_amplitudes = self._least_amplitudes(cones)

        scaled = np.vstack(
            [self._flat(block.matrix * block.row_scales[:, None, None]) for block in self.blocks]
        )
        _, singular, axes = np.linalg.svd(np.linalg.qr(scaled, mode="r"), full_matrices=False)
        kept = singular > _SAME_BELOW * singular[0]
        self.axes = axes[kept]
        unseen_beam = np.linalg.norm(span - span @ self.axes.T @ self.axes)
        least_share = singular[kept][-1] / singular[0]
        has_gap = least_share > _DISTINCT_ABOVE and unseen_beam < _SAME_BELOW / least_share
        self.reach = self._reach(singular[kept][-1]) if has_gap or kept.sum() == len(beam) else np.inf
        """The largest |x| of any design that the rows allow."""
        self._whitening = self.axes.T / singular[kept]
        self._whitened = scaled @ self._whitening

    @staticmethod
    def _flat(matrix: Floats) -> Floats:
        return matrix.reshape(-1, matrix.shape[2])

    def _combined(self, multipliers: list[Floats]) -> Floats:
        """sum A_i' y_i (G,)."""
        parts = [values.ravel() @ self._flat(block.matrix) for block, values in zip(self.blocks, multipliers)]
        return np.asarray(np.sum(parts, axis=0))

    def _least_amplitudes(self, cones: Cones) -> Floats | None:
        """Each gene's least share (G,) of the highest, if all are amplitudes that add to the beam."""
        if cones.encoding.cartesian or self.beam.min() <= 0:
            return None
        lower = cones.encoding.space.lower
        return np.where(lower > LEAST_AMPLITUDE, lower, 0.0)

    def _reach(self, least_singular: float) -> float:
        """From (s |x|)^2 <= sum of the scaled rows' squares, and (a + e |x|)^2 <= 2 a^2 + 2 (e |x|)^2."""
        budget = sum(block.budget for block in self.blocks)
        errors = sum(
            block.budget * (2 * block.error**2 + block.square_error) / block.allowed**2
            for block in self.blocks
        )
        room = least_singular**2 - 2 * errors
        return float(np.sqrt(2 * budget / room)) if room > 0 else np.inf

    def _share(self, multipliers: list[Floats], residual_cost: float, reach: float) -> float:
        """The share of the level that is proved, when r . x is at most `residual_cost`."""
        left = 1 - residual_cost
        objective = 0.0
        for block, values in zip(self.blocks, multipliers):
            norm = block.dual_norm(values)
            # sqrt(a^2 + d) - a falls as a grows. Half the level is less than any bound worth having.
            half = block.allowed / 2
            left -= norm * (block.error * reach + np.sqrt(half**2 + block.square_error * reach**2) - half)
            if block.is_objective:
                objective += norm * block.allowed
            else:
                left -= norm * block.allowed
        share = left / objective if objective > 0 else 0.0
        has_powers = any(block.is_objective and block.square_error for block in self.blocks)
        return 0.0 if has_powers and share < 0.5 else float(np.clip(share, 0, 1))

    def _cost_among_amplitudes(self, residual: Floats, least: Floats) -> float:
        """The most that r . x can be, for amplitudes within their range and b . x = 1. By bisection."""
        ratios = residual / self.beam
        low, high = ratios.min(), ratios.max()
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            surplus = residual - middle * self.beam
            if np.maximum(surplus, least * surplus).sum() <= 0:
                high = middle
            else:
                low = middle
        return float(high)

    def proved(self, multipliers: list[Floats]) -> float:
        """The share of the level that no design can get under; 0 if these multipliers prove nothing."""
        residual = self.beam - self._combined(multipliers)
        shares = [0.0]
        if np.isfinite(self.reach):
            cost = float(np.linalg.norm(self.axes @ residual)) * self.reach
            shares.append(self._share(multipliers, cost, self.reach))
        if self.least_amplitudes is not None:
            # Such amplitudes cannot cancel, so they are bounded however alike the rows are.
            cost = self._cost_among_amplitudes(residual, self.least_amplitudes)
            shares.append(self._share(multipliers, cost, 1 / self.beam.min()))
        return max(shares)

    def _fitted(self, weighing: list[Floats], target: Floats) -> list[Floats]:
        """The multipliers with sum A_i' y_i = target that are least, in a norm weighted by `weighing`."""
        weights = np.concatenate(
            [
                np.repeat(block.weights(values), values.shape[1])
                for block, values in zip(self.blocks, weighing)
            ]
        )
        roots = np.sqrt(np.maximum(weights / weights.max(), _LEAST_WEIGHT))
        rows = self._whitened * roots[:, None]
        flat = roots * (rows @ cho_solve(cho_factor(rows.T @ rows), target @ self._whitening))
        parts = np.split(flat, np.cumsum([values.size for values in weighing])[:-1])
        return [
            part.reshape(len(block.matrix), -1) * block.row_scales[:, None]
            for block, part in zip(self.blocks, parts)
        ]

    def _repaired(self, multipliers: list[Floats]) -> list[Floats]:
        """The multipliers with the least change that removes their residual."""
        changes = self._fitted(multipliers, self.beam - self._combined(multipliers))
        return [values + change for values, change in zip(multipliers, changes)]

    def reweighted(self) -> Iterator[list[Floats]]:
        """Ever better multipliers."""
        multipliers = self.given
        for _ in range(_MOST_REWEIGHTINGS):
            multipliers = self._fitted(multipliers, self.beam)
            yield multipliers

    def best_share(self, cones: Cones) -> float:
        best = self.proved(self.given)
        if best > _ENOUGH or not np.isfinite(self.reach):
            return best
        best = max(best, self.proved(self._repaired(self.given)))
        last = 0.0
        for multipliers in self.reweighted():
            share = self.proved(multipliers)
            best = max(best, share)
            if best > _ENOUGH or 0 < share < last * _STALLED or cones.local.task.expired():
                break
            last = share
        return max(best, self.proved(self._repaired(multipliers)))


def certified_bound(cones: Cones, multipliers: Multipliers, level: float) -> float | None:
    """A ratio, at most `level`, that the objective of no design within the stated limits is under.

    `multipliers` are for terms that are convex as they stand. None if they prove nothing.
    """
    if not level > 0 or not any(term.limit is None for term in multipliers):
        return None
    try:
        with np.errstate(all="raise", under="ignore"):
            share = _Certificate(cones, multipliers, level).best_share(cones)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    return share * level if share > 0 else None
