"""A tabu walk over the discrete genes (Glover, 1989), for an objective of which only the values are known."""

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.generators import rng
from necopt.design.space import Space
from necopt.search.task import ArrayTask

_NEIGHBOURS = 200
"""Each step judges so many designs. Up to half change one gene, and the rest two, as a fixed count needs."""
_TENURE_SHARE = 0.2
_MOST_TENURE = 10
"""A gene that has changed is left alone for up to that share of the genes' number in steps, or this many."""
_PRICE_STEP = 1.3
_PRICE_RANGE = (1e-4, 1e4)
"""The violation's price rises while the walk misses a limit and falls while it does not, so the walk keeps
to the limits' edge whatever the objective's scale."""


def _neighbours(space: Space, genome: Floats) -> Floats:
    """Distinct genomes (K, G) with one or two discrete genes a step up or down."""
    genes = np.flatnonzero(space.discrete)
    moved = np.concatenate([genes, genes])
    signs = np.repeat([1, -1], len(genes))
    reached = genome[moved] + signs
    is_open = space.periodic[moved] | ((reached >= space.lower[moved]) & (reached <= space.upper[moved]))
    moved = moved[is_open]
    signs = signs[is_open]
    if not len(moved):
        return np.zeros((0, len(genome)))

    def changed(genomes: Floats, moves: Ints) -> Floats:
        genomes = genomes.copy()
        genomes[np.arange(len(moves)), moved[moves]] += signs[moves]
        return genomes

    in_turn = np.resize(rng().permutation(len(moved)), _NEIGHBOURS)
    singles = changed(np.tile(genome, (_NEIGHBOURS, 1)), in_turn)
    pairs = changed(singles, rng().randint(len(moved), size=_NEIGHBOURS))
    candidates = np.vstack([singles[: min(len(moved), _NEIGHBOURS // 2)], pairs])
    if space.sizes.any():
        candidates = candidates[space.has_permitted_count(candidates)]
    candidates = space.repair(candidates[:_NEIGHBOURS])
    distinct = {each.tobytes(): each for each in candidates if (each != genome).any()}
    return np.array(list(distinct.values())).reshape(-1, len(genome))


def walk(task: ArrayTask, genome: Floats, evaluations: float) -> None:
    """Always move to the best neighbour that is not tabu, even uphill. The task keeps the best design."""
    space = task.space
    last_evaluation = task.evaluations + evaluations
    tenure = int(np.clip(_TENURE_SHARE * space.discrete.sum(), 1, _MOST_TENURE))
    tabu_steps = np.zeros(space.genes)
    price = 1.0
    while task.evaluations < last_evaluation and not task.expired():
        neighbours = _neighbours(space, genome)
        if not len(neighbours):
            return
        record = task.best
        objective, violation = task.judge(neighbours)
        is_tabu = ((neighbours != genome) & (tabu_steps > 0)).any(axis=1)
        is_record = (neighbours == task.best.genome).all(axis=1) & (task.best is not record)
        chosen = np.lexsort((objective + price * violation, is_tabu & ~is_record))[0]
        tabu_steps -= 1
        tabu_steps[neighbours[chosen] != genome] = rng().randint(1, tenure + 1)
        genome = neighbours[chosen]
        price *= _PRICE_STEP if violation[chosen] > 0 else 1 / _PRICE_STEP
        price = float(np.clip(price, *_PRICE_RANGE))
