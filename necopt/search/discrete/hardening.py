"""Thinning by continuation: switches start partly on, and are slowly driven to 0 or 1.

With levels x between 0 and 1, the sidelobes are as smooth as those of an amplitude taper. Each step is

    x <- x + momentum * speed + stride * (push * (x - 1/2) - slope),

which is Polyak's heavy-ball descent on the cost plus a penalty, push * x * (1 - x) / 2, that vanishes only
at 0 and 1. The push grows slowly, so that the undecided switches can make up for those that have settled.
"""

import numpy as np
from scipy.optimize import brentq

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.design.space import Space
from necopt.search.discrete.slopes import SiteGradients, tighten_when_due
from necopt.search.loop import State

_STIFFNESS = 30
"""How hard the limits push: gently, since a stiff cost needs a short stride."""
_FIRST_LEVELS = (0.3, 0.7)
"""Switches begin near half on, so that none is decided, and at random, so that rounds differ."""
_MOMENTUM = 0.93
"""The share of its speed that a level keeps, which carries it along the cost's narrow valleys."""
_LONGEST_STRIDE = 0.01
_STRIDE_CUT = 0.9
_STRIDE_GROWTH = 1.02
"""The stride shrinks faster than it grows, so that it stays just short of swinging."""
_FIRST_PUSH = 3.0
_PUSH_RANGE = (0.5, 1e3)
_LEAST_GAIN = 0.02
_GAIN_PER_ROUND = 10
"""The log of the push can change by at least this in a round, which is enough to cross its range."""
_FULL_GAIN_ERROR = 0.1
"""The push changes at its full rate once the share of undecided switches is this far off its plan."""
_FIRST_UNDECIDED = 0.7
"""The planned share of undecided switches falls evenly from this to 0 over a round."""
_UNDECIDED_WITHIN = 0.45
"""A switch is undecided while its level is within this of one half."""


def new_round(genes: int, length: int) -> State:
    """The state at the start of a round of `length` generations, of which none is `done`."""
    return {
        "levels": rng().uniform(*_FIRST_LEVELS, genes),
        "speeds": np.zeros(genes),
        "push": np.array(_FIRST_PUSH),
        "stride": np.array(_LONGEST_STRIDE / 3),
        "length": np.array(length),
        "done": np.array(0),
    }


def harden(slopes: SiteGradients, state: State) -> State:
    """One generation of a round. The push is steered so that the undecided share follows its plan."""
    genes = slopes.sites.genes
    genome = state["levels"].copy()
    speeds = state["speeds"]
    push = float(state["push"])
    stride = float(state["stride"])
    done = int(state["done"])
    length = int(state["length"])
    progress = (done + np.arange(slopes.steps) / slopes.steps) / length
    gain = max(_LEAST_GAIN, _GAIN_PER_ROUND / length / slopes.steps)
    smooth = slopes.smooth(genome, _STIFFNESS)
    last_slope = np.zeros_like(speeds)
    for number, planned in enumerate(_FIRST_UNDECIDED * (1 - progress)):
        if slopes.task.expired():
            break
        tighten_when_due(smooth, number)
        levels = genome[genes]
        _, (by_level,) = slopes.at(smooth, genome)
        # One switch counts for less the more are on. Undoing that lets one stride suit any array.
        slope = by_level * levels.sum()
        # Slopes that swing from step to step mean that the stride is too long.
        swings = (slope - last_slope) @ speeds * stride > speeds @ speeds
        stride = min(stride * (_STRIDE_CUT if swings else _STRIDE_GROWTH), _LONGEST_STRIDE)
        last_slope = slope
        force = push * (levels - 0.5) - slope
        moved = levels + _MOMENTUM * speeds + stride * force
        genome[genes] = _with_permitted_count(moved, slopes.sites.sizes, slopes.task.space.active)
        speeds = genome[genes] - levels
        undecided = np.mean(abs(genome[genes] - 0.5) < _UNDECIDED_WITHIN)
        lag = np.clip((undecided - planned) / _FULL_GAIN_ERROR, -1, 1)
        push = np.clip(push * np.exp(gain * lag), *_PUSH_RANGE)
    return {
        **state,
        "levels": genome,
        "speeds": speeds,
        "push": np.array(push),
        "stride": np.array(stride),
        "done": np.array(done + 1),
    }


def _with_permitted_count(levels: Floats, sizes: Floats, active: tuple[int, int]) -> Floats:
    """The levels within 0 and 1, all shifted alike if their sum is not a permitted count."""

    def count(shift: float) -> float:
        return float((levels + shift).clip(0, 1) @ sizes)

    wanted = np.clip(count(0), *active)
    if wanted == count(0):
        return levels.clip(0, 1)
    all_off = -levels.max()
    all_on = 1.001 - levels.min()  # A little over, so that rounding cannot leave a level below 1.
    shift = brentq(lambda shift: count(shift) - wanted, all_off, all_on, xtol=1e-5)
    return np.asarray((levels + shift).clip(0, 1))


def nearest_switches(space: Space, levels: Floats) -> Floats:
    """The allowed genome nearest to partly-on switches: the highest are on, up to a permitted count."""
    highest_first = np.argsort(-levels, kind="stable")
    counts = np.cumsum(space.sizes[highest_first])
    wanted = np.clip((levels > 0.5) @ space.sizes, *space.active)
    genome = np.empty_like(levels)
    genome[highest_first] = counts <= wanted
    return np.asarray(space.repair(genome[None])[0])
