"""The search that `auto` makes of a deck: rounds of CMA-ES, each of which ends in a descent.

CMA-ES sees past small valleys, but spends most of its designs on the last hundredth of a dB, above all
along a tight limit. A descent does that part many times sooner. What it saves pays for more rounds, and
those find the better valleys.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.problem.assembly.tuning import budget, whole_budget
from necopt.search.evolutionary.cmaes import Cmaes
from necopt.search.loop import Settings, State
from necopt.study.tune.descent import descend
from necopt.study.tune.steps import effect_scales
from necopt.study.tune.task import DeckTask

_LAX = 0.005
"""A tight limit is a thin shell, along which CMA-ES crawls. Nearly ignored, it lets the objective lead."""
_FIRM = 0.05
"""A dB beyond a limit then costs about as much as half a dB of the objective."""
_STRICT = 1.0


class _Round(NamedTuple):
    strictness: float
    """What the violation counts for beside the objective, until the descent enforces the limits."""
    is_long: bool = False
    """A long round follows the trend, to much the same valley each time. A short one only picks a start."""
    width: float = 1.0
    """A factor on the steps."""
    origin: Literal["given", "best", "anywhere"] = "given"


_ROUNDS = (
    _Round(_LAX, is_long=True),
    _Round(_FIRM),
    _Round(_LAX, is_long=True, width=0.7),
    _Round(_STRICT, origin="anywhere"),
    _Round(_LAX, is_long=True, width=0.85),
    _Round(_LAX, is_long=True),
    _Round(_FIRM),
    _Round(_FIRM),
    _Round(_FIRM, is_long=True, width=1.6),
    _Round(_FIRM),
    _Round(_STRICT, is_long=True, origin="anywhere"),
    _Round(_FIRM),
    _Round(_STRICT, origin="best"),
    _Round(_FIRM),
)
"""They are taken in turn, since no one kind suits every problem."""

_GENERATIONS_A_GENE = 3
_FEWEST_GENERATIONS = 10
"""Both are of a long round."""
_SHORT_GENERATIONS = 3
_LEAST_STEP_SHARE = 0.5
"""Steps are at least this share of the option `step`. Once scaled, they need not shrink with more genes."""


def _round_of(state: State) -> _Round:
    return _ROUNDS[int(state["round"]) % len(_ROUNDS)]


def _round_state(number: int, scales: Floats) -> State:
    return {"round": np.array(number), "scales": scales, "age": np.array(0), "lead": np.array(np.inf)}


class Restarts(Cmaes):
    """Each round draws with steps that are scaled to the variables' effects on the deck as given.

    The last round's descent, from the state's `leader`, is left to the caller.
    """

    task: DeckTask

    def __init__(self, task: DeckTask, settings: Settings) -> None:
        genes = task.space.genes
        super().__init__(task, replace(settings, population=settings.population or 10 + genes // 2))
        whole = whole_budget(task.problem, is_cost_known=task.objective is None)
        # Two thirds of the budget, at the least, are left for the descents and for other rounds.
        affordable = min(_GENERATIONS_A_GENE * genes, whole // (3 * self.size))
        self._long = max(affordable, _FEWEST_GENERATIONS)
        if settings.generations is None and not settings.seconds:
            self.most_evaluations = whole - budget(task.problem)

    @property
    def generations(self) -> int | None:
        return self.settings.generations

    def _begun(self, number: int, scales: Floats) -> State:
        space = self.task.space
        state = _round_state(number, scales)
        kind = _round_of(state)
        if kind.origin == "anywhere":
            return state | self._fresh(space.random(1)[0], 0)
        centre = self.task.best.genome if kind.origin == "best" else space.start
        width = kind.width * max(_LEAST_STEP_SHARE * math.sqrt(space.genes), 1)
        return state | self._fresh(centre, 0, width * scales)

    def _bred(self, state: State) -> State:
        """One generation, after which `leader` is the round's best design by the round's own measure."""
        strategy = self._strategy(state)
        points = self._drawn(strategy)
        genomes = self._genomes(points)
        objectives, violations = self.task.judge(genomes)
        scores = objectives + _round_of(state).strictness * violations
        following = state | self._learnt(state, strategy, points, scores) | {"age": state["age"] + 1}
        if scores.min() < state["lead"]:
            following |= {"lead": np.array(scores.min()), "leader": genomes[scores.argmin()]}
        return following

    def _with_round(self, state: State) -> State:
        """The first release ran CMA-ES alone. A checkpoint of that goes on as the first round."""
        if "round" in state:
            return state
        first = _round_state(0, np.ones(self.task.space.genes))
        return state | first | {"leader": self.task.best.genome, "restarts": np.array(0)}

    def start(self) -> State:
        return self._bred(self._begun(0, effect_scales(self.task, self.task.space.start)))

    def step(self, state: State, generation: int) -> State | None:
        state = self._with_round(state)
        length = self._long if _round_of(state).is_long else _SHORT_GENERATIONS
        if state["converged"] or state["age"] >= length:
            if self.task.evaluations >= self.most_evaluations:
                return None
            descend(self.task, state["leader"], state["scales"])
            if self.task.expired():
                return state
            state = self._begun(int(state["round"]) + 1, state["scales"])
        return self._bred(state)
