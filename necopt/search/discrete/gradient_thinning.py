"""Discrete search by gradients alone. It needs no table, so it serves arrays of any size."""

import time

import numpy as np

from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.hardening import harden, nearest_switches, new_round
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.slopes import GENERATION_WORK, ROUGH_ORDER, SiteGradients
from necopt.search.discrete.tabu_evolution import BUDGET_WORK
from necopt.search.loop import Settings, State
from necopt.search.stopping import UntilStalled
from necopt.search.task import ArrayTask

_FINE_ORDER = 32
_FINAL_ORDER = 128
"""The norm comes nearer to the worst row as a design nears its end, when smoothness matters less."""
_PATIENCE = 5
"""The walks without progress that end an open-ended run."""
_SLOWDOWN = 3
"""Each round is this many times as long as the last: a design comes early, and more time improves it."""
_USABLE_TIME = 0.85
"""The share of the remaining seconds that a round plans on, since one that is cut short is wasted."""


class GradientThinning(UntilStalled[ArrayTask]):
    """Switches are hardened in ever slower rounds, each finished by a tabu walk on the gradient.

    Stepped weights are rounded from the best continuous design, and take only the walks. `rough` follows
    the coarse rows, and `fine` all of them.
    """

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.rough = SiteGradients(task, task.space.start, coarse(task.goal), ROUGH_ORDER)
        self.fine = SiteGradients(task, task.space.start, task.goal, _FINE_ORDER)
        # A round of hardening gains nothing until its end.
        self.patience = np.inf if self.rough.sites.switched else _PATIENCE
        self.usual_generations = int(BUDGET_WORK / GENERATION_WORK)
        self._began = time.monotonic()
        self._generation_s = 1.0

    def _round(self, length: int, generation: int) -> State:
        """A round of `length` generations, or of all that are left if the next would not fit after it."""
        if self.generations is not None:
            left = self.generations - generation
        else:
            left_s = (self.settings.seconds or 0) - time.monotonic() + self._began
            left = int(_USABLE_TIME * left_s / self._generation_s)
        left -= 1  # For the walk that finishes the round.
        if left < length + _SLOWDOWN * length:
            length = max(left, 1)
        return new_round(self.task.space.genes, length)

    def start(self) -> State:
        if self.rough.sites.switched:
            self.rough.walk(self.task.best.genome)
            return self._round(1, 0)
        design, self._proof = continuous_design(self.task)
        (nearest,) = rounded(self.task, design, 1)
        self.fine.walk(nearest)
        return {}

    def advance(self, state: State, generation: int) -> State:
        space = self.task.space
        if not self.rough.sites.switched:
            self.fine.walk(self.task.best.genome)
            return state
        if state["done"] == state["length"]:
            self.fine.walk(nearest_switches(space, state["levels"]))
            return self._round(_SLOWDOWN * int(state["length"]), generation)
        began = time.monotonic()
        state = harden(self.rough, state)
        self._generation_s = time.monotonic() - began
        self.task.judge(nearest_switches(space, state["levels"])[None])
        return state

    def _improve(self) -> bool:
        best = self.task.best.genome
        SiteGradients(self.task, best, self.task.goal, _FINAL_ORDER).walk(best)
        return True
