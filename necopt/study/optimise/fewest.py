"""The fewest elements that meet the limits, by bisection on their number. Each step is an ordinary run.

With switches, a run chooses among all designs with at most so many elements on. With free amplitudes, the
elements are first ranked by reweighted l1 minimisation (Candes, Wakin and Boyd, 2008), which presses the
weights that the limits do not need to zero, and a run drives only the first so many.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.fields.probes import Probe
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.running.runner import Hooks, Progress, Searched, after_at_most, run_search
from necopt.search.continuous.convex import Convex
from necopt.search.loop import Settings, evolve
from necopt.search.task import ArrayTask
from necopt.study.optimise.preflight import encoding_of
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.result import Result
from necopt.verification.verify import solve_design

Conclude = Callable[[Setup, ArrayTask, Searched, Callable[[], bool]], Result]

_Trial = tuple[int, dict[str, object]]
"""A number of elements, and the changes to the controls that allow no more."""

_REWEIGHTINGS = 5
_SMALL = 0.02
"""Of the largest amplitude: about the least that the reweighting lets an element keep."""
_TILT = 0.05
"""The first costs differ at random by this share, or a symmetric array would drop all or none of a kind."""


def _count(outcome: Result) -> int:
    return int(np.count_nonzero(outcome.weights))


class Fewest:
    """`task` is the set-up's own, and `conclude` verifies the design of a search."""

    def __init__(self, setup: Setup, task: ArrayTask, hooks: Hooks, conclude: Conclude) -> None:
        self.setup = setup
        self.task = task
        self.hooks = hooks
        self.conclude = conclude
        self._began = time.monotonic()
        self._runs: list[Result] = []
        self._most_runs = 2 + math.ceil(math.log2(setup.antenna.count))
        self._is_over = after_at_most(setup.problem.solve.seconds, hooks.stop)

    def _run(self, **changes: object) -> Result:
        """One design, with these changes to the controls."""
        problem = self.setup.problem
        if seconds := problem.solve.seconds:
            problem = problem.replace(solve={"seconds": seconds / self._most_runs})
        controls = replace(self.setup.controls, **changes)  # type: ignore[arg-type]
        setup = replace(self.setup, problem=problem, controls=controls)
        field_model = self.task.field_model
        if "driven" in changes:
            field_model = field_model.restricted(controls.driven, False)
        goal = allow_for_errors(problem, field_model, setup.goal)
        task = self.task.variant(field_model=field_model, encoding=encoding_of(setup), goal=goal)
        searched = run_search(problem, task, Hooks(stop=self._is_over))
        self._runs.append(self.conclude(setup, task, searched, self._is_over))
        if self.hooks.progress:
            runs = len(self._runs)
            is_met = any(each.status == "met" for each in self._runs)
            seconds = time.monotonic() - self._began
            share = min(runs / self._most_runs, 1)
            self.hooks.progress(Progress(runs, share, self.task.evaluations, seconds, is_met))
        return self._runs[-1]

    def _first_costs(self) -> Iterator[Floats]:
        """Of each element (N,): rising outwards, which finds a compact array, and even, for a sparse one."""
        positions_wl = self.setup.antenna.positions_wl
        squares = ((positions_wl - positions_wl.mean(axis=0)) ** 2).sum(axis=1)
        tilts = 1 + _TILT * np.random.default_rng(self.setup.problem.solve.seed).random(len(squares))
        yield tilts * (_SMALL + squares / (squares.max() + 1e-300))
        yield tilts

    def _sparse_amplitudes(self, lobes: MainLobes, costs: Floats) -> Floats:
        """Amplitudes (N,) that meet the limits, and of which many are nearly 0."""
        setup = self.setup
        first = setup.conditions[0]
        terms = setup.goal_for(lobes).terms
        # A shaped beam's peak is one variable of the solvers, so its terms must share it.
        peaks = [term.bottom for term in terms if term.holds_peak]
        reference = peaks[0] if peaks else setup.terms_on(first, lobes[first]).sampler.reference
        limits = [term for term in terms if term.limit is not None]
        encoding = self.task.encoding if self.task.encoding.is_linear else self.task.encoding.relaxed()
        amplitudes = abs(setup.start_weights)
        seed = setup.problem.solve.seed
        for _ in range(_REWEIGHTINGS):
            total = Quantity(Probe("weights", first.point), "mean", shares=costs / costs.sum())
            task = self.task.variant(encoding=encoding, goal=Goal((Term(total, reference), *limits)))
            best = evolve(Convex(task, Settings(seed)), lambda _: None, self._is_over, None).found.best
            amplitudes = abs(encoding.weights_and_moves(best.genome)[0])
            costs = 1 / (amplitudes / amplitudes.max() + _SMALL)
        return amplitudes

    def _by_need(self, lobes: MainLobes, costs: Floats) -> Iterator[Bools]:
        """Ever larger sets (N,) of the elements, short of all. Tied elements join together."""
        controls = self.setup.controls
        _, groups = np.unique(controls.groups, return_inverse=True)
        needs = np.bincount(groups, self._sparse_amplitudes(lobes, costs)) / np.bincount(groups)
        order = [group for group in np.argsort(-needs) if controls.driven[groups == group].any()]
        for size in range(1, len(order)):
            yield np.isin(groups, order[:size]) & controls.driven

    def _counts(self) -> list[int]:
        """The numbers of elements that the switches can have on, in order."""
        space = self.task.space
        # A subset sum, in which bit n of `reachable` says whether n elements can be on.
        reachable = 1
        for size in space.sizes.astype(int).tolist():
            reachable |= reachable << size
        least, most = space.active
        return [count for count in range(least, most + 1) if reachable >> count & 1]

    def search(self) -> Result:
        best = self._run()
        if best.status == "unmet":
            return self._recorded(best)
        if self.setup.controls.kind == "on_off":
            counts = self._counts()
            best, missed = self._bisected(best, [(count, {"active": (counts[0], count)}) for count in counts])
            return self._recorded(self._with_claim(best, missed))
        # Every run starts from the full array's main lobe, which is known to meet the limits.
        lobes = self.setup.own_lobes(solve_design(self.setup, best.weights))
        self.setup = replace(self.setup, first_lobes=lobes)
        missed = None
        for costs in self._first_costs():
            if not self._is_over():
                sets = self._by_need(lobes, costs)
                best, missed = self._bisected(best, [(int(each.sum()), {"driven": each}) for each in sets])
        return self._recorded(self._with_claim(best, missed))

    def _bisected(self, best: Result, trials: list[_Trial]) -> tuple[Result, Result | None]:
        """The design with the fewest elements, and the run just short of it, if the search got so far."""
        missed = None
        trials = [trial for trial in trials if trial[0] < _count(best)]
        while trials and not self._is_over():
            middle = len(trials) // 2
            outcome = self._run(**trials[middle][1])
            if outcome.status == "met":
                best = outcome
                trials = [trial for trial in trials[:middle] if trial[0] < _count(best)]
            else:
                missed = outcome
                trials = trials[middle + 1 :]
        return best, None if trials else missed

    def _with_claim(self, best: Result, missed: Result | None) -> Result:
        """Only an enumeration of all designs with fewer elements on shows that none of them will do."""
        is_proved = (
            missed is not None
            and missed.search.proof == "exhaustive"
            and self.setup.controls.kind == "on_off"
            and not self.setup.problem.pattern.has_continuous_band
        )
        if missed is not None and is_proved:
            search = replace(best.search, proof="exhaustive", proof_region=missed.search.proof_region)
        else:
            note = "No design with fewer elements was found, which does not prove that there is none."
            notes = best.search.notes if missed is None else (note, *best.search.notes)
            search = replace(best.search, proof=None, proof_region=(), notes=notes)
        return replace(best, search=search)

    def _recorded(self, outcome: Result) -> Result:
        """With the effort of all the runs. One run's history is not of the count, and is left out."""
        search = replace(
            outcome.search,
            evaluations=self.task.evaluations,
            generations=sum(each.search.generations for each in self._runs),
            seconds=time.monotonic() - self._began,
            interrupted=self.hooks.stop(),
            history=(),
        )
        return replace(outcome, problem=self.setup.problem, search=search)
