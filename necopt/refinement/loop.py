"""The one loop: solve, verify, add what was missed, and solve again.

This is an exchange method for a problem with endless constraints (Hettich and Kortanek, 1993). Each round
asks less than the whole problem does, so a bound or a proof of infeasibility from any round holds for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import ClassVar

from necopt.refinement.trial import Proposal, Trial
from necopt.running.run import Run
from necopt.search.proof import Proof
from necopt.search.ranking import Score


class Trials:
    """The trials of one refinement so far."""

    def __init__(self, first: Trial, score: Callable[[Trial], Score]) -> None:
        self.latest = first
        self.best = first
        self.score = cache(score)
        self.has_gained = False
        """Whether the latest trial beat all before it."""

    def add(self, trial: Trial) -> None:
        """Of two equal designs the later is kept, since its search knew more."""
        self.has_gained = self.score(trial).beats(self.score(self.best))
        if not self.score(self.best).beats(self.score(trial)):
            self.best = trial


class Refinement(ABC):
    """One way in which samples can miss something."""

    name: ClassVar[str]
    """As the progress shows it."""
    changes_limits: ClassVar[bool] = False
    """Its proposals ask for more, so each of their designs goes through the earlier refinements again."""

    @abstractmethod
    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        """What to try next, while something is missed. Each is in `trials` before the next is due."""

    @abstractmethod
    def score(self, trial: Trial) -> Score:
        """How good a design is, as far as this refinement can tell."""

    def chosen(self, trials: Trials) -> Trial:
        return trials.best


def refine(run: Run, trial: Trial, refinements: Sequence[Refinement]) -> Trial:
    """The best trial that the refinements lead to, each in its turn."""
    for number, refinement in enumerate(refinements):
        earlier = refinements[:number] if refinement.changes_limits else ()
        trials = Trials(trial, refinement.score)
        with run.stage(refinement.name), trial.task.until(run.is_over):
            for proposal in () if run.is_over() else refinement.proposals(trials):
                following = None if run.is_over() else _solve(run, proposal, refinement.changes_limits)
                if following is None:
                    break
                trials.latest = refine(run, following, earlier)
                if not proposal.is_probe:
                    trials.add(trials.latest)
                    run.note(trials.score(trials.best))
            trial = refinement.chosen(trials)
    return trial


def _solve(run: Run, proposal: Proposal, may_restart: bool) -> Trial | None:
    """The trial of a proposal. It is None if the method cannot go on from a design, and may not restart."""
    origin = proposal.origin
    candidates = origin.candidates
    task = candidates.task(proposal.sampling)
    task.judge(origin.found.best.genome[None])

    method = origin.method
    # More directions only add to what was asked, so what was proved still holds.
    is_same_problem = proposal.sampling.lobes is origin.sampling.lobes and proposal.sampling.goal is not None
    proof = origin.found.proof if is_same_problem else Proof()
    found = None if proposal.starts_afresh else run.improve(proposal.method or method, task, proof)
    if proposal.starts_afresh or (found is None and may_restart):
        with run.stage("", keeps_history=False):
            found, method = candidates.search(run, task, method.settings)
    return None if found is None else Trial(candidates, proposal.sampling, task, method, found)
