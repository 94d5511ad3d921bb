"""Sharing a limit on the beamwidth between the two sides of the beam."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains.cut import Cut
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import own_half_power, shared_out
from necopt.problem.figures import limit_on
from necopt.study.optimise.trials import MOST_CORRECTIONS, Trial, Trials

_BINDS = 0.995
"""A half-power point beyond this share of its allowance is held back by it."""
_CENTRED = 5e-4
"""Of the beamwidth: a smaller move of the half-power points is not worth a solve."""
_SQUINTS = (0.04, 0.012, 0.004)
"""Of the beamwidth: steps by which the half-power points are shifted together."""


class HalfPower:
    """Moves the points where the beam must be down to half power, keeping the width between them."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.setup = trials.setup
        self.width = limit_on(trials.setup.problem, "width")

    def _with_half_power(self, trial: Trial, half_power: dict[Condition, Floats]) -> Trial | None:
        lobes = {each: replace(lobe, half_power=half_power[each]) for each, lobe in trial.stage.lobes.items()}
        return self.trials.tried(trial, lobes)

    def _held_rays(self, trial: Trial) -> Iterator[tuple[Condition, Floats, Floats, Floats]]:
        """For each beam, the distances (R,) to half power that are allowed and reached, and which bind."""
        for condition, lobe, level in self.trials.beams(trial.stage):
            if lobe.half_power is not None and condition.beam is not None:
                reached = own_half_power(self.setup.domain, condition.beam, level)
                yield condition, lobe.half_power, reached, reached > _BINDS * lobe.half_power

    def centred(self, best: Trial) -> Trial:
        """Where one side of the beam is held back, give it what the other side leaves of the beamwidth."""
        for _ in range(MOST_CORRECTIONS if self.width else 0):
            assert self.width is not None
            shares = {}
            largest_move = 0.0
            for condition, allowed, reached, binds in self._held_rays(best):
                shares[condition] = shared_out(reached, self.width)
                largest_move = max(largest_move, abs(shares[condition] - allowed)[binds].max(initial=0))
            trial = self._with_half_power(best, shares) if largest_move > _CENTRED * self.width else None
            if trial is None or not trial.beats(best):
                break
            best = trial
        return best

    def squinted(self, best: Trial) -> Trial:
        """Free phases can fill any share of the beamwidth, so on a cut the share itself is searched."""
        can_squint = self.setup.controls.kind in ("complex", "phase") and self.trials.is_smooth
        if self.width is None or not can_squint or not isinstance(self.setup.domain, Cut):
            return best
        for share in _SQUINTS:
            for shift in share * self.width * np.array([[1, -1], [-1, 1]]):
                before = best
                best = self._shifted(best, shift)
                if best is not before:
                    break
        return best

    def _shifted(self, best: Trial, shift: Floats) -> Trial:
        """Shift the half-power points by these distances (2,), again and again while that gains."""
        for _ in range(MOST_CORRECTIONS):
            held = list(self._held_rays(best))
            shares = {condition: allowed + shift for condition, allowed, _, _ in held}
            is_held = any(binds[shift > 0].any() for *_, binds in held)
            is_possible = all(each.min() > 0 for each in shares.values())
            trial = self._with_half_power(best, shares) if is_held and is_possible else None
            if trial is None or not trial.beats(best):
                break
            best = trial
        return best
