"""New starts for descents, from the optima that are known.

Sizes with the same bounds are taken for a *family*, as the lengths or the spacings of a Yagi are. A better
optimum often lies where a whole family has moved, which no independent changes would find. And a poor one
often has a few members astray: an element so short that it does nothing has no slope to bring it back.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from necopt.arrays import Floats
from necopt.design.generators import mutation, rng
from necopt.problem.sizes import Variable
from necopt.search.population import parent

_OWN_STEPS = 0.3, 4.0
"""The least and the most length of a mutation, in steps. How far off the next optimum lies is unknown."""
_FAMILY_STEPS = 0.5, 2.0
"""The same for each member, as a whole family moves."""
_ONWARD_SHARE = 0.8
_FEWEST_NEIGHBOURS = 5
"""A member is brought into line with the median of at least so many of its family."""
_FEW_SIZES = 4
"""With no more sizes than these, a start from anywhere has a fair chance. Parts do not count."""


class Breeder:
    """Breeds the genes (G,) of these variables. `given` are the problem's, and `steps` their scales.

    `explore` gives a promising genome that has nothing of its parent's sizes.
    """

    def __init__(
        self, variables: Sequence[Variable], given: Floats, steps: Floats, explore: Callable[[Floats], Floats]
    ) -> None:
        self._explore = explore
        self._free_count = sum(not each.is_of_part for each in variables)
        self._given = given
        self._steps = steps
        _, family = np.unique([(each.low, each.high) for each in variables], axis=0, return_inverse=True)
        self._families = [np.flatnonzero(family == number) for number in range(family.max() + 1)]
        self._large_families = [each for each in self._families if len(each) >= _FEWEST_NEIGHBOURS]

    def child(self, parents: Floats, number: int) -> Floats:
        """A start from genomes that are sorted best first. Four kinds take turns, since no one suits all.

        It keeps its parent's other genes, and may need repair.
        """
        kind = number % 4
        genome = (parents[0] if kind == 0 else parent(parents)).copy()
        genes = genome[: len(self._given)]
        trend = genes - self._given
        if kind == 0 and self._large_families:
            genes[:] = self._evened(genes)
        elif kind in (0, 3) and rng().random() * self._free_count < _FEW_SIZES:
            return self._explore(genome)
        elif kind < 2:
            genes[:] = self._with_family_moved(self._evened(genes), trend)
        elif kind == 2:
            genes[:] = self._mutated(self._evened(genes))
        else:
            genes[:] = self._mutated(self._with_family_moved(self._given, trend))
        return np.asarray(genome)

    def _evened(self, genes: Floats) -> Floats:
        """Each size as far from the given design as its neighbours are.

        The first few of a family may stay, since they are often unlike the rest, as a driven element is.
        """
        changes = genes - self._given
        for members in self._large_families:
            width = rng().randint(_FEWEST_NEIGHBOURS, max(len(members) * 2 // 3, _FEWEST_NEIGHBOURS) + 1) | 1
            kept = rng().randint(len(members) // 3 + 1)
            changes[members[kept:]] = scipy.ndimage.median_filter(changes[members], width, mode="nearest")[
                kept:
            ]
        return np.asarray(self._given + changes)

    def _with_family_moved(self, genes: Floats, trend: Floats) -> Floats:
        """A family is drawn in proportion to its steps, since one that has small ones is soon detuned.

        As a rule it moves the way that it has gone so far, by `trend`.
        """
        chances = np.array([self._steps[members].sum() for members in self._families])
        members = self._families[rng().choice(len(chances), p=chances / chances.sum())]
        moved = genes.copy()
        way = np.copysign(1, np.median(trend[members])) * (1 if rng().random() < _ONWARD_SHARE else -1)
        moved[members] += way * self._steps[members] * rng().uniform(*_FAMILY_STEPS)
        return moved

    def _mutated(self, genes: Floats) -> Floats:
        deviations = self._steps * np.exp(rng().uniform(*np.log(_OWN_STEPS))) / np.sqrt(len(genes))
        [changed] = mutation.mutGaussian(genes.tolist(), 0, deviations.tolist(), 1.0)
        return np.array(changed)
