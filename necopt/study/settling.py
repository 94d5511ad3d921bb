"""After an array's search: go on until the design holds across its band, and in most builds.

Both change what the search sees and leave the problem as it is. Each round ends in a design that is
verified against the problem as stated, and the best of those is the result.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from necopt.design.generators import seeded
from necopt.metrics.terms import to_db
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import objective_of
from necopt.running.runner import Hooks, Searched, after_at_most, run_search, seconds_left
from necopt.search.proof import OPTIMAL_WITHIN_DB, Proof
from necopt.search.task import ArrayTask
from necopt.study.band.holding import hold_across_band, missed_mhz
from necopt.study.tolerance.yields import raise_yield
from necopt.verification.band import BAND, at_frequencies
from necopt.verification.builds.allowance import Margins, allow_for_errors, is_robust, with_margins
from necopt.verification.result import Result
from necopt.verification.verify import verify

Conclude = Callable[[Setup, ArrayTask, Searched, Callable[[], bool]], Result]
"""Tightens and verifies a search's design at its setup's own frequencies, until it is told to stop."""

_DISPROOFS = ("infeasible", "infeasible_in_region")
_STAGE = 3 * 10**9
"""Where the rounds' random streams are numbered from, beyond those of the search and its tightening."""


class _Rounds:
    """Redesigns by the search's own method, under other frequencies or other margins for errors."""

    def __init__(
        self, setup: Setup, task: ArrayTask, searched: Searched, stop: Callable[[], bool], conclude: Conclude
    ) -> None:
        self.setup = setup
        self.task = task
        self.searched = searched
        self.conclude = conclude
        self.began = time.monotonic()
        self.with_objective = task.fitness is None
        self._stop = stop
        self._is_late = after_at_most(seconds_left(setup.problem, searched.record.seconds), stop)
        self._count = 0

    def is_over(self) -> bool:
        return self._is_late() or not self.task.space.genes

    def first(self) -> Result:
        setup = self.setup
        if setup.problem.pattern.has_continuous_band:
            # The same conditions, so that the task's goal is still this setup's.
            listed = at_frequencies(setup, (each.point.frequency_mhz for each in setup.conditions))
            setup = replace(setup, problem=listed.problem)
        return self._as_stated(setup, self.conclude(setup, self.task, self.searched, self._stop))

    def _as_stated(self, seen: Setup, outcome: Result) -> Result:
        """An outcome under what the search saw, judged by the problem itself."""
        problem = self.setup.problem
        if not problem.pattern.has_continuous_band:
            return replace(outcome, problem=problem)
        offsets_wl = outcome.positions_wl - seen.antenna.positions_wl
        swept = verify(replace(seen, problem=problem), outcome.weights, offsets_wl)
        outcome = replace(
            outcome,
            problem=problem,
            metrics=swept.metrics,
            objective=replace(
                outcome.objective, reached=swept.objective.reached, where=swept.objective.where
            ),
            requirements=swept.requirements,
            details={**outcome.details, **swept.details},
        )
        return (
            outcome if self._is_upheld(outcome) else _unproved(outcome, keeps_bound=outcome.status == "met")
        )

    def _is_upheld(self, outcome: Result) -> bool:
        """The best design at some frequencies is so for the band, if it is no worse between them."""
        proof = outcome.search.proof
        if proof in _DISPROOFS:
            return True
        if proof == "exhaustive":
            return self.with_objective and not missed_mhz(outcome, True)
        objective = outcome.objective
        if proof != "optimal" or objective.bound is None or outcome.status == "unmet":
            return False
        ratio = objective_of(outcome.problem).scale.ratio
        return bool(to_db(ratio(objective.reached) / ratio(objective.bound)) < OPTIMAL_WITHIN_DB)

    def redesign(self, frequencies_mhz: Sequence[float], earlier: Result, margins: Margins | None) -> Result:
        seen = at_frequencies(self.setup, frequencies_mhz) if frequencies_mhz else self.setup
        if margins is not None:
            seen = replace(seen, problem=with_margins(seen.problem, margins))
        field_model = self.task.field_model
        field_model.prepare(frequencies_mhz)
        task = self.task.variant(goal=allow_for_errors(seen.problem, field_model, seen.goal))
        offsets_wl = earlier.positions_wl - seen.antenna.positions_wl if task.encoding.moves else None
        starts = task.encoding.encode(earlier.weights, offsets_wl), self.searched.found.best.genome
        task.judge(task.space.repair(np.array(starts)))
        self._count += 1
        with task.until(self.is_over), seeded(seen.problem.solve.seed, _STAGE + self._count):
            found = self.searched.method.refine(task, Proof())
        if found is None:
            again = run_search(seen.problem, task, Hooks(stop=self.is_over))
            searched = replace(again, record=self.searched.record)
        else:
            searched = replace(self.searched, found=found)
        return self._as_stated(seen, self.conclude(seen, task, searched, self.is_over))

    def across_band(self, outcome: Result, margins: Margins | None = None) -> Result:
        if not self.setup.problem.pattern.has_continuous_band:
            return outcome
        return hold_across_band(
            outcome,
            lambda mhz, earlier: self.redesign(mhz, earlier, margins),
            self.is_over,
            self.with_objective,
        )

    def under_margins(self, margins: Margins, earlier: Result) -> Result:
        """The margins must hold where each requirement is at its worst, so those frequencies are judged."""
        frequencies: list[float] = []
        if band := earlier.details.get(BAND):
            frequencies = [*band["listed_mhz"], *(each["worst_mhz"] for each in band["requirements"])]
        outcome = self.across_band(self.redesign(frequencies, earlier, margins), margins)
        return outcome if not margins and outcome.search.proof in _DISPROOFS else _unproved(outcome)


def _unproved(outcome: Result, keeps_bound: bool = False) -> Result:
    bound = outcome.objective.bound if keeps_bound else None
    region = () if bound is None else outcome.search.proof_region
    return replace(
        outcome,
        objective=replace(outcome.objective, bound=bound),
        search=replace(outcome.search, proof=None, proof_region=region),
    )


def _marked_if_stopped(outcome: Result, stop: Callable[[], bool]) -> Result:
    """Placing the main lobe and the rounds are part of the search, and may be where it was cut short."""
    return replace(outcome, search=replace(outcome.search, interrupted=True)) if stop() else outcome


def settled(
    setup: Setup, task: ArrayTask, searched: Searched, stop: Callable[[], bool], conclude: Conclude
) -> Result:
    """The verified result of a search, after any rounds that a continuous band or a robust design needs."""
    problem = setup.problem
    if not (problem.pattern.has_continuous_band or is_robust(problem)):
        return _marked_if_stopped(conclude(setup, task, searched, stop), stop)
    rounds = _Rounds(setup, task, searched, stop, conclude)
    outcome = rounds.across_band(rounds.first())
    if is_robust(problem):
        # What was proved with room for errors is not about the problem as stated.
        outcome = raise_yield(
            setup, _unproved(outcome), rounds.under_margins, rounds.is_over, rounds.with_objective
        )
    search = replace(
        outcome.search,
        evaluations=task.evaluations,
        solves=task.field_model.solves,
        seconds=searched.record.seconds + time.monotonic() - rounds.began,
    )
    return _marked_if_stopped(replace(outcome, search=search), stop)
