"""Weights by cone programs: one where the problem is convex, else a sequence that converges locally.

The convex terms alone are solved first. That gives a bound which no design can beat, so a design that meets
every requirement and reaches the bound is proved optimal. What is not convex (flat tops, floors, VSWR) is
then linearised and solved again and again. Problems too large for cone programs go to `descent`.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.metrics.terms import Goal, Term, to_db
from necopt.search.continuous.cone_program import Answer, Cones, SolverError
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.local_model import LocalModel, Room, WorkingSet
from necopt.search.continuous.polish import allowed, judged
from necopt.search.continuous.shaped_starts import has_floors, shaped_starts
from necopt.search.loop import Method, Settings, State
from necopt.search.proof import Proof
from necopt.search.task import ArrayTask, Best, Task

MOST_CONE_GENES = 300
"""Beyond this many, a dense cone program is slower than descent."""
OPTIMAL_WITHIN_DB = 0.05
"""A design this near its bound is called the optimum."""
_REACHED_DB = 0.6 * OPTIMAL_WITHIN_DB
"""The search aims nearer than that, since verification finds peaks a little higher between the samples."""
_COLD_GENES = 100
"""Up to this many, cone programs find the design themselves. Beyond, descent gives them a start."""
_LEAST_ROWS = 300
_ROWS_PER_GENE = 3
"""The size of a working set. About one row binds for each gene, and its neighbours are needed too."""
_SETTLED_DB = 0.003
"""A step that changes the score by less ends the sequence: far below what a report shows."""
_NULL_SHARE = 1e-6
"""A beam below this share of what matched weights give is a null, and no field to linearise about."""
_SHAPED_STARTS = 6
_TRIAL_STEPS = 3
"""Several starts of a shaped beam get a few steps each, and only the best is followed to the end."""

# Caps on the work, for runs that do not settle sooner.
_DESCENT_ITERATIONS = 300
_MOST_PASSES = 25
_MOST_STEPS = 40
_MOST_STEPS_IF_INFEASIBLE = 25
_BOUND_PASSES = 4
"""Where only a bound is wanted, a few passes do: it is valid after any number."""


def reaches(design: Best, bound: float) -> bool:
    """Does the design meet its requirements, with an objective as good as the bound (in dB) allows?"""
    return design.violation == 0 and design.objective < bound + _REACHED_DB


def descended(task: ArrayTask, genome: Floats, orders: Sequence[float]) -> Best:
    """The design that descent reaches from `genome`, judged by the task."""
    genome = allowed(task, genome)
    found = descend(LocalModel(task, genome), genome, Room.around(task, genome), orders, _DESCENT_ITERATIONS)
    return judged(task, allowed(task, found))


class Solver:
    """Solves a linear task on a growing set of rows."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task = task
        self.local = LocalModel(task, genome)
        self.cones = Cones(self.local)
        self.exact = {term for term in task.goal.terms if self.cones.is_exact(term)}

    def working(self, goal: Goal, genome: Floats, near_optimum: bool = False) -> WorkingSet:
        most = max(_LEAST_ROWS, _ROWS_PER_GENE * len(genome))
        return WorkingSet(goal, self.local.powers(goal, genome), most, near_optimum)

    def _scaled(self, genome: Floats) -> Floats:
        return allowed(self.task, genome / max(abs(genome).max(), 1e-300))

    def relaxation(self, genome: Floats, passes: int = _MOST_PASSES) -> Answer | None:
        """The optimum under the convex terms alone, or None if even they cannot all be met.

        Its level is a bound after any number of passes, since each pass leaves rows out.
        """
        task = self.task
        goal = Goal(tuple(term for term in task.goal.terms if term in self.exact))
        # Descent finds a large problem's optimum sooner, and leaves only the proof to the cone program.
        warm = len(genome) > _COLD_GENES and len(goal.terms) == len(task.goal.terms)
        if warm:
            genome = descended(task, genome, ORDERS).genome
        working = self.working(goal, genome, near_optimum=warm and task.best.violation == 0)
        start = genome
        for _ in range(passes):
            answer = self.cones.solve(working, genome, set())
            if answer is None:
                return None
            found = self._scaled(answer.genome)
            if not answer.accurate and genome is start:
                genome = found  # which scales the next program to its answer
                continue
            proved = warm and reaches(task.best, float(to_db(answer.level)))
            if proved or not working.grow(self.local.powers(goal, found)) or task.expired():
                break
        assert answer is not None, "there is at least one pass"
        return Answer(found, answer.level, answer.accurate)

    def converge(self, genome: Floats, steps: int, all_elastic: bool = False) -> Best:
        """Linearise, solve and repeat: the penalty convex-concave procedure (Lipp and Boyd, 2016).

        Linearised limits are elastic: they may be passed at a price, so the start need not meet them.
        If the other limits then prove too tight, all become elastic.
        """
        goal = self.task.goal
        limits: set[Term] = {term for term in goal.terms if term.limit is not None}
        linearised = {term for term in limits if term not in self.exact and not term.holds_peak}
        elastic = limits if all_elastic else linearised
        working = self.working(goal, genome)
        last_score = np.inf
        best = Best(genome, np.inf, np.inf)
        for _ in range(steps):
            answer = self.cones.solve(working, genome, elastic)
            if answer is None:
                if elastic == limits:
                    raise SolverError
                elastic = limits
                continue
            genome = self._scaled(answer.genome)
            found = judged(self.task, genome)
            best = min(best, found, key=lambda design: design.rank)
            grown = working.grow(self.local.powers(goal, genome))
            change_db = abs(last_score - found.objective - found.violation)
            last_score = found.objective + found.violation
            if self.task.expired() or (change_db < _SETTLED_DB and not grown):
                break
        return best


def is_small(task: ArrayTask) -> bool:
    return task.space.genes <= MOST_CONE_GENES


class Relaxation(NamedTuple):
    """The best free, continuous weights (N,), and what they prove about a task with less freedom."""

    weights: Complexes | None = None
    proof: Proof = Proof()


def relax(task: ArrayTask) -> Relaxation:
    """Solve the task with free continuous weights, if those hold all its designs and are few."""
    switches_matter = task.field_model.switched and task.field_model.off_changes_others
    if task.encoding.moves or switches_matter or task.goal.follows_minima:
        return Relaxation()
    relaxed = task.variant(encoding=task.encoding.relaxed(), fitness=None)
    if not is_small(relaxed):
        return Relaxation()
    start = relaxed.space.start
    solver = Solver(relaxed, start)
    if not any(term.limit is None for term in solver.exact):
        return Relaxation()
    try:
        answer = solver.relaxation(start, passes=_BOUND_PASSES if len(start) <= _COLD_GENES else 1)
    except SolverError:
        return Relaxation()
    if answer is None:
        return Relaxation(proof=Proof("infeasible"))
    weights, _ = relaxed.encoding.design(answer.genome)
    return Relaxation(weights, _bound_of(answer))


def _bound_of(answer: Answer) -> Proof:
    return Proof(bound=float(to_db(answer.level)) if answer.accurate else None)


def _with_a_beam(task: ArrayTask, genome: Floats) -> Floats:
    """The genome, or weights matched to the beam if it has a null there, as turned elements may."""
    beam = task.goal.terms[0].bottom
    if not is_small(task) or beam.probe.directions is None or len(beam.probe.directions) > 1:
        return genome
    basis, _ = task.encoding.jacobian(genome)
    rows = LocalModel(task, genome).rows(beam).matrix[0] @ basis
    if np.linalg.norm(rows @ genome) > _NULL_SHARE * np.linalg.norm(rows) * np.linalg.norm(genome):
        return genome
    strongest_component = np.linalg.norm(rows, axis=1).argmax()
    matched = rows[strongest_component].real
    return judged(task, allowed(task, matched / abs(matched).max())).genome if matched.any() else genome


class Convex(Method[ArrayTask]):
    """The method for continuous weights on fixed positions. It has no generations: `start` does it all."""

    name = "convex"

    def __init__(self, task: Task, settings: Settings) -> None:
        if not (isinstance(task, ArrayTask) and task.encoding.is_linear and task.fitness is None):
            raise InputError(
                'solve.method: "convex" needs continuous complex or amplitude weights on fixed positions, '
                'and one of the built-in objectives. Use "auto".'
            )
        super().__init__(task, settings)

    @property
    def generations(self) -> int:
        return 0

    def start(self) -> State:
        self._solve(_with_a_beam(self.task, self.task.space.start), first=True)
        return {}

    def _improve(self) -> bool:
        task = self.task
        # More rows leave a bound valid, so a large problem may need no new proof.
        if self._proof.bound is not None and task.space.genes > _COLD_GENES:
            descended(task, task.best.genome, ORDERS[-3:])
        if not self._claim_optimum():
            self._solve(task.best.genome, first=False)
        return True

    def _solve(self, genome: Floats, first: bool) -> None:
        """By cone programs if they are small and succeed, else by descent."""
        task = self.task
        self._proof = Proof()
        if is_small(task):
            with suppress(SolverError):
                return self._by_cones(Solver(task, genome), genome, first)
        if first and has_floors(task.goal):
            basis, _ = task.encoding.jacobian(genome)
            [genome] = shaped_starts(LocalModel(task, genome), basis, count=1)
        descended(task, genome, ORDERS if first else ORDERS[-2:])
        return None

    def _by_cones(self, solver: Solver, genome: Floats, first: bool) -> None:
        task = self.task
        if any(term.limit is None for term in solver.exact):
            answer = solver.relaxation(genome)
            if answer is None:
                self._proof = Proof("infeasible")
                solver.converge(genome, _MOST_STEPS_IF_INFEASIBLE, all_elastic=True)
                return
            self._proof = _bound_of(answer)
            judged(task, answer.genome)
            if self._claim_optimum():
                return
            genome = answer.genome if first else genome
        if first and has_floors(task.goal):
            starts = shaped_starts(
                solver.local, solver.cones.basis, self.settings.population or _SHAPED_STARTS
            )
            tried = [
                solver.converge(allowed(task, start), _TRIAL_STEPS) for start in starts if not task.expired()
            ]
            genome = min(tried, key=lambda each: each.objective + each.violation, default=task.best).genome
        solver.converge(genome, _MOST_STEPS)
        self._claim_optimum()

    def _claim_optimum(self) -> bool:
        bound = self._proof.bound
        if bound is not None:
            self._proof = Proof("optimal" if reaches(self.task.best, bound) else None, bound)
        return self._proof.kind == "optimal"
