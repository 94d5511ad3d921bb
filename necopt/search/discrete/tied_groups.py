"""Discrete genes as codes, and the weights as a linear function of one factor for each tied group."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.design.encoding import Encoding


class Moves(NamedTuple):
    """Each move's new code (K, moves), and the change (K, moves) that it makes in its site's factor."""

    after: Ints
    change: Complexes


class _Steps(NamedTuple):
    """The discrete genes of one role, amplitude or phase, which all take the same values."""

    genes: Ints
    sites: Ints
    factors: Complexes
    neighbours: Ints
    """The codes (2, values) one step up and one step down."""
    shifts: Floats
    """What to add to each gene to get its code."""


def _factors(encoding: Encoding, role: str, values: Floats) -> Complexes:
    """What each value of a phase shifter, a switch or an attenuator multiplies a weight by."""
    controls = encoding.controls
    if role == "phase":
        return np.asarray(np.exp(2j * np.pi * values / 2 ** (controls.phase_bits or 0)))
    if controls.kind == "on_off":
        return np.asarray(values)
    return np.asarray(10 ** (-values * (controls.amplitude_step_db or 0) / 20))


def _discrete_roles(encoding: Encoding, site_of_element: Ints) -> list[_Steps]:
    """Amplitudes and then phases, where they are discrete. Their codes are numbered in one run."""
    controls = encoding.controls
    space = encoding.space
    members_by_role = {"amplitude": controls.driven, "phase": controls.driven & (controls.conjugate != 0)}
    roles = []
    first_code = 0
    for role, members in members_by_role.items():
        genes = np.flatnonzero(space.discrete & (encoding.roles == role))
        if not len(genes):
            continue
        lowest = space.lower[genes[0]]
        values = np.arange(lowest, space.upper[genes[0]] + 1)
        stepped = np.arange(len(values)) + np.array([[1], [-1]])
        wraps = space.periodic[genes[0]] or len(values) == 2
        neighbours = stepped % len(values) if wraps else stepped.clip(0, len(values) - 1)
        roles.append(
            _Steps(
                genes=genes,
                sites=np.unique(site_of_element[members]),
                factors=_factors(encoding, role, values),
                neighbours=first_code + neighbours,
                shifts=np.full(len(genes), first_code - lowest),
            )
        )
        first_code += len(values)
    return roles


class TiedGroups:
    """The sites of an array, and the moves that change them.

    A site is a group of elements that share their controls, such as a symmetric pair. Its factor multiplies
    their weights, and is its amplitude gene's value times its phase gene's.

    Each value of a discrete gene has a code, which indexes `factors` and `neighbours`. Continuous genes stay
    as they are in `anchor`.
    """

    def __init__(self, encoding: Encoding, anchor: Floats) -> None:
        self.encoding = encoding
        self.anchor = anchor
        controls = encoding.controls
        space = encoding.space
        self.genes = np.flatnonzero(space.discrete)
        groups = np.unique(controls.groups[controls.driven])
        self.count = len(groups)
        self.of_element = np.where(controls.driven, np.searchsorted(groups, controls.groups), -1)
        """Each element's site (N,), or -1 if it is not driven."""
        self.switched = controls.kind == "on_off"
        roles = _discrete_roles(encoding, self.of_element)
        self.of_gene: Ints = np.concatenate([role.sites for role in roles])
        self.factors: Complexes = np.concatenate([role.factors for role in roles])
        # With two values, a step up and a step down are the same move.
        directions = 1 if space.spans[self.genes].max() <= 2 else 2
        self.neighbours: Ints = np.hstack([role.neighbours for role in roles])[:directions]
        """The codes (directions, codes) one step away; at the end of a range, the code itself."""
        self.has_phases = np.iscomplexobj(self.factors)
        self.sizes = space.sizes[self.genes]
        self._shifts = np.concatenate([role.shifts for role in roles])
        self._first_role_genes = len(roles[0].sites)
        # The design in which every factor is 1: switched on, with no attenuation and no phase shift.
        unit = anchor.copy()
        for role in roles:
            unit[role.genes] = 1 if self.switched else 0
        self._unit, self.offsets_wl = encoding.weights_and_moves(unit)

    def codes(self, genomes: Floats) -> Ints:
        """The codes (K, discrete genes) of genomes (K, G). A switch's code is its gene."""
        return np.asarray(np.rint(genomes[:, self.genes] + self._shifts), np.int32)

    def genomes(self, codes: Ints) -> Floats:
        """The genomes (K, G) that these codes stand for."""
        genomes = np.tile(self.anchor, (len(codes), 1))
        genomes[:, self.genes] = codes - self._shifts
        return genomes

    def values(self, codes: Ints) -> Complexes:
        """Each site's factor (K, sites)."""
        values = np.ones((len(codes), self.count), self.factors.dtype)
        for part in (slice(self._first_role_genes), slice(self._first_role_genes, None)):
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
        """The gene (moves,) that each move takes to a neighbouring value."""
        return np.tile(np.arange(len(self.genes)), len(self.neighbours))

    @cached_property
    def of_move(self) -> Ints:
        """The site (moves,) that each move changes."""
        return self.of_gene[self.gene_of_move]

    def by_move(self, values: Floats) -> Floats:
        """Give each move (..., moves) the value of its site (..., sites)."""
        if len(self.of_move) == self.count == self._first_role_genes:
            return values
        return values.take(self.of_move, axis=-1)

    def moves(self, codes: Ints) -> Moves:
        """Every move from each of the designs (K, discrete genes)."""
        if self.switched:
            return Moves(1 - codes, (1 - 2 * codes).astype(np.float32))
        after = np.hstack([direction[codes] for direction in self.neighbours])
        before = np.tile(self.factors[codes], len(self.neighbours))
        change = self.factors[after] - before
        if self._first_role_genes < len(self.genes):
            # A step in amplitude is scaled by the site's phase factor, and the other way round.
            change *= self.values(codes)[:, self.of_move] / before
        return Moves(after, change)

    def miscount(self, counts: Floats) -> Floats:
        """By how many elements a count is outside the permitted range."""
        least, most = self.encoding.space.active
        return np.asarray(np.maximum(np.maximum(least - counts, counts - most), 0))
