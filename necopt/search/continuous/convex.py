"""Weights by cone programs: one where the problem is convex, else a sequence that converges locally."""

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
_COLD_GENES = 100


def reaches(design: Best, bound: float) -> bool:
    return design.violation == 0 and design.objective < bound + 0.6 * OPTIMAL_WITHIN_DB


def descended(task: ArrayTask, genome: Floats, orders: Sequence[float]) -> Best:
    genome = allowed(task, genome)
    found = descend(LocalModel(task, genome), genome, Room.around(task, genome), orders, 300)
    return judged(task, allowed(task, found))


class Solver:
    """Solves a linear task on a growing set of rows."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task, self.local = task, LocalModel(task, genome)
        self.cones = Cones(self.local)
        self.exact = {term for term in task.goal.terms if self.cones.is_exact(term)}

    def working(self, goal: Goal, genome: Floats, near_optimum: bool = False) -> WorkingSet:
        return WorkingSet(goal, self.local.powers(goal, genome), max(300, 3 * len(genome)), near_optimum)

    def _scaled(self, genome: Floats) -> Floats:
        return allowed(self.task, genome / max(abs(genome).max(), 1e-300))

    def relaxation(self, genome: Floats, passes: int = 25) -> Answer | None:
        """The optimum under the convex terms alone, or None if even they cannot all be met.

        Its level is a bound after any number of passes, since each pass leaves rows out.
        """
        task = self.task
        goal = Goal(tuple(term for term in task.goal.terms if term in self.exact))
        # Descent finds a large problem's optimum sooner, and leaves only the proof to the cone program.
        warm = len(genome) > _COLD_GENES and len(goal.terms) == len(task.goal.terms)
        if warm:
            genome = descended(task, genome, ORDERS).genome
        working, start = self.working(goal, genome, warm and task.best.violation == 0), genome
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
        """Linearise, solve and repeat: the convex-concave procedure."""
        goal = self.task.goal
        limits: set[Term] = {term for term in goal.terms if term.limit is not None}
        elastic = {t for t in limits if all_elastic or (t not in self.exact and not t.holds_peak)}
        working, level = self.working(goal, genome), np.inf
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
            change, level = abs(level - found.objective - found.violation), found.objective + found.violation
            if self.task.expired() or (change < 0.003 and not grown):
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
        answer = solver.relaxation(start, passes=4 if len(start) <= _COLD_GENES else 1)
    except SolverError:
        return Relaxation()
    if answer is None:
        return Relaxation(proof=Proof("infeasible"))
    return Relaxation(relaxed.encoding.design(answer.genome)[0], _bound_of(answer))


def _bound_of(answer: Answer) -> Proof:
    return Proof(bound=float(to_db(answer.level)) if answer.accurate else None)


def _with_a_beam(task: ArrayTask, genome: Floats) -> Floats:
    """The genome, or weights matched to the beam if it has a null there, as turned elements may."""
    beam = task.goal.terms[0].bottom
    if not is_small(task) or beam.probe.directions is None or len(beam.probe.directions) > 1:
        return genome
    rows = LocalModel(task, genome).rows(beam).matrix[0] @ task.encoding.jacobian(genome)[0]
    if np.linalg.norm(rows @ genome) > 1e-6 * np.linalg.norm(rows) * np.linalg.norm(genome):
        return genome
    matched = rows[np.linalg.norm(rows, axis=1).argmax()].real
    return judged(task, allowed(task, matched / abs(matched).max())).genome if matched.any() else genome


class Convex(Method[ArrayTask]):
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
        task = self.task
        self._proof = Proof()
        if is_small(task):
            with suppress(SolverError):
                return self._by_cones(Solver(task, genome), genome, first)
        if first and has_floors(task.goal):
            genome = shaped_starts(LocalModel(task, genome), task.encoding.jacobian(genome)[0], 1)[0]
        descended(task, genome, ORDERS if first else ORDERS[-2:])
        return None

    def _by_cones(self, solver: Solver, genome: Floats, first: bool) -> None:
        task = self.task
        if any(term.limit is None for term in solver.exact):
            answer = solver.relaxation(genome)
            if answer is None:
                self._proof = Proof("infeasible")
                solver.converge(genome, 25, all_elastic=True)
                return
            self._proof = _bound_of(answer)
            judged(task, answer.genome)
            if self._claim_optimum():
                return
            genome = answer.genome if first else genome
        if first and has_floors(task.goal):
            starts = shaped_starts(solver.local, solver.cones.basis, self.settings.population or 6)
            tried = [solver.converge(allowed(task, start), 3) for start in starts if not task.expired()]
            genome = min(tried, key=lambda d: d.objective + d.violation, default=task.best).genome
        solver.converge(genome, 40)
        self._claim_optimum()

    def _claim_optimum(self) -> bool:
        bound = self._proof.bound
        if bound is not None:
            self._proof = Proof("optimal" if reaches(self.task.best, bound) else None, bound)
        return self._proof.kind == "optimal"
