"""Evolution of local optima: every child is improved by exact gradients before it competes.

Phases and positions give many local optima. A gradient finds the nearest in few evaluations, and crossover
and mutation jump from one to another. The two together are a memetic algorithm (Moscato, 1989).
"""

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import crossover, mutation, rng
from necopt.search.continuous.local_model import LocalModel, moves_are_approximate
from necopt.search.continuous.nearest import come_nearest
from necopt.search.continuous.polish import MOST_SQP_GENES, allowed, explore, polish
from necopt.search.continuous.relaxation import relax
from necopt.search.continuous.shaped_starts import has_floors, shaped_starts
from necopt.search.loop import Method, Settings, State
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask

_STALL = 4
"""Generations without a gain that end the run, unless the user set its length."""
_GAIN_DB = 0.01
"""The least that counts as a gain: the precision of a report."""
_SAME_OPTIMUM_DB = 0.02
"""Merits this close mean the same optimum, or its mirror image, and one of each is enough."""
_VIOLATION_SHARE = 0.1
"""Rows between the sparse ones still offend a little, which says little about a design's promise."""

# A local search costs more with more genes, so the population and the generations shrink as those grow.
_GENES_IN_POPULATION = 500
_POPULATION_RANGE = (2, 16)
_GENERATIONS_BY_GENES_SQUARED = 20_000
_GENERATIONS_RANGE = (3, 25)
_MOST_EVOLVED_GENES = 250

_CROSSOVER_RATE = 0.4
"""Most children have one parent, since a splice of two optima is as a rule far from both."""
_MUTATION_DECADES = (-1.7, -0.6)
_MUTATED_SHARES = (0.15, 0.5, 1.0)
"""How far off the next optimum lies is unknown, so some or all genes move by 2 to 25 % of their range."""
_MOVE_SPREAD = 3
"""Positions are shaken harder, since their range turns an element's phase far less than a phase's does."""
_NUDGE = 1e-3
"""A symmetric start is often a saddle point, so even it is shaken by this share of each range."""

_FINALISTS = 3
"""Merits come from rough searches, so more than the leader are polished at the end."""
_WORK = 80_000
"""Evaluations of a small problem after which no generation starts, unless the user set the run's length."""
_SMALL_PROBLEM = 60_000
"""The directions x elements at which an evaluation is counted twice."""
_MOVES_COST = 4
"""Moves change every row's phases, so their evaluations count for more."""


def _merit(design: Best) -> float:
    return design.objective + _VIOLATION_SHARE * design.violation


def _tournament(genomes: Floats) -> list[float]:
    """The earlier of two genomes drawn at random. Each generation leaves them sorted, best first."""
    winner = rng().randint(len(genomes), size=2).min()
    return list(genomes[winner].tolist())


class Memetic(Method[ArrayTask]):
    """The method for continuous phases and positions.

    Its state holds `genomes` (K, G), their `merits` (K,), the merit last `polished`, and the number of
    generations that it has `stalled`.
    """

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        genes = task.space.genes
        self.large = genes > MOST_SQP_GENES
        self.size = settings.population or int(np.clip(_GENES_IN_POPULATION // genes, *_POPULATION_RANGE))
        rows = sum(len(probe.directions) for probe in task.goal.probes if probe.directions is not None)
        work = rows * task.field_model.antenna.count * (_MOVES_COST if task.encoding.moves else 1)
        self._cost = 1 + work / _SMALL_PROBLEM

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        genes = self.task.space.genes
        if genes > _MOST_EVOLVED_GENES:
            return 0
        return int(np.clip(_GENERATIONS_BY_GENES_SQUARED // genes**2, *_GENERATIONS_RANGE))

    def _shaken(self, genome: Floats) -> Floats:
        """Gaussian mutation, of a random strength and on a random share of the genes."""
        strength = 10 ** rng().uniform(*_MUTATION_DECADES)
        share = rng().choice(_MUTATED_SHARES)
        by_role = np.where(self.task.encoding.roles == "move", _MOVE_SPREAD, 1)
        spread = by_role * self.task.space.spans * strength
        [mutant] = mutation.mutGaussian(genome.tolist(), 0, spread.tolist(), share)
        return np.array(mutant)

    def _child(self, genomes: Floats) -> Floats:
        mother = _tournament(genomes)
        father = _tournament(genomes)
        if len(mother) > 1 and rng().random() < _CROSSOVER_RATE:
            crossover.cxTwoPoint(mother, father)
        return self._shaken(np.array(mother))

    def _improved(self, genomes: list[Floats]) -> State:
        """The local optimum near each genome; once the time is up, near the first only."""
        task = self.task
        designs: list[Best] = []
        for genome in genomes:
            if designs and task.expired():
                break
            designs.append(explore(task, allowed(task, genome), task.space.start))
        return {
            "genomes": np.array([design.genome for design in designs]),
            "merits": np.array([_merit(design) for design in designs]),
        }

    def _first_genomes(self) -> list[Floats]:
        """The start, the best free weights, any starts for a shaped beam, and mutants to fill up."""
        task = self.task
        encoding = task.encoding
        genomes = [task.space.start]
        weights, self._proof = relax(task)
        if weights is not None:
            genomes.append(encoding.encode(weights))
        if has_floors(task.goal) and encoding.controls.kind in ("complex", "phase"):
            relaxed = encoding.relaxed()
            basis, _ = relaxed.jacobian(relaxed.space.start)
            starts = shaped_starts(LocalModel(task, task.space.start), basis, self.size // 2)
            genomes += [encoding.encode(basis @ start) for start in starts]
        nudged = [genome + _NUDGE * task.space.spans * rng().normal(size=len(genome)) for genome in genomes]
        return nudged + [self._shaken(task.space.start) for _ in range(self.size - len(nudged))]

    def _polished(self, state: State) -> State:
        """Keep the task's best design current, so that a run can be stopped at any time."""
        leader = state["merits"].argmin()
        if state["merits"][leader] < state["polished"] - _GAIN_DB:
            polish(self.task, state["genomes"][leader])
            return {**state, "polished": state["merits"][leader], "stalled": np.array(0)}
        return {**state, "stalled": state["stalled"] + 1}

    def start(self) -> State:
        state = self._improved(self._first_genomes())
        if not moves_are_approximate(self.task):
            self.task.judge(state["genomes"])
        return self._polished({**state, "polished": np.array(np.inf), "stalled": np.array(0)})

    def step(self, state: State, generation: int) -> State | None:
        spent = state["stalled"] >= _STALL or self.task.evaluations * self._cost > _WORK
        if spent and self.settings.generations is None and not self.settings.seconds:
            return None
        young = self._improved([self._child(state["genomes"]) for _ in range(self.size)])
        genomes = np.concatenate([state["genomes"], young["genomes"]])
        merits = np.concatenate([state["merits"], young["merits"]])
        _, distinct_best_first = np.unique((merits / _SAME_OPTIMUM_DB).round(), return_index=True)
        kept = distinct_best_first[: self.size]
        return self._polished({**state, "genomes": genomes[kept], "merits": merits[kept]})

    def finish(self, state: State) -> None:
        task = self.task
        finalists = 0 if self.large or moves_are_approximate(task) else _FINALISTS
        for genome in state["genomes"][np.argsort(state["merits"])[:finalists]]:
            polish(task, genome)
        if task.best.violation > 0 and not moves_are_approximate(task):
            # Once the limits are proved impossible, other starts have less to gain.
            mutant = None if self._proof.kind == "infeasible" else self._shaken
            come_nearest(task, state["genomes"], mutant, self._cost)

    def _improve(self) -> bool:
        task = self.task
        polish(task, task.best.genome)
        if task.best.violation > 0 and not (self.large or moves_are_approximate(task)):
            come_nearest(task)
        return True
