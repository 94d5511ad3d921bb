"""The one rule for when a search with no stated length ends."""

from abc import abstractmethod

import numpy as np

from necopt.metrics.terms import LIMIT_WEIGHT
from necopt.search.loop import AnyTask, Method, Settings, State

LEAST_PROGRESS_DB = 0.01
"""A generation that gains less has stalled. This is the precision of a report."""


def is_open_ended(settings: Settings) -> bool:
    """Has the user left the length of the run to the method?"""
    return settings.generations is None and not settings.seconds


class UntilStalled(Method[AnyTask]):
    """A search that ends once its best design has not improved for `patience` generations.

    It also ends after its `usual_generations`. A run whose length the user gave heeds neither.
    The state's `stalled` counts the generations since the last gain.
    """

    name = "auto"
    patience: float
    usual_generations: int | None = None

    def __init__(self, task: AnyTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.is_open_ended = is_open_ended(settings)

    @property
    def generations(self) -> int | None:
        return self.usual_generations if self.is_open_ended else self.settings.generations

    def is_out_of_work(self, state: State) -> bool:
        """Has an open-ended run used all the evaluations that it is allowed?"""
        return False

    @abstractmethod
    def advance(self, state: State, generation: int) -> State:
        """Do the work of one generation."""

    def step(self, state: State, generation: int) -> State | None:
        stalled = int(state.get("stalled", 0))
        if self.is_open_ended and (stalled >= self.patience or self.is_out_of_work(state)):
            return None
        before = self.task.best
        following = self.advance(state, generation)
        # A violation counts each dB by which a limit is missed many times.
        has_gained = self.task.best.beats(
            before, LEAST_PROGRESS_DB * (LIMIT_WEIGHT if before.violation else 1)
        )
        return {**following, "stalled": np.array(0 if has_gained else stalled + 1)}
