"""The genomes that a search may try. Genomes are rows of floats; a discrete gene holds a whole number."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.design.generators import rng

_MOST_COUNTED_BITS = 62
"""A count of genomes must fit a 64-bit integer."""
_MOST_OVERSHOOT = 1e100
"""Its square must not overflow."""

MOST_CONE_GENES = 300
"""Beyond this many, a dense cone program is slower than descent."""


@dataclass(frozen=True, eq=False)
class Space:
    """All arrays are (G,). Random draws come from `search.generators`."""

    lower: Floats
    upper: Floats
    start: Floats
    discrete: Bools
    periodic: Bools
    sizes: Floats
    """How many elements each on/off gene turns on; 0 for other genes."""
    active: tuple[int, int] = (0, 0)
    """The range of the number of elements that are on."""

    @classmethod
    def box(cls, lower: Floats, upper: Floats, start: Floats) -> "Space":
        """Continuous genes within bounds."""
        none = np.zeros(len(lower), bool)
        return cls(lower, upper, start, discrete=none, periodic=none, sizes=np.zeros(len(lower)))

    @property
    def genes(self) -> int:
        return len(self.lower)

    @property
    def spans(self) -> Floats:
        """The width of each continuous gene's range, and the number of each discrete gene's values."""
        return np.asarray(self.upper - self.lower + self.discrete)

    @property
    def size(self) -> float:
        """How many genomes there are, before any limit on the count of elements. Infinite if very many."""
        if not self.discrete.all() or np.log2(self.spans).sum() > _MOST_COUNTED_BITS:
            return math.inf
        return math.prod(int(span) for span in self.spans)

    def random(self, count: int) -> Floats:
        """Genomes (count, G) drawn evenly."""
        drawn = self.lower + rng().random((count, self.genes)) * self.spans
        return self.repair(np.where(self.discrete, np.floor(drawn), drawn))

    def has_permitted_count(self, genomes: Floats) -> Bools:
        """Which genomes (K, G) have a number of elements on that is within `active`."""
        least, most = self.active
        counts = genomes @ self.sizes
        return np.asarray(~((counts < least) | (counts > most)))

    def overshoot(self, genomes: Floats) -> Floats:
        """The sum (...) of the squares of what `repair` clips off continuous genes (..., G), in ranges."""
        clipped = ~self.discrete & ~self.periodic & (self.spans > 0)
        excess = (genomes - np.clip(genomes, self.lower, self.upper))[..., clipped]
        spans = self.spans[clipped]
        return np.asarray(((np.minimum(abs(excess), _MOST_OVERSHOOT * spans) / spans) ** 2).sum(axis=-1))

    def repair(self, genomes: Floats, repeatable: bool = False) -> Floats:
        """The nearest allowed genomes (K, G): rounded, wrapped or clipped, with a permitted count on.

        The switches that mend a count are drawn at random. With `repeatable` they follow from the genome
        alone, so that an algorithm which never sees the repair gets one design for one genome.
        """
        given = genomes
        genomes = np.where(self.discrete, np.rint(genomes), genomes)
        if self.periodic.any():
            outside = self.periodic & ((genomes < self.lower) | (genomes > self.upper))
            wrapped = (genomes - self.lower) % np.where(self.periodic, self.spans, 1) + self.lower
            genomes = np.where(outside, wrapped, genomes)
        genomes = np.clip(genomes, self.lower, self.upper)
        if self.sizes.any():
            for row in np.flatnonzero(~self.has_permitted_count(genomes)):
                if repeatable:
                    switches = genomes[row] * self.sizes > 0
                    own = np.random.default_rng(zlib.crc32(switches.tobytes()))
                    self._recount(genomes[row], own.permutation, given[row])
                else:
                    self._recount(genomes[row], rng().permutation)
        return np.asarray(genomes)

    def _recount(
        self, genome: Floats, shuffled: Callable[[Ints], Ints], unrounded: Floats | None = None
    ) -> None:
        """Flip random switches towards the range. Mixed group sizes can overshoot it, and then turn back.

        The first to go are those whose `unrounded` genes (G,) lean furthest towards the other state.
        """
        least, most = self.active
        while not least <= (count := genome @ self.sizes) <= most:
            too_many = count > most
            miscount = count - most if too_many else least - count
            value = 1 if too_many else 0
            candidates = shuffled(np.flatnonzero((self.sizes > 0) & (genome == value)))
            if unrounded is not None:
                firmness = unrounded[candidates] if too_many else -unrounded[candidates]
                candidates = candidates[np.argsort(firmness, kind="stable")]
                unrounded = None  # The same order on the way back could go round in a circle.
            needed = np.searchsorted(np.cumsum(self.sizes[candidates]), miscount) + 1
            genome[candidates[:needed]] = 1 - value


def reachable_counts(sizes: Floats | Ints) -> list[int]:
    """The numbers of elements that some choice among groups of these sizes has on, in rising order."""
    # This is a subset sum, in which bit n says whether n elements can be on.
    reachable = 1
    for size in sizes.astype(int).tolist():
        reachable |= reachable << size
    return [count for count in range(reachable.bit_length()) if reachable >> count & 1]
