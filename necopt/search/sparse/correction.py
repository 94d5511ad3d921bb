"""From the screen's design to one for the task itself: with coupling, free phases and every limit.

This is `continuous.descent` in a frame's variables, so that the spacing holds. Under coupling its model is
exact where MoM last solved the array, and each round ends in a new solve. Moving gets dearer from round to
round, so the steps shrink, and the model's error with them.
"""

from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.encoding import Encoding
from necopt.design.space import Space
from necopt.errors import NecoptError
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.search.continuous.convex import Convex
from necopt.search.continuous.descent import SmoothedGoal, descend_on
from necopt.search.continuous.local_model import LocalModel, StepBounds, moves_are_approximate
from necopt.search.continuous.polish import allowed, judged
from necopt.search.loop import Settings, evolve
from necopt.search.ranking import Best
from necopt.search.sparse.descent import CROWDING_PER_ORDER
from necopt.search.sparse.frames import Frame
from necopt.search.sparse.powers import PortModel, over_sphere
from necopt.search.task import ArrayTask

_FIRST_ORDERS = (16, 64, 256)
_LATER_ORDERS = (128, 512, 2048)
_ITERATIONS = 50
_STIFFENINGS = 5
_PROGRESS = 0.9
"""A round that leaves more of the violation shows the limits to be out of reach; under coupling, two do."""
_FIRST_PULL = 0.03
_PULL_GROWTH = 4
"""A square wavelength of movement first costs this many nepers, and each round multiplies that."""
_SETTLED_DB = 0.02
"""A round that changes the objective by less is the last."""
_FEW_ROWS = 200
_STRIDE = 5
_NEAR_BINDING = 0.75
"""Of a region with more than a few rows, a round sees every fifth, and those within 2.5 dB of binding."""


class _FrameEncoding(Encoding):
    """An encoding whose genomes have a frame's variables in place of the moves, at their end."""

    def __init__(self, encoding: Encoding, frame: Frame) -> None:
        super().__init__(encoding.controls, encoding.cartesian)
        self.frame = frame
        self._is_move = encoding.roles == "move"
        self.kept = int((~self._is_move).sum())
        """This many genes set weights."""
        _, to_moves = encoding.jacobian(encoding.space.start)
        to_moves = to_moves[:: encoding.controls.ports_each]
        to_points = to_moves[:, frame.aperture.axes][..., self._is_move].reshape(-1, self._is_move.sum())
        # Its columns are orthogonal, so this is its inverse.
        self._from_points = to_points / (to_points**2).sum(axis=0)
        self._home = frame.aperture.points(encoding.controls.positions_wl)
        start = self.framed(encoding.space.start)
        ones = np.ones(len(start) - self.kept)
        # The variables have no bounds. These only tell a descent their scale.
        lower = self.joined(encoding.space.lower, -ones)
        self.space = Space.box(lower, self.joined(encoding.space.upper, ones), start)

    def joined(self, by_gene: Floats, by_variable: Floats) -> Floats:
        return np.append(by_gene[~self._is_move], by_variable)

    def framed(self, genome: Floats) -> Floats:
        _, [moves_wl] = super().decode(genome[None])  # type: ignore[misc]
        points = self._home + moves_wl[:: self.controls.ports_each, self.frame.aperture.axes]
        return self.joined(genome, self.frame.variables(points[None]))

    def plain(self, values: Floats) -> Floats:
        """The inverse of `framed`, for many (K, kept + V)."""
        genomes = np.empty((len(values), len(self._is_move)))
        genomes[:, ~self._is_move] = values[:, : self.kept]
        moves_wl = self.frame.points(values[:, self.kept :]) - self._home
        genomes[:, self._is_move] = moves_wl.reshape(len(values), -1) @ self._from_points
        return genomes

    def decode(self, genomes: Floats) -> tuple[Complexes, Floats | None]:
        return super().decode(self.plain(genomes))

    def pull_back(self, genome: Floats, by_weights: Complexes, by_moves: Floats | None) -> Floats:
        by_genes = super().pull_back(self.plain(genome[None])[0], by_weights, by_moves)
        by_points = (self._from_points @ by_genes[self._is_move]).reshape(1, *self._home.shape)
        return self.joined(by_genes, self.frame.pull_back(genome[None, self.kept :], by_points))


class _SpacedGoal(SmoothedGoal):
    """The smoothed goal, plus the costs of crowding and of moving from the `anchor` genome's points."""

    def __init__(self, local: LocalModel, encoding: _FrameEncoding, anchor: Floats, pull: float) -> None:
        super().__init__(local, local.task.goal)
        self._encoding = encoding
        self._anchor = encoding.frame.points(anchor[None, encoding.kept :])
        self._pull = pull
        self._first_stiffness = self.stiffness

    def __call__(self, genome: Floats) -> tuple[float, Floats]:
        cost, gradient = super().__call__(genome)
        frame = self._encoding.frame
        variables = genome[None, self._encoding.kept :]
        points = frame.points(variables)
        [crowding], by_crowding = frame.crowding(points)
        # The spacing must not yield as the limits stiffen.
        stiffness = CROWDING_PER_ORDER * self.order * self.stiffness / self._first_stiffness
        moves_wl = points - self._anchor
        by_points = stiffness * by_crowding + 2 * self._pull * moves_wl
        gradient[self._encoding.kept :] += frame.pull_back(variables, by_points)[0]
        return cost + stiffness * crowding + self._pull * float((moves_wl**2).sum()), gradient


def _working_goal(local: LocalModel, genome: Floats) -> Goal:
    """The goal with fewer rows, since each costs a sine for every element, and with total powers as sums."""
    goal = local.task.goal
    powers = local.powers(goal, genome)
    kept: dict[Quantity, Floats] = {}
    for term in goal.terms:
        [ratios] = term.ratios(powers)
        if term.top.region is not None and term.top.reduce == "each" and len(ratios) > _FEW_ROWS:
            rows = ratios > _NEAR_BINDING * (term.limit or ratios.max())
            rows[::_STRIDE] = True
            kept[term.top] = rows | kept.get(term.top, False)
    goal = goal.mapped(lambda each: over_sphere(local, genome, each) if each.probe.is_total_power else each)
    return goal.mapped(
        lambda each: replace(each, probe=each.probe.take(kept[each])) if each in kept else each
    )


def _round(task: ArrayTask, encoding: _FrameEncoding, genome: Floats, number: int) -> Floats:
    goal = _working_goal(LocalModel(task, genome), genome)
    start = encoding.framed(genome)
    local = PortModel(task.variant(encoding=encoding, goal=goal), start)
    pull = _FIRST_PULL * _PULL_GROWTH**number if moves_are_approximate(local.task) else 0.0
    around = StepBounds.around(task, genome)
    endless = np.full(len(start) - encoding.kept, np.inf)
    room = StepBounds(
        encoding.joined(around.lower, -endless), encoding.joined(around.upper, endless), start, 0 * start
    )
    orders = _LATER_ORDERS if number else _FIRST_ORDERS
    smooth = _SpacedGoal(local, encoding, start, pull)
    values = descend_on(smooth, start, room, orders, _ITERATIONS, _STIFFENINGS if number else 0)
    values[encoding.kept :] = encoding.frame.separated(values[None, encoding.kept :])[0]
    return allowed(task, encoding.plain(values[None])[0])


def best_weights(task: ArrayTask, *terms: Term) -> Complexes:
    """The weights (N,) that are best for these terms, with no steps and with the elements unmoved."""
    encoding = task.encoding if task.encoding.is_linear else task.encoding.relaxed()
    linear = task.variant(encoding=encoding, goal=Goal(terms))
    evolve(Convex(linear, Settings()))
    return encoding.weights_and_moves(linear.best.genome)[0]


def correct(task: ArrayTask, frame: Frame, genome: Floats, rounds: range) -> Best:
    """The best design of these rounds, judged by the task. Round 0 is rough, and may move far."""
    encoding = _FrameEncoding(task.encoding, frame)
    best = Best(genome, np.inf, np.inf)
    failures = 0
    for number in rounds:
        try:
            found = judged(task, _round(task, encoding, genome, number))
        except NecoptError:  # Wires that cannot be solved where they are.
            break
        genome = found.genome
        gain = best.objective - found.objective
        failures = failures + 1 if found.violation > _PROGRESS * best.violation > 0 else 0
        best = min(best, found, key=lambda design: design.rank)
        is_stuck = failures > (1 if moves_are_approximate(task) else 0)
        if task.expired() or is_stuck or (found.violation == 0 and abs(gain) < _SETTLED_DB):
            break
    return best
