"""The descent from one start to the nearest optimum, in passes.

A pass begins at a design that the engine has solved, and the model of its rows is exact there. SLSQP then
follows the model's slopes, and the engine judges the design that it ends at. So the last passes make small
steps, and end on the engine's own values and at the pattern's true peaks.
"""

import contextlib
import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.generators import rng
from necopt.errors import NecoptError
from necopt.fields.adjoint.tangents import Tangents
from necopt.host import keep_freed_memory
from necopt.metrics.terms import Goal
from necopt.problem.assembly.main_lobe import judges_sidelobes
from necopt.problem.figures import limit_on
from necopt.search.loop import Settings
from necopt.search.ranking import FAILED, Best, Score
from necopt.study.tune.parts import standardised, with_best_network
from necopt.study.tune.program import FINE, ROUGH, Reached, lowered
from necopt.study.tune.rows.base import FreeGenes, ProbeModel, Rows
from necopt.study.tune.rows.differences import DifferencedModel, ScoreRows
from necopt.study.tune.rows.exact import ExactModel, suits_kernel
from necopt.study.tune.rows.network import NetworkModel, suits_networks
from necopt.study.tune.rows.terms import TermRows, has_terms, near_goal
from necopt.study.tune.rows.wires import WireRows
from necopt.study.tune.task import Inspection, SizeTask
from necopt.study.tune.weights import Edges, genome_of, reweighed, with_edges

_MOST_PASSES = 12
_PATIENCE = 3
"""Passes without a gain, while the design misses a limit."""
_ITERATIONS = 40
_ITERATIONS_A_GENE = 4
_PROMISE_DB = 0.03
"""A descent is given up once it promises less than the best design so far; after a rough pass, by this."""
_MISLED_DB = 0.5
"""A pass that ends this much worse than it began is taken back, and the next one goes less far."""
_SHRINKING = 0.3
_MOST_FREE_WEIGHTS = 130
"""More of the array's own genes stay as they are during a pass, since SLSQP's work grows as their cube."""
_ALTERNATIONS = 3
_MOST_KEPT = 16


class Descent:
    """Descends on a task, which keeps the best design met.

    Main lobes end at any `edges` that are given, and the genes in the places `held` stay as they are.
    """

    def __init__(self, task: SizeTask, edges: Edges, held: Sequence[int] = ()) -> None:
        keep_freed_memory()
        self.task = task
        self.edges = edges
        self._held = list(held)
        self._kept: dict[Hashable, Tangents] = {}

    @cached_property
    def free(self) -> Ints:
        """The genes that have slopes. The array's own search has switches, steps and free positions."""
        encoding = self.task.encoding
        is_free = ~encoding.space.discrete & (encoding.space.spans > 0)
        is_free[: encoding.count] &= [not each.choices for each in encoding.variables]
        is_free[self._held] = False
        if encoding.first is not None and encoding.first.encoding.aperture is not None:
            is_free[encoding.count :] &= encoding.first.encoding.roles != "move"
        if is_free[encoding.count :].sum() > _MOST_FREE_WEIGHTS:
            is_free[encoding.count :] = False
        return np.flatnonzero(is_free)

    @cached_property
    def has_terms(self) -> bool:
        task = self.task
        return has_terms(task.problem) and not (task.objective or task.problem.pattern.has_continuous_band)

    def free_genes(self, genome: Floats) -> FreeGenes:
        return FreeGenes(self.task.encoding, genome, self.free)

    def wire_rows(self, genome: Floats) -> WireRows:
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        return WireRows(self.free_genes(genome), self._kept)

    def from_start(self, genome: Floats, rival: Score | None = None) -> Best:
        """The optimum that a new start leads to, or the design so far if it cannot beat the `rival`.

        Genes without slopes take turns with the sizes.
        """
        if self.task.problem.vary.series:
            genome = self._on_series(genome, rival)
        best = Best(genome, FAILED, FAILED)
        is_alternating = self.holds_weights
        for turn in range(_ALTERNATIONS if is_alternating else 1):
            reached = self.nearest(self._reweighed(genome), rival, is_lax=turn == 0)
            has_gained = reached.beats(best)
            best = min(best, reached, key=lambda each: each.rank)
            genome = best.genome
            if not has_gained or self.task.expired():
                break
        return best

    @property
    def holds_weights(self) -> bool:
        """Are any of the array's own genes left to the array's search?"""
        count = self.task.encoding.count
        return bool((self.free >= count).sum() < self.task.space.genes - count)

    def _on_series(self, genome: Floats, rival: Score | None) -> Floats:
        """Descend as if any value could be had, and then round one part at a time."""
        task = self.task.without_series()
        best = Descent(task, self.edges).from_start(genome, rival)
        if rival and not best.beats(rival):
            return best.genome

        def descend(start: Floats, held: list[int]) -> Best:
            return Descent(task, self.edges, held).nearest(start)

        return standardised(best, self.task.encoding.variables, descend)

    def explored(self, genome: Floats) -> Floats:
        """The genome with a feed network that has nothing of its own."""
        anchor = self.task.inspect(genome) if self.has_terms else None
        if anchor is None:
            return genome
        return with_best_network(genome, self.task.encoding.variables, anchor.judge, self._goal(anchor, {}))

    def _reweighed(self, genome: Floats) -> Floats:
        task = self.task
        if task.space.genes > task.encoding.count and not task.objective:
            with contextlib.suppress(NecoptError):
                design = task.design(genome)
                settings = Settings(int(rng().randint(1 << 30)), generations=1)
                return genome_of(task, design, reweighed(task, design, self.edges, settings))
        return genome

    def nearest(self, genome: Floats, rival: Score | None = None, is_lax: bool = False) -> Best:
        """The best design of the passes from a genome."""
        anchor = self.task.inspect(genome)
        if anchor is None:
            return Best(genome, FAILED, FAILED)
        best = anchor.best
        peaks: dict[Hashable, Floats] = {}
        reach = math.inf
        idle = 0
        for _ in range(_MOST_PASSES):
            if self.task.expired() or not len(self.free):
                break
            try:
                promised, moved = self._pass(anchor, peaks, reach, is_lax)
            except NecoptError:
                break
            genome = self.free_genes(anchor.best.genome).genome_with(promised.genes)
            ended = self.task.inspect(self.task.space.repair(genome[None])[0])
            idle = 0 if ended and ended.best.beats(best) else idle + 1
            if ended and ended.best.rank < best.rank:
                best = ended.best
            promise = Score(anchor.best.objective - promised.gain_db, promised.violation)
            if rival and rival.violation == 0 and promise.objective > rival.objective + is_lax * _PROMISE_DB:
                break
            if ended and ended.best.rough_merit < anchor.best.rough_merit + _MISLED_DB:
                anchor = ended
            if idle or anchor is not ended:
                reach = _SHRINKING * moved
            is_settled = anchor is ended and ended.best.violation == 0 and not is_lax
            if idle >= (1 if is_settled else _PATIENCE) or not moved:
                break
            is_lax = False
        return best

    def _pass(
        self, anchor: Inspection, peaks: dict[Hashable, Floats], reach: float, is_lax: bool
    ) -> tuple[Reached, float]:
        """Where the model leads within `reach` steps of each gene, and how many steps that is."""
        free = self.free_genes(anchor.best.genome)
        wires = self.wire_rows(free.genome)
        steps = wires.steps()
        is_endless = self.task.space.periodic[self.free]
        lower = np.maximum(np.where(is_endless, -np.inf, free.lower), free.start - reach * steps)
        upper = np.minimum(np.where(is_endless, np.inf, free.upper), free.start + reach * steps)
        sources = [self.rows(anchor, peaks), wires]
        iterations = int(_ITERATIONS + _ITERATIONS_A_GENE * len(steps))
        reached = lowered(
            self.task,
            sources,
            free.start,
            steps,
            (lower, upper),
            iterations,
            ROUGH if is_lax else FINE,
        )
        return reached, float(abs((reached.genes - free.start) / steps).max())

    def rows(self, anchor: Inspection, peaks: dict[Hashable, Floats]) -> Rows:
        """The goal's rows near a design, with the best slopes that are to be had."""
        task = self.task
        free = self.free_genes(anchor.best.genome)
        if not self.has_terms:
            return ScoreRows(task, free, anchor.scores)
        goal = self._goal(anchor, peaks)
        return TermRows(task.problem, goal, task.margins, self._model(free, anchor, goal))

    def _goal(self, anchor: Inspection, peaks: dict[Hashable, Floats]) -> Goal:
        """A verdict's own terms will do, unless the goal rests on directions that must be pinned."""
        setup = anchor.judge.setup
        problem = setup.problem
        verdicts = anchor.verdicts
        if judges_sidelobes(problem) and not (
            problem.pattern.sidelobes or problem.pattern.sidelobes_beyond or self.edges
        ):
            peaks.clear()  # An earlier sidelobe may now lie in the main lobe.
        if self.edges or problem.pattern.difference or limit_on(problem, "width"):
            lobes = setup.own_lobes({each.condition: each.radiation for each in verdicts})
            goal = setup.goal_for(with_edges(setup, lobes, self.edges), holds_efficiency=True)
        else:
            terms = (term for each in verdicts for term in each.design.terms)
            goal = Goal(tuple(term for term in terms if term.limit or not term.top.probe.point.is_finer))
        return near_goal(problem, goal, {each.condition.point: each.design for each in verdicts}, peaks)

    def _model(self, free: FreeGenes, anchor: Inspection, goal: Goal) -> ProbeModel:
        variables = self.task.encoding.variables
        of_parts = [
            variables[gene] for gene in self.free if gene < len(variables) and variables[gene].is_of_part
        ]
        if len(of_parts) == len(self.free) and suits_networks(anchor.judge, goal.probes):
            return NetworkModel(anchor.judge, of_parts, goal.probes)
        if suits_kernel(anchor.judge.setup):
            with contextlib.suppress(NecoptError):
                return ExactModel(free, anchor.judge, goal.probes, self._kept)
        return DifferencedModel(self.task, free, goal.probes, anchor.judge.antenna.frequency_mhz)
