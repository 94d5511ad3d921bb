"""The slopes of plain arrays with respect to a genome, by differences of the code that makes the arrays."""

import contextlib
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from necopt.arrays import Floats, Ints
from necopt.errors import NecoptError
from necopt.fields.adjoint.hardware import Hardware

_STEP = 1e-7
"""In a gene's range. Nothing is solved for the arrays, so their slopes are good to about this share."""
_ALIKE = 1e-5
"""Slopes that differ by less than this share of the largest are the same."""
_ROUNDING = 1e-14
_PROBE_SHARES = 0.5 ** np.arange(1, 8)
"""How far from the first genome, in each gene's range, a second is tried, until one can be built."""


class Tangent(NamedTuple):
    """The `slopes` (..., K) of one array with respect to the `genes` (K,) that change it."""

    genes: Ints
    slopes: NDArray[Any]


Column = dict[Hashable, NDArray[Any]]


class Tangents:
    """The arrays that `read` makes of genes within bounds (G,), and their slopes.

    Most genes move wires in proportion. Their slopes are found once, and if all genes are of that kind,
    nothing is read again. A gene counts as such if its slopes are the same at two genomes far apart.
    """

    def __init__(
        self, read: Callable[[Floats], Hardware], genes: Floats, lower: Floats, upper: Floats
    ) -> None:
        self._read = read
        self._lower = lower
        self._upper = upper
        self._first_genes = genes
        self._first = read(genes)
        self._columns = [self._column(genes, self._first, gene) for gene in range(len(genes))]
        self._first_slopes = _gathered(self._columns)
        self._curved = self._curved_genes()
        self._latest = genes.tobytes(), self._first

    def at(self, genes: Floats) -> Hardware:
        """The arrays, or NecoptError if they cannot be made."""
        if self._latest[0] != genes.tobytes():
            self._latest = genes.tobytes(), self._read(genes) if self._curved else self._in_proportion(genes)
        return self._latest[1]

    def agrees_with(self, genes: Floats, arrays: Hardware) -> bool:
        """Does it give these arrays for those genes? Far from the first genes, wires may join otherwise."""
        own = self.at(genes)
        return own.keys() == arrays.keys() and all(
            array.shape == self._first[name].shape
            and np.allclose(own[name], array, rtol=0, atol=_ALIKE * abs(array).max(initial=0))
            for name, array in arrays.items()
        )

    def slopes(self, genes: Floats) -> dict[Hashable, Tangent]:
        """Those of each array that any gene changes."""
        if not self._curved:
            return self._first_slopes
        here = self.at(genes)
        columns = enumerate(self._columns)
        return _gathered([self._column(genes, here, n) if n in self._curved else each for n, each in columns])

    def _in_proportion(self, genes: Floats) -> Hardware:
        step = genes - self._first_genes
        moved = {
            name: self._first[name] + each.slopes @ step[each.genes]
            for name, each in self._first_slopes.items()
        }
        return {**self._first, **moved}

    def _column(self, genes: Floats, here: Hardware, gene: int) -> Column:
        """The slopes with respect to one gene, from a step towards the middle of its range."""
        lower, upper = self._lower[gene], self._upper[gene]
        step = np.copysign(_STEP * (upper - lower), lower + upper - 2 * genes[gene])
        beside = self._read(genes + step * (np.arange(len(genes)) == gene))
        rises = ((name, array - here[name]) for name, array in beside.items() if array is not here[name])
        return {name: rise / step for name, rise in rises if not _is_rounding(rise, here[name])}

    def _curved_genes(self) -> set[int]:
        count = len(self._columns)
        # The steps are uneven, so that no two genes cancel.
        targets = self._lower + (self._upper - self._lower) * np.random.default_rng(0).uniform(0.7, 1, count)
        is_high = 2 * self._first_genes > self._lower + self._upper
        targets = np.where(is_high, self._lower + self._upper - targets, targets)
        for share in _PROBE_SHARES:
            genes = self._first_genes + share * (targets - self._first_genes)
            with contextlib.suppress(NecoptError):
                there = dict(self._read(genes))
                if _are_alike(self._rises(there), self._rises(self._in_proportion(genes))):
                    return set()
                columns = (self._column(genes, there, gene) for gene in range(count))
                curved = {n for n, column in enumerate(columns) if not _are_alike(column, self._columns[n])}
                return curved or set(range(count))
        return set(range(count))

    def _rises(self, arrays: Hardware) -> Column:
        rises = ((name, array - self._first[name]) for name, array in arrays.items())
        return {name: rise for name, rise in rises if not _is_rounding(rise, self._first[name])}


def _is_rounding(rise: NDArray[Any], array: NDArray[Any]) -> bool:
    return bool((abs(rise) <= _ROUNDING * abs(array)).all())


def _are_alike(first: Column, second: Column) -> bool:
    return first.keys() == second.keys() and all(
        abs(array - second[name]).max() <= _ALIKE * abs(array).max() for name, array in first.items()
    )


def _gathered(columns: list[Column]) -> dict[Hashable, Tangent]:
    found = {}
    for name in dict.fromkeys(name for column in columns for name in column):
        genes = [gene for gene, column in enumerate(columns) if name in column]
        found[name] = Tangent(np.array(genes), np.stack([columns[gene][name] for gene in genes], axis=-1))
    return found
