"""How far to step in each variable, so that all have a like effect.

Bounds say little of that: a hundredth of a wavelength detunes an element, and is nothing to a spacing.
"""

import numpy as np

from necopt.arrays import Floats
from necopt.search.ranking import FAILED
from necopt.search.task import Task

_PASSES = 3
_TRIAL_STEP = 0.15
"""Each variable is first moved by this share of its range, as the search's own first steps are."""
_LIMIT_SHARE = 0.03
"""What the violation counts for beside the objective. In full, a tight limit would hide all else."""
_POWER = 0.6
"""An effect grows as the step on a slope, and as its square at a peak. This root undoes a mean of the two."""
_IDLE_SHARE = 0.03
"""No effect counts as less than this share of the mean, so that an idle variable sets no standard."""
_MOST_CHANGE = 4.0
"""One pass changes a scale by at most this factor."""
_SCALE_RANGE = (0.05, 1.6)
"""No variable is frozen for its effect at one design, and none that is idle there takes all the room."""


def effect_scales(task: Task, genome: Floats) -> Floats:
    """Relative steps (G,), around 1, that change the scores around `genome` alike.

    Each gene is moved both ways, and its step is altered until it does what a typical gene's did at first.
    Only ratios of effects are used, so the objective's unit does not matter.
    """
    scales = np.ones(len(genome))
    if len(genome) == 1:
        return scales
    typical = 0.0
    for _ in range(_PASSES):
        if task.expired():
            break
        moves = np.diag(_TRIAL_STEP * scales)
        trials = np.clip(np.vstack([genome, genome + moves, genome - moves]), 0, 1)
        objectives, violations = task.judge(trials)
        changes = abs(objectives[1:] - objectives[0]) + _LIMIT_SHARE * abs(violations[1:] - violations[0])
        # A design that cannot be solved says nothing of the other side's slope.
        effects = np.where(objectives[1:] < FAILED, changes, 0).reshape(2, -1).max(axis=0)
        if objectives[0] >= FAILED or not effects.any():
            break
        effects = np.maximum(effects, _IDLE_SHARE * effects.mean())
        typical = typical or float(np.exp(np.log(effects).mean()))
        factors = np.clip((typical / effects) ** _POWER, 1 / _MOST_CHANGE, _MOST_CHANGE)
        scales = np.clip(scales * factors, *_SCALE_RANGE)
    return scales
