"""Share a limit on the beamwidth between the two sides of the beam, as part of placing the main lobe."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.domains.cut import Cut
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import own_half_power
from necopt.problem.figures import limit_on
from necopt.refinement.lobe_fit import beams
from necopt.refinement.loop import Trials
from necopt.refinement.trial import Proposal, Trial

_MOST_MOVES = 4
_BINDS = 0.995
"""A half-power point beyond this share of its allowance is held back by it."""
_SHIFTS = (0.04, 0.012, 0.004)
"""The shares of the beamwidth by which the half-power points are shifted together."""


class _Sides(NamedTuple):
    """The distances (R,) from one beam to half power."""

    allowed: Floats
    reached: Floats

    @property
    def binds(self) -> Bools:
        return self.reached > _BINDS * self.allowed


def _sides(trial: Trial) -> dict[Condition, _Sides]:
    return {
        condition: _Sides(lobe.half_power, own_half_power(trial.setup.domain, condition.beam, level))
        for condition, lobe, level in beams(trial)
        if lobe.half_power is not None and condition.beam is not None
    }


def _allowing(trial: Trial, half_power: Mapping[Condition, Floats]) -> Proposal:
    lobes = trial.sampling.lobes
    return trial.propose(lobes={each: replace(lobes[each], half_power=half_power[each]) for each in lobes})


def shift_half_power(trials: Trials) -> Iterator[Proposal]:
    """Free phases can fill any share of the beamwidth, so on a cut the share itself is searched."""
    setup = trials.best.setup
    width = limit_on(setup.problem, "width")
    can_squint = setup.controls.kind in ("complex", "phase") and not trials.best.task.space.discrete.any()
    if width is None or not can_squint or not isinstance(setup.domain, Cut):
        return
    for share in _SHIFTS:
        for shift in share * width * np.array([[1, -1], [-1, 1]]):
            before = trials.score(trials.best)
            yield from _shift(trials, shift)
            if trials.score(trials.best).beats(before):
                break


def _shift(trials: Trials, shift: Floats) -> Iterator[Proposal]:
    """Shift the half-power points by these distances (2,), again and again while that gains."""
    for _ in range(_MOST_MOVES):
        sides = _sides(trials.best)
        shares = {condition: each.allowed + shift for condition, each in sides.items()}
        is_held = any(each.binds[shift > 0].any() for each in sides.values())
        if not is_held or any(each.min() <= 0 for each in shares.values()):
            return
        yield _allowing(trials.best, shares)
        if not trials.has_gained:
            return
