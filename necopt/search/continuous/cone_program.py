"""One second-order cone program: the goal with every bottom linearised at a design.

A term is |top| <= limit |bottom|. The left side is convex. Re(u* bottom), for the bottom's present direction
u, is never above the right side, so what the program allows also meets the term. Where each bottom is the
beam's one field value, nothing is lost, since the phase of the whole pattern is free.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.polarisation import power
from necopt.metrics.terms import Quantity, Term
from necopt.search.continuous.local_model import LocalModel, WorkingSet

# Clarabel's settings, tried in turn: quick on dense rows, then sturdy.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"direct_solve_method": "faer", "max_threads": 1},
    {"direct_solve_method": "qdldl"},
    {"direct_solve_method": "qdldl", "static_regularization_constant": 1e-6, "tol_gap_rel": 1e-6},
)
_RIDGE = 1e-7
_SLACK_PRICE = 30.0


class SolverError(Exception):
    """No attempt gave an answer."""


@dataclass(frozen=True, eq=False)
class Answer:
    genome: Floats
    level: float
    """The objective that the program reached."""
    accurate: bool


class Cones:
    """For a task whose weights are a linear function of its genes."""

    def __init__(self, local: LocalModel) -> None:
        self.local, self.encoding = local, local.task.encoding
        self.basis = self.encoding.jacobian(self.encoding.space.start)[0]
        goal = local.task.goal
        # It fixes the weights' scale, which the incident waves, one for each port, would overdo.
        terms = sorted(goal.terms, key=lambda t: (t.bottom.probe.kind == "incident", t.limit is not None))
        self.reference = terms[0].bottom

    def matrix(self, quantity: Quantity, index: Any = None) -> Complexes:
        return np.asarray(self.local.rows(quantity, index).matrix @ self.basis)

    def is_exact(self, term: Term) -> bool:
        """Is the term's bottom, for every genome, a fixed multiple of the reference's one field value?"""
        quantities = (term.bottom, self.reference)
        if any(r.probe.directions is None or len(r.probe.directions) > 1 for r in quantities):
            return False
        rows = [self.matrix(quantity)[0] for quantity in quantities]
        stack = np.vstack([part / max(np.linalg.norm(part), 1e-300) for part in rows])
        turns_freely = (
            self.encoding.cartesian and self.basis.shape[1] == 2 * self.encoding.controls.driven.sum()
        )
        if turns_freely:
            stack = stack[:, : stack.shape[1] // 2]
        values = np.linalg.svd(
            stack if turns_freely else np.vstack([stack.real, stack.imag]), compute_uv=False
        )
        return bool(len(values) == 1 or values[1] < 1e-7 * values[0])

    def solve(self, working: WorkingSet, genome: Floats, elastic: set[Term]) -> Answer | None:
        """None if infeasible. The `elastic` terms may be passed, at a price."""
        import cvxpy as cp

        program = _Program(self, working, genome, cp)
        problem = program.problem(elastic)
        for options in _ATTEMPTS:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # an inaccurate answer is reported by its status
                    problem.solve(solver=cp.CLARABEL, warm_start=False, **options)
            except Exception:  # a solver fails in many ways, and each means the same: try the next
                continue
            if problem.status == cp.INFEASIBLE:
                return None
            if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                # "Inaccurate" is still within 1e-4, which is ample unless the level is far below the start's.
                level = float(program.level.value)
                accurate = problem.status == cp.OPTIMAL or level > 0.1
                return Answer(np.array(program.genes.value), level * program.unit, accurate)
        raise SolverError


class _Program:
    def __init__(self, cones: Cones, working: WorkingSet, genome: Floats, cp: Any) -> None:
        self.cones, self.working, self.genome, self.cp = cones, working, genome, cp
        self.genes, self.level = cp.Variable(len(genome)), cp.Variable(nonneg=True)
        self.constraints: list[Any] = []
        self.powers = cones.local.powers(working.goal, genome)
        levels = [term.worst(self.powers)[0] for term in working.goal.terms if term.limit is None]
        self.unit = float(max(levels, default=1.0))
        self._peaks: dict[Quantity, Any] = {}

    def _size(self, quantity: Quantity) -> float:
        return float(np.sqrt(quantity.squares(self.powers).max())) + 1e-300

    def _cone(self, matrix: Complexes, allowed: Any) -> None:
        """Each row of matrix @ genes has a norm of at most `allowed`."""
        parts = np.concatenate([matrix.real, matrix.imag], axis=1)
        parts = parts[:, abs(parts).max(axis=(0, 2)) > 1e-12 * abs(parts).max()] if parts.any() else parts
        rows, each = parts.shape[:2]
        values = self.cp.reshape(parts.reshape(rows * each, -1) @ self.genes, (rows, each), order="C")
        # A product, since CVXPY 1.6 does not broadcast a sum with zeros.
        self.constraints.append(self.cp.SOC(self.cp.multiply(allowed, np.ones(rows)), values, axis=1))

    def _below(self, quantity: Quantity, index: Any, scale: float, allowed: Any) -> None:
        """The reading over `scale` is at most `allowed`."""
        if quantity in self._peaks:
            self.constraints.append(self._peaks[quantity] * self._size(quantity) / scale <= allowed)
            return
        matrix = self.cones.matrix(quantity, index) / scale
        if quantity.reduce == "each" and (len(matrix) > 1 or allowed.size == 1):
            self._cone(matrix, allowed)
            return
        each = self.cp.Variable(len(matrix) if quantity.reduce == "mean" else 1)
        self._cone(matrix.reshape(1, -1, matrix.shape[2]) if quantity.reduce == "norm" else matrix, each)
        self.constraints.append((each if quantity.shares is None else quantity.shares @ each) <= allowed)

    def _lower_bound(self, quantity: Quantity, index: Any) -> Any:
        """A linear function that equals the reading at the present design, and is never above it."""
        if quantity in self._peaks:
            return self._peaks[quantity] * self._size(quantity)
        if quantity.reduce == "max":
            index = self.powers[quantity.probe].argmax(axis=1)
        matrix = self.cones.matrix(quantity, index)
        fields = matrix @ self.genome
        if quantity.reduce == "norm":
            matrix, fields = matrix.reshape(1, -1, matrix.shape[2]), fields.reshape(1, -1)
        fields = np.where(power(fields)[:, None] > 0, fields, 1)
        slopes = np.einsum("rp,rpg->rg", fields.conj() / np.sqrt(power(fields))[:, None], matrix).real
        return slopes @ self.genes

    def _nearer_match(self, term: Term, bottom: Any, scale: float) -> tuple[Any, Any]:
        """What each port may reflect, and the share by which the worst reflection passes its limit.

        This is Dinkelbach's step from the ratio reached. A slack on the limit itself would be least
        for the weakest waves, and not for the best match.
        """
        reached = max(term.aim, min(float(term.worst(self.powers)[0]), 1.0))
        rows = np.sqrt(term.bottom.squares(self.powers)[0])[self.working.index(term, term.bottom)].ravel()
        slack = self.cp.Variable(nonneg=True)
        return reached * (bottom + (slack + term.aim / reached - 1) * rows / scale), slack

    def problem(self, elastic: set[Term]) -> Any:
        cp, terms, reference = self.cp, self.working.goal.terms, self.cones.reference
        for term in terms:
            if term.holds_peak:
                # A shaped beam's peak becomes a variable, which this very term keeps above the pattern.
                self._peaks[term.bottom] = cp.Variable(1)
        self.constraints.append(self._lower_bound(reference, None) / self._size(reference) == 1)
        cost = self.level + _RIDGE / self.unit * cp.norm(self.genes) / np.linalg.norm(self.genome)
        for term in terms:
            bottom = self._lower_bound(term.bottom, self.working.index(term, term.bottom))
            if term.limit is None:
                scale = self._size(term.bottom) * self.unit
                allowed = self.level + bottom / self._size(term.bottom) - 1
            else:
                scale = self._size(term.top) if term.is_floor else self._size(term.bottom) * term.aim
                allowed = bottom * term.aim / scale
            if term in elastic and term.bottom.probe.kind == "incident":
                allowed, slack = self._nearer_match(term, bottom / scale, scale)
                cost = cost + _SLACK_PRICE * term.weight * slack
            elif term in elastic:
                slack = cp.Variable(nonneg=True)
                allowed, cost = allowed + slack, cost + _SLACK_PRICE * term.weight * slack
            if term.norm is not None:
                noise = cp.Variable(1)
                self._below(term.norm, None, scale / term.noise, noise)
                allowed = allowed - noise
            self._below(term.top, self.working.index(term, term.top), scale, allowed)
        if not self.cones.encoding.cartesian:
            highest = cp.Variable()
            self.constraints += [
                self.genes <= highest,
                self.genes >= highest * self.cones.encoding.space.lower,
            ]
        return cp.Problem(cp.Minimize(cost), self.constraints)
