"""Add the directions in which a design is worst to the search's grid, until the two agree."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from necopt.refinement.lobe_fit import between_samples, lobe_fit, on_own_lobes, with_edges
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.trial import Proposal, Trial
from necopt.search.proof import OPTIMAL_WITHIN_DB
from necopt.search.ranking import Score

_MOST_ROUNDS = 16
_AGREES_DB = 0.02
_SAME_VIOLATION_DB = 0.01
"""Where the grid misses a limit too, a true miss within this of it is no fault of the grid."""


class Directions(Refinement):
    name = "directions"

    def __init__(self) -> None:
        self._between = lru_cache(2)(lambda trial: between_samples(trial, trial.on_fields.goal))

    def score(self, trial: Trial) -> Score:
        return on_own_lobes(trial, self._between(trial)[0])

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        objectives: list[float] = []
        for _ in range(_MOST_ROUNDS):
            trial = trials.latest
            true, worst_directions = self._between(trial)
            objectives.append(true.objective)
            has_stalled = len(objectives) > 2 and objectives[-3] - true.objective < _AGREES_DB
            if not (_limits_agree(trial, true) and (has_stalled or _objective_agrees(trial, true))):
                yield trial.propose(goal=trial.on_fields.goal.with_directions(worst_directions))
            elif (
                any(lobe.edges is not None for lobe in trial.sampling.lobes.values())
                and lobe_fit(trial).hides
            ):
                objectives.clear()
                yield trial.propose(lobes=with_edges(trial, np.minimum))
                if not trials.has_gained and lobe_fit(trials.latest).hides:
                    return
            else:
                return

    def chosen(self, trials: Trials) -> Trial:
        """The last proof rests on the most directions."""
        best, latest = trials.best, trials.latest
        if best is latest or best.sampling.lobes is not latest.sampling.lobes:
            return best
        return replace(best, found=replace(best.found, proof=latest.found.proof))


def _limits_agree(trial: Trial, true: Score) -> bool:
    on_grid = trial.found.best.violation
    return true.violation == 0 or (on_grid > 0 and true.violation < on_grid + _SAME_VIOLATION_DB)


def _objective_agrees(trial: Trial, true: Score) -> bool:
    bound = trial.found.proof.bound
    is_proved = bound is not None and true.objective < bound + OPTIMAL_WITHIN_DB
    return is_proved or true.objective < trial.found.best.objective + _AGREES_DB
