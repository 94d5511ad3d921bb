"""Evolution of local optima: every child is improved by exact gradients before it competes."""

import numpy as np
from deap import tools

from necopt.arrays import Floats
from necopt.search.continuous.convex import relax
from necopt.search.continuous.descent import descend
from necopt.search.continuous.local_model import LocalModel, Room, moves_are_approximate
from necopt.search.continuous.polish import MOST_SQP_GENES, allowed, explore, judged, polish
from necopt.search.continuous.shaped_starts import has_floors, shaped_starts
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask, Best

_STALL = 4
_MOST_GENERATIONS = 25
_FINALISTS = 3
_WORK = 80_000
"""Evaluations of a small problem after which no generation starts, unless the user set the run's length."""


def _merit(design: Best) -> float:
    # Rows between the sparse ones still offend a little, which says nothing about a design's promise.
    return design.objective + 0.1 * design.violation


class Memetic(Method[ArrayTask]):
    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        genes = task.space.genes
        self.large = genes > MOST_SQP_GENES
        self.size = settings.population or int(np.clip(500 // genes, 2, 16))
        rows = sum(len(probe.directions) for probe in task.goal.probes if probe.directions is not None)
        # An evaluation's cost beside that of a small problem. Moves change every row's phases.
        self._cost = 1 + rows * task.field_model.antenna.count * (4 if task.encoding.moves else 1) / 60_000

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        genes = self.task.space.genes
        return 0 if genes > 250 else int(np.clip(20_000 // genes**2, 3, _MOST_GENERATIONS))

    def _shaken(self, genome: Floats) -> Floats:
        spans = self.task.space.spans
        spread = (
            np.where(self.task.encoding.roles == "move", 3, 1) * spans * 10 ** np.random.uniform(-1.7, -0.6)
        )
        share = np.random.choice([0.15, 0.5, 1.0])
        return np.array(tools.mutGaussian(genome.tolist(), 0, spread.tolist(), share)[0])

    def _improved(self, genomes: list[Floats]) -> State:
        task = self.task
        designs = [
            explore(task, allowed(task, g), task.space.start)
            for k, g in enumerate(genomes)
            if not k or not task.expired()
        ]
        return {
            "genomes": np.array([d.genome for d in designs]),
            "merits": np.array([_merit(d) for d in designs]),
        }

    def _first_genomes(self) -> list[Floats]:
        task, encoding = self.task, self.task.encoding
        genomes = [task.space.start]
        weights, self._proof = relax(task)
        if weights is not None:
            genomes.append(encoding.encode(weights))
        if has_floors(task.goal) and encoding.controls.kind in ("complex", "phase"):
            relaxed = encoding.relaxed()
            basis = relaxed.jacobian(relaxed.space.start)[0]
            starts = shaped_starts(LocalModel(task, task.space.start), basis, self.size // 2)
            genomes += [encoding.encode(basis @ start) for start in starts]
        # A symmetric start is often a saddle point, so even it is shaken a little.
        genomes = [g + 1e-3 * task.space.spans * np.random.normal(size=len(g)) for g in genomes]
        return genomes + [self._shaken(task.space.start) for _ in range(self.size - len(genomes))]

    def _polished(self, state: State) -> State:
        """Keep the task's best design current, so that a run can be stopped at any time."""
        leader = state["merits"].argmin()
        if state["merits"][leader] < state["polished"] - 0.01:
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
        genomes, children = state["genomes"], []
        for _ in range(self.size):
            mother, father = (
                genomes[np.random.randint(len(genomes), size=2).min()].tolist() for _ in range(2)
            )
            if len(mother) > 1 and np.random.random() < 0.4:
                tools.cxTwoPoint(mother, father)
            children.append(self._shaken(np.array(mother)))
        young = self._improved(children)
        genomes, merits = (np.concatenate([state[key], young[key]]) for key in ("genomes", "merits"))
        # Equal merit means the same optimum, or its mirror image: one of each is enough.
        kept = np.unique((merits / 0.02).round(), return_index=True)[1][: self.size]
        return self._polished({**state, "genomes": genomes[kept], "merits": merits[kept]})

    def finish(self, state: State) -> None:
        task = self.task
        finalists = 0 if self.large or moves_are_approximate(task) else _FINALISTS
        for genome in state["genomes"][np.argsort(state["merits"])[:finalists]]:
            polish(task, genome)
        if task.best.violation > 0 and not moves_are_approximate(task):
            # SQP has no good answer to limits that cannot be met; penalties find what is nearest.
            genome = task.best.genome
            found = descend(LocalModel(task, genome), genome, Room.around(task, genome))
            nearest = judged(task, allowed(task, found))
            polish(task, nearest.genome)

    def _improve(self) -> bool:
        polish(self.task, self.task.best.genome)
        return True
