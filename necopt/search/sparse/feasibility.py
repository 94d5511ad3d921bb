"""A quick test of whether some of the elements can keep the ceilings, with a proof where they cannot.

Scale a design x so that its beam b . x is 1, and each row so that its ceiling is |A_i x| <= 1. For shares
s_i that sum to 1, and Q = sum s_i A_i' A_i, such a design has x' Q x <= (b . x)^2. So there is none if
Q - b b' is positive definite. Lawson's reweighted least squares (1961) leads to such shares, or to a design.
"""

import numpy as np
import scipy

from necopt.arrays import Bools, Floats
from necopt.metrics.terms import MARGIN_DB, Quantity, Term, from_db
from necopt.search.continuous.local_model import LocalModel
from necopt.search.task import ArrayTask

_MOST_STEPS = 300
_STEP_WORK = 1e6
"""Any step counts as at least this many operations, however small the array."""
_FRESH_SHARE = 0.02
"""A test starts from the last proof's shares and this much of even ones, so that any row can gain."""
_ROW_ERROR = 1e-12
_FORM_ERROR = 1e-11
"""Rows within the first share are alike. A proof must spare the second share of Q, for that and rounding."""


def is_ceiling_on_beam(term: Term) -> bool:
    """Does it hold fields or powers under the field in one direction, whichever ports are driven?"""
    directions = term.bottom.probe.directions
    is_plain = term.top.reduce in ("each", "max", "norm") and not (term.is_floor or term.top.probe.is_wave)
    return is_plain and directions is not None and len(directions) == 1


class Ceilings:
    """The ceilings among a task's limits, for weights without steps or a dynamic range.

    `refuted` (K, N) has the largest sets that cannot keep them. That holds for the task if `is_exact`.
    `work` counts the operations spent.
    """

    def __init__(self, task: ArrayTask) -> None:
        self.task = task
        self.refuted = np.zeros((1, task.field_model.antenna.port_count), bool)
        self.work = 0.0
        encoding = task.encoding.relaxed()
        start = encoding.encode(task.encoding.weights_and_moves(task.best.genome)[0])
        basis, _ = encoding.jacobian(start)
        local = LocalModel(task, task.best.genome)

        def parts(quantity: Quantity) -> Floats:
            matrix = local.rows(quantity).matrix @ basis
            matrix = np.concatenate([matrix.real, matrix.imag], axis=1)
            return matrix.reshape(1, -1, len(start)) if quantity.reduce == "norm" else matrix

        terms = list(filter(is_ceiling_on_beam, task.goal.terms))
        sizes = [np.linalg.norm(parts(term.bottom) @ start) + 1e-300 for term in terms]
        beams = [parts(term.bottom)[0] / size for term, size in zip(terms, sizes)]
        allowed = [size * (term.limit or 1) for term, size in zip(terms, sizes)]
        rows = [row for term, most in zip(terms, allowed) for row in parts(term.top) / most]
        self._matrix = np.vstack(rows)
        self._row_of_part = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self._shares = np.full(len(rows), 1 / len(rows))
        self._beam = beams[0] @ start @ beams[0]
        self._elements_of_gene = basis.T != 0
        self._is_signed = encoding.cartesian
        self._overstated = np.linalg.norm(basis, 2) ** 2 * sum(
            local.linear.overstatement(term.top.probe) / most**2 for term, most in zip(terms, allowed)
        )
        # Every beam must be the one value b . x, but for a phase or a sign that any design may take.
        error = _ROW_ERROR * np.linalg.norm(self._beam)
        forms = np.array([beam.T @ beam for beam in beams])
        is_one_beam = np.ptp(forms, axis=0).max() <= error * abs(self._beam).max()
        is_one_value = np.linalg.matrix_rank(beams[0], error) <= 1 + self._is_signed
        is_turnable = self._is_signed or self._beam.min() >= 0
        is_one_model = task.is_exact and not task.field_model.off_changes_others
        self.is_exact = bool(is_one_beam and is_one_value and is_turnable and is_one_model)

    def can_be_met(self, driven: Bools, steps: int = _MOST_STEPS) -> bool | None:
        """Can these elements (N,) keep the ceilings? The answer is None if so many steps do not tell."""
        genes = self._elements_of_gene @ driven
        matrix = self._matrix[:, genes]
        beam = self._beam[genes]
        shares = self._shares + _FRESH_SHARE / len(self._shares)
        for _ in range(steps):
            self.work += _STEP_WORK + matrix.size * len(beam)
            shares /= shares.sum()
            form = (matrix.T * shares[self._row_of_part]) @ matrix
            error = (_FORM_ERROR * (form.trace() + beam @ beam) + self._overstated) * np.eye(len(beam))
            design = self._least_squares(form + error, beam)
            squares = np.bincount(self._row_of_part, (matrix @ design) ** 2) + 1e-300
            if squares.max() < from_db(-2 * MARGIN_DB) and design.any():
                return True
            if shares @ squares > 1 or not design.any():
                # Amplitudes are never negative, so any b with greater entries also has b . x >= 1.
                raised = beam if self._is_signed else np.maximum(beam, form @ design / (shares @ squares))
                if np.linalg.eigvalsh(form - error - np.outer(raised, raised))[0] <= 0:
                    return None
                self._shares = shares
                self.refuted = np.vstack([self.refuted[self.refuted @ ~driven], driven])
                return False
            shares *= squares**0.75
        return None

    def _least_squares(self, form: Floats, beam: Floats) -> Floats:
        """The design x with b . x = 1 whose x' Q x is least, or zeros if there is none."""
        if self._is_signed:
            design = np.linalg.solve(form, beam)
        else:
            rows = np.vstack([beam, np.linalg.cholesky(form).T])
            design, _ = scipy.optimize.nnls(rows, np.eye(len(rows))[0], maxiter=30 * len(rows))
        return np.asarray(design / (beam @ design + 1e-300))
