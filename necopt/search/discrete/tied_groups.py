"""Discrete genes as codes, and the weights as a linear function of one factor for each tied group."""

from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.search.encoding import Encoding


class TiedGroups:
    """A site is a group of tied elements. Its factor is its amplitude gene's value times its phase gene's.

    Each value of a discrete gene has a code, which indexes `factors` and `neighbours`. Continuous genes stay
    as they are in `anchor`.
    """

    def __init__(self, encoding: Encoding, anchor: Floats) -> None:
        self.encoding, self.anchor = encoding, anchor
        c, space = encoding.controls, encoding.space
        self.genes = np.flatnonzero(space.discrete)
        names = np.unique(c.groups[c.driven])
        self.count = len(names)
        self.of_element = np.where(c.driven, np.searchsorted(names, c.groups), -1)
        self.switched = c.kind == "on_off"
        owners, shifts, factors, neighbours = [], [], [], []
        unit, first = anchor.copy(), 0
        for role, members in (("amplitude", c.driven), ("phase", c.driven & (c.conjugate != 0))):
            genes = np.flatnonzero(space.discrete & (encoding.roles == role))
            if not len(genes):
                continue
            values = np.arange(space.lower[genes[0]], space.upper[genes[0]] + 1)
            if role == "phase":
                factors.append(np.exp(2j * np.pi * values / 2 ** (c.phase_bits or 0)))
            else:
                factors.append(values if self.switched else 10 ** (-values * (c.amplitude_step_db or 0) / 20))
            steps = np.arange(len(values)) + np.array([[1], [-1]])
            wraps = space.periodic[genes[0]] or len(values) == 2
            neighbours.append(first + (steps % len(values) if wraps else steps.clip(0, len(values) - 1)))
            owners.append(np.unique(self.of_element[members]))
            shifts.append(np.full(len(genes), first - values[0]))
            unit[genes], first = self.switched, first + len(values)
        self.of_gene: Ints = np.concatenate(owners)
        self.factors: Complexes = np.concatenate(factors)
        self.neighbours: Ints = np.hstack(neighbours)[: 1 if space.spans[self.genes].max() <= 2 else 2]
        """The codes (options, codes) one step away; at the end of a range, the code itself."""
        self.has_phases = np.iscomplexobj(self.factors)
        self.sizes = space.sizes[self.genes]
        self._shifts, self._first_role = np.concatenate(shifts), len(owners[0])
        self._unit, self.offsets_wl = encoding.design(unit)

    def codes(self, genomes: Floats) -> Ints:
        """(K, discrete genes). A switch's code is its gene."""
        return np.asarray(np.rint(genomes[:, self.genes] + self._shifts), np.int32)

    def genomes(self, codes: Ints) -> Floats:
        """(K, G)"""
        genomes = np.tile(self.anchor, (len(codes), 1))
        genomes[:, self.genes] = codes - self._shifts
        return genomes

    def values(self, codes: Ints) -> Complexes:
        """Each site's factor (K, sites)."""
        values = np.ones((len(codes), self.count), self.factors.dtype)
        for part in (slice(self._first_role), slice(self._first_role, None)):
            values[:, self.of_gene[part]] *= self.factors[codes[:, part]]
        return values

    def parts(self, values: Complexes) -> list[Floats]:
        """The coefficients of `basis`."""
        return [values.real, values.imag] if self.has_phases else [values.real]

    @cached_property
    def columns(self) -> Complexes:
        """Each element's weight (parts, N) for a unit coefficient of its site."""
        turned = [1j * self.encoding.controls.conjugate * self._unit] if self.has_phases else []
        return np.array([self._unit, *turned])

    def basis(self) -> Complexes:
        """The weights (parts x sites, N) for each unit coefficient."""
        members = self.of_element == np.arange(self.count)[:, None]
        return np.asarray(self.columns[:, None] * members).reshape(-1, len(self.of_element))

    @cached_property
    def gene_of_move(self) -> Ints:
        """(moves,). A move takes one gene to a neighbouring value."""
        return np.tile(np.arange(len(self.genes)), len(self.neighbours))

    @cached_property
    def of_move(self) -> Ints:
        return self.of_gene[self.gene_of_move]

    def by_move(self, values: Floats) -> Floats:
        """From (..., sites) to (..., moves)."""
        return (
            values
            if len(self.of_move) == self.count == self._first_role
            else values.take(self.of_move, axis=-1)
        )

    def moves(self, codes: Ints) -> tuple[Ints, Complexes]:
        """The code (K, moves) after each move, and the change (K, moves) in its site's factor."""
        if self.switched:
            return 1 - codes, (1 - 2 * codes).astype(np.float32)
        after = np.hstack([row[codes] for row in self.neighbours])
        before = np.tile(self.factors[codes], len(self.neighbours))
        changes = self.factors[after] - before
        if self._first_role < len(self.genes):
            changes *= self.values(codes)[:, self.of_move] / before
        return after, changes

    def miscount(self, counts: Floats) -> Floats:
        """By how many elements a count is outside the permitted range."""
        least, most = self.encoding.space.active
        return np.asarray(np.maximum(np.maximum(least - counts, counts - most), 0))
