"""The goal's gradient by each site's factor, and a tabu walk that needs nothing else."""

from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.metrics.beam import outside_minima
from necopt.metrics.terms import Goal, Quantity
from necopt.search.continuous.descent import SmoothedGoal
from necopt.search.continuous.local_model import LocalModel
from necopt.search.discrete.fixed_geometry import FixedGeometry, row_count
from necopt.search.discrete.tabu_walk import BARRED_COST, MISCOUNT_BAR
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.task import ArrayTask

GENERATION_WORK = 1e10
"""The operations in a generation: about a second of one core."""
ROUGH_ORDER = 16
"""The order of the norm that stands for the worst coarse row. A lower one is smoother, a higher one truer."""
_STEPS_RANGE = (10, 1000)
_MOST_DENSE_NUMBERS = 1 << 19
"""Beyond this many elements x rows, an uncoupled array's pattern is costed as a sum over a lattice."""
_WIDER = 1.15
"""Sidelobes are held from this factor beyond the first minima, which leaves the beam room to widen."""
_TIGHTEN_EVERY = 10
"""The steps between updates of the limits' multipliers, in which the design can answer the last update."""
_CORRECT_EVERY = 10
"""The gradients on a stand-in between exact solves. One solve costs about as much as those do."""
_WALK_STIFFNESS = 300
"""How hard the limits push a walk: firmly, since its designs are the finished ones."""
_JUDGED = 6
"""The smoothed cost ranks designs only roughly, so this many of a walk's best are judged in full."""
_TENURE_RANGE = (2, 8)
"""A changed gene is tabu for a random number of steps, so that a walk does not cycle."""
_IDLE_BAR = 4.0
"""A move that changes nothing is barred by more than a tabu and a wrong count together."""
_BEND_LEARNING = 0.2
"""The weight of the last step in the running mean of the cost's curvature."""
_TOGETHER_GROWTH = 1.2
"""The moves in a step grow by this factor while the cost falls, and halve when it does not."""
_GENES_PER_MOVE = 20
"""A step changes at most one gene in this many, since the estimate takes the moves to be independent."""


class _Visit(NamedTuple):
    cost: float
    genome: Floats


class _Pace:
    """What a walk learns from its last step: how the cost bends, and how many moves to make `together`."""

    def __init__(self, genes: int) -> None:
        self.bend = 0.0
        self.together = 1.0
        self._most_together = genes / _GENES_PER_MOVE
        self._last_cost = np.inf
        self._predicted = 0.0
        self._energy = 0.0

    def expect(self, predicted: float, energy: float) -> None:
        """Note a step's change in cost to first order, and the sum of its squared changes in weight."""
        self._predicted = predicted
        self._energy = energy

    def learn(self, cost: float) -> None:
        """What the slope failed to predict of the last step tells how the cost bends."""
        if self._energy:
            surprise = max(cost - self._last_cost - self._predicted, 0)
            self.bend += _BEND_LEARNING * (surprise / self._energy - self.bend)
        if cost < self._last_cost:
            together = min(self.together * _TOGETHER_GROWTH, self._most_together)
        else:
            together = self.together / 2
        self.together = max(together, 1)
        self._last_cost = cost


def tighten_when_due(smooth: SmoothedGoal, step_number: int) -> None:
    """Update the limits' multipliers, every few steps."""
    if (step_number + 1) % _TIGHTEN_EVERY == 0:
        smooth.tighten()


class SiteGradients:
    """The smoothed goal, as a function of the discrete genes. The others stay as in `anchor`.

    Where a switch changes the other elements' currents, the slopes leave that out; the final scores do not.
    A large coupled array has a cheap stand-in instead, which exact solves correct for all of the coupling.
    """

    def __init__(self, task: ArrayTask, anchor: Floats, goal: Goal, order: float) -> None:
        self.task = task
        self.order = order
        self.sites = TiedGroups(task.encoding, anchor)
        self.fixed_geometry = FixedGeometry(task, self.sites.offsets_wl)
        all_on = np.where(task.space.sizes > 0, 1.0, anchor)
        self._local = LocalModel(task, all_on)
        field_model = task.field_model
        self._stand_in = field_model.stand_in(self.sites.offsets_wl)
        self._local.linear = self._stand_in or field_model.linear(self.sites.offsets_wl, field_model.driven)
        self._gradients = 0
        self.goal = goal
        self.steps = int(np.clip(GENERATION_WORK / self._gradient_work(), *_STEPS_RANGE))
        """How many gradients make a generation."""

    def _gradient_work(self) -> float:
        """Roughly the operations in one gradient."""
        rows = sum(row_count(self.task, probe) for probe in self.goal.probes)
        elements = len(self.sites.of_element)
        is_one_sum = self._stand_in is not None or not self.task.field_model.has.coupling
        on_lattice = is_one_sum and elements * rows > _MOST_DENSE_NUMBERS
        summing_work = 40 * elements**0.5 if on_lattice else 16 * elements
        call_work = 1e6 * len(self.goal.probes)
        return float(call_work + rows * (1000 + summing_work))

    def smooth(self, genome: Floats, stiffness: float) -> SmoothedGoal:
        """The smoothed goal near this design."""
        self._gradients = 0
        self._correct(genome)
        goal = self.goal.mapped(lambda quantity: self._with_fixed_edge(quantity, genome))
        return SmoothedGoal(self._local, goal, self.order, stiffness)

    def _correct(self, genome: Floats) -> None:
        """Make the stand-in exact for this design, whose switches may be partly on."""
        if self._stand_in is None:
            return
        weights, _ = self.task.encoding.weights_and_moves(genome)
        levels = self.task.field_model.driven * 1.0
        if self.sites.switched:
            levels *= genome[self.sites.genes][self.sites.of_element]
        self._stand_in.correct(weights, levels)

    def _with_fixed_edge(self, quantity: Quantity, genome: Floats) -> Quantity:
        """Sidelobes that start at the first minima are held just beyond this design's, so it can widen."""
        if quantity.reduce != "beyond_minima":
            return quantity
        weights, _ = self.task.encoding.decode(genome[None])
        (powers,) = self._local.linear.powers([quantity.probe], weights)[quantity.probe]
        main_lobe = np.flatnonzero(~outside_minima(powers, quantity.beam_row)) - quantity.beam_row
        from_beam = (np.arange(len(powers)) - quantity.beam_row) / _WIDER
        beyond = (from_beam < main_lobe[0]) | (from_beam > main_lobe[-1])
        rows = np.flatnonzero(beyond) if beyond.any() else powers.argmin()[None]
        return Quantity(quantity.probe.take(rows))

    def at(self, smooth: SmoothedGoal, genome: Floats) -> tuple[float, Floats]:
        """The cost, and its slope (parts, sites) by the coefficients of each site's factor."""
        self.task.count()
        self._gradients += 1
        if self._gradients % _CORRECT_EVERY == 0:
            self._correct(genome)
        weights, _ = self.task.encoding.weights_and_moves(genome)
        cost, by_weights, _ = smooth.by_design(weights, None)
        return cost, np.array([self._by_site(part) for part in (by_weights * self.sites.columns).real])

    def _by_site(self, values: Floats) -> Floats:
        """The sum over each site's elements. Undriven ones, of site -1, are left out."""
        return np.asarray(np.bincount(self.sites.of_element + 1, values)[1:])

    def walk(self, genome: Floats) -> Floats:
        """The best genome of a generation's tabu walk.

        A move that changes the weights by dw is estimated to change the cost by slope.dw + bend |dw|^2. Each
        step makes the best moves that are not tabu, and more of them at once while the cost falls.
        """
        sites = self.sites
        smooth = self.smooth(genome, _WALK_STIFFNESS)
        codes = sites.codes(genome[None])
        tabu_until = np.zeros(len(sites.genes), int)
        unit_energies = self._by_site(abs(sites.columns[0]) ** 2)[sites.of_move]
        pace = _Pace(len(sites.genes))
        visits: list[_Visit] = []
        for number in range(self.steps):
            (genome,) = sites.genomes(codes)
            tighten_when_due(smooth, number)
            cost, slopes = self.at(smooth, genome)
            count = codes[0] @ sites.sizes
            miscount = sites.miscount(count) if sites.switched else 0
            if not miscount:
                visits = sorted([*visits, _Visit(cost, genome)], key=lambda visit: visit.cost)[:_JUDGED]
            if self.task.expired():
                break
            pace.learn(cost)

            (after,), (change,) = sites.moves(codes)
            predicted = (np.array(sites.parts(change)) * slopes[:, sites.of_move]).sum(axis=0)
            energies = unit_energies * abs(change) ** 2
            bars = (tabu_until[sites.gene_of_move] > number).astype(float)
            bars[change == 0] += _IDLE_BAR
            if miscount:
                no_nearer = sites.miscount(count + change * sites.sizes) >= miscount
                bars[no_nearer] += MISCOUNT_BAR
            best_first = np.argsort(predicted + pace.bend * energies + BARRED_COST * bars)
            moves = best_first[: 1 if miscount else int(pace.together)]

            genes = sites.gene_of_move[moves]
            codes[0, genes] = after[moves]
            tabu_until[genes] = number + rng().randint(*_TENURE_RANGE, len(moves))
            pace.expect(predicted[moves].sum(), energies[moves].sum())
        genomes = np.array([visit.genome for visit in visits])
        return np.asarray(genomes[self.fixed_geometry.merits(genomes).argmin()])
