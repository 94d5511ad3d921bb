"""CMA-ES around a design, with steps so shaped that they leave the nulls in place.

It needs only the order of the values, so it serves an objective that has no slope, such as a count.
"""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.space import Space
from necopt.metrics.terms import Term
from necopt.search.continuous.loaded_model import has_loads
from necopt.search.continuous.local_model import LocalModel
from necopt.search.custom.slopes import values_of
from necopt.search.evolutionary.cmaes import Cmaes
from necopt.search.loop import Settings
from necopt.search.stopping import LEAST_PROGRESS_DB
from necopt.search.task import ArrayTask, Task

_NULL = 0.03
"""A limit under this ratio, about -30 dB, leaves far less room in some directions than in the others."""
_MOST_ROWS = 400
"""This many rows of a limit show its stiff directions well enough."""
_CORRECTIONS = 4
"""This many chord steps bring a null back, where phases bend the designs that keep it."""
_LEAST_POPULATION = 16
"""Hansen's default population for few genes is smaller, and stalls on plateaus."""
_PATIENCE = 60
"""A run ends after this many generations without a gain, and two more for each gene."""
_LINEAR_WITHIN = 3.0
"""Farther from the centre's value, the objective counts by its logarithm, and cannot outbid a limit."""


def has_nulls(task: ArrayTask) -> bool:
    return any(map(_is_null, task.goal.terms))


def _is_null(term: Term) -> bool:
    return term.limit is not None and term.limit < _NULL and term.top.reduce == "each" and not term.is_floor


def _null_rows(task: ArrayTask, genome: Floats) -> Complexes:
    """From the weights (N,) to the nulls' fields (rows,), each in units of its limit."""
    blocks = [np.zeros((0, task.field_model.antenna.port_count), complex)]
    nulls = [] if has_loads(task) else list(filter(_is_null, task.goal.terms))
    if nulls:
        local = LocalModel(task, genome)
        powers = local.powers(task.goal, genome)
    for term in nulls:
        count = powers[term.top.probe].shape[1]
        index = np.arange(0, count, -(-count // _MOST_ROWS))
        room = term.aim * np.sqrt(term.bottom.squares(powers).min() * len(index))
        blocks.append(local.rows(term.top, index).matrix.reshape(-1, blocks[0].shape[1]) / room)
    return np.vstack(blocks)


class NullPreserving(Task):
    """The designs around a genome, in coordinates in which a null is as wide as a gene's range.

    With J the nulls' derivatives by the genes, a step is shortened by (I + J^T J)^(-1/2).
    """

    def __init__(self, task: ArrayTask, genome: Floats) -> None:
        self._free = ~task.space.discrete
        count = int(self._free.sum())
        super().__init__(Space.box(-np.ones(count), np.ones(count), np.zeros(count)))
        self._task = task
        self._centre = genome
        self._centre_value = float(np.nan_to_num(values_of(task, genome[None])[0]))
        spans = task.space.spans[self._free]
        self._rows = _null_rows(task, genome)
        by_genes, _ = task.encoding.jacobian(genome)
        self._by_genes = self._rows @ by_genes[:, self._free]
        stiff = np.vstack([self._by_genes.real, self._by_genes.imag]) * spans
        stiffness, axes = np.linalg.eigh(stiff.T @ stiff)
        self._to_genes = spans[:, None] * axes / np.sqrt(1 + np.maximum(stiffness, 0)) @ axes.T
        self._to_correction = self._to_genes @ self._to_genes.T @ self._by_genes.conj().T
        self._fields = self._rows @ task.encoding.weights_and_moves(genome)[0]

    def _genomes(self, points: Floats) -> Floats:
        encoding = self._task.encoding
        steps = points @ self._to_genes.T
        genomes = np.tile(self._centre, (len(points), 1))
        genomes[:, self._free] += steps
        wanted = self._fields + steps @ self._by_genes.T
        for _ in range(_CORRECTIONS if len(self._rows) else 0):
            genomes = self._task.space.repair(genomes)
            weights, _ = encoding.decode(genomes)
            genomes[:, self._free] -= ((weights @ self._rows.T - wanted) @ self._to_correction.T).real
        return self._task.space.repair(genomes)

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        objective, violation = self._task.judge(self._genomes(genomes))
        rise = objective - self._centre_value
        return _LINEAR_WITHIN * np.arcsinh(rise / _LINEAR_WITHIN), violation


def evolve_around_best(task: ArrayTask, step: float, evaluations: float) -> None:
    """One run of CMA-ES on the continuous genes, of about so many evaluations at most."""
    last_evaluation = task.evaluations + evaluations
    around = NullPreserving(task, task.best.genome)
    genes = around.space.genes
    size = max(_LEAST_POPULATION, genes // 2)
    strategy = Cmaes(around, Settings(population=size, options={"step": step}))
    state = strategy.start()
    record = around.best
    idle = 0
    while not (state["converged"] or task.expired() or task.evaluations >= last_evaluation):
        state = strategy.step(state, 1) or state
        idle += 1
        if around.best.beats(record, LEAST_PROGRESS_DB):
            record = around.best
            idle = 0
        if idle > _PATIENCE + 2 * genes:
            break
