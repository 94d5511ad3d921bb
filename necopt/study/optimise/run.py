"""The main job: search for an array's design, tighten the search's grid, and verify."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.model import FieldModel, Mapper
from necopt.fields.sources.cache import default_folder
from necopt.fields.sources.direct import Radiation
from necopt.metrics.terms import Goal, Quantity, from_db, to_db
from necopt.nec.limits import estimate
from necopt.problem.build.domain import Condition, stated_sidelobes
from necopt.problem.build.fitness import named_fitness
from necopt.problem.build.setup import Setup, build_checked
from necopt.problem.schema.tables import Problem
from necopt.search.continuous.convex import OPTIMAL_WITHIN_DB
from necopt.search.continuous.restore import restore_limits
from necopt.search.loop import Method, seeded
from necopt.search.task import ArrayTask, Best, Fitness
from necopt.study.further_studies import examined
from necopt.study.measure import true_ratio
from necopt.study.optimise.preflight import encoding_of, refuse_search
from necopt.study.result import Outcome, Search
from necopt.study.running.runner import GRACE, Hooks, machinery, run_search
from necopt.study.tolerance.robust import allow_for_errors, floor_warnings
from necopt.study.verify import own_sidelobes, solve_design, verify

_ROUNDS = 12
_AGREES_DB = 0.02

Solved = dict[Condition, Radiation]
Solver = Callable[[Setup, Complexes, Floats | None], Solved]
MakeFitness = Callable[[Setup, FieldModel], Fitness]


def solve_seconds(setup: Setup) -> float:
    return (
        estimate(setup.antenna.model(), setup.antenna.count)[0] if setup.problem.model != "analytic" else 0.0
    )


def array_task(setup: Setup, mapper: Mapper, objective: MakeFitness | None = None) -> ArrayTask:
    problem = setup.problem
    switched = problem.vary.weights == "on_off"
    field_model = FieldModel(
        setup.antenna, problem.model, setup.controls.driven, switched, mapper, default_folder()
    )
    if problem.model == "mom":
        field_model.prepare(condition.point.frequency_mhz for condition in setup.conditions)
    return ArrayTask(
        field_model,
        encoding_of(setup),
        allow_for_errors(problem, field_model, setup.goal),
        objective(setup, field_model) if objective else named_fitness(setup),
    )


def design_of(task: ArrayTask, genome: Floats) -> tuple[Complexes, Floats | None]:
    """Weights (N,), the largest of magnitude 1 unless the amplitudes are the user's own, and moves."""
    weights, offsets_wl = task.encoding.design(genome)
    controls = task.encoding.controls
    if controls.kind in ("complex", "amplitude"):
        return weights / abs(weights).max(), offsets_wl
    return weights * abs(controls.start[controls.driven]).max(), offsets_wl


def _true_figures(goal: Goal, solved: Solved) -> tuple[float, float, dict[Quantity, Floats]]:
    """The goal's objective and violation between its samples too, and where its readings are worst."""
    radiations = {condition.point: radiation for condition, radiation in solved.items()}
    found: dict[Quantity, Floats] = {}
    ratios = {term: true_ratio(term, radiations[term.top.probe.point], found) for term in goal.terms}
    objective = max(float(to_db(ratio)) for term, ratio in ratios.items() if term.limit is None)
    violation = sum(
        t.weight * max(float(to_db(ratio / t.limit)), 0) for t, ratio in ratios.items() if t.limit
    )
    return objective, violation, found


class _Tightening:
    """Adds the peaks that verification finds to the search's grid, until the two agree."""

    def __init__(self, setup: Setup, task: ArrayTask, method: Method, solver: Solver) -> None:
        self.setup, self.task, self.method, self.solver = setup, task, method, solver
        self.adapt = partial(allow_for_errors, setup.problem, task.field_model)
        self.solved = self._solve()

    def _solve(self) -> Solved:
        return self.solver(self.setup, *design_of(self.task, self.task.best.genome))

    def _retry(self, goal: Goal, stage: int) -> bool:
        self.task.change_goal(goal)
        with seeded(self.setup.problem.solve.seed, 10**9 + stage):
            refined = self.method.refine()
        if refined:
            self.solved = self._solve()
        return refined

    def follow_first_minima(self) -> None:
        """Move the sidelobes' edge to the design's own minima, if a lobe hides or the beam may widen."""
        setup, task = self.setup, self.task
        if stated_sidelobes(setup.problem, setup.domain, setup.conditions[0].beam) is not None:
            return
        if any(quantity.reduce == "beyond_minima" for quantity in task.goal.quantities):
            return
        for stage in range(2 * _ROUNDS):
            before = task.best.objective
            goal = self.adapt(
                setup.goal_with({c: own_sidelobes(setup, c, r) for c, r in self.solved.items()})
            )
            objective, violation, _ = _true_figures(goal, self.solved)
            hidden = objective > before + 0.3 or violation > task.best.violation + 3
            if task.expired() or not (hidden or setup.problem.goal.max_beamwidth):
                return
            task.bound = task.proof = None
            if not self._retry(goal, stage) or abs(task.best.objective - before) < _AGREES_DB:
                return

    def add_peaks(self) -> Best:
        """The best design by its true figures."""
        task, seen = self.task, []
        for stage in range(_ROUNDS):
            objective, violation, found = _true_figures(task.goal, self.solved)
            seen.append((Best(task.best.genome, objective, violation), self.solved))
            holds = violation == 0 or (task.best.violation > 0 and violation < task.best.violation + 0.01)
            gain = seen[-3][0].objective - objective if stage > 1 else np.inf
            proved = task.bound is not None and objective < task.bound + OPTIMAL_WITHIN_DB
            settled = proved or objective < task.best.objective + _AGREES_DB or gain < _AGREES_DB
            if task.expired() or (holds and settled):
                break
            if not self._retry(task.goal.with_directions(found), 2 * _ROUNDS + stage):
                break
        best, self.solved = min(seen, key=lambda pair: pair[0].rank)
        return best

    def hold_limits(self, best: Best) -> Best:
        """Mend a design that meets its limits on the search's grid, but not between the samples.

        The searches that use gradients have done so already. The others, and any search under a user's
        objective or a paper's fitness, get the least change that makes the limits hold.
        """
        searched, solved = self.task, self.solved
        fitness = searched.fitness and replace(searched.fitness, keeps_limits=True)
        task = self.task = ArrayTask(searched.field_model, searched.encoding, searched.goal, fitness)
        task.expired = searched.expired
        _, violation, found = _true_figures(task.goal, solved)
        if violation == 0 or not task.space.genes or task.judge(best.genome[None])[1][0] > 0:
            return best
        for stage in range(_ROUNDS):
            task.change_goal(task.goal.with_directions(found))
            with seeded(self.setup.problem.solve.seed, 2 * 10**9 + stage):
                restore_limits(task)
            self.solved = self._solve()
            _, violation, found = _true_figures(task.goal, self.solved)
            if violation == 0 or task.best.violation > 0 or task.expired():
                break
        searched.evaluations += task.evaluations
        if violation == 0:
            return task.best
        self.solved = solved
        return best


def conclude(
    setup: Setup,
    task: ArrayTask,
    method: Method,
    search: Search,
    stop: Callable[[], bool],
    solver: Solver = solve_design,
) -> Outcome:
    """Tighten the grid around the task's best design, and verify the result."""
    began, seconds = time.monotonic(), setup.problem.solve.seconds
    task.expired = lambda: stop() or (seconds is not None and time.monotonic() - began > GRACE * seconds)
    tightening, best = _Tightening(setup, task, method, solver), task.best
    if task.fitness is None:
        tightening.follow_first_minima()
        best = tightening.add_peaks()
    best = tightening.hold_limits(best)
    search = replace(
        search,
        evaluations=int(task.evaluations),
        solves=task.field_model.solves,
        seconds=search.seconds + time.monotonic() - began,
    )
    outcome = verify(setup, *design_of(task, best.genome), tightening.solved)
    term = next(term for term in task.goal.terms if term.limit is None)
    # With noise, the bound is on the robust objective and not on the figure that is shown.
    bound = None if outcome.status == "unmet" or term.noise else task.bound
    upheld = {
        "optimal": bound is not None and best.objective < bound + OPTIMAL_WITHIN_DB,
        "infeasible": outcome.status == "unmet",
    }
    search = replace(search, proof=task.proof if upheld.get(task.proof or "", True) else None)
    shown = None if bound is None or term.stated is None else term.stated.value(from_db(bound))
    return replace(outcome, search=search, objective=replace(outcome.objective, bound=shown))


def run(problem: Problem, hooks: Hooks, objective: MakeFitness | None = None) -> Outcome:
    """Solve an array problem. `objective` makes a fitness to use in place of the problem's own."""
    setup = build_checked(problem)
    refuse_search(setup, objective is not None)
    with machinery(problem, hooks, solve_seconds(setup)) as mapper:
        task = array_task(setup, mapper, objective)
        method, search = run_search(problem, task, hooks)
        outcome = conclude(setup, task, method, search, hooks.stop)
        warnings = (*outcome.warnings, *floor_warnings(problem, task.field_model, task.goal))
        return examined(setup, replace(outcome, warnings=warnings), hooks.stop)
