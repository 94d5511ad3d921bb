"""The convex part of a linear task: its best design, and what that proves about all designs.

The terms that are convex as they stand are solved alone, by cone programs or by descent. Either gives
multipliers, from which `certificate` makes a bound. Leaving terms or rows out only lowers that bound.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.space import MOST_CONE_GENES
from necopt.fields.polarisation import power
from necopt.metrics.terms import Goal, Term, to_db
from necopt.search.continuous.certificate import certified_bound
from necopt.search.continuous.clarabel_driver import SolverError
from necopt.search.continuous.cone_program import Answer, Cones, Multiplier
from necopt.search.continuous.descent import ORDERS, SmoothedGoal, descend_on
from necopt.search.continuous.local_model import LocalModel, StepBounds, WorkingSet
from necopt.search.continuous.polish import allowed, judged
from necopt.search.proof import OPTIMAL_WITHIN_DB, Proof
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask

COLD_GENES = 100
"""Up to this many, cone programs find the design themselves. Beyond, descent gives them a start."""
MOST_CERTIFIED_GENES = 1200
"""A certificate's work grows as the cube of the genes, and beyond this many it outlasts the search."""
DESCENT_ITERATIONS = 300

_REACHED_DB = 0.6 * OPTIMAL_WITHIN_DB
"""The search aims nearer than that, since verification finds peaks a little higher between the samples."""
_LEAST_ROWS = 300
_ROWS_PER_GENE = 3
"""The size of a working set. About one row binds for each gene, and its neighbours are needed too."""
_MOST_PASSES = 25
_BOUND_PASSES = 4
"""Where only a bound is wanted, a few passes do: it is valid after any number."""
_BEYOND_ROUNDING_DB = 1e-4
"""Limits are called impossible only if every design passes one by more than this."""


def reaches(design: Best, level_db: float | None) -> bool:
    """Does the design meet its requirements, with an objective as good as this level?"""
    return level_db is not None and design.violation == 0 and design.objective < level_db + _REACHED_DB


def is_small(task: ArrayTask) -> bool:
    return task.space.genes <= MOST_CONE_GENES


def can_certify(task: ArrayTask) -> bool:
    """Is there time, and are the search's rows few and exact? Approximate ones prove nothing."""
    is_exact = not task.field_model.has.approximates
    return is_exact and task.space.genes <= MOST_CERTIFIED_GENES and not task.expired()


def _as_objective(term: Term) -> Term:
    """A limit's stated ratio as a share of that limit, to be minimised."""
    limit = term.limit
    assert limit is not None
    shape = term.bottom.shape or (lambda directions: np.ones(len(directions)))
    bottom = replace(term.bottom, shape=lambda directions: shape(directions) / limit)
    return Term(term.top, bottom)


class ConvexPart:
    """The terms that are convex as they stand, of a task whose weights are a linear function of its genes."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self.task = task
        self.local = LocalModel(task, genome)
        self.cones = Cones(self.local)
        self.goal = Goal(tuple(term for term in task.goal.terms if self.cones.is_exact(term)))
        self.is_whole = len(self.goal.terms) == len(task.goal.terms)
        self.has_objective = any(term.limit is None for term in self.goal.terms)

    def working(self, goal: Goal, genome: Floats, near_optimum: bool = False) -> WorkingSet:
        most = max(_LEAST_ROWS, _ROWS_PER_GENE * len(genome))
        return WorkingSet(goal, self.local.powers(goal, genome), most, near_optimum)

    def scaled(self, genome: Floats) -> Floats:
        return allowed(self.task, genome / max(abs(genome).max(), 1e-300))

    def by_cones(self, genome: Floats, passes: int = _MOST_PASSES, warm: bool = False) -> Answer | None:
        """The optimum, or None if the solver finds no design. `warm` starts from one that is nearly so."""
        task = self.task
        working = self.working(self.goal, genome, near_optimum=warm)
        start = genome
        for _ in range(passes):
            answer = self.cones.solve(working, genome)
            if answer is None:
                return None
            found = self.scaled(answer.genome)
            if not answer.accurate and genome is start:
                genome = found  # which scales the next program to its answer
                continue
            if self.is_whole:
                judged(task, found)  # so that it is kept if the time runs out in the next pass
            done = warm and reaches(task.best, float(to_db(answer.level)))
            if done or not working.grow(self.local.powers(self.goal, found)) or task.expired():
                break
        assert answer is not None, "there is at least one pass"
        return replace(answer, genome=found)

    def _multiplier(self, term: Term, pressures: Floats, genome: Floats, ratios: Floats) -> Multiplier:
        """On the term's highest rows and a sparse sample of the others: their pressure, along their field."""
        top = term.top
        rows = None
        if top.reduce == "each" and top.probe.directions is not None:
            sample = np.arange(0, len(ratios), max(1, len(ratios) // len(genome)))
            rows = np.union1d(np.argsort(-ratios)[: max(_LEAST_ROWS, 2 * len(genome))], sample)
            pressures = pressures[rows]
        elif top.shares is not None:
            pressures = pressures * top.shares
        fields = self.cones.matrix(top, rows) @ genome
        sizes = np.linalg.norm(fields) if top.reduce == "norm" else np.sqrt(power(fields))[:, None]
        return Multiplier(rows, pressures[:, None] * fields / (sizes + 1e-300))

    def by_descent(self, genome: Floats, orders: Sequence[float] = ORDERS) -> Answer:
        """Nearly the optimum, with the descent's own multipliers."""
        task = self.task
        convex = task if self.is_whole else task.variant(goal=self.goal)
        smooth = SmoothedGoal(LocalModel(convex, genome), self.goal)
        genome = allowed(task, genome)
        genome = descend_on(smooth, genome, StepBounds.around(task, genome), orders, DESCENT_ITERATIONS)
        powers = self.local.powers(self.goal, genome)
        multipliers = {
            term: self._multiplier(term, smooth.pressures[term], genome, term.ratios(powers)[0])
            for term in self.goal.terms
        }
        level = max(float(term.worst(powers)[0]) for term in self.goal.terms if term.limit is None)
        return Answer(allowed(task, genome), level, False, multipliers)

    def bound(self, answer: Answer) -> float | None:
        """The objective, in dB, that the answer's multipliers prove no design to beat."""
        if not can_certify(self.task):
            return None
        ratio = certified_bound(self.cones, answer.multipliers, answer.level)
        return None if ratio is None else float(to_db(ratio))

    def is_impossible(self, genome: Floats) -> bool:
        """Is it proved that every design passes a convex limit? The least worst share of them is sought."""
        if not can_certify(self.task):
            return False
        shares = Goal(tuple(_as_objective(term) for term in self.goal.terms if term.limit is not None))
        if not shares.terms or shares.judge(self.local.powers(shares, genome))[0][0] <= 0:
            return False
        part = ConvexPart(self.task.variant(goal=shares), genome)
        if len(genome) > COLD_GENES:
            answer = part.by_descent(genome)
            if (part.bound(answer) or 0) > _BEYOND_ROUNDING_DB:
                return True
            if answer.level <= 1 or not is_small(self.task):
                return False
        try:
            solved = part.by_cones(genome)
        except SolverError:
            return False
        return solved is not None and (part.bound(solved) or 0) > _BEYOND_ROUNDING_DB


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
    part = ConvexPart(relaxed, start)
    if not part.has_objective:
        return Relaxation()
    try:
        if len(start) > COLD_GENES:
            answer: Answer | None = part.by_descent(start)
        else:
            answer = part.by_cones(start, _BOUND_PASSES)
    except SolverError:
        return Relaxation()
    if part.is_impossible(start if answer is None else answer.genome):
        return Relaxation(proof=Proof("infeasible"))
    if answer is None:
        return Relaxation()
    weights, _ = relaxed.encoding.weights_and_moves(answer.genome)
    return Relaxation(weights, Proof(bound=part.bound(answer)))
