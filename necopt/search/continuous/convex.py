"""Weights by cone programs: one where the problem is convex, else a sequence that converges locally.

The convex terms alone are solved first. That gives a bound which no design can beat, so a design that meets
every requirement and reaches the bound is proved optimal. What is not convex (flat tops, floors, VSWR) is
then linearised and solved again and again. Problems too large for cone programs go to `descent`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.metrics.terms import Term, to_db
from necopt.search.continuous.clarabel_driver import SolverError
from necopt.search.continuous.cone_program import Answer
from necopt.search.continuous.descent import ORDERS, SmoothedGoal, descend_on
from necopt.search.continuous.local_model import LocalModel, StepBounds
from necopt.search.continuous.nearest import come_nearest, fresh_start
from necopt.search.continuous.polish import allowed, judged
from necopt.search.continuous.relaxation import (
    COLD_GENES,
    DESCENT_ITERATIONS,
    ConvexPart,
    can_certify,
    is_small,
    reaches,
)
from necopt.search.continuous.shaped_starts import has_floors, shaped_starts
from necopt.search.loop import Method, Settings, State
from necopt.search.proof import Proof
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask, Task

_SETTLED_DB = 0.003
"""A step that changes the score by less ends the sequence: far below what a report shows."""
_NULL_SHARE = 1e-6
"""A beam below this share of what matched weights give is a null, and no field to linearise about."""
_SHAPED_STARTS = 6
_TRIAL_STEPS = 3
"""Several starts of a shaped beam get a few steps each, and only the best is followed to the end."""
_SHAPED_ITERATIONS = 200
"""A run of descent has this many iterations. A ripple takes many runs, for its multipliers to settle."""
_RESUMED_STIFFNESS = 27
"""A shaped beam that is only given more rows starts this much stiffer, so that it keeps its ripple."""
_MOST_SHAPED_WORK = 1e8
"""A shaped beam takes dozens of cone programs, so past this many directions x genes^2 descent wins."""
_RESTARTS = 3
"""Floors are not convex, so a design that misses its limits under them is tried from so many other starts."""

# Caps on the work, for runs that do not settle sooner.
_MOST_STEPS = 40
_MOST_STEPS_IF_INFEASIBLE = 25


def _descend(
    smooth: SmoothedGoal, genome: Floats, orders: Sequence[float], iterations: int, **options: int
) -> Best:
    """The design that descent reaches from `genome`, judged by the task."""
    task = smooth.local.task
    genome = allowed(task, genome)
    found = descend_on(smooth, genome, StepBounds.around(task, genome), orders, iterations, **options)
    return judged(task, allowed(task, found))


def converge(
    part: ConvexPart, genome: Floats, steps: int, elastic: frozenset[Term] = frozenset(), warm: bool = False
) -> Best:
    """Linearise, solve and repeat: the penalty convex-concave procedure (Lipp and Boyd, 2016).

    Linearised limits are elastic: they may be passed at a price, so the start need not meet them.
    If the other limits then prove too tight, all become elastic. A `warm` start is nearly the optimum.
    """
    task = part.task
    goal = task.goal
    limits = _limits(task)
    elastic |= limits - set(part.goal.terms)
    working = part.working(goal, genome)
    if warm:
        highest = part.working(goal, genome, near_optimum=True).rows
        working.rows = {term: np.union1d(rows, highest[term]) for term, rows in working.rows.items()}
    last_score = np.inf
    best = Best(genome, np.inf, np.inf)
    for _ in range(steps):
        answer = part.cones.solve(working, genome, elastic)
        if answer is None:
            if elastic == limits:
                raise SolverError
            elastic = limits
            continue
        genome = part.scaled(answer.genome)
        found = judged(task, genome)
        best = min(best, found, key=lambda design: design.rank)
        grown = working.grow(part.local.powers(goal, genome))
        change_db = abs(last_score - found.objective - found.violation)
        last_score = found.objective + found.violation
        if task.expired() or (change_db < _SETTLED_DB and not grown):
            break
    return best


def _limits(task: ArrayTask) -> frozenset[Term]:
    return frozenset(term for term in task.goal.terms if term.limit is not None and not term.holds_peak)


def _suits_cones(task: ArrayTask) -> bool:
    genes = task.space.genes
    rows = sum(len(probe.directions) for probe in task.goal.probes if probe.directions is not None)
    is_slow = genes > COLD_GENES and has_floors(task.goal) and rows * genes**2 > _MOST_SHAPED_WORK
    return is_small(task) and not is_slow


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
        return {"certified": np.array(True)}

    def can_resume(self, state: State) -> bool:
        """An earlier release's proof was not checked."""
        return "certified" in state

    def _improve(self) -> bool:
        self._solve(self.task.best.genome, first=False)
        return True

    def _solve(self, genome: Floats, first: bool) -> None:
        """More rows leave what was proved valid, so a later call only adds to it."""
        task = self.task
        if not (is_small(task) or can_certify(task)):
            self._by_descent(genome, first)
            return
        part = ConvexPart(task, genome)
        is_done = False
        if part.has_objective and part.is_whole and task.space.genes > COLD_GENES:
            answer = part.by_descent(genome, ORDERS if first else ORDERS[-3:])
            genome = self._take(part, answer)
            is_done = reaches(task.best, self._proof.bound) or not _suits_cones(task)
        if not is_done and _suits_cones(task):
            with suppress(SolverError):
                self._by_cones(part, genome, first)
                is_done = True
            if is_done and task.best.violation > 0:
                come_nearest(task, task.best.genome)
        if not is_done and part.has_objective and part.is_whole:
            self._take(part, part.by_descent(genome))
        elif not is_done:
            self._by_descent(genome, first)
        self._conclude(part)

    def _take(self, part: ConvexPart, answer: Answer) -> Floats:
        """Keep the answer's design, and its bound if that is the best so far."""
        genome = judged(self.task, answer.genome).genome
        if not reaches(self.task.best, self._proof.bound):
            bounds = [each for each in (self._proof.bound, part.bound(answer)) if each is not None]
            self._proof = replace(self._proof, bound=max(bounds, default=None))
        return genome

    def _conclude(self, part: ConvexPart) -> None:
        best = self.task.best
        if best.violation > 0 and (self._proof.kind == "infeasible" or part.is_impossible(best.genome)):
            self._proof = Proof("infeasible")
        else:
            self._proof = Proof("optimal" if reaches(best, self._proof.bound) else None, self._proof.bound)

    def _best_shaped_start(
        self, genome: Floats, count: int, short_search: Callable[[Floats], Best]
    ) -> Floats:
        """The best design that a few steps from each of several starts reach."""
        basis, _ = self.task.encoding.jacobian(genome)
        starts = shaped_starts(LocalModel(self.task, genome), basis, self.settings.population or count)
        return min(map(short_search, starts), key=lambda design: design.objective + design.violation).genome

    def _by_descent(self, genome: Floats, first: bool) -> None:
        task = self.task
        local = LocalModel(task, genome)
        smooth = SmoothedGoal(local, task.goal)
        if not has_floors(task.goal):
            _descend(smooth, genome, ORDERS if first else ORDERS[-2:], DESCENT_ITERATIONS)
        elif first:

            def short_search(start: Floats) -> Best:
                return _descend(
                    SmoothedGoal(local, task.goal), start, ORDERS[:1], _SHAPED_ITERATIONS, stiffenings=0
                )

            start = self._best_shaped_start(
                genome, _SHAPED_STARTS // 2 if is_small(task) else 2, short_search
            )
            _descend(smooth, start, ORDERS[1:], _SHAPED_ITERATIONS)
        else:
            smooth.stiffness *= _RESUMED_STIFFNESS
            _descend(smooth, genome, ORDERS[-2:], _SHAPED_ITERATIONS)

    def _by_cones(self, part: ConvexPart, genome: Floats, first: bool) -> None:
        task = self.task
        if part.has_objective:
            warm = part.is_whole and task.space.genes > COLD_GENES and task.best.violation == 0
            answer = part.by_cones(genome, warm=warm)
            if answer is None:
                if first or self._proof.kind is None:
                    converge(part, genome, _MOST_STEPS_IF_INFEASIBLE, _limits(task))
                return
            found = self._take(part, answer)
            if answer.accurate and reaches(task.best, float(to_db(answer.level))):
                return
            # The convex part alone may drop all lobes but one, and with them the phases to go on from.
            genome = found if first and not task.goal.is_split else genome
        if first and has_floors(task.goal):
            genome = self._best_shaped_start(
                genome,
                _SHAPED_STARTS,
                lambda start: converge(part, allowed(task, start), _TRIAL_STEPS),
            )
        converge(part, genome, _MOST_STEPS, warm=not first)
        has_any_floor = any(term.is_floor for term in task.goal.terms)
        for _ in range(_RESTARTS if first and has_any_floor else 0):
            if task.best.violation > 0:
                converge(part, allowed(task, fresh_start(task)), _MOST_STEPS)
