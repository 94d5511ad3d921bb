"""Genetic operators on whole populations (K, G). Lower scores are better.

DEAP's operators serve where they cost little. Those that it runs gene by gene in Python, or in time that
grows as the square of the population, would take far longer than the patterns do, and are written for arrays.
"""

from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.generators import crossover, python_rng, rng, selection
from necopt.design.space import Space

_LEAST_DISCRETE_REACH = 0.6
"""A discrete gene reaches over half a step, or rounding would undo every change."""
_LEAST_DISCRETE_DEVIATION = 0.3
"""With a deviation of this share of a step, one draw in ten rounds to a neighbouring value."""


class Parents(NamedTuple):
    """The genomes (K, G) of K pairs, each pair sorted by its scores."""

    better: Floats
    worse: Floats


class _Entrant(NamedTuple):
    row: int
    fitness: float


def first_population(space: Space, size: int, spread: float, with_start: bool) -> Floats:
    """Drawn evenly over the whole space, or with `spread` under 1 over that share of it around the start."""
    if spread >= 1:
        genomes = space.random(size)
    else:
        reach = steps_within(space, spread / 2)
        low = np.where(space.periodic, space.start - reach, np.maximum(space.start - reach, space.lower))
        high = np.where(space.periodic, space.start + reach, np.minimum(space.start + reach, space.upper))
        genomes = rng().uniform(low, high, (size, space.genes))
    if with_start:
        genomes[0] = space.start
    return space.repair(genomes)


def steps_within(space: Space, share: float) -> Floats:
    """A share of each gene's range (G,). A discrete gene gets enough to round to its neighbour at times."""
    return np.asarray(np.maximum(share * space.spans, _LEAST_DISCRETE_REACH * space.discrete))


def tournament(scores: Floats, count: int, size: int) -> Ints:
    """Rows (count,), each the best of `size` drawn at random."""
    entrants = [_Entrant(row, -score) for row, score in enumerate(scores.tolist())]
    return np.array([winner.row for winner in selection.selTournament(entrants, count, size)], int)


def stochastic_uniform(scores: Floats, count: int) -> Ints:
    """Rows (count,), best first: DEAP's `selStochasticUniversalSampling` on shares of 1 / sqrt(rank)."""
    line = np.cumsum(np.arange(1, len(scores) + 1) ** -0.5)
    step = line[-1] / count
    places = np.searchsorted(line, python_rng().uniform(0, step) + step * np.arange(count))
    return np.asarray(np.argsort(scores, kind="stable").take(places, mode="clip"))


def geometric_ranking(scores: Floats, count: int, pressure: float) -> Ints:
    """Rows (count,), drawn with chances in proportion to (1 - pressure)^rank."""
    chances = (1 - pressure) ** np.arange(len(scores))
    return rng().choice(np.argsort(scores, kind="stable"), count, p=chances / chances.sum())


def ranked_pairs(genomes: Floats, scores: Floats, pairs: Ints) -> Parents:
    """The parents in the rows `pairs` (2, K) of a population."""
    better, worse = np.take_along_axis(pairs, scores[pairs].argsort(axis=0), axis=0)
    return Parents(genomes[better], genomes[worse])


def two_point(mothers: Floats, fathers: Floats) -> Floats:
    """Each mother with a stretch of her partner's genes."""
    children = mothers.copy()
    if children.shape[1] > 1:
        for child, father in zip(children, fathers.copy()):
            crossover.cxTwoPoint(child, father)
    return children


def scattered(mothers: Floats, fathers: Floats) -> Floats:
    """Each gene from either parent, as DEAP's `cxUniform`."""
    return np.where(rng().random(mothers.shape) < 0.5, mothers, fathers)


def heuristic(better: Floats, worse: Floats, lower: Floats, upper: Floats, tries: int) -> Floats:
    """A random step from the better parent, away from the worse. After `tries` out of bounds, the worse."""
    children = worse.copy()
    waiting = np.arange(len(worse))
    for _ in range(tries):
        away = better[waiting] - worse[waiting]
        trials = better[waiting] + rng().random(away.shape) * away
        inside = ((trials >= lower) & (trials <= upper)).all(axis=1)
        children[waiting[inside]] = trials[inside]
        waiting = waiting[~inside]
    return children


def flip_bits(space: Space, genomes: Floats, rate: float) -> Floats:
    """Flip each bit of each discrete gene's binary code with this chance, as DEAP's `mutFlipBit`."""
    codes = (genomes - space.lower).astype(np.int64)
    for bit in range(int(bits_of(space).max())):
        has_bit = 2**bit < space.spans
        flipped = (rng().random(codes.shape) < rate) & has_bit
        codes ^= flipped.astype(np.int64) << bit
    return np.asarray(codes % space.spans + space.lower)


def bits_of(space: Space) -> Floats:
    """The length (G,) of each discrete gene's binary code."""
    return np.asarray(np.ceil(np.log2(space.spans)))


def gaussian(space: Space, genomes: Floats, share: float) -> Floats:
    """Add noise to every gene, as DEAP's `mutGaussian`, with a deviation of this share of its range."""
    deviations = np.maximum(share * space.spans, _LEAST_DISCRETE_DEVIATION * space.discrete)
    return np.asarray(genomes + deviations * rng().standard_normal(genomes.shape))


def uniform(space: Space, genomes: Floats, rate: float) -> Floats:
    """Draw each gene afresh with this chance."""
    return np.where(rng().random(genomes.shape) < rate, space.random(len(genomes)), genomes)


def non_uniform(genomes: Floats, lower: Floats, upper: Floats, progress: float, shape: float) -> Floats:
    """Michalewicz's: move every gene towards either bound, by less as `progress` goes from 0 to 1."""
    bounds = np.where(rng().random(genomes.shape) < 0.5, upper, lower)
    shares = (rng().random(genomes.shape) * (1 - progress)) ** shape
    return np.asarray(genomes + (bounds - genomes) * shares)


def shortest(space: Space, differences: Floats) -> Floats:
    """Differences of genomes, the short way round for periodic genes."""
    if not space.periodic.any():
        return differences
    turns = np.where(space.periodic, space.spans, np.inf)
    return np.asarray(differences - space.spans * np.rint(differences / turns))
