"""Raise a design's yield: measure by Monte Carlo what room each limit needs, and design again with that room.

The builds are drawn and tested as those of the reported study are, but from another seed,
so that the reported yield is not flattered by the choice among designs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.terms import to_db
from necopt.problem.assembly.setup import Setup
from necopt.problem.assembly.tuning import changed
from necopt.problem.figures import objective_of
from necopt.verification.builds.allowance import CONFIDENCE, DEEPEST, LimitKey, Margins, is_low_ceiling
from necopt.verification.builds.monte_carlo import Tally, build_many
from necopt.verification.result import Result

_TRIALS = 2000
_SEED_OFFSET = 1 << 32
_AIM = CONFIDENCE + 0.025
_ENOUGH = CONFIDENCE + 0.015
_AMPLE = CONFIDENCE + 0.035
"""Yields. The aim lies above the promise by more than a study of 1,000 builds is likely to err."""
_POINT_DB = 1.0
"""What a percentage point of yield short of enough is worth, in dB of the objective."""
_ROUNDS = 8
_PATIENCE = 3
_SETTLED = 0.01
"""Margins that change by less than this share give the same design."""
_NEVER_BINDS = 0.998
_HOPELESS = 0.01
"""Quantiles of a limit's builds: it has room if the first holds, and no chance if even the second cannot."""
_HELD = 1.01
"""A design with its margin may pass the limit by this factor, since the search's grid is coarser."""
_RETREAT = 0.9
"""Of the room that a design had when its margin was out of reach: what is asked for from then on."""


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
    def of(cls, tally: Tally, done: int) -> "_Limit":
        term = tally.limit
        assert term is not None and term.stated is not None and term.limit is not None
        exposure = tally.exposure / term.limit if is_low_ceiling(term) else 1.0
        return cls(
            term.stated.key,
            tally.nominal / term.limit,
            tally.ratios[:done] / term.limit,
            exposure,
            is_low_ceiling(term),
        )

    def spread(self, share: float) -> float:
        """How far above the nominal design this share of the builds reaches."""
        return max(float(np.quantile(self.builds, share)) - self.nominal, 0.0)

    def passes(self, share: float) -> Bools:
        """Which builds would pass, with a margin made for this share of them."""
        reach = float(np.quantile(self.builds, share))
        has_room = np.quantile(self.builds, _NEVER_BINDS) <= 1
        return self.builds <= (max(reach, 1) if has_room else reach)


class _Trial:
    """A verified design and its builds. Limits that no margin could help are left out of its yield."""

    def __init__(self, setup: Setup, outcome: Result, stop: Callable[[], bool], with_objective: bool) -> None:
        self.outcome = outcome
        self.limits: list[_Limit] = []
        self.share = 0.0
        self.cost_db = np.inf
        if outcome.status == "unmet":
            return
        problem = changed(setup.problem, tolerance={"trials": _TRIALS})
        _, tallies, done = build_many(
            replace(setup, problem=problem), outcome, problem.solve.seed + _SEED_OFFSET, stop
        )
        if done < _TRIALS:
            return
        # An exact null is held from both sides, which leaves no room to give.
        one_sided = [
            each for each in tallies if each.limit and each.limit.stated and each.limit.stated.relation != "="
        ]
        limits = [_Limit.of(each, done) for each in one_sided]
        self.limits = [each for each in limits if each.spread(_HOPELESS) < 1]
        self.share = float(np.all([each.builds <= 1 for each in self.limits], axis=0).mean())
        self.cost_db = 100 * _POINT_DB * max(_ENOUGH - self.share, 0)
        for tally in tallies:
            if with_objective and tally.term.figure == objective_of(problem).id:
                self.cost_db += float(to_db(np.quantile(tally.ratios, CONFIDENCE)))
                break

    def share_for_each(self) -> float:
        """The share of the builds that each limit must pass, for the aim's share to pass them all."""
        for share in np.linspace(_AIM, 1, 16, endpoint=False):
            if np.all([each.passes(share) for each in self.limits], axis=0).mean() >= _AIM:
                break
        return float(share)


def _next_margins(trial: _Trial, tried: Margins, most: dict[LimitKey, float]) -> Margins:
    """The room that the builds call for. `most` learns which margins are out of reach.

    A null that needs more than all of its limit is first made deep, which costs little. Only then is it
    asked for weights of a smaller norm, which cost the taper.
    """
    share = trial.share_for_each()
    margins = {}
    for limit in trial.limits:
        taken = tried.get(limit.key, 0.0) * limit.exposure
        if limit.nominal + taken > _HELD:
            most[limit.key] = _RETREAT * max(1 - limit.nominal, 0) / limit.exposure
        is_deep = limit.nominal < _HELD - DEEPEST and taken > 0
        room = min(limit.spread(share), 1.0 if is_deep and limit.is_low_ceiling else DEEPEST)
        margins[limit.key] = min(room / limit.exposure, most.get(limit.key, np.inf))
    return margins


def raise_yield(
    setup: Setup,
    outcome: Result,
    redesign: Callable[[Margins, Result], Result],
    stop: Callable[[], bool],
    with_objective: bool,
) -> Result:
    """The best of `outcome` and its redesigns, by the objective in most builds and the yield that is lacking.

    `redesign` goes on from a design under the margins given. A margin moves the builds along with the
    nominal design, though not rigidly, so the margins are a fixed point that a few rounds approach.
    """
    if stop():
        return outcome
    tried: Margins = {}
    if outcome.status == "unmet":
        # The first guess at the room for errors may itself be what is out of reach.
        outcome = redesign(tried, outcome)
    best = trial = _Trial(setup, outcome, stop, with_objective)
    most: dict[LimitKey, float] = {}
    idle = 0
    for _ in range(_ROUNDS):
        gives_room = bool(tried) or any(limit.is_low_ceiling for limit in trial.limits)
        is_done = trial.share >= _ENOUGH and (trial.share <= _AMPLE or not gives_room)
        if is_done or not best.limits or idle >= _PATIENCE or stop():
            break
        if trial.limits:
            margins = _next_margins(trial, tried, most)
        else:
            margins = {key: margin / 2 for key, margin in tried.items()}
            most |= margins
        if all(abs(margin - tried.get(key, 0)) <= _SETTLED * margin for key, margin in margins.items()):
            break
        tried = margins
        trial = _Trial(setup, redesign(margins, best.outcome), stop, with_objective)
        idle = 0 if trial.cost_db < best.cost_db - _SETTLED else idle + 1
        best = min(best, trial, key=lambda each: each.cost_db)
    return best.outcome
