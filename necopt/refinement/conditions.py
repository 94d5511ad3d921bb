"""Make a design hold throughout a band and a scan, on the finer mesh, and under the efficiency rule.

A search sees a few frequencies and beams, on one mesh. The survey of its design finds where each figure is
worse than the search could see, and those conditions join the search's own.

The efficiency rule, which keeps a design from being superdirective, is not convex under coupling, and most
designs are far from breaking it. So it too joins the search only once a design has broken it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from necopt.metrics.terms import from_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobes, alike_in_width
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.trial import Proposal, Trial
from necopt.search.ranking import Score
from necopt.verification.verdict import OBJECTIVE, Reached, worst_figures, worst_requirements

_MOST_ROUNDS = 12
"""The peaks close in quadratically, as in Remez's method, so most designs need under five."""
_PATIENCE = 3
"""A requirement that is out of reach gets this many rounds that bring it no nearer."""
_AGREES = from_db(0.02)
"""A figure that is no worse than this between the search's conditions needs no more of them."""


class Conditions(Refinement):
    name = "conditions"
    changes_limits = True

    def score(self, trial: Trial) -> Score:
        return trial.score

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        idle = 0
        for _ in range(_MOST_ROUNDS):
            trial = trials.latest
            if _breaks_efficiency_rule(trial):
                first_lobes = trial.setup.main_lobes
                yield replace(
                    trial.propose(holds_efficiency=True, added=(), lobes=first_lobes), starts_afresh=True
                )
                continue
            missed = missed_conditions(trial)
            if not missed or idle == _PATIENCE:
                return
            yield trial.propose(added=(*trial.sampling.added, *missed), lobes=_lobes_with(trial, missed))
            is_out_of_reach = not all(each.is_met for each in worst_requirements(trials.latest.verdicts))
            idle = idle + 1 if is_out_of_reach and not trials.has_gained else 0


def _breaks_efficiency_rule(trial: Trial) -> bool:
    rules = (each for each in worst_requirements(trial.survey.verdicts) if each.stated.is_guard)
    return not trial.sampling.holds_efficiency and not all(rule.is_met for rule in rules)


def missed_conditions(trial: Trial) -> list[Condition]:
    """Where the design passes a limit that it seemed to keep, or is clearly worse than the search saw."""
    seen = worst_figures([each for each in trial.verdicts if not each.condition.point.is_finer])
    seen |= {each.key: each for each in worst_requirements(trial.verdicts)}

    def is_missed(crest: Reached) -> bool:
        if crest.key == OBJECTIVE and (trial.task.has_fitness or crest.condition.point.is_finer):
            return False
        if crest.key != OBJECTIVE and (crest.key not in seen or seen[crest.key].is_met):
            return not crest.is_met
        return crest.share > _AGREES * seen[crest.key].share

    crests = [*trial.survey.crests, *(trial.finer_survey.crests if trial.finer_survey else ())]
    known = {verdict.condition for verdict in trial.verdicts}
    return list(
        dict.fromkeys(each.condition for each in crests if is_missed(each) and each.condition not in known)
    )


def _lobes_with(trial: Trial, conditions: Sequence[Condition]) -> MainLobes:
    """The trial's main lobes, and the design's own under the new conditions."""
    lobes = trial.sampling.lobes
    if not lobes:
        return lobes
    own = trial.setup.own_lobes(trial.judge.solved(conditions))
    if any(lobe.sidelobes is None for lobe in lobes.values()):
        own = {each: replace(lobe, sidelobes=None, edges=None) for each, lobe in own.items()}
    return alike_in_width({**lobes, **own})
