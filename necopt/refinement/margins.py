"""Raise a design's yield: measure by Monte Carlo what room each limit needs, and design again with that room.

The builds are drawn and tested as those of the reported study are, but from another seed,
so that the reported yield is not flattered by the choice among designs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.terms import to_db
from necopt.problem.sizes import changed
from necopt.refinement.loop import Refinement, Trials
from necopt.refinement.trial import Proposal, Trial
from necopt.search.ranking import Score
from necopt.search.task import ArrayTask
from necopt.verification.builds.allowance import CONFIDENCE, DEEPEST, LimitKey, Margins
from necopt.verification.builds.monte_carlo import has_linear_builds, tally_builds
from necopt.verification.builds.tally import Tally
from necopt.verification.verify import result_of

_TRIALS = 2000, 16_000
"""The builds of a round, and those that then settle a yield which is too close to the promise to tell."""
_SOLVED_TRIALS = (600,)
"""The builds of a round where each takes a solve."""
_SEED_OFFSET = 1 << 32
_AIM = CONFIDENCE + 0.025
_LEAST = CONFIDENCE + 0.005
_ENOUGH = CONFIDENCE + 0.015
_AMPLE = CONFIDENCE + 0.035
"""These are yields. The aim lies above the promise by more than a study of 1,000 builds is likely to err."""
_NO_YIELD = 100.0
"""The violation of a design that no build meets: each percentage point counts as a dB."""
_ROUNDS = 8
_PATIENCE = 3
_SETTLED = 0.01
"""Margins that change by less than this share give the same design."""
_NEVER_BINDS = 0.998
_HOPELESS = 0.01
"""Quantiles of a limit's builds: it has room if the first holds, and no chance if even the second cannot."""
_HELD = 1.01
"""A design with its margin may pass the limit by this factor, since the search's grid is coarser."""
_RETREAT = 0.97
"""Once a margin has proved out of reach, this share of the room that its design had is the most asked for."""


@dataclass(frozen=True, eq=False)
class _Limit:
    """One requirement over many builds. Ratios are shares of the limit."""

    key: LimitKey
    nominal: float
    builds: Floats
    exposure: float
    """What a margin of 1 takes of the limit, in this design."""
    is_low_ceiling: bool

    @classmethod
    def of(cls, tally: Tally, done: int, bears_noise: bool) -> "_Limit":
        """Only a search on the ports' fields `bears_noise`. Any other draws each limit in by its margin."""
        assert tally.limit is not None
        noise = tally.exposure if bears_noise else None
        exposure = 1.0 if noise is None else noise / tally.limit
        builds = tally.ratios[:done] / tally.limit
        return cls(tally.stated.key, tally.nominal / tally.limit, builds, exposure, noise is not None)

    def spread(self, share: float) -> float:
        """How far above the nominal design this share of the builds reaches."""
        return max(float(np.quantile(self.builds, share)) - self.nominal, 0.0)

    def passes(self, share: float) -> Bools:
        """Which builds would pass, with a margin made for this share of them."""
        reach = float(np.quantile(self.builds, share))
        has_room = np.quantile(self.builds, _NEVER_BINDS) <= 1
        return self.builds <= (max(reach, 1) if has_room else reach)


class _Builds:
    """Many builds of a trial's design. Limits that no margin could help are left out of its yield."""

    def __init__(self, trial: Trial) -> None:
        self.limits: list[_Limit] = []
        self.share = 0.0
        self.score = Score(trial.score.objective, _NO_YIELD + trial.score.violation)
        """Its objective is that of most builds. A yield that is too low counts as a limit that is missed."""
        if trial.score.violation > 0:
            return
        result = result_of(trial.judge, trial.survey)
        for trials in _TRIALS if has_linear_builds(result.problem) else _SOLVED_TRIALS:
            setup = replace(trial.setup, problem=changed(result.problem, tolerance={"trials": trials}))
            tallies = tally_builds(setup, result, setup.problem.solve.seed + _SEED_OFFSET, trial.task.expired)
            if tallies.done < trials:
                return
            # An exact null is held from both sides, which leaves no room to give.
            one_sided = [each for each in tallies.figures if each.limit and each.stated.relation != "="]
            limits = [_Limit.of(each, trials, isinstance(trial.task, ArrayTask)) for each in one_sided]
            self.limits = [each for each in limits if each.spread(_HOPELESS) < 1]
            self.share = float(np.all([each.builds <= 1 for each in self.limits], axis=0).mean())
            if abs(self.share - CONFIDENCE) > _ENOUGH - CONFIDENCE:
                break
        objective_db = trial.score.objective
        for tally in tallies.figures:
            if tally.stated.id == result.objective.id and not trial.task.has_fitness:
                objective_db = float(to_db(np.quantile(tally.ratios, CONFIDENCE)))
        lacking_db = _NO_YIELD * max(_ENOUGH - self.share, 0)
        self.score = Score(objective_db + lacking_db, lacking_db if self.share < _LEAST else 0.0)

    def share_for_each(self) -> float:
        """The share of the builds that each limit must pass, for the aim's share to pass them all."""
        for share in np.linspace(_AIM, 1, 16, endpoint=False):
            if np.all([each.passes(share) for each in self.limits], axis=0).mean() >= _AIM:
                break
        return float(share)


def _next_margins(builds: _Builds, tried: Margins, most: dict[LimitKey, float]) -> Margins:
    """The room that the builds call for. `most` learns which margins are out of reach.

    A null that needs more than all of its limit is first made deep, which costs little. Only then is it
    asked for weights of a smaller norm, which cost the taper.
    """
    share = builds.share_for_each()
    margins = {}
    for limit in builds.limits:
        taken = tried.get(limit.key, 0.0) * limit.exposure
        if limit.nominal + taken > _HELD:
            most[limit.key] = _RETREAT * max(1 - limit.nominal, 0) / limit.exposure
        is_deep = limit.nominal < _HELD - DEEPEST and taken > 0
        room = min(limit.spread(share), DEEPEST)
        if is_deep and limit.is_low_ceiling:
            # Room beyond the whole limit takes a smaller norm, which is dear, so only the least is asked.
            room = max(min(limit.spread(share), 1.0), limit.spread(share - (_AIM - _LEAST)))
        margins[limit.key] = min(room / limit.exposure, most.get(limit.key, np.inf))
    return margins


class YieldMargins(Refinement):
    """A margin moves the builds along with the nominal design, though not rigidly.

    So the margins are a fixed point, which a few rounds approach.
    """

    name = "yield"
    changes_limits = True

    def __init__(self) -> None:
        self._builds = cache(_Builds)

    def score(self, trial: Trial) -> Score:
        return self._builds(trial).score

    def proposals(self, trials: Trials) -> Iterator[Proposal]:
        tried: Margins = {}
        if trials.best.score.violation > 0:
            # The first guess at the room for errors may itself be what is out of reach.
            yield trials.best.propose(margins=tried)
        most: dict[LimitKey, float] = {}
        idle = 0
        for _ in range(_ROUNDS):
            builds = self._builds(trials.latest)
            gives_room = bool(tried) or any(limit.is_low_ceiling for limit in builds.limits)
            is_done = builds.share >= _ENOUGH and (builds.share <= _AMPLE or not gives_room)
            if is_done or not self._builds(trials.best).limits or idle >= _PATIENCE:
                return
            if builds.limits:
                margins = _next_margins(builds, tried, most)
            else:
                margins = {key: margin / 2 for key, margin in tried.items()}
                most |= margins
            if all(abs(margin - tried.get(key, 0)) <= _SETTLED * margin for key, margin in margins.items()):
                return
            tried = margins
            yield trials.best.propose(margins=margins)
            idle = 0 if trials.has_gained else idle + 1
