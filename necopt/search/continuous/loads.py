"""The search for reactive loads, alone or together with weights.

The field is a rational function of the loads, with a sharp resonance wherever a loaded port cancels its own
reactance, so there are many local optima. Exact gradients find the nearest, and redrawing a few genes of a
good design jumps to another: basin hopping (Wales and Doye, 1997), on a small population.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.generators import rng
from necopt.fields.operators import Operator
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.loaded import Closure, VariableLoads
from necopt.search.continuous.descent import ORDERS, descend
from necopt.search.continuous.local_model import LocalModel, Room
from necopt.search.continuous.polish import allowed, judged
from necopt.search.loop import Method, State
from necopt.search.ranking import Best
from necopt.search.task import ArrayTask

_POPULATION = 12
_GENERATIONS = 40
_STALL = 6
"""Generations without a gain that end the run, unless the user set its length."""
_GAIN_DB = 0.002
"""Merits this close mean the same optimum."""
_DRAWS = 40
"""Scores are far cheaper than descents, so each descent starts from the best of so many draws."""
_CLIMBS_PER_GENE = 8
_MOST_CLIMBS = 80
"""Rounds in which each of those draws tries another value of one gene. Together they cost about a descent."""
_MOST_REDRAWN = 4
_NUDGE = 0.02
"""Of each range. The genes that are not redrawn move a little, which breaks a symmetric design's saddle."""
_FRESH_SHARE = 0.25
"""Of the children, which start afresh in case every parent is in one poor family of optima."""
_QUICK_ORDERS = (ORDERS[0], ORDERS[2])
"""A goal with no lobes and no limits needs only the first."""
_QUICK_ITERATIONS = 70
_FINALISTS = 3
_VIOLATION_SHARE = 0.1
"""A rough descent still passes its limits a little, which says little about a design's promise."""


def has_loads(task: ArrayTask) -> bool:
    return task.encoding.controls.loads is not None


class _Tangent:
    """A probe as a function of a design with loads. `transpose` is that of its derivative at the last one."""

    def __init__(self, model: "LoadedModel", probe: Probe) -> None:
        self._model = model
        self._probe = probe
        self._operator = model.linear.operator(probe)

    def apply(self, excitations: Complexes) -> Complexes:
        self._closure = closure = self._model.closure(self._probe.point, excitations)
        values = self._operator.apply(closure.weights if self._probe.is_on_weights else closure.excitations)
        return values * (closure.weights != 0)[..., None] if self._probe.is_wave else values

    def transpose(self, values: Complexes) -> Complexes:
        by_excitations = self._operator.transpose(values)
        if self._probe.is_on_weights:
            return np.where(self._closure.weights[0] != 0, by_excitations, 0)
        return self._closure.pull_back(by_excitations)

    def matrix(self) -> Complexes:
        raise NotImplementedError("the field is not linear in the loads")


class LoadedModel(LocalModel):
    """The local model of a task with loads. It serves `descend`, which needs no matrices."""

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        super().__init__(task, genome)
        self._closures: dict[OperatingPoint, tuple[bytes, Closure]] = {}

    def closure(self, point: OperatingPoint, designs: Complexes) -> Closure:
        """The probes of one operating point share its solve."""
        field_model = self.task.field_model
        assert isinstance(field_model, VariableLoads)
        key = designs.tobytes()
        if point not in self._closures or self._closures[point][0] != key:
            self._closures[point] = key, field_model.closure(point, designs)
        return self._closures[point][1]

    def operator(self, probe: Probe, offsets_wl: Floats | None = None) -> Operator:
        return _Tangent(self, probe)


def _merit(design: Best) -> float:
    return design.objective + _VIOLATION_SHARE * design.violation


class LoadSearch(Method[ArrayTask]):
    """Its state holds `genomes` (K, G), best first, their `merits` (K,), and how long it has `stalled`."""

    name = "auto"

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        return _GENERATIONS

    @property
    def _size(self) -> int:
        return self.settings.population or _POPULATION

    def _descended(self, genome: Floats, is_final: bool = False) -> Best:
        """Discrete genes, such as stepped phases, stay as they are."""
        task = self.task
        if task.goal.follows_minima:
            return judged(task, genome)
        local = LoadedModel(task, genome)
        room = Room.around(task, genome)
        if is_final:
            return judged(task, allowed(task, descend(local, genome, room)))
        is_smooth = all(term.top.region is None and term.limit is None for term in task.goal.terms)
        found = descend(local, genome, room, _QUICK_ORDERS[: 1 if is_smooth else None], _QUICK_ITERATIONS)
        return judged(task, allowed(task, found))

    @cached_property
    def _own_reflections(self) -> Complexes:
        """For each gene that sets a load."""
        task = self.task
        assert isinstance(task.field_model, VariableLoads)
        _, ports = task.encoding.load_genes
        return task.field_model.own_reflections(task.goal.probes[0].point)[ports]

    def _drawn(self) -> Floats:
        """Random genomes (K, G), with most loads near their ports' resonances, where they change most.

        For a port that reflects S, the load (z + S*) / (1 + S z) moves the port's current evenly round its
        circle as z goes round the unit circle.
        """
        task = self.task
        drawn = task.space.random(_DRAWS)
        genes, _ = task.encoding.load_genes
        own = self._own_reflections
        even = np.exp(2j * np.pi * rng().random((_DRAWS, len(genes))))
        from_short = np.angle(-(even + own.conj()) / (1 + own * even))
        is_allowed = (from_short >= task.space.lower[genes]) & (from_short <= task.space.upper[genes])
        drawn[:, genes] = np.where(is_allowed, from_short, drawn[:, genes])
        return drawn

    def _best_of(self, genomes: Floats) -> Floats:
        return np.asarray(genomes[self.task.score(genomes).argmin()])

    def _fresh(self) -> Floats:
        """The best of many random designs, each first improved a little. Raw scores say little of a basin."""
        task = self.task
        space = task.space
        genomes = self._drawn()
        scores = task.score(genomes)
        for _ in range(min(_CLIMBS_PER_GENE * space.genes, _MOST_CLIMBS)):
            is_redrawn = rng().randint(space.genes, size=(_DRAWS, 1)) == np.arange(space.genes)
            trials = space.repair(np.where(is_redrawn, self._drawn(), genomes))
            trial_scores = task.score(trials)
            genomes = np.where((trial_scores < scores)[:, None], trials, genomes)
            scores = np.minimum(scores, trial_scores)
            if task.expired():
                break
        return np.asarray(genomes[scores.argmin()])

    def _child(self, parents: Floats) -> Floats:
        space = self.task.space
        if rng().random() < _FRESH_SHARE:
            return self._fresh()
        drawn = self._drawn()
        parent = parents[rng().randint(len(parents), size=2).min()]
        nudged = parent + _NUDGE * space.spans * ~space.discrete * rng().randn(*drawn.shape)
        # All draws change the same genes. Else the best would be one that changed nothing of weight.
        is_redrawn = rng().permutation(space.genes) <= rng().randint(_MOST_REDRAWN)
        children = space.repair(np.where(is_redrawn, drawn, nudged))
        # The best draw tends to lead back to its parent, so it is taken only half the time.
        return self._best_of(children) if rng().random() < 0.5 else np.asarray(children[0])

    def _survivors(self, state: State, starts: Iterable[Floats]) -> State:
        genomes = list(state["genomes"])
        merits = list(state["merits"])
        for start in starts:
            found = self._descended(start)
            genomes.append(found.genome)
            merits.append(_merit(found))
            if self.task.expired():
                break
        _, distinct_best_first = np.unique((np.array(merits) / _GAIN_DB).round(), return_index=True)
        kept = distinct_best_first[: self._size]
        has_gained = min(merits) < state["merits"].min(initial=np.inf) - _GAIN_DB
        stalled = np.array(0) if has_gained else state["stalled"] + 1
        return {"genomes": np.array(genomes)[kept], "merits": np.array(merits)[kept], "stalled": stalled}

    def start(self) -> State:
        drawn = [self._fresh() for _ in range(self._size)]
        nothing = {"genomes": np.zeros(0), "merits": np.zeros(0), "stalled": np.array(0)}
        return self._survivors(nothing, [self.task.space.start, *drawn])

    def step(self, state: State, generation: int) -> State | None:
        if state["stalled"] >= _STALL and self.settings.generations is None and not self.settings.seconds:
            return None
        return self._survivors(state, (self._child(state["genomes"]) for _ in range(self._size)))

    def finish(self, state: State) -> None:
        for genome in state["genomes"][:_FINALISTS]:
            self._descended(genome, is_final=True)

    def _improve(self) -> bool:
        self._descended(self.task.best.genome, is_final=True)
        return True
