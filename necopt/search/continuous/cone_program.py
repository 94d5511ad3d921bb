"""One second-order cone program: the goal with every bottom linearised at a design.

A term is |top| <= limit |bottom|. The left side is convex. Re(u* bottom), for the bottom's present direction
u, is never above the right side, so what the program allows also meets the term. Where each bottom is the
beam's one field value, nothing is lost, since the phase of the whole pattern is free.

Literature: Lebret and Boyd, "Antenna array pattern synthesis via convex optimization", IEEE Transactions on
Signal Processing, 1997.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.polarisation import power
from necopt.metrics.terms import Quantity, Term
from necopt.search.continuous.clarabel_driver import SolverError, run_clarabel
from necopt.search.continuous.local_model import LocalModel, WorkingSet

_RIDGE = 1e-7
"""A faint cost on the weights' norm. Of equally good patterns, it picks the least superdirective."""
_SLACK_PRICE = 30.0
"""The cost of passing a limit, times its term's weight: high, so that no gain in the objective pays it."""
_RANK_TOLERANCE = 1e-7
"""A singular value below this share of the largest is rounding."""
_NEGLIGIBLE = 1e-12
"""A field component below this share of the largest is left out, which makes each cone smaller."""
_WEAKEST_AXIS = 1e-12
"""No axis counts as weaker than this share of the strongest's power, or whitening would magnify rounding."""
_TRUSTED_LEVEL = 0.1
"""An "inaccurate" answer is still within 1e-4 of the start's level: ample, down to this share of it."""


class Multiplier(NamedTuple):
    """How hard (rows, P) some rows of a term's top are pressed down. None stands for all the rows."""

    rows: Ints | None
    values: Complexes


Multipliers = dict[Term, Multiplier]

_ROUNDING = 1e-15
"""Unit phasors that differ by less than this differ only by rounding."""


@dataclass(frozen=True, eq=False)
class Answer:
    genome: Floats
    level: float
    """The objective that the program reached. It steers the search, and is no bound: see `certificate`."""
    accurate: bool
    multipliers: Multipliers


class Cones:
    """Builds and solves the cone programs of a task whose weights are a linear function of its genes."""

    def __init__(self, local: LocalModel) -> None:
        self.local = local
        self.encoding = local.task.encoding
        self.basis, _ = self.encoding.jacobian(self.encoding.space.start)
        """The weights are basis (N, G) @ genes."""
        self.basis_norm = float(np.linalg.norm(self.basis, axis=0).max())
        """Its columns are orthogonal, so this is the most that it stretches any genes."""
        half = self.basis.shape[1] // 2
        real, imaginary = self.basis[:, :half], self.basis[:, half:]
        self.phase_is_free = real.shape == imaginary.shape and np.allclose(1j * real, imaginary, _ROUNDING, 0)
        """The genes are real and imaginary parts, so they can turn the phase of the whole pattern."""

        def unfit_as_reference(term: Term) -> tuple[bool, bool]:
            # The incident waves, one for each port, would fix more than the scale.
            return term.bottom.probe.kind == "incident", term.limit is not None

        self.reference = min(local.task.goal.terms, key=unfit_as_reference).bottom
        """What is held at 1 to fix the weights' scale: as a rule, the field in the beam."""

    def matrix(self, quantity: Quantity, index: Any = None) -> Complexes:
        """The matrix (rows, P, G) that turns the genes into the quantity's fields."""
        return np.asarray(self.local.rows(quantity, index).matrix @ self.basis)

    def is_exact(self, term: Term) -> bool:
        """Is the term's bottom, for every genome, a fixed multiple of the reference's one field value?

        Such a term is convex as it stands. The test is that the two quantities' rows together have rank 1.
        """
        quantities = (term.bottom, self.reference)
        if any(each.probe.directions is None or len(each.probe.directions) > 1 for each in quantities):
            return False
        rows = [self.matrix(quantity)[0] for quantity in quantities]
        stack = np.vstack([part / max(np.linalg.norm(part), 1e-300) for part in rows])
        half = self.basis.shape[1] // 2
        # With a free phase, a complex multiple will do, and the genes of the real parts tell all.
        stack = stack[:, :half] if self.phase_is_free else np.vstack([stack.real, stack.imag])
        largest, *others = np.linalg.svd(stack, compute_uv=False)
        return all(value < _RANK_TOLERANCE * largest for value in others)

    def solve(self, working: WorkingSet, genome: Floats, elastic: Collection[Term] = ()) -> Answer | None:
        """Solve the program at `genome`, in which the `elastic` terms may be passed at a price.

        Return None if it is infeasible. Raise SolverError if the solver fails, or the time is up.
        """
        import cvxpy as cp

        if self.local.task.expired():
            raise SolverError
        program = _Program(self, working, genome, cp)
        problem = program.problem(elastic)
        run_clarabel(problem, self.local.task.expired)
        if problem.status == cp.INFEASIBLE:
            return None
        # The level is relative to the start's.
        level = float(program.level.value)
        accurate = problem.status == cp.OPTIMAL or level > _TRUSTED_LEVEL
        return Answer(
            program.to_genes @ program.variables.value, level * program.unit, accurate, program.multipliers()
        )


class _Cone(NamedTuple):
    """A constraint on the rows of a matrix (rows, P, G), of whose 2 P real parts it keeps some."""

    constraint: Any
    kept: Bools

    def multipliers(self) -> Complexes:
        """The constraint's dual values (rows, P), as complex fields."""
        of_allowance, of_parts = self.constraint.dual_value
        parts = np.zeros((np.size(of_allowance), len(self.kept)))
        parts[:, self.kept] = -np.reshape(of_parts, (len(parts), -1))
        real, imaginary = np.hsplit(parts, 2)
        return np.asarray(real + 1j * imaginary)


class _Program:
    """The program at one design, in CVXPY (`cp`). Each row is scaled to be about 1 there, for the solver."""

    def __init__(self, cones: Cones, working: WorkingSet, genome: Floats, cp: Any) -> None:
        self.cones = cones
        self.working = working
        self.genome = genome
        self.cp = cp
        self.level = cp.Variable(nonneg=True)
        self.constraints: list[Any] = []
        self.powers = cones.local.powers(working.goal, genome)
        levels = [term.worst(self.powers)[0] for term in working.goal.terms if term.limit is None]
        self.unit = float(max(levels, default=0.0)) or 1.0
        """The objective at the present design, in multiples of which `level` is measured.

        That is 0 where no element radiates into the sidelobes' region, as on the horizon of cosine elements.
        """
        self._peaks: dict[Quantity, Any] = {}
        # Only a level of the pattern presses a shaped beam up against its peak. A gain would leave it under.
        objectives = [term for term in cones.local.task.goal.terms if term.limit is None]
        self._pins_peak = any(term.top.probe.kind != "field" for term in objectives)
        """Levels then refer to the beam's present highest row."""
        axes, self.lengths = self._whitening()
        self.variables = cp.Variable(len(genome))
        """The genes are axes @ (lengths x variables)."""
        self.to_genes = axes * self.lengths
        self._tops: dict[Term, tuple[_Cone, float]] = {}

    def _whitening(self) -> tuple[Floats, Floats]:
        """Orthogonal axes (G, G) and lengths (G,) along which the rows are all about equally strong.

        The rows of close elements, or of a grid's corners, are nearly dependent, and Clarabel's quick
        factorisation fails on them. Amplitudes keep their own axes, on which their bounds are sparse.
        """
        genes = len(self.genome)
        if not self.cones.encoding.cartesian:
            return np.eye(genes), np.ones(genes)
        gram = np.zeros((genes, genes))
        for term in self.working.goal.terms:
            if term.top.reduce == "max":
                continue
            rows = self.cones.matrix(term.top, self.working.index(term, term.top)).reshape(-1, genes)
            rows = rows / self._size(term.bottom) / (term.limit or self.unit)
            gram += (rows.conj().T @ rows).real
        strengths, axes = np.linalg.eigh(gram)
        return axes, 1 / np.sqrt(np.maximum(strengths, _WEAKEST_AXIS * strengths[-1]) + 1e-300)

    def multipliers(self) -> Multipliers:
        """The multipliers of the solved program, for the unscaled rows."""
        return {
            term: Multiplier(self.working.index(term, term.top), cone.multipliers() / scale)
            for term, (cone, scale) in self._tops.items()
        }

    def _size(self, quantity: Quantity) -> float:
        """The quantity's largest magnitude at the present design."""
        return float(np.sqrt(quantity.squares(self.powers).max())) + 1e-300

    def _cone(self, matrix: Complexes, allowed: Any) -> _Cone:
        """Each row of matrix @ genes has a norm of at most `allowed`."""
        parts = np.concatenate([matrix.real, matrix.imag], axis=1)
        matters = abs(parts).max(axis=(0, 2)) >= _NEGLIGIBLE * abs(parts).max()
        parts = parts[:, matters]
        rows, each = parts.shape[:2]
        values = self.cp.reshape(
            parts.reshape(rows * each, -1) @ self.to_genes @ self.variables, (rows, each), order="C"
        )
        # A product, since CVXPY 1.6 does not broadcast a sum with zeros.
        self.constraints.append(self.cp.SOC(self.cp.multiply(allowed, np.ones(rows)), values, axis=1))
        return _Cone(self.constraints[-1], matters)

    def _below(self, quantity: Quantity, index: Any, scale: float, allowed: Any) -> _Cone | None:
        """The reading over `scale` is at most `allowed`."""
        if quantity in self._peaks:
            self.constraints.append(self._peaks[quantity] * self._size(quantity) / scale <= allowed)
            return None
        matrix = self.cones.matrix(quantity, index) / scale
        if quantity.reduce == "each" and (len(matrix) > 1 or allowed.size == 1):
            return self._cone(matrix, allowed)
        each = self.cp.Variable(len(matrix) if quantity.reduce == "mean" else 1)
        cone = self._cone(
            matrix.reshape(1, -1, matrix.shape[2]) if quantity.reduce == "norm" else matrix, each
        )
        self.constraints.append((each if quantity.shares is None else quantity.shares @ each) <= allowed)
        return cone

    def _lower_bound(self, quantity: Quantity, index: Any) -> Any:
        """A linear function that equals the reading at the present design, and is never above it."""
        if quantity in self._peaks and not self._pins_peak:
            return self._peaks[quantity] * self._size(quantity)
        if quantity.reduce == "max":
            index = np.array([quantity.highest_row(self.powers[quantity.probe][0])])
        matrix = self.cones.matrix(quantity, index)
        fields = matrix @ self.genome
        if quantity.reduce == "norm":
            matrix, fields = matrix.reshape(1, -1, matrix.shape[2]), fields.reshape(1, -1)
        fields = np.where(power(fields)[:, None] > 0, fields, 1)
        unit_conjugates = fields.conj() / np.sqrt(power(fields))[:, None]
        slopes = np.einsum("rp,rpg->rg", unit_conjugates, matrix).real
        return slopes @ self.to_genes @ self.variables

    def _nearer_match(self, term: Term, bottom: Any, scale: float) -> tuple[Any, Any]:
        """What each port may reflect, and the share by which the worst reflection passes its limit.

        This is Dinkelbach's step from the ratio reached. A slack on the limit itself would be least
        for the weakest waves, and not for the best match.
        """
        reached = max(term.aim, min(float(term.worst(self.powers)[0]), 1.0))
        incident = np.sqrt(term.bottom.squares(self.powers)[0])
        incident = incident[self.working.index(term, term.bottom)].ravel()
        slack = self.cp.Variable(nonneg=True)
        return reached * (bottom + (slack + term.aim / reached - 1) * incident / scale), slack

    def _hold(self, term: Term, is_elastic: bool) -> Any | None:
        """Add the term's constraints. For an elastic term, return the slack by which it may be passed."""
        if term.holds_peak:
            bottom = self._peaks[term.bottom] * self._size(term.bottom)
        else:
            bottom = self._lower_bound(term.bottom, self.working.index(term, term.bottom))
        if term.limit is None:
            # top <= level x bottom, with the product linearised where both are 1.
            scale = self._size(term.bottom) * self.unit
            allowed = self.level + bottom / self._size(term.bottom) - 1
        else:
            scale = self._size(term.top) if term.is_floor else self._size(term.bottom) * term.aim
            allowed = bottom * term.aim / scale
        slack = None
        if is_elastic and term.top.probe.kind == "reflected":
            allowed, slack = self._nearer_match(term, bottom / scale, scale)
        elif is_elastic:
            slack = self.cp.Variable(nonneg=True)
            allowed = allowed + slack
        if term.norm is not None:
            noise = self.cp.Variable(1)
            self._below(term.norm, None, scale / term.noise, noise)
            allowed = allowed - noise
        if cone := self._below(term.top, self.working.index(term, term.top), scale, allowed):
            self._tops[term] = cone, scale
        return slack

    def _hold_dynamic_range(self) -> None:
        """Amplitudes have a free scale, so their lower bounds are shares of the highest."""
        highest = self.cp.Variable()
        self.constraints.append(self.variables <= highest)
        self.constraints.append(self.variables >= highest * self.cones.encoding.space.lower)

    def problem(self, elastic: Collection[Term]) -> Any:
        """Minimise the level, the ridge and the price of all slack, with the reference held at 1."""
        cp = self.cp
        terms = self.working.goal.terms
        reference = self.cones.reference
        for term in terms:
            if term.holds_peak:
                # A shaped beam's peak becomes a variable, which this very term keeps above the pattern.
                self._peaks[term.bottom] = cp.Variable(1)
        self.constraints.append(self._lower_bound(reference, None) / self._size(reference) == 1)
        cost = self.level + _RIDGE / self.unit * cp.norm(
            cp.multiply(self.lengths, self.variables)
        ) / np.linalg.norm(self.genome)
        for term in terms:
            slack = self._hold(term, term in elastic)
            if slack is not None:
                cost = cost + _SLACK_PRICE * term.weight * slack
        if not self.cones.encoding.cartesian:
            self._hold_dynamic_range()
        return cp.Problem(cp.Minimize(cost), self.constraints)
